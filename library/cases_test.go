package library

import (
	goflag "flag"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// TestCases runs the facts of case/1 in each file, with the harness of the standard predicates and testdata/model.psm.
func TestCases(t *testing.T) {
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	files, err := filepath.Glob(filepath.Join(root, "library", "testdata", "cases", "*.psm"))
	if err != nil || len(files) == 0 {
		t.Fatal("no cases", err)
	}
	for _, name := range files {
		t.Run(filepath.Base(name), func(t *testing.T) {
			t.Chdir(t.TempDir())
			var text strings.Builder
			for _, part := range []string{filepath.Join(root, "engine/iso/testdata/harness.pl"), filepath.Join(root, "library/testdata/model.psm"), name} {
				text.WriteString(":- include('" + filepath.ToSlash(part) + "').\n")
			}
			s := start(t, text.String(), io.Discard)
			m := s.Machine
			faults := solve(t, s, `findall(Fault, (case(Case), catch((check(Case) -> fail ; Why = failed), Why, true),
				format(atom(Fault), "~q: ~q", [Case, Why])), Out)`)
			for _, fault := range m.ListArg(faults) {
				t.Error(fault.Name())
			}
		})
	}
}

func TestEveryPredicateCompilesAndHasHelp(t *testing.T) {
	s := start(t, "", io.Discard)
	if err := s.Machine.CompileLibrary(); err != nil {
		t.Fatal(err)
	}
	word := regexp.MustCompile(`^[a-z?]\w|^\?\?`)
	for _, pred := range s.program.Preds() {
		if name := pred.Functor.Name(); pred.Defined() && word.MatchString(name) && Help(name) == "" {
			t.Errorf("%s has no help", name)
		}
	}
}

// The list of PRISM's predicates is among the reference files, which may be absent.
func TestEveryPredicateOfPRISMIsDefinedExplainedAndTested(t *testing.T) {
	table, err := os.ReadFile("../../shared/prism/builtins.tsv")
	if err != nil {
		t.Skip(err)
	}
	var tests strings.Builder
	for _, pattern := range []string{"testdata/cases/*.psm", "testdata/*.psm", "../cmd/refract/testdata/script/*"} {
		files, _ := filepath.Glob(pattern)
		for _, name := range files {
			text, err := os.ReadFile(name)
			if err != nil {
				t.Fatal(err)
			}
			tests.Write(text)
		}
	}
	s := start(t, "", io.Discard)
	defined := map[string]bool{}
	for _, pred := range s.program.Preds() {
		defined[pred.Functor.Name()+"/"+string(rune('0'+pred.Functor.Arity()))] = pred.Defined()
	}
	for line := range strings.Lines(string(table)) {
		fields := strings.Split(line, "\t")
		name := fields[0][:len(fields[0])-2]
		suppliedByPrograms := fields[1] == "declaration" || regexp.MustCompile(`^(prism_main|count|times|failure)$`).MatchString(name)
		if !defined[fields[0]] && !suppliedByPrograms {
			t.Errorf("%s is not defined", fields[0])
		}
		if Help(name) == "" {
			t.Errorf("%s has no help", name)
		}
		if !regexp.MustCompile(`\W` + regexp.QuoteMeta(name) + `\W`).MatchString(tests.String()) {
			t.Errorf("%s has no test", name)
		}
	}
}

// reference returns all help as a page of the manual.
func reference() string {
	text := "# Predicates\n\n`help(Name)` shows the same at the prompt. A form that is listed stands for all arities of its name.\n"
	for line := range strings.Lines(helpText) {
		if forms, meaning, isEntry := strings.Cut(line, " -- "); isEntry {
			text += "- `" + strings.ReplaceAll(forms, "  ", "` `") + "`: " + strings.NewReplacer("_", `\_`, "<", `\<`, "*", `\*`).Replace(meaning)
		} else {
			text += "\n#" + line + "\n"
		}
	}
	return text
}

var update = goflag.Bool("update", false, "write docs/predicates.md from the help text")

func TestThePredicateReferenceIsTheHelpText(t *testing.T) {
	const page = "../docs/predicates.md"
	if *update {
		if err := os.WriteFile(page, []byte(reference()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if text, err := os.ReadFile(page); err != nil || string(text) != reference() {
		t.Errorf("%s is out of date; run go test ./library -run Reference -update: %v", page, err)
	}
}
