package iso

import (
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestCases runs the facts of case/1 in each file; testdata/harness.pl says what they mean.
func TestCases(t *testing.T) {
	testdata, err := filepath.Abs("testdata")
	must(t, err)
	files, err := filepath.Glob(filepath.Join(testdata, "cases", "*.pl"))
	if err != nil || len(files) == 0 {
		t.Fatal("no cases", err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Chdir(t.TempDir())
			m, err := engine.NewProgram().NewMachine()
			must(t, err)
			defer m.Close()
			s := Install(m, strings.NewReader(""), io.Discard, io.Discard)
			must(t, m.CompileLibrary())
			must(t, s.Consult(m, filepath.Join(testdata, "harness.pl"), nil))
			must(t, s.Consult(m, file, nil))
			for _, clause := range m.Program.Lookup(term.NewFunctor("case", 1)).Clauses() {
				head, _ := clause.Term(&m.Heap)
				if err := runDirective(m, m.NewTerm("check", head.Arg(0)), clause.Pos); err != nil {
					t.Error(err)
				}
			}
			must(t, s.Close())
		})
	}
}
