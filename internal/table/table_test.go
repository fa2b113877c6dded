package table

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/refract-plp/refract/internal/source"
)

// describe gives a table's rows as "line:cell|cell", with # before numbers, or its error.
func describe(data string, options Options) string {
	return describeFile("t.csv", data, options)
}

// describeFile also shows a missing value as ?, and the notes other than that on the header.
func describeFile(name, data string, options Options) string {
	t, err := Read(source.Files{}.Hold(name, []byte(data)), Detect(name, nil), options)
	if err != nil {
		return err.Error()
	}
	var rows []string
	err = t.Each(func(row Row) error {
		var cells []string
		for i, cell := range row.Cells {
			if x, isNumber, err := t.Number(row, i); err != nil {
				return err
			} else if isNumber {
				cell = fmt.Sprint("#", x)
			} else if row.Kind(i) == Missing {
				cell = "?"
			}
			cells = append(cells, cell)
		}
		rows = append(rows, fmt.Sprintf("%d:%s", row.Line, strings.Join(cells, "|")))
		return nil
	})
	if err != nil {
		return err.Error()
	}
	for _, note := range t.Notes {
		if name != "t.csv" && !strings.Contains(note, "taken as the header") {
			rows = append(rows, "("+note+")")
		}
	}
	return strings.Join(rows, " ")
}

func TestFormsOfOneTable(t *testing.T) {
	const clean, want = "town,rate\nOrléans,0.5\nRye,1200\n", "2:Orléans|#0.5 3:Rye|#1200"
	wide := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, mark).NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for _, data := range []string{clean, "\ufeff" + clean, strings.TrimSpace(clean),
		wide(unicode.LittleEndian, unicode.UseBOM), wide(unicode.BigEndian, unicode.UseBOM), wide(unicode.LittleEndian, unicode.IgnoreBOM),
		strings.ReplaceAll(clean, "é", "\xe9"), strings.ReplaceAll(clean, "é", "e\u0301"),
		strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), strings.ReplaceAll(clean, "\n", ",,\n"),
		",town,rate\n,Orléans,0.5\n,Rye,1200\n", strings.ReplaceAll(clean, ",", "\t"), "town;rate\nOrléans;0,5\nRye;1.200\n",
		" town , rate\n \"Orléans\" ,\u00a00.5 \nRye,\"1,200\"\n,\n\n",
	} {
		if got := describe(data, Options{}); got != want {
			t.Errorf("%q gives %s", data, got)
		}
	}
}

func TestLinesAndDoubts(t *testing.T) {
	for _, c := range []struct {
		data    string
		options Options
		want    string
	}{
		{"Rates\n\na,b\n\"x\n\"\"y\",1\n\nz,007\n", Options{}, "4:x\n\"y|#1 7:z|007"},
		{"Rates, by town\na,b\nx,1\n", Options{HeaderLine: 2}, "3:x|#1"},
		{"Rates, town\ntown,rate,year\nx,1,2\n", Options{Columns: []string{"town", "rate"}}, "3:x|#1|#2"},
		{"a,b\nx,1\na,b\ny,2\n", Options{Columns: []string{"a", "b"}}, "t.csv:3: this row repeats the header"},
		{"sep=;\na;b\nx,y;1\n", Options{}, "3:x,y|#1"},
		{"id\n9007199254740993\n", Options{}, "2:9007199254740993"},
		{"x,1\ny,2\n", Options{}, "--no-header"},
		{"x,1\ny,2\n", Options{NoHeader: true}, "1:x|#1 2:y|#2"},
		{"a;b\nx;1,234\n", Options{}, "t.csv:2: 1,234 could be 1234 or 1.234; name the decimal mark with --decimal"},
		{"a;b\nx;1,234\n", Options{Decimal: ","}, "2:x|#1.234"},
		{"a;b\nx;1,5\ny;2.5\n", Options{}, "t.csv:3: 2.5 has the decimal mark"},
		{"a;b,c\nx;y,z\n", Options{}, "--delimiter"},
		{"a,b\nx,1\ny\n", Options{}, "t.csv:3: this row has 1 cells"},
		{"a,b\nx,1\n\"y,2\n", Options{}, "t.csv:3: a quote opens"},
		{"a,b\né,1\n\xe9,2\n", Options{}, "t.csv:3:1: this is not text"},
		{"a,b\n\xb3,1\n", Options{Encoding: "windows-1250"}, "2:ł|#1"},
		{"", Options{}, "no header"},
	} {
		if got := describe(c.data, c.options); !strings.Contains(got, c.want) {
			t.Errorf("%q gives %q, want %q", c.data, got, c.want)
		}
	}
}

func TestOnlyUsedColumnsSettleTheDecimalMark(t *testing.T) {
	second := Options{Uses: func(_ []string, column int) bool { return column == 1 }}
	for _, c := range []struct {
		data    string
		options Options
		want    string
	}{
		{"a,b\n\"1,2\",2.125\n", second, "2:1,2|#2.125"},
		{"a\tb\n1,2\t2.5\n", second, "2:1,2|#2.5"},
		{"a;b\n0.5;2,125\n", second, "t.csv:2: 2,125 could be 2125 or 2.125"},
		{"a;b\n1,5;2.125\n", Options{}, "2:#1.5|#2125"},
		{"a,b\n\"1,2\",2.125\n", Options{}, "t.csv:2: 2.125 could be 2.125 or 2125"},
	} {
		if got := describe(c.data, c.options); !strings.HasPrefix(got, c.want) {
			t.Errorf("%q gives %q, want %q", c.data, got, c.want)
		}
	}
}

func TestRemarks(t *testing.T) {
	for data, want := range map[string]string{
		"a,b\n\nx,１.５\ny,2\n,\n\n": "3:x|#1.5 4:y|#2",
		"a,b\nx,1\n,\ny,2\n":       "2:x|#1 4:y|#2 (empty rows, as on line 3, are left out)",
		"a,b\nx,1\nTotal,1\n":      "2:x|#1 3:Total|#1 (line 3 looks like a total, and is taken as data; delete it if it is one)",
		"a,b\nsum,1\nx,1\nsum,1\n": "2:sum|#1 3:x|#1 4:sum|#1",
		"a\nkg\n1\n2\n3\n":         `2:kg 3:#1 4:#2 5:#3 (line 2 has "kg" above a column of numbers, and is taken as data; delete it if it gives units)`,
		"a\nnone\n1\nnone\n3\n":    "2:none 3:#1 4:none 5:#3",
	} {
		if got := describeFile("u.csv", data, Options{}); got != want {
			t.Errorf("%q gives %q, want %q", data, got, want)
		}
	}
}
