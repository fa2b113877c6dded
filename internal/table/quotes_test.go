package table

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/refract-plp/refract/internal/source"
)

func TestQuotes(t *testing.T) {
	for _, c := range []struct{ name, data, quotes, want string }{
		{"t.tsv", "w\tt\n\"\tP\nhi\tI\n\"\tP\n", "", `2:"|P 3:hi|I 4:"|P (a quote on line 2 is taken as text`},
		{"t.tsv", "t\tw\nP\t\"\nI\thi\nP\t\"\n", "", `2:P|" 3:I|hi 4:P|"`},
		{"t.tsv", "w\tl\tt\n\"\t\"\tP\n", "", `2:"|"|P`},
		{"t.tsv", "w\tt\n\"Hi\tI\nall\"\tN\n", "", `2:"Hi|I 3:all"|N`},
		{"t.tsv", "w\tt\n\"No,\" I said\tS\n", "", `2:"No," I said|S`},
		{"t.tsv", "w\n\"\nhi, all\n\"\n", "", `2:" 3:hi, all 4:"`},
		{"t.tsv", "w\tt\n\"\tP\nshort\n\"\tP\n", "", "t.tsv:3: this row has 1 cells"},
		{"t.tsv", "\"w\"\t\"t\"\n\"a \"\"b\"\"\"\t\"c\"\n", "", `2:a "b"|c`},
		{"t.tsv", "w\tt\nx\t\"a\nb\"\n\"c\td\"\ty\n", "", "2:x|a\nb 4:c\td|y"},
		{"t.tsv", "w\tt\n\"a\"\tb\n", "text", `2:"a"|b`},
		{"t.tsv", "w\tt\n\"a\tI\nb\"\tN\n", "enclose", "2:a\tI\nb|N"},
		{"u.csv", "r,d\nn,a\n\",b\n\",c\n", "", "u.csv:3: the quotes here and on line 4 could enclose one cell"},
		{"u.csv", "r,d\nn,a\n\",b\n\",c\n", "text", `2:n|a 3:"|b 4:"|c`},
		{"u.csv", "r,d\nn,\"a\ns,b\nn,5\"\n", "", "2:n|a\ns,b\nn,5 (a quoted cell that starts on line 2 is taken to run over 3"},
		{"u.csv", "r\n\"a\nb\"\n", "", "2:a\nb (a quoted cell that starts on line 2"},
	} {
		if got := describeFile(c.name, c.data, Options{Quotes: c.quotes}); !strings.HasPrefix(got, c.want) {
			t.Errorf("%q gives %q, want %q", c.data, got, c.want)
		}
	}
}

// drawTable returns a header and some rows of the given cells.
func drawTable(t *rapid.T, cells ...string) [][]string {
	width := rapid.IntRange(2, 4).Draw(t, "width")
	rows := rapid.SliceOfN(rapid.SliceOfN(rapid.SampledFrom(cells), width, width), 1, 6).Draw(t, "rows")
	return slices.Insert(rows, 0, []string{"c", "d", "e", "f"}[:width])
}

func readBack(text, delimiter string) (rows [][]string, notes string, err error) {
	got, err := Read(source.Files{}.Hold("file", []byte(text)), "csv", Options{Delimiter: delimiter})
	if err != nil {
		return nil, "", err
	}
	rows = [][]string{got.Header}
	err = got.Each(func(row Row) error {
		rows = append(rows, slices.Clone(row.Cells))
		return nil
	})
	return rows, strings.Join(got.Notes, "\n"), err
}

func joinRows(rows [][]string, delimiter string) (text string) {
	for _, row := range rows {
		text += strings.Join(row, delimiter) + "\n"
	}
	return text
}

func TestTokensAreReadAsWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := drawTable(t, "a", "b", `"`, `5"`)
		got, _, err := readBack(joinRows(want, "\t"), "")
		if err != nil || !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("%q gives %q: %v", want, got, err)
		}
	})
}

func TestQuotedTablesAreReadAsWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// Cells with tabs beside cells with line endings could also be rows of tokens.
		odd := rapid.SampledFrom([]string{"a\nb", "a\tb"}).Draw(t, "odd")
		want := drawTable(t, "a", `"`, `say "b"`, odd, "a,b")
		var text strings.Builder
		writer := csv.NewWriter(&text)
		writer.Comma = rapid.SampledFrom([]rune(",\t")).Draw(t, "delimiter")
		if err := writer.WriteAll(want); err != nil {
			t.Fatal(err)
		}
		got, _, err := readBack(text.String(), string(writer.Comma))
		if err != nil || !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("%q gives %q: %v", want, got, err)
		}
	})
}

func TestNoRowIsSwallowedSilently(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := drawTable(t, "a", "b", `"`, `"a`, `b"`)
		delimiter := rapid.SampledFrom([]string{",", "\t"}).Draw(t, "delimiter")
		got, notes, err := readBack(joinRows(want, delimiter), delimiter)
		if err == nil && len(got) != len(want) && !strings.Contains(notes, "--quotes text") {
			t.Fatalf("%q gives %q", want, got)
		}
	})
}
