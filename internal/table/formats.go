package table

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/thedatashed/xlsxreader"
	"golang.org/x/text/unicode/norm"
)

// Format is a kind of data file. The rows of FASTA, words and characters are tokens: they have no header, and any length.
type Format string

// Formats lists them.
var Formats = []Format{"csv", "tsv", "xlsx", "jsonl", "fasta", "words", "chars"}

// HasTokens reports whether cells are pieces of a text, none of which means that a value is missing.
func (f Format) HasTokens() bool { return f == "fasta" || f == "words" || f == "chars" }

var extensions = map[string]Format{".csv": "csv", ".tsv": "tsv", ".xlsx": "xlsx", ".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl",
	".fasta": "fasta", ".fa": "fasta", ".fna": "fasta", ".faa": "fasta"}

// Detect tells a format by a file's name, or else by its start. It returns "" for text that could be a table or tokens.
func Detect(name string, data []byte) Format {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) {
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

// Find is Parse for a table that should have some columns. If the header seems to have none of them, it may be a title
// with a comma in it, and a later line that has them all is taken instead.
func Find(name string, data []byte, format Format, sheet string, options Options, columns []string) (*Table, error) {
	const longestTitle = 20
	found := func(t *Table) (n int) {
		for _, column := range columns {
			if slices.ContainsFunc(t.Header, func(own string) bool { return SameColumn(own, column) }) {
				n++
			}
		}
		return n
	}
	t, err := Parse(name, data, format, sheet, options)
	if err == nil && (t.Header == nil || found(t) > 0) || columns == nil || options.HeaderLine > 0 || options.NoHeader || format == "jsonl" || format.HasTokens() {
		return t, err
	}
	// Below a header that is repeated, a second one would make the rows above it a title.
	if err != nil && strings.Contains(err.Error(), "repeats the header") {
		return t, err
	}
	for options.HeaderLine = 2; options.HeaderLine <= longestTitle; options.HeaderLine++ {
		if later, fault := Parse(name, data, format, sheet, options); fault == nil && found(later) == len(columns) {
			later.Notes = append(later.Notes, fmt.Sprintf("line %d has the names of the columns, and what is above it is taken as a title", later.FirstLine))
			return later, nil
		}
	}
	return t, err
}

// Parse reads the contents of a file. A JSON array in a cell stays JSON text. sheet may be "" if a workbook has only one.
func Parse(name string, data []byte, format Format, sheet string, options Options) (*Table, error) {
	switch format {
	case "xlsx":
		return parseWorkbook(name, data, sheet, options)
	case "csv", "tsv":
		return parse(name, data, options)
	}
	t := &Table{File: name, decimal: '.', FirstLine: 1}
	text, err := t.decode(data, options.Encoding)
	if err != nil {
		return nil, err
	}
	switch format {
	case "jsonl":
		return t, t.readJSON(text)
	case "fasta":
		return t, t.readFASTA(text)
	}
	for i, line := range strings.Split(text, "\n") {
		if cells := strings.Fields(line); len(cells) > 0 {
			if format == "chars" {
				cells = strings.Split(strings.TrimSpace(line), "")
			}
			t.Rows = append(t.Rows, Row{i + 1, cells})
		}
	}
	return t, nil
}

func (t *Table) readFASTA(text string) error {
	for i, line := range strings.Split(text, "\n") {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == ';':
		case line[0] == '>':
			t.Rows = append(t.Rows, Row{Line: i + 1})
		case t.Rows == nil:
			return t.Faultf(i+1, "a FASTA file starts with a line that begins with >")
		default:
			last := &t.Rows[len(t.Rows)-1]
			last.Cells = append(last.Cells, strings.Split(strings.ToLower(strings.Join(strings.FieldsFunc(line, unicode.IsSpace), "")), "")...)
		}
	}
	if i := slices.IndexFunc(t.Rows, func(r Row) bool { return r.Cells == nil }); i >= 0 {
		return t.Faultf(t.Rows[i].Line, "this record has no sequence")
	}
	return nil
}

// JSONCell spells a JSON value as a cell: null is empty, and a string loses its quotes.
func JSONCell(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return norm.NFC.String(strings.TrimSpace(text))
}

// readJSON takes a sequence of objects or of arrays, or one array of objects. The header has the keys as they first come.
func (t *Table) readJSON(text string) error {
	decoder, line, counted := json.NewDecoder(strings.NewReader(text)), 1, 0
	if start := strings.TrimSpace(text); strings.HasPrefix(start, "[") && strings.HasPrefix(strings.TrimSpace(start[1:]), "{") {
		// The bracket is there.
		_, _ = decoder.Token()
	}
	columns := map[string]int{}
	for decoder.More() {
		at := int(decoder.InputOffset())
		at += len(text[at:]) - len(strings.TrimLeft(text[at:], ", \t\n"))
		line, counted = line+strings.Count(text[counted:at], "\n"), at
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return t.Faultf(line, "this is not JSON: %v", err)
		}
		row, err := t.jsonRow(value, columns)
		if err != nil {
			return t.Faultf(line, "%v", err)
		}
		t.Rows = append(t.Rows, Row{line, row})
	}
	if rest := strings.TrimSpace(text[decoder.InputOffset():]); rest != "" && rest != "]" {
		return t.Faultf(line, "what follows this record is not JSON")
	}
	for i := 0; i < len(t.Rows) && t.Header != nil; i++ {
		t.Rows[i].Cells = append(t.Rows[i].Cells, make([]string, len(t.Header)-len(t.Rows[i].Cells))...)
	}
	t.Width = len(t.Header)
	return nil
}

func (t *Table) jsonRow(value json.RawMessage, columns map[string]int) (cells []string, err error) {
	isObject := value[0] == '{'
	if !isObject && value[0] != '[' || len(t.Rows) > 0 && isObject != (t.Header != nil) {
		return nil, errors.New("the records must all be objects, or all be arrays")
	}
	// The value has been checked, so its tokens have no faults.
	fields, seen := json.NewDecoder(bytes.NewReader(value)), map[string]bool{}
	_, _ = fields.Token()
	for fields.More() {
		column := len(cells)
		if isObject {
			token, _ := fields.Token()
			key := fmt.Sprint(token)
			if _, known := columns[key]; !known {
				columns[key], t.Header = len(t.Header), append(t.Header, norm.NFC.String(key))
			}
			if column = columns[key]; seen[key] {
				return nil, errors.New("this record has the key " + key + " twice")
			}
			seen[key] = true
		}
		var field json.RawMessage
		_ = fields.Decode(&field)
		cells = append(cells, make([]string, max(0, column+1-len(cells)))...)
		cells[column] = JSONCell(field)
	}
	if isObject && t.Header == nil {
		t.Header = []string{}
	}
	return cells, nil
}

// parseWorkbook rewrites a sheet as CSV with the same line numbers, so that titles and empty rows are found as they are there.
func parseWorkbook(name string, data []byte, sheet string, options Options) (*Table, error) {
	const mostColumns, mostRows = 1 << 14, 1 << 20
	book, err := xlsxreader.NewReader(data)
	if err != nil {
		return nil, fmt.Errorf("%s is no xlsx workbook: %w", name, err)
	}
	if sheet == "" && len(book.Sheets) == 1 {
		sheet = book.Sheets[0]
	} else if !slices.Contains(book.Sheets, sheet) {
		return nil, fmt.Errorf("%s has the sheets %s; name one with --sheet", name, strings.Join(book.Sheets, ", "))
	}
	rows, width := map[int][]string{}, 0
	for row := range book.ReadRows(sheet) {
		if err = cmp.Or(err, row.Error); row.Index > mostRows {
			err = errors.New("a row is beyond the end of a sheet")
		}
		for _, cell := range row.Cells {
			column := min(max(0, cell.ColumnIndex()), mostColumns)
			if cell.Type == xlsxreader.TypeBoolean {
				cell.Value = strconv.FormatBool(cell.Value == "1" || strings.EqualFold(cell.Value, "true"))
			}
			rows[row.Index] = append(rows[row.Index], make([]string, max(0, column+1-len(rows[row.Index])))...)
			rows[row.Index][column], width = strings.NewReplacer("\r", "", "\n", " ").Replace(cell.Value), max(width, column+1)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	var text bytes.Buffer
	writer := csv.NewWriter(&text)
	for line := range slices.Max(append(slices.Collect(maps.Keys(rows)), 0)) {
		// A buffer takes all that is written.
		_ = writer.Write(append(rows[line+1], make([]string, width-len(rows[line+1]))...))
	}
	writer.Flush()
	options.Encoding, options.Delimiter, options.Decimal = "utf-8", ",", "."
	return parse(name, text.Bytes(), options)
}
