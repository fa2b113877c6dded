package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/refract-plp/refract/internal/source"
)

func rowsOf(data []byte, format Format) (t *Table, rows []Row, err error) {
	if t, err = Read(source.Files{}.Hold("file", data), format, Options{}); err == nil {
		err = t.Each(func(row Row) error {
			rows = append(rows, Row{row.Line, slices.Clone(row.Cells)})
			return nil
		})
	}
	return t, rows, err
}

// These files are read in several pieces, and a record spans each boundary.
func TestLargeFilesKeepEveryRowAndItsLine(t *testing.T) {
	const count = 30_000
	for format, c := range map[Format]struct{ start, record, end, cell string }{
		"csv":   {"a,b\r\n", "\"x\r\n\r\n\"\"é\",%d\r\n", "", "x\n\n\"é"},
		"jsonl": {"[\n", "{\"a\":\n\"é\", \"b\": %d}\n,\n", "{}]", "é"},
	} {
		text := []byte(c.start)
		for i := range count {
			text = fmt.Appendf(text, c.record, i)
		}
		_, rows, err := rowsOf(append(text, c.end...), format)
		if err != nil || len(rows) != count+strings.Count(c.end, "{") {
			t.Fatalf("%s: %d rows: %v", format, len(rows), err)
		}
		for i, row := range rows[:count] {
			if row.Line != 2+3*i || !slices.Equal(row.Cells, []string{c.cell, fmt.Sprint(i)}) {
				t.Fatalf("%s: row %d is %v", format, i, row)
			}
		}
	}
}

func TestJSONThatIsCutShortIsRefused(t *testing.T) {
	for _, text := range []string{`[{"a": 1}, {"a": 2}`, `[{"a": 1},`, `{"a": 1}]`, `{"a": 1} {"a"`} {
		if _, rows, err := rowsOf([]byte(text), "jsonl"); err == nil {
			t.Errorf("%s gives %v", text, rows)
		}
	}
}

func TestWorkbookWithATitleAndAGap(t *testing.T) {
	text := func(at, s string) string { return `<c r="` + at + `" t="inlineStr"><is><t>` + s + `</t></is></c>` }
	var book bytes.Buffer
	archive := zip.NewWriter(&book)
	for name, contents := range map[string]string{
		"xl/workbook.xml":            `<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><sheets><sheet name="One" sheetId="1" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Target="worksheets/sheet1.xml"/></Relationships>`,
		"xl/styles.xml":              `<styleSheet/>`,
		"xl/worksheets/sheet1.xml": `<worksheet><sheetData><row r="1">` + text("A1", "Survey") + `</row><row r="3">` + text("A3", "Who") + text("B3", "Age") +
			`</row><row r="4">` + text("A4", "a, b") + `<c r="B4"><v>2.5</v></c></row><row r="6"><c r="B6"><v>7</v></c></row><row r="7">` + text("A7", "c") + `<c r="B7"><v>1</v></c></row></sheetData></worksheet>`,
	} {
		if file, err := archive.Create(name); err != nil {
			t.Fatal(err)
		} else if _, err := file.Write([]byte(contents)); err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	got, rows, err := rowsOf(book.Bytes(), Detect("book", book.Bytes()))
	if err != nil || fmt.Sprint(got.Header, rows) != "[Who Age] [{4 [a, b 2.5]} {6 [ 7]} {7 [c 1]}]" {
		t.Errorf("got %v: %v", got, err)
	}
}

func FuzzFormats(f *testing.F) {
	for _, seed := range []string{"{\"a\": [1, null], \"b\": \"x\"}\n{}", "[{\"a\": 1}, {\"b\": 2}]", "[1]\n[]", ">a\nAC\n", "T\n\na;b\n1,5;\"x\"\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, format := range Formats {
			got, rows, err := rowsOf(data, format)
			for i := 0; err == nil && got.Header != nil && i < len(rows); i++ {
				if len(rows[i].Cells) != len(got.Header) {
					t.Errorf("%s: a row is not as wide as the header", format)
				}
			}
		}
	})
}
