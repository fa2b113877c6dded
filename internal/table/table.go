// Package table reads CSV and TSV files as people and spreadsheets save them.
//
// A file is decoded, cut into trimmed cells, and rid of empty rows and of a title above its header.
// Every other row is kept, with its line. What the file leaves open is an error that names the option
// to settle it, and whatever was assumed or left out is in the table's notes.
//
// This package is not part of Refract's offered API.
package table

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Options settles what a file leaves open. The zero value detects everything.
type Options struct {
	// Encoding is a name such as windows-1250. Delimiter is a character or "tab". Decimal is "." or ",".
	Encoding, Delimiter, Decimal string
	// HeaderLine is the line of the header. Lines above it are a title.
	HeaderLine int
	NoHeader   bool
	// Width is the expected number of columns, which helps to find the delimiter.
	Width int
}

// Table is the content of a file. All rows have Width cells.
type Table struct {
	File   string
	Header []string
	Rows   []Row
	Width  int
	// FirstLine is the line of the header, or else of the first row.
	FirstLine int
	// Notes is for the user: what was assumed, and which lines are not data.
	Notes     []string
	delimiter byte
	// decimal is the decimal mark, or 0 if the file does not show it.
	decimal byte
}

// Row is a record and the line where it starts.
type Row struct {
	Line  int
	Cells []string
}

// Faultf returns an error that names a line of the file.
func (t *Table) Faultf(line int, format string, arguments ...any) error {
	return fmt.Errorf("%s:%d: %s", t.File, line, fmt.Sprintf(format, arguments...))
}

// Read reads a file.
func Read(path string, options Options) (*Table, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return parse(path, data, options)
}

func parse(file string, data []byte, options Options) (*Table, error) {
	t := &Table{File: file}
	text, err := t.decode(data, options.Encoding)
	if err != nil {
		return nil, err
	}
	line := 1
	// A spreadsheet may declare its delimiter on the first line.
	if len(text) > 5 && strings.EqualFold(text[:4], "sep=") && text[5] == '\n' {
		if options.Delimiter == "" {
			options.Delimiter = text[4:5]
		}
		text, line = text[6:], 2
	}
	for ; line < options.HeaderLine && text != ""; line++ {
		_, text, _ = strings.Cut(text, "\n")
	}
	if err = t.findDelimiter(text, options); err != nil {
		return nil, err
	}
	if t.Rows, err = t.split(text, t.delimiter, line, -1); err != nil {
		return nil, err
	}
	if err = t.shape(options); err != nil {
		return nil, err
	}
	return t, t.findDecimal(options.Decimal)
}

// filled is the number of cells up to the last that is not empty.
func (r Row) filled() int {
	n := len(r.Cells)
	for n > 0 && r.Cells[n-1] == "" {
		n--
	}
	return n
}

// usualWidth returns the commonest number of cells, the greater of two, and how many rows have it.
func usualWidth(rows []Row, cells func(Row) int) (width, count int) {
	counts := map[int]int{}
	for _, row := range rows {
		n := cells(row)
		if counts[n]++; counts[n] > count || counts[n] == count && n > width {
			width, count = n, counts[n]
		}
	}
	return width, count
}

func (t *Table) findDelimiter(text string, options Options) error {
	switch given := options.Delimiter; {
	case given == "tab" || given == `\t`:
		t.delimiter = '\t'
		return nil
	case len(given) == 1 && given != `"` && given != "\n":
		t.delimiter = given[0]
		return nil
	case given != "":
		return fmt.Errorf("--delimiter takes one character or the word tab, not %q", given)
	}
	var best []byte
	bestScore := 0
	for _, delimiter := range []byte("\t;,|") {
		// The rows before a fault are evidence enough.
		rows, _ := t.split(text, delimiter, 1, 200)
		width, score := usualWidth(rows, func(r Row) int { return len(r.Cells) })
		if width < 2 {
			continue
		}
		if filled, _ := usualWidth(rows, Row.filled); filled == options.Width {
			score += 1000
		} else if options.Width == 1 && delimiter == '|' {
			continue
		}
		if score > bestScore {
			best, bestScore = nil, score
		}
		if score == bestScore {
			best = append(best, delimiter)
		}
	}
	isTSV := strings.EqualFold(filepath.Ext(t.File), ".tsv")
	switch {
	case len(best) == 0 && isTSV:
		t.delimiter = '\t'
	case len(best) == 0:
		t.delimiter = ','
	case len(best) == 1 || isTSV && best[0] == '\t':
		t.delimiter = best[0]
	default:
		return t.Faultf(1, "both %q and %q could separate the cells; say which with --delimiter", best[0], best[1])
	}
	return nil
}

// shape takes the title and the header off the rows, and checks the width of the rest.
func (t *Table) shape(options Options) error {
	if len(t.Rows) == 0 {
		if t.Width, t.FirstLine = options.Width, 1; options.NoHeader {
			return nil
		}
		return t.Faultf(max(1, options.HeaderLine), "there is no header and no row; an empty table needs its header, or --no-header")
	}
	if !options.NoHeader && options.HeaderLine == 0 {
		// A title has one cell, where the table has several.
		width, _ := usualWidth(t.Rows, Row.filled)
		if start := slices.IndexFunc(t.Rows, func(r Row) bool { return r.filled() > 1 }); start > 0 && (width > 1 || options.Width > 1) {
			for _, row := range t.Rows[:start] {
				t.Notes = append(t.Notes, fmt.Sprintf("line %d is taken as a title: %s", row.Line, row.Cells[0]))
			}
			t.Rows = t.Rows[start:]
		}
	}
	t.dropMargin()
	first := t.Rows[0]
	if t.Width, t.FirstLine = first.filled(), first.Line; options.NoHeader {
		t.Width, _ = usualWidth(t.Rows, Row.filled)
	} else {
		t.Header, t.Rows = first.Cells[:t.Width], t.Rows[1:]
		if i := slices.IndexFunc(t.Header, func(cell string) bool { return spell(cell, '.') != "" || spell(cell, ',') != "" }); i >= 0 && options.HeaderLine == 0 {
			return t.Faultf(first.Line, "the first row holds the number %s, so it may not be a header; say --no-header, or --header-line %d", t.Header[i], first.Line)
		}
		t.Notes = append(t.Notes, fmt.Sprintf("line %d is taken as the header: %s", first.Line, strings.Join(t.Header, ", ")))
	}
	for i, row := range t.Rows {
		if len(row.Cells) < t.Width || row.filled() > t.Width {
			return t.Faultf(row.Line, "this row has %d cells, but the table that starts on line %d has %d; quote cells that hold %q, or set --delimiter or --header-line",
				row.filled(), t.FirstLine, t.Width, t.delimiter)
		}
		if t.Rows[i].Cells = row.Cells[:t.Width]; t.Width > 1 && slices.Equal(t.Rows[i].Cells, t.Header) && options.HeaderLine == 0 {
			return t.Faultf(row.Line, "this row repeats the header; delete it, or say --header-line %d to keep it as data", t.FirstLine)
		}
	}
	return nil
}

// dropMargin removes the columns on the left that are empty from top to bottom.
func (t *Table) dropMargin() {
	for !slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Cells[0] != "" }) {
		for i, row := range t.Rows {
			t.Rows[i].Cells = row.Cells[1:]
		}
	}
}
