package main

import (
	"bufio"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/refract-plp/refract/engine"
)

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
