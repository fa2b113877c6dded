// Package source is where users' text enters and leaves: decoding files, naming places in them, and
// replacing a file without ever leaving half of one.
//
// This package is not part of Refract's offered API.
package source

import (
	"fmt"
	"strings"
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
	line := []rune(strings.ReplaceAll(d.Text, "\t", " "))
	at := min(max(d.Pos.Column-1, 0), len(line))
	from, to := max(0, at-mostShown), min(len(line), at+mostShown)
	return fmt.Sprintf("%s\n    %s\n    %*s", message, string(line[from:to]), at-from+1, "^")
}

// Quote gives each diagnostic its line of the text.
func Quote(text string, diagnostics ...*Diagnostic) {
	if len(diagnostics) == 0 {
		return
	}
	lines := strings.Split(text, "\n")
	for _, d := range diagnostics {
		if 0 < d.Pos.Line && d.Pos.Line <= len(lines) {
			d.Text = lines[d.Pos.Line-1]
		}
	}
}
