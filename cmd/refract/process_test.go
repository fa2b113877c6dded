package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// process is a running command, which is ended if it hangs.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func launch(t testing.TB, command ...string) *process {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, command[0], command[1:]...)}
	if p.Stdout, p.Stderr, p.WaitDelay = &p.stdout, &p.stderr, time.Second; p.Start() != nil {
		t.Fatalf("%v does not start", command)
	}
	return p
}

func succeed(t testing.TB, command ...string) *process {
	t.Helper()
	p := launch(t, command...)
	if err := p.Wait(); err != nil {
		t.Fatalf("%v: %v\n%s", command, err, &p.stderr)
	}
	return p
}

// goalFile writes lines that are made from one seeded stream.
func goalFile(t testing.TB, name string, lines int, line func(i int, r *rand.Rand) string) string {
	var text []byte
	r := rand.New(rand.NewPCG(1, 2))
	for i := range lines {
		text = fmt.Appendln(text, line(i, r))
	}
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// learningTasks returns the arguments of learn for each member of the EM family.
func learningTasks(t testing.TB) map[string][]string {
	const chain, pairs = "testdata/long/chain.psm", "testdata/long/pairs.psm"
	strings := goalFile(t, "strings.dat", 40, func(_ int, r *rand.Rand) string {
		text, symbol := "x", 0
		for range 2 + r.IntN(30) {
			symbol = (symbol + r.IntN(2)*r.IntN(3)) % 3
			text += "," + "xyz"[symbol:symbol+1]
		}
		return "string([" + text + "])."
	})
	throws := goalFile(t, "throws.dat", 300, func(i int, r *rand.Rand) string {
		return fmt.Sprintf("count(throw(%d, %d, %d), %d).", i%60, 1+r.IntN(3), 1+r.IntN(3), 1+r.IntN(4))
	})
	kept := goalFile(t, "kept.dat", 50, func(_ int, r *rand.Rand) string {
		x := r.IntN(2) * r.IntN(3)
		return fmt.Sprintf("kept(%d, %d).", 1+x, 1+(x+1+r.IntN(2))%3)
	})
	return map[string][]string{
		"accelerated": {chain, strings, "--restarts", "3", "--epsilon", "1e-3"},
		"plain":       {chain, strings, "--restarts", "2", "--max-iterations", "40"},
		"map":         {pairs, throws, "--ignore-failure", "--set", "default_sw_d=0.5", "--restarts", "2", "--max-iterations", "30"},
		"failure":     {pairs, kept, "--restarts", "3", "--epsilon", "1e-6"},
		"vb":          {chain, strings, "--method", "vb", "--restarts", "2", "--max-iterations", "30"},
		"viterbi":     {pairs, throws, "--ignore-failure", "--method", "viterbi", "--set", "default_sw_d=0.3", "--restarts", "8"},
		"annealed":    {chain, strings, "--method", "daem", "--max-iterations", "80"},
	}
}

// differences compares two outputs, each of which must be one JSON value.
func differences(t *testing.T, one, other *process, tolerance float64) string {
	t.Helper()
	var values [2]any
	for i, p := range []*process{one, other} {
		if err := json.Unmarshal(p.stdout.Bytes(), &values[i]); err != nil {
			t.Fatalf("%v in %s", err, &p.stdout)
		}
	}
	return cmp.Diff(values[0], values[1], cmpopts.EquateApprox(tolerance, tolerance))
}
