// Package source is where users' text enters and leaves: decoding files, naming places in them, and
// replacing a file without ever leaving half of one.
//
// This package is not part of Refract's offered API.
package source

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// Pos is a place in a file. Lines and columns count from 1; columns count characters.
type Pos struct {
	File         string
	Line, Column int
}

func (p Pos) String() string {
	if p.Column == 0 {
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
}

// Diagnostic is a fault at a place.
type Diagnostic struct {
	Pos     Pos
	Message string
	// Text is the line itself, if it is known.
	Text string
}

// mostShown is the number of characters shown on each side of the fault.
const mostShown = 100

func (d *Diagnostic) Error() string {
	if d.Pos.File == "" {
		return d.Message
	}
	message := d.Pos.String() + ": " + d.Message
	if d.Text == "" {
		return message
	}
	// The line may be the whole of a large file, so only the part that is shown is copied.
	before := firstCharacters(d.Text, d.Pos.Column-1)
	after := firstCharacters(d.Text[len(before):], mostShown)
	before = before[len(firstCharacters(before, utf8.RuneCountInString(before)-mostShown)):]
	shown := strings.ReplaceAll(string([]rune(before+after)), "\t", " ")
	return fmt.Sprintf("%s\n    %s\n    %*s", message, shown, utf8.RuneCountInString(before)+1, "^")
}

func firstCharacters(text string, count int) string {
	for at := range text {
		if count <= 0 {
			return text[:at]
		}
		count--
	}
	return text
}

// Quote gives each diagnostic its line of the text.
func Quote(text string, diagnostics ...*Diagnostic) {
	byLine := map[int][]*Diagnostic{}
	for _, d := range diagnostics {
		byLine[d.Pos.Line] = append(byLine[d.Pos.Line], d)
	}
	number := 0
	for line := range strings.SplitSeq(text, "\n") {
		if len(byLine) == 0 {
			return
		}
		number++
		for _, d := range byLine[number] {
			d.Text = line
		}
		delete(byLine, number)
	}
}
