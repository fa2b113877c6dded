package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/refract-plp/refract/internal/source"
)

func rowsOf(data []byte, format Format) (t *Table, rows []Row, err error) {
	if t, err = Read(source.Files{}.Hold("file", data), format, Options{}); err == nil {
		err = t.Each(func(row Row) error {
			rows = append(rows, Row{Line: row.Line, Cells: slices.Clone(row.Cells), Kinds: slices.Clone(row.Kinds)})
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

func TestJSONKeepsItsTypes(t *testing.T) {
	_, rows, err := rowsOf([]byte(`{"a": "1", "b": 1, "c": "[1]", "d": [1], "e": "", "f": null, "g": true}`+"\n{}"), "jsonl")
	if err != nil {
		t.Fatal(err)
	}
	if want := []Kind{Text, Number, Text, List, Text, Missing, Text}; !slices.Equal(rows[0].Kinds, want) {
		t.Errorf("got %v, want %v", rows[0].Kinds, want)
	}
	if !slices.Equal(rows[1].Kinds, slices.Repeat([]Kind{Missing}, 7)) {
		t.Errorf("keys that are left out give %v", rows[1].Kinds)
	}
}

// Whenever the stop comes, it is the error, and no row that was cut short is visited.
func TestEveryPassStops(t *testing.T) {
	stopped := errors.New("stopped")
	for format, data := range map[Format]string{
		"csv":   "Title, here\na,b,c\n" + strings.Repeat("\"x\",y,z\n", 20_000),
		"jsonl": strings.Repeat(`{"a": "x", "b": "y", "c": "z"}`+"\n", 5_000),
		"words": strings.Repeat("x y z\n", 30_000),
		"fasta": strings.Repeat(">\nxyz\n", 30_000),
		"xlsx":  string(book{sheets: []string{rowOf("a", "b", "c") + strings.Repeat(rowOf("x", "y", "z"), 5)}}.zip(t)),
	} {
		for allowed, finished := int64(0), false; !finished; allowed++ {
			var asked atomic.Int64
			files := source.Files{Stop: func() error {
				if asked.Add(1) > allowed {
					return stopped
				}
				return nil
			}}
			got, err := Read(files.Hold("file", []byte(data)), format, Options{Columns: []string{"a", "b"}})
			if err == nil {
				err = got.Each(func(row Row) error {
					if !slices.Equal(row.Cells, []string{"x", "y", "z"}) {
						t.Fatalf("%s: line %d is %q", format, row.Line, row.Cells)
					}
					return nil
				})
			}
			finished = asked.Load() <= allowed
			if !finished && !errors.Is(err, stopped) || finished && (err != nil || allowed < 6) {
				t.Fatalf("%s, after %d questions: %v", format, allowed, err)
			}
		}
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
