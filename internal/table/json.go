package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/refract-plp/refract/internal/source"
)

// jsonCell spells a JSON value as a cell: null is empty, and a string loses its quotes.
func jsonCell(value json.RawMessage) (string, Kind) {
	switch value[0] {
	case '"':
		var text string
		// The value has been checked.
		_ = json.Unmarshal(value, &text)
		return norm.NFC.String(text), Text
	case 'n':
		return "", Missing
	case '[':
		return string(value), List
	case 't', 'f', '{':
		return string(value), Text
	}
	return string(value), Number
}

// Elements returns the cells of a JSON array as a row on a line, if the text is one.
func Elements(text string, line int) (row Row, isArray bool) {
	var items []json.RawMessage
	if !strings.HasPrefix(text, "[") || json.Unmarshal([]byte(text), &items) != nil {
		return row, false
	}
	row = Row{Line: line, Cells: make([]string, len(items)), Kinds: make([]Kind, len(items))}
	for i, item := range items {
		row.Cells[i], row.Kinds[i] = jsonCell(item)
	}
	return row, true
}

// records reads a sequence of objects or of arrays, or one array of objects. The header has the keys as they first come.
type records struct {
	*Table
	columns map[string]int
	begun   bool
}

func (t *Table) readJSON() error {
	r := &records{Table: t, columns: map[string]int{}}
	// The first line that has more than a bracket shows whether an array holds all the records.
	start := ""
	_ = t.text.EachLine(func(_ int, line string) error {
		if start += strings.Join(strings.Fields(line[:min(len(line), 1024)]), ""); len(start) > 1 {
			return errEnough
		}
		return nil
	})
	t.Each = func(visit func(Row) error) error {
		return t.text.Read(func(in *source.Reader) error { return r.each(in, strings.HasPrefix(start, "[{"), visit) })
	}
	lengths := widths{}
	err := t.Each(func(row Row) error {
		lengths[len(row.Cells)]++
		return nil
	})
	t.Width, t.Ragged, t.Empty = len(t.Header), false, len(lengths) == 0
	if t.Header == nil {
		t.Width, _ = lengths.usual()
		t.Ragged = len(lengths) > 1
	}
	return err
}

func (r *records) each(in *source.Reader, enclosed bool, visit func(Row) error) error {
	// ahead is what the decoder has read beyond the offset passed, which is on this line.
	var ahead bytes.Buffer
	decoder, passed, line := json.NewDecoder(io.TeeReader(in, &ahead)), int64(0), 1
	if enclosed {
		// The bracket is there.
		_, _ = decoder.Token()
	}
	pass := func() {
		line += bytes.Count(ahead.Next(int(decoder.InputOffset()-passed)), []byte("\n"))
		passed = decoder.InputOffset()
	}
	for decoder.More() {
		pass()
		var value json.RawMessage
		err := decoder.Decode(&value)
		gap := ahead.Len() - len(bytes.TrimLeft(ahead.Bytes(), ", \t\n"))
		row := Row{Line: line + bytes.Count(ahead.Bytes()[:gap], []byte("\n"))}
		if err != nil {
			return r.Faultf(row.Line, "this is not JSON: %v", err)
		} else if row.Cells, row.Kinds, err = r.cells(value); err != nil {
			return r.Faultf(row.Line, "%v", err)
		} else if err = visit(row); err != nil {
			return err
		}
	}
	pass()
	if _, err := ahead.ReadFrom(in); err != nil {
		return err
	} else if rest := string(bytes.TrimSpace(ahead.Bytes())); enclosed && rest != "]" {
		return r.Faultf(line, "the array of records should end here with ]")
	} else if !enclosed && rest != "" {
		return r.Faultf(line, "what follows this record is not JSON")
	}
	return nil
}

func (r *records) cells(value json.RawMessage) ([]string, []Kind, error) {
	isObject := value[0] == '{'
	if !isObject && value[0] != '[' || r.begun && isObject != (r.Header != nil) {
		return nil, nil, errors.New("the records must all be objects, or all be arrays")
	}
	if r.begun = true; isObject && r.Header == nil {
		r.Header = []string{}
	}
	// The value has been checked, so its tokens have no faults.
	fields, seen, cells := json.NewDecoder(bytes.NewReader(value)), map[string]bool{}, make([]string, len(r.Header))
	kinds := slices.Repeat([]Kind{Missing}, len(cells))
	_, _ = fields.Token()
	for fields.More() {
		column := len(cells)
		if isObject {
			token, _ := fields.Token()
			key := norm.NFC.String(fmt.Sprint(token))
			if _, known := r.columns[key]; !known {
				r.columns[key], r.Header = len(r.Header), append(r.Header, key)
			}
			if column = r.columns[key]; seen[key] {
				return nil, nil, errors.New("this record has the key " + key + " twice")
			}
			seen[key] = true
		}
		if column == len(cells) {
			cells, kinds = append(cells, ""), append(kinds, Missing)
		}
		var field json.RawMessage
		_ = fields.Decode(&field)
		cells[column], kinds[column] = jsonCell(field)
	}
	return cells, kinds, nil
}
