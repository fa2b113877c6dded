package table

import (
	"bytes"
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

// Format is a kind of data file. The rows of FASTA, words and characters are tokens: they have no header, and any length.
type Format string

// Formats lists them.
var Formats = []Format{"csv", "tsv", "xlsx", "jsonl", "fasta", "words", "chars"}

// HasTokens reports whether cells are pieces of a text, none of which means that a value is missing.
func (f Format) HasTokens() bool { return f == "fasta" || f == "words" || f == "chars" }

var extensions = map[string]Format{
	".csv": "csv", ".tsv": "tsv", ".xlsx": "xlsx", ".xlsm": "xlsx",
	".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl",
	".fasta": "fasta", ".fa": "fasta", ".fna": "fasta", ".faa": "fasta",
}

// A workbook is a zip archive. An old one, or one with a password, is an OLE container.
const zipMark, oleMark = "PK\x03\x04", "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

// Detect tells a format by a file's name, or else by its start. It returns "" for text that could be a table or tokens.
func Detect(name string, data []byte) Format {
	if bytes.HasPrefix(data, []byte(zipMark)) || bytes.HasPrefix(data, []byte(oleMark)) {
		return "xlsx"
	}
	start := bytes.TrimLeft(data, "\xef\xbb\xbf\xff\xfe\x00 \t\r\n")
	return cmp.Or(extensions[strings.ToLower(filepath.Ext(name))], map[string]Format{">": "fasta", "{": "jsonl", "[": "jsonl"}[string(start[:min(1, len(start))])])
}

// SameColumn reports whether two names differ at most in case, spaces, hyphens and underscores.
func SameColumn(a, b string) bool {
	return strings.EqualFold(separators.Replace(a), separators.Replace(b))
}

var separators = strings.NewReplacer(" ", "", "_", "", "-", "")

// Read checks a file, and returns its table.
func Read(file *source.File, format Format, options Options) (t *Table, err error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	t = &Table{File: file.Name, quotesAreText: options.Quotes == "text"}
	if format == "xlsx" {
		if t.sheet, err = readSheet(file, options); err != nil {
			return nil, err
		}
		t.Notes = t.sheet.notes
		return t.findColumns(options)
	}
	if Detect("", file.Start) == "xlsx" {
		return nil, fmt.Errorf("%s is a workbook or an archive, and cannot be read as %s", file.Name, format)
	}
	if t.text, err = file.Text(source.Table, options.Encoding); err != nil {
		return nil, err
	}
	if t.text.Guessed {
		t.Notes = []string{"this is not UTF-8, and is read as Windows-1252; --encoding names another"}
	}
	if t.text.Overruled {
		t.Notes = []string{"its byte-order mark shows that this is not " + options.Encoding + ", so --encoding has no effect"}
	}
	if format != "jsonl" && !format.HasTokens() {
		return t.findColumns(options)
	}
	switch t.decimal, t.FirstLine, t.Ragged = '.', 1, true; format {
	case "jsonl":
		return t, t.readJSON()
	case "fasta":
		t.Each = t.eachSequence
	default:
		t.Each = func(visit func(Row) error) error { return t.eachLine(format, visit) }
	}
	return t, nil
}

// longestTitle is the last line on which a header is looked for by its names.
const longestTitle = 20

func countNamed(header, columns []string) (n int) {
	for _, column := range columns {
		if slices.ContainsFunc(header, func(own string) bool { return SameColumn(own, column) }) {
			n++
		}
	}
	return n
}

// findCells settles where the rows start, and how a text is cut into cells.
func (t *Table) findCells(options Options) error {
	t.above = max(0, options.HeaderLine-1)
	if t.sheet != nil {
		return nil
	}
	return t.findDelimiter(options)
}

// findRows goes on from findCells.
func (t *Table) findRows(options Options) error {
	if t.sheet == nil {
		if err := t.findQuoting(options); err != nil {
			return err
		}
	}
	return t.shape(options)
}

// findColumns finds the shape of a table. A header that has none of the expected columns, or has only some and
// does not fit the rows, may be a title with a comma in it. A later line that has them all is then taken instead.
func (t Table) findColumns(options Options) (*Table, error) {
	// Each attempt works on a copy, and adds its own notes.
	t.Notes = slices.Clip(t.Notes)
	first := t
	err := first.findCells(options)
	if err == nil {
		err = first.findRows(options)
	}
	named := countNamed(first.Header, options.Columns)
	if named == len(options.Columns) || named > 0 && err == nil || options.HeaderLine > 0 || options.NoHeader {
		return &first, err
	}
	for i := range longestTitle {
		// Line 1 comes last: it is the header of a single column, which has been taken for a title.
		options.HeaderLine = (i+1)%longestTitle + 1
		peek := t
		found := peek.findCells(options) == nil && peek.findHeader(0, 0, options) == nil
		if found && countNamed(peek.Header, options.Columns) == len(options.Columns) {
			t.above, t.delimiter = peek.above, peek.delimiter
			if t.above > 0 {
				t.Notes = append(t.Notes, fmt.Sprintf("line %d has the names of the columns, "+
					"and what is above it is taken as a title", peek.FirstLine))
			}
			return &t, t.findRows(options)
		}
	}
	return &first, cmp.Or(t.stopped(), err)
}

// stopped returns the error of an interrupt, which a search for the header may have passed over.
func (t *Table) stopped() error {
	if t.sheet != nil {
		return t.sheet.file.Stopped()
	}
	return t.text.Stopped()
}

// characters makes a row of a text, which may be a whole genome.
func (t *Table) characters(line int, text string) (Row, error) {
	const askEvery, bytesEach = 1 << 16, 16
	count := utf8.RuneCountInString(text)
	if err := vmem.Afford(count, bytesEach); err != nil {
		return Row{}, fmt.Errorf("%s:%d: %w", t.File, line, err)
	}
	row := Row{Line: line, Cells: make([]string, 0, count)}
	for character := range strings.SplitSeq(text, "") {
		row.Cells = append(row.Cells, character)
		if len(row.Cells)%askEvery == 0 && t.stopped() != nil {
			return Row{}, t.stopped()
		}
	}
	return row, nil
}

func (t *Table) eachLine(format Format, visit func(Row) error) error {
	return t.text.EachLine(func(number int, line string) error {
		if line = strings.TrimSpace(line); line == "" {
			return nil
		} else if format == "words" {
			// A word and its space take two bytes or more of the line, and its cell takes sixteen.
			if err := vmem.Afford(len(line), 8); err != nil {
				return fmt.Errorf("%s:%d: %w", t.File, number, err)
			}
			return visit(Row{Line: number, Cells: strings.Fields(line)})
		}
		row, err := t.characters(number, line)
		if err != nil {
			return err
		}
		return visit(row)
	})
}

func (t *Table) eachSequence(visit func(Row) error) error {
	// The present record starts on this line, which is 0 before the first.
	start := 0
	var letters strings.Builder
	finish := func() error {
		if start == 0 {
			return nil
		} else if letters.Len() == 0 {
			return t.Faultf(start, "this record has no sequence")
		}
		row, err := t.characters(start, letters.String())
		if err != nil {
			return err
		}
		return visit(row)
	}
	err := t.text.EachLine(func(number int, line string) (err error) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == ';':
		case line[0] == '>':
			err = finish()
			start = number
			letters.Reset()
		case start == 0:
			err = t.Faultf(number, "a FASTA file starts with a line that begins with >")
		default:
			for part := range strings.FieldsSeq(line) {
				letters.WriteString(strings.ToLower(part))
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	return finish()
}
