//go:build !race

// The race detector multiplies a process's memory, and cannot start under ulimit -v.

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

const hungry = "testdata/memory/hungry.psm"

// measured is a command that has ended.
type measured struct {
	stdout, stderr bytes.Buffer
	status         int
	peak           int
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// measure runs refract under an option of ulimit, if one is given. The system's account of a child that has ended
// includes its parent's memory, so the peak is read while the child runs.
func measure(t *testing.T, ulimit, input string, args ...string) *measured {
	t.Helper()
	script := `exec refract "$@"`
	if ulimit != "" {
		script = "ulimit " + ulimit + " && " + script
	}
	m := new(measured)
	command := exec.CommandContext(t.Context(), "sh", append([]string{"-c", script, "sh", "--timeout=2m"}, args...)...)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(input), &m.stdout, &m.stderr
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		// The status is read below.
		_ = command.Wait()
		close(ended)
	}()
	for {
		select {
		case <-ended:
			m.status = command.ProcessState.ExitCode()
			return m
		case <-time.After(time.Millisecond):
		}
		// The file is gone, or has no such line, once the process has ended.
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", command.Process.Pid))
		if found := highWaterMark.FindSubmatch(status); found != nil {
			kibibytes, _ := strconv.Atoi(string(found[1]))
			m.peak = max(m.peak, kibibytes<<10)
		}
	}
}

func (m *measured) refuses(t *testing.T, pattern string) {
	t.Helper()
	if m.status != 1 || !regexp.MustCompile(pattern).Match(m.stderr.Bytes()) {
		t.Errorf("status %d, want 1 and %q in:\n%.1000s", m.status, pattern, &m.stderr)
	}
}

func TestMemoryLimitBoundsEveryCommand(t *testing.T) {
	const limit = 64 << 20
	lines := func(name string, count int, format string) string {
		return goalFile(t, name, count, func(i int, _ *rand.Rand) string { return fmt.Sprintf(format, i) })
	}
	run := func(goal string) []string { return []string{"run", hungry, "-g", goal} }
	for name, args := range map[string][]string{
		"recursion":  run("deep(_)"),
		"terms":      run("wrap(a)"),
		"solutions":  run("findall(x, repeat, _)"),
		"facts":      run("facts"),
		"atoms":      run("atoms"),
		"one atom":   run("double(ab)"),
		"copy":       run("shared(40, T), copy_term(T, _)"),
		"text":       run("shared(40, T), term2atom(T, _)"),
		"range":      run("expand_values([1-30000000], _)"),
		"n_viterbi":  run("n_viterbi(10000000, walk(30), _)"),
		"prob":       {"prob", hungry, "walk(1000000)"},
		"viterbi":    {"viterbi", hungry, "walk(1000000)"},
		"hindsight":  {"hindsight", hungry, "walk(1000000)"},
		"check":      {"check", hungry, "walk(1000000)"},
		"graph":      {"graph", hungry, "walk(8000)"},
		"tables":     {"learn", hungry, lines("walks.dat", 8, "walk(10000%d).")},
		"parameters": {"learn", hungry, lines("words.dat", 1000, "said(%d).")},
		"intervals":  {"learn", hungry, lines("word.dat", 1, "said(%d)."), "--intervals", "--replicates", "5000"},
		"rows":       {"learn", hungry, lines("rows.csv", 1000000, "n%d,heads"), "--goal", "toss(Row,heads)", "--no-header"},
		"slp": {"slp", "enumerate", "../../examples/grammar.slp", "sentence(S)", "--top", "100000000",
			"--effort", "1000000000"},
		"blog":    {"blog", "testdata/memory/drift.blog", "--engine", "pf", "--samples", "100000000"},
		"datalog": {"datalog", "testdata/memory/pairs.gdl", "--samples", "2"},
	} {
		t.Run(name, func(t *testing.T) {
			m := measure(t, "", "", append(args, "--memory-limit", "64M")...)
			m.refuses(t, "out of memory at the limit of 64 MiB;.* --memory-limit")
			if m.peak > limit+limit/2 {
				t.Errorf("the peak is %d MiB", m.peak>>20)
			}
			if advised := strings.Contains(m.stderr.String(), "endless recursion"); advised != (name == "recursion") {
				t.Errorf("the advice does not fit the cause: %s", &m.stderr)
			}
		})
	}
}

func TestMemoryLimitBoundsTheReadingOfLargeFiles(t *testing.T) {
	const limit = 32 << 20
	line := "toss([" + strings.Repeat("heads,", limit/4) + "tails], heads).\n"
	long := goalFile(t, "long.dat", 1, func(int, *rand.Rand) string { return line })
	many := goalFile(t, "many", limit/16, func(int, *rand.Rand) string { return strings.Repeat(" ", 20) })
	for _, c := range []struct {
		args           []string
		input, message string
	}{
		{[]string{"learn", hungry, long}, "", "long.dat:1: reading this long line: out of memory"},
		{[]string{"prob", hungry, long, "--goal", "toss(Row,heads)", "--format", "chars"}, "", "long.dat:1: reading"},
		{[]string{"blog", many}, "", "reading all of .*many: out of memory"},
		{[]string{"datalog", many, "--exact"}, "", "reading all of .*many: out of memory"},
		{[]string{hungry}, line, "out of memory"},
	} {
		m := measure(t, "", c.input, append(c.args, "--memory-limit", "32M")...)
		m.refuses(t, c.message)
		if m.peak > limit+limit/2 {
			t.Errorf("%v: the peak is %d MiB", c.args, m.peak>>20)
		}
	}
}

func TestProgramsAndThePromptSurviveTheMemoryLimit(t *testing.T) {
	goals := []string{"deep(_)", "prob(walk(1000000), _)", "n_viterbi(10000000, walk(30), _)", "probf(walk(8000), _)", "facts"}
	const sound = "retractall(fact(_, _)), prob(toss(1, heads), P), print(p = P), nl"
	m := measure(t, "", "", "run", hungry, "--memory-limit", "64M", "-g", "survives("+strings.Join(goals, "), survives(")+"), "+sound)
	if m.status != 0 || m.stdout.String() != "p=0.5\n" {
		t.Errorf("catch/3: status %d, output %q\n%s", m.status, &m.stdout, &m.stderr)
	}
	m = measure(t, "", strings.Join(append(goals, sound), ".\n")+".\n", hungry, "--memory-limit", "64M")
	errors := strings.Count(m.stderr.String(), "out of memory")
	if m.status != 0 || errors != len(goals) || !strings.Contains(m.stdout.String(), "p=0.5\n") {
		t.Errorf("the prompt: status %d, output %q\n%s", m.status, &m.stdout, &m.stderr)
	}
}

func TestGarbageDoesNotCountAgainstTheMemoryLimit(t *testing.T) {
	// The facts take half of the limit, and the loop makes ten times the limit in garbage.
	const goal = "forall(between(1, 250000, I), assertz(fact(I, I))), numlist(1, 1000, L), forall(between(1, 20000, _), copy_term(L, _))"
	if m := measure(t, "", "", "run", hungry, "--memory-limit", "64M", "-g", goal); m.status != 0 || m.peak > 96<<20 {
		t.Errorf("status %d, peak %d MiB\n%s", m.status, m.peak>>20, &m.stderr)
	}
}

func TestCommandsWorkUnderAnAddressSpaceLimit(t *testing.T) {
	const examples = "../../examples/"
	for _, args := range [][]string{
		{"learn", examples + "blood_type.psm", examples + "blood_type.dat", "--seed", "1", "--threads", "8"},
		{"blog", "testdata/memory/drift.blog", "--engine", "pf", "--seed", "1"},
		{"slp", "enumerate", examples + "grammar.slp", "sentence(S)", "--top", "20"},
		{"datalog", examples + "burglary.gdl", "--query", "Alarm", "--exact"},
		// One region takes 320 MB, of the 700 or so that Go's runtime leaves of 2 GiB.
		{"run", hungry, "-g", "functor(T, f, 40000000), arg(40000000, T, last), print(done)"},
	} {
		free := measure(t, "", "", args...)
		for _, gibibytes := range []int{2, 4, 66} {
			m := measure(t, fmt.Sprint("-v ", gibibytes<<20), "", args...)
			if m.status != 0 || m.stdout.String() != free.stdout.String() {
				t.Errorf("%v under %d GiB: status %d\n%s%.1000s", args, gibibytes, m.status, &m.stdout, &m.stderr)
			}
		}
	}
}

func TestRefusalNamesTheLimitOfTheSystem(t *testing.T) {
	for _, args := range [][]string{
		{"run", hungry, "-g", "deep(_)"},
		{"run", hungry, "-g", "facts"},
		{"run", hungry, "-g", "double(ab)"},
		{"blog", "testdata/memory/drift.blog", "--engine", "pf", "--samples", "100000000"},
	} {
		measure(t, "-v 2097152", "", args...).refuses(t, "under the address-space limit of 2048 MiB;.* ulimit -v")
		measure(t, "-d 307200", "", args...).refuses(t, "under the data-segment limit of 300 MiB;.* ulimit -d")
	}
}
