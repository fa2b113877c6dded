package table

import (
	"errors"
	"fmt"
	"strings"

	"github.com/refract-plp/refract/internal/source"
)

// A quote at the start of a cell may enclose it, as spreadsheets write, or be text, as in a list of tokens or as a
// ditto mark. Two quotes of the second sort would enclose all the rows between them. This file tells the two apart.

// span is a quoted cell with a line ending or a delimiter in it.
type span struct {
	column int
	// contents is what stands between the quotes.
	contents string
}

// fitsUnquoted reports whether every line of a record would be a row of the width, or blank, if its quotes were text.
func fitsUnquoted(row Row, spans []span, width int, delimiter string) bool {
	// cells counts those of the present line, up to the column.
	cells, column := 1, 0
	for _, s := range spans {
		cells += s.column - column
		column = s.column
		for line := range strings.Lines(s.contents) {
			cells += strings.Count(line, delimiter)
			if !strings.HasSuffix(line, "\n") {
				break
			}
			if cells != width && (cells > 1 || line != "\n") {
				return false
			}
			cells = 1
		}
	}
	return cells+len(row.Cells)-1-column == width
}

// quotesStandAlone reports whether both quotes would be whole cells if they were text.
func (s span) quotesStandAlone(delimiter string) bool {
	ends := delimiter + "\n"
	return strings.IndexAny(s.contents, ends) == 0 && strings.LastIndexAny(s.contents, ends) == len(s.contents)-1
}

// findQuoting decides whether quotes enclose cells, and notes a cell that could be rows.
func (t *Table) findQuoting(options Options) error {
	if options.Quotes != "" {
		return nil
	}
	if hasQuote, err := t.hasQuote(); !hasQuote {
		return err
	}
	isTSV, delimiter := t.delimiter == '\t', string(t.delimiter)
	// plain has the widths of the rows so far that leave no doubt. textLine is a line where a quote must be text.
	plain, textLine, note := widths{}, 0, ""
	cutter := &splitter{Table: t, delimiter: t.delimiter, quotes: true, allSpans: true}
	err := cutter.each(func(row Row) error {
		spans := cutter.spans
		if len(spans) == 0 {
			plain[len(row.Cells)]++
			return nil
		}
		width, _ := plain.usual()
		if width == 0 {
			width = len(row.Cells)
		}
		fits := fitsUnquoted(row, spans, width, delimiter)
		for _, s := range spans {
			lines := strings.Count(s.contents, "\n")
			holdsDelimiter := strings.Contains(s.contents+strings.Join(row.Cells, ""), delimiter)
			alone := s.quotesStandAlone(delimiter)
			switch {
			case isTSV && (fits || alone):
				textLine = row.Line
				return errEnough
			case lines > 0 && fits && alone:
				return t.Faultf(row.Line, "the quotes here and on line %d could enclose one cell, "+
					"or be text in %d rows; say which with --quotes enclose or --quotes text", row.Line+lines, lines+1)
			case lines > 0 && note == "" && (fits || holdsDelimiter):
				note = fmt.Sprintf("a quoted cell that starts on line %d is taken to run over %d lines; "+
					"--quotes text reads each line as a row", row.Line, lines+1)
			}
		}
		return nil
	})
	var stray *strayQuote
	if isTSV && errors.As(err, &stray) {
		textLine, err = stray.line, nil
	}
	if textLine > 0 {
		t.quotesAreText = true
		note = fmt.Sprintf("a quote on line %d is taken as text, and so are all others; "+
			"--quotes enclose reads them as a spreadsheet does", textLine)
	}
	if note != "" {
		t.Notes = append(t.Notes, note)
	}
	return err
}

func (t *Table) hasQuote() (found bool, err error) {
	err = t.text.Read(func(r *source.Reader) error {
		for !found {
			piece, err := r.Next()
			if err != nil {
				return r.Err()
			}
			found = strings.Contains(piece, `"`)
		}
		return nil
	})
	return found, err
}

// strayQuote is the fault of a quote that does not enclose a cell.
type strayQuote struct {
	error
	line int
}
