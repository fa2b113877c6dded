package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/refract-plp/refract/engine"
)

// This file prints results that are too long to be made whole first.

// printRows is printTable for rows that may be too many to hold as text. It goes through them twice, and flushes out.
func printRows(out *bufio.Writer, rows iter.Seq[[]string], interrupted func() bool) error {
	const gap = 2
	var widths []int
	for row := range rows {
		if interrupted() {
			return engine.ErrInterrupted
		}
		for i, cell := range row[:len(row)-1] {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], utf8.RuneCountInString(cell)+gap)
		}
	}
	for row := range rows {
		if interrupted() {
			return engine.ErrInterrupted
		}
		// An error stays in out.
		for i, cell := range row[:len(row)-1] {
			_, _ = out.WriteString(cell)
			_, _ = out.WriteString(strings.Repeat(" ", widths[i]-utf8.RuneCountInString(cell)))
		}
		_, _ = out.WriteString(row[len(row)-1])
		_ = out.WriteByte('\n')
	}
	return out.Flush()
}

// writeMember writes some punctuation, and a member of a JSON object. Its numbers must be finite.
func writeMember[T any](out *bufio.Writer, before, name string, value T) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	text.WriteString(before)
	_ = encoder.Encode(name)
	// The encoder ends each value with a line break.
	text.Bytes()[text.Len()-1] = ':'
	_ = encoder.Encode(value)
	_, _ = out.Write(text.Bytes()[:text.Len()-1])
}
