package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// book is a workbook for a test.
type book struct {
	// sheets has the rows of each, and after what follows the rows.
	sheets []string
	after  string
	// formats are those of the styles from 1 on: a code, or the number of a built-in one.
	formats               []string
	strings               string
	settings, calculation string
	// encode, unless nil, rewrites each part.
	encode func(part string) (string, error)
}

func (b book) zip(t testing.TB) []byte {
	const (
		main      = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
		office    = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
		relations = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">%s</Relationships>`
		relation  = `<Relationship Id="%s" Type="` + office + `/%s" Target="%s"/>`
	)
	parts := map[string]string{
		"_rels/.rels": fmt.Sprintf(relations, fmt.Sprintf(relation, "w", "officeDocument", "xl/workbook.xml")),
	}
	var listed, related, codes, styles string
	for i, rows := range b.sheets {
		name, target := fmt.Sprint("S", i+1), fmt.Sprintf("worksheets/sheet%d.xml", i+1)
		listed += fmt.Sprintf(`<sheet name="%s" sheetId="%d" r:id="%[1]s"/>`, name, i+1)
		related += fmt.Sprintf(relation, name, "worksheet", target)
		parts["xl/"+target] = "<worksheet" + main + "><sheetData>" + rows + "</sheetData>" + b.after + "</worksheet>"
	}
	parts["xl/_rels/workbook.xml.rels"] = fmt.Sprintf(relations, related)
	parts["xl/workbook.xml"] = fmt.Sprintf(`<workbook%s xmlns:r="%s">%s<sheets>%s</sheets>%s</workbook>`,
		main, office, b.settings, listed, b.calculation)
	for i, id := range b.formats {
		if code := id; code[0] < '1' || code[0] > '9' {
			id = fmt.Sprint(164 + i)
			codes += fmt.Sprintf(`<numFmt numFmtId="%s" formatCode='%s'/>`, id, code)
		}
		styles += `<xf numFmtId="` + id + `"/>`
	}
	if styles != "" {
		parts["xl/styles.xml"] = fmt.Sprintf("<styleSheet%s><numFmts>%s</numFmts><cellXfs><xf/>%s</cellXfs></styleSheet>",
			main, codes, styles)
	}
	if b.strings != "" {
		parts["xl/sharedStrings.xml"] = "<sst" + main + ">" + b.strings + "</sst>"
	}
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for name, contents := range parts {
		file, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		if err == nil && b.encode != nil {
			contents, err = b.encode(contents)
		}
		if err != nil {
			t.Fatal(err)
		}
		if _, err := file.Write([]byte(contents)); err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func (b book) describe(t *testing.T, options Options) string {
	return describeFile("b.xlsx", string(b.zip(t)), options)
}

// rowOf makes a row without references, of cells that are given as XML or as their text.
func rowOf(cells ...string) string {
	row := "<row>"
	for _, cell := range cells {
		if !strings.HasPrefix(cell, "<") {
			cell = `<c t="inlineStr"><is><t>` + cell + `</t></is></c>`
		}
		row += cell
	}
	return row + "</row>"
}

func TestDatesAndTimes(t *testing.T) {
	// 45352 is 2024-03-01: 124 years of 365 days, 31 leap days with Excel's of 1900, and 61 days.
	for _, c := range []struct {
		format, value string
		from1904      bool
		want          string
	}{
		{"14", "45352", false, "2024-03-01"},
		{"14", "43890", true, "2024-03-01"},
		{"14", "0", true, "1904-01-01"},
		{"14", "1", false, "1900-01-01"},
		{"14", "59", false, "1900-02-28"},
		{"14", "60", false, "1900-02-29"},
		{"14", "61", false, "1900-03-01"},
		{"14", "-1", false, "1899-12-29"},
		{"22", "45352.34722222222", false, "2024-03-01T08:20:00Z"},
		{"22", "45352.99999999", false, "2024-03-02"},
		{"20", "0.3472222222222222", false, "08:20:00"},
		{"h:mm AM/PM", "0.75", true, "18:00:00"},
		{"mm:ss.0", "0.00001736111111", false, "00:00:01.5"},
		{"[h]:mm", "1.5", false, "36:00:00"},
		{"h:mm", "-0.25", true, "-06:00:00"},
		{"46", "-0.25", false, "-06:00:00"},
		{`[$-407]d\. mmmm yyyy;@`, "45352", false, "2024-03-01"},
		{"mmm", "45352", false, "2024-03-01"},
		{"31", "45352", false, "2024-03-01"},
		{`0.0 "days"`, "2.5", false, "#2.5"},
		{`0\h`, "2", false, "#2"},
		{"[Red]0.00E+00", "2.5E-1", false, "#0.25"},
		{"General", "7", false, "#7"},
		{"9", "0.5", false, "#0.5"},
	} {
		b := book{sheets: []string{rowOf("a") + rowOf(`<c s="1"><v>`+c.value+`</v></c>`)}, formats: []string{c.format}}
		b.settings = fmt.Sprintf(`<workbookPr date1904="%t"/>`, c.from1904)
		if got := b.describe(t, Options{}); got != "2:"+c.want {
			t.Errorf("%s as %s gives %s, want %s", c.value, c.format, got, c.want)
		}
	}
}

func TestCellsOfAWorkbook(t *testing.T) {
	const damaged = "b.xlsx is a damaged workbook: "
	for cell, want := range map[string]string{
		`<c t="s"><v>0</v></c>`: "2:x|東京",
		`<c t="s"><v>1</v></c>`: "2:x|two lines",
		`<c t="inlineStr"><is><r><t xml:space="preserve">not </t></r><r><rPr><b/></rPr><t>so</t></r></is></c>`: "2:x|not so",
		`<c t="str"><v>a_x005F_x0041__xD83D__xDE00_</v></c>`:                                                   "2:x|a_x0041_\U0001F600",
		`<c t="b"><v>1</v></c>`:                      "2:x|true",
		`<c t="b"><v>0</v></c>`:                      "2:x|false",
		`<c t="d"><v>2024-03-01T08:20:00</v></c>`:    "2:x|2024-03-01T08:20:00Z",
		`<c t="str"><f>A2</f><v>x</v></c>`:           "2:x|x",
		`<c t="str"><f>""</f><v/></c>`:               "2:x| (formulas that give no text, as in B2",
		`<c><f>1-1</f><v>0</v></c>`:                  "2:x|#0",
		`<c s="3"><v>5</v></c>`:                      "2:x|#5 (the workbook lacks the style of B2",
		`<c t="e"><v>#N/A</v></c>`:                   "2:x|? (#N/A, as in B2, is taken as a missing value)",
		`<c t="e"><f>1/0</f><v>#DIV/0!</v></c>`:      "b.xlsx:2: the cell B2 holds the error #DIV/0!",
		`<c><f>A2</f></c>`:                           "b.xlsx:2: the cell B2 has a formula with no value",
		`<c t="str"><f>A2</f></c>`:                   "b.xlsx:2: the cell B2 has a formula with no value",
		`<c/><c/><c><v>1</v></c>`:                    "2:x| (cells to the right of the header, such as D2, are left out)",
		`<c t="s"><v>2</v></c>`:                      damaged + "the cell B2 of the sheet S1: there is no string",
		`<c t="s"><v>-1</v></c>`:                     damaged,
		`<c t="s"><v>one</v></c>`:                    damaged,
		`<c><v>one</v></c>`:                          damaged,
		`<c t="b"><v>2</v></c>`:                      damaged,
		`<c r="A2"><v>1</v></c>`:                     damaged,
		`<c r="B9"><v>1</v></c>`:                     damaged,
		`<c r="XFE2"><v>1</v></c>`:                   damaged,
		`<c/></row>&<row><c><v>1</v></c>`:            damaged,
		`<c/></row><row r="2"><c><v>1</v></c>`:       damaged,
		`<c/></row><row r="2000000"><c><v>1</v></c>`: damaged,
	} {
		b := book{sheets: []string{rowOf("a", "b") + rowOf("x", cell)}}
		b.strings = `<si><t>東京</t><rPh sb="0" eb="2"><t>トウキョウ</t></rPh></si><si><t>two_x000D_` + "\nlines</t></si>"
		if got := b.describe(t, Options{}); !strings.HasPrefix(got, want) {
			t.Errorf("%s gives %s, want %s", cell, got, want)
		}
	}
}

func TestShapesOfAWorkbook(t *testing.T) {
	merge := func(ranges ...string) string {
		return `<mergeCells><mergeCell ref="` + strings.Join(ranges, `"/><mergeCell ref="`) + `"/></mergeCells>`
	}
	const gap = "<c/>"
	small := rowOf("a", "b") + rowOf("x", "y")
	for _, c := range []struct {
		book    book
		options Options
		want    string
	}{
		{book{sheets: []string{rowOf("Survey") + `<row r="3"/>` + rowOf("a", "b") + `<row r="7"><c r="B7"><v>7</v></c></row>` +
			rowOf("x", "y")}}, Options{}, "7:|#7 8:x|y (line 1 is taken as a title: Survey)"},
		{book{sheets: []string{rowOf("a", "b") + rowOf(`<c r="A5" t="inlineStr"><is><t>x</t></is></c>`, "y")}}, Options{}, "5:x|y"},
		{book{sheets: []string{rowOf("Survey") + rowOf("a", "b") + rowOf("n", "x") + rowOf("hidden", "y") + rowOf("s")},
			after: merge("A1:B1", "A3:A4", "A5:B6")}, Options{}, "3:n|x 4:n|y 5:s|s 6:s|s (a row that is one merged cell"},
		// A header has two rows, or is tall below a title of two cells. A label beside it leaves the rows as they are.
		{book{sheets: []string{rowOf("a", "group") + rowOf(gap, "b", "c") + rowOf("x", "y", "z"), small},
			after: merge("A1:A2", "B1:C1")}, Options{Columns: []string{"A", "C"}}, "3:x|y|z (the sheet S1 is read"},
		{book{sheets: []string{rowOf("Survey", "March") + rowOf("a", "b") + rowOf(gap) + rowOf("x", "y")},
			after: merge("A2:A3", "B2:B3")}, Options{Columns: []string{"A"}}, "4:x|y (line 3 has the names"},
		{book{sheets: []string{rowOf("a", "b") + rowOf(gap, "y")}, after: merge("A1:A2")}, Options{}, "2:a|y"},
		{book{sheets: []string{rowOf("n") + rowOf("x", "y")}, after: merge("A1:B1", "A2:A3", "B2:B3")},
			Options{NoHeader: true}, "1:n|n 2:x|y 3:x|y"},
		// A column that is merged into its neighbour in every row is not there twice.
		{book{sheets: []string{rowOf("a", "b") + rowOf("x", "y")}, after: merge("B1:C1", "B2:C2")}, Options{}, "2:x|y."},
		// A title stands in any column, unless it names the last.
		{book{sheets: []string{rowOf(gap, "Survey") + rowOf(gap, "a", "b") + rowOf(gap, "x", "y")}}, Options{},
			"3:x|y (line 1 is taken as a title: Survey)"},
		{book{sheets: []string{rowOf(gap, "b") + rowOf("i", "x") + rowOf("j", "y")}}, Options{}, "2:i|x 3:j|y"},
		{book{sheets: []string{rowOf("a", "b") + rowOf("x", "y", "z")}},
			Options{Uses: func([]string, int) bool { return true }}, "b.xlsx:1: most rows have more cells than this header"},
		{book{sheets: []string{rowOf("a", "b") + rowOf("<c><f>1+1</f><v>2</v></c>", "<c><f>1+1</f><v>0</v></c>")},
			calculation: `<calcPr fullCalcOnLoad="1"/>`}, Options{}, "2:#2|#0 (formulas with the value 0, as in B2"},
		{book{sheets: []string{rowOf("a", "b") + rowOf(gap) + rowOf("x", "y")}, after: merge("A1:A2", "B1:B2")}, Options{}, "3:x|y"},
		{book{sheets: []string{small}, after: merge("A2:XFD1048576")}, Options{}, "--max-unzipped allows more"},
		{book{sheets: []string{small}}, Options{Unzipped: 500}, "b.xlsx unzips to more than 500 bytes; --max-unzipped"},
		{book{sheets: []string{rowOf("x") + rowOf("x") + rowOf("x", "y")}}, Options{NoHeader: true}, "1:x| 2:x| 3:x|y"},
		{book{sheets: []string{"", small, rowOf(`<c s="1"/>`)}}, Options{}, "2:x|y"},
		{book{sheets: []string{small, "", small}}, Options{}, "b.xlsx has the sheets S1, S3; name one with --sheet"},
		{book{sheets: []string{small, rowOf("a") + rowOf("z")}}, Options{Sheet: "s2"}, "2:z"},
		{book{sheets: []string{rowOf("Read me"), small}}, Options{Columns: []string{"B"}}, "2:x|y (the sheet S2 is read"},
		{book{sheets: []string{small, small}}, Options{Columns: []string{"B"}}, "name one with --sheet"},
		{book{sheets: []string{rowOf("a", "b") + rowOf("0,5", "<c><v>2.125</v></c>")}}, Options{}, "2:#0.5|#2.125 (0,5 on line 2"},
		{book{sheets: []string{"", ""}}, Options{}, "all of its sheets are empty"},
		{book{sheets: []string{rowOf("a") + rowOf("<c><f>1+1</f><v>0</v></c>")}, calculation: `<calcPr fullCalcOnLoad="1"/>`},
			Options{}, "b.xlsx:2: the cell A2 has a formula with no value"},
	} {
		if got := c.book.describe(t, c.options); !strings.Contains(got+".", c.want) {
			t.Errorf("%v gives %s, want %s", c.book, got, c.want)
		}
	}
}

func TestNamesOfCells(t *testing.T) {
	for name, column := range map[string]int{"A7": 1, "Z7": 26, "AA7": 27, "AZ7": 52, "ZZ7": 702, "AAA7": 703, "XFD7": 16384} {
		if x, y, valid := cellPlace(name); x != column || y != 7 || !valid || cellName(column, 7) != name {
			t.Errorf("%s is read as %d, %d, and written as %s", name, x, y, cellName(column, 7))
		}
	}
	for _, name := range []string{"", "A", "7", "A0", "A-1", "XFE1", "A1048577", "A1B", strings.Repeat("Z", 40) + "1"} {
		if _, _, valid := cellPlace(name); valid {
			t.Errorf("%q is taken for a cell", name)
		}
	}
}

func TestEncodingsOfAWorkbook(t *testing.T) {
	for name, charset := range map[string]encoding.Encoding{
		"UTF-8":        unicode.UTF8BOM,
		"UTF-16":       unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"windows-1250": charmap.Windows1250,
	} {
		b := book{sheets: []string{rowOf("a", "b") + rowOf("č", `<c t="s"><v>0</v></c>`)}, strings: "<si><t>ř</t></si>"}
		b.encode = func(part string) (string, error) {
			return charset.NewEncoder().String(`<?xml version="1.0" encoding="` + name + `"?>` + part)
		}
		if got := b.describe(t, Options{}); got != "2:č|ř" {
			t.Errorf("%s gives %s", name, got)
		}
	}
}

// A workbook with any one byte changed, or cut short, is refused or else read as before.
func TestDamageIsNeverSilent(t *testing.T) {
	whole := book{sheets: []string{rowOf("a", "b") + rowOf("x", `<c t="s"><v>0</v></c>`) + rowOf("z", `<c><v>12</v></c>`)},
		strings: "<si><t>y</t></si>"}.zip(t)
	for i := range whole {
		changed := bytes.Clone(whole)
		changed[i] ^= 1
		for _, data := range [][]byte{changed, whole[:i]} {
			if got := describeFile("b.xlsx", string(data), Options{}); got != "2:x|y 3:z|#12" && !strings.HasPrefix(got, "b.xlsx ") {
				t.Fatalf("damage at byte %d gives %s", i, got)
			}
		}
	}
}

// FuzzWorkbook changes the parts of a workbook, since the checksums would refuse nearly any change of the archive.
func FuzzWorkbook(f *testing.F) {
	f.Add(rowOf("a", "b")+`<row r="3"><c r="A3" t="s"><v>0</v></c><c s="1"><f>1</f><v>1.5</v></c></row>`,
		`<mergeCells><mergeCell ref="A3:A4"/></mergeCells>`, "<si><r><t>x</t></r></si>", "[h]:mm")
	f.Add(rowOf("a")+rowOf(`<c t="d"><v>2024-03-01</v></c>`)+rowOf(`<c t="e"><v>#N/A</v></c>`), "", "", "14")
	f.Fuzz(func(t *testing.T, rows, after, shared, format string) {
		data := book{sheets: []string{rows}, after: after, strings: shared, formats: []string{cmp.Or(format, "14")}}.zip(t)
		got, all, err := rowsOf(data, "xlsx")
		if err != nil && strings.Contains(err.Error(), "runtime error") {
			t.Fatal(err)
		}
		for i := 0; err == nil && i < len(all); i++ {
			if len(all[i].Cells) != len(got.Header) || i > 0 && all[i].Line <= all[i-1].Line {
				t.Fatalf("the row %v is out of shape", all[i])
			}
		}
	})
}
