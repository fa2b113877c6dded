package library

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/fstest"

	"pgregory.net/rapid"

	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/table"
)

// The columns of a wide table are drawn by switches that spell their outcomes in different ways, and which switch draws
// a column depends on the row's first cell. The goals must be those from which the table was written.
func TestCellsAreReadForTheirSwitches(t *testing.T) {
	spellings := [][]string{{"'1'", "'2'"}, {"1", "2"}, {"1.0", "2.0"}, {"'NA'", "1"}, {"?", "'2'"}}
	cellOf := strings.NewReplacer("'", "", ".0", "")
	draws := []string{"msw(S, V)", "msw(S, X), X = V", "msw(S, V), atomic(V)"}
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(1, 24).Draw(t, "width")
		model := "values(kind, [a, b]). row([K|Vs]) :- msw(kind, K), cells(Vs, K, 0). cells([], _, _).\n" +
			"cells([V|Vs], K, I) :- S = s(K, I), " + rapid.SampledFrom(draws).Draw(t, "draw") + ", J is I+1, cells(Vs, K, J).\n"
		outcomes := map[string][][]string{}
		for _, kind := range []string{"a", "b"} {
			outcomes[kind] = rapid.SliceOfN(rapid.SampledFrom(spellings), width, width).Draw(t, "outcomes")
			for i, own := range outcomes[kind] {
				model += fmt.Sprintf("values(s(%s, %d), [%s]).\n", kind, i, strings.Join(own, ", "))
			}
		}
		var text, want, got string
		for range 6 {
			kind := rapid.SampledFrom([]string{"a", "b"}).Draw(t, "kind")
			cells, terms, open := []string{kind}, []string{kind}, 'A'
			for _, own := range outcomes[kind] {
				value := rapid.SampledFrom(own).Draw(t, "value")
				cell := cellOf.Replace(value)
				if open < 'D' && own[0] != "'NA'" && rapid.IntRange(0, 7).Draw(t, "missing") == 7 {
					cell, value = "NA", string(open)
					open++
				}
				cells, terms = append(cells, cell), append(terms, value)
			}
			text += strings.Join(cells, ",") + "\n"
			want += "row([" + strings.Join(terms, ",") + "])\n"
		}
		var warnings strings.Builder
		s, err := New(Options{Stdout: io.Discard, Stderr: &warnings, Files: fstest.MapFS{"m.psm": {Data: []byte(model)}}})
		if err != nil {
			t.Fatal(err)
		}
		if err := s.Load("m.psm"); err != nil {
			t.Fatal(err)
		}
		rows, err := table.Read(source.Files{}.Hold("t.csv", []byte(text)), "csv", table.Options{NoHeader: true})
		if err != nil {
			t.Fatal(err)
		}
		vocabulary, err := s.Vocabulary()
		if err != nil {
			t.Fatal(err)
		}
		err = s.EachRow(rows, Template{Goal: "row(Row)"}, vocabulary, func(goal Word, _ source.Pos) error {
			got += s.Text(goal) + "\n"
			return nil
		})
		registered := len(s.Model.Switches())
		if err := s.Close(); err != nil {
			t.Fatal(err)
		}
		if err != nil || got != want || warnings.Len() > 0 || registered > 0 {
			t.Fatalf("got\n%swant\n%s%v %s, %d switches", got, want, err, &warnings, registered)
		}
	})
}
