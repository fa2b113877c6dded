package library

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

func file(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "text.psm")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// start loads a model in a new session, which writes all that it has to say to output.
func start(t testing.TB, model string, output io.Writer) *Session {
	t.Helper()
	s, err := New(Options{Stdin: strings.NewReader(""), Stdout: output, Stderr: output})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	if err := s.Load(file(t, model)); err != nil {
		t.Fatalf("%v\nin\n%s", err, model)
	}
	return s
}

// solve returns the value of the variable Out after a goal, and 0 if the goal fails.
func solve(t testing.TB, s *Session, goal string) term.Word {
	t.Helper()
	m := s.Machine
	clause, err := iso.Parse(m, "goal", "Out = Out, "+goal)
	if err != nil {
		t.Fatal(err)
	}
	query := m.Query(clause.Term)
	found, err := query.Next()
	if err != nil {
		t.Fatalf("%s: %v", goal, err)
	}
	if !found {
		return 0
	}
	out := term.NewRecord(clause.Vars[0].Word)
	query.Close()
	return out.Build(&m.Heap)
}

// forSeeds runs a subtest for each seed, so that the sessions of one are closed before the next.
func forSeeds(t *testing.T, seeds uint64, test func(t *testing.T, seed uint64)) {
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, seed) })
	}
}

func learnFile(s *Session, path string) (*Report, error) {
	var d Data
	goals, err := s.OpenData(path)
	if err != nil {
		return nil, err
	}
	err = s.EachGoal(goals, func(goal Word, place source.Pos) error {
		d.Add(goal, place)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s.Learn(Request{Data: d})
}
