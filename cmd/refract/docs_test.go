package main

import (
	"bytes"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// TestDocs runs the commands of each page in order, beside a copy of the examples, and compares what they print with
// what the page shows. CONTRIBUTING.md describes the form.
func TestDocs(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range append(pages, "../../README.md") {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			checkPage(t, page)
		})
	}
}

var (
	fencedBlock  = regexp.MustCompile("(?ms)^```([^\n]*)\n(.*?)^```$")
	fileInfo     = regexp.MustCompile(`\bfile=(\S+)`)
	promptStart  = regexp.MustCompile(`(?m)^\$ `)
	statusSuffix = regexp.MustCompile(` +# status (\d+)$`)
	shellWord    = regexp.MustCompile(`(?:'[^']*'|"[^"]*"|[^\s'"])+`)
	quotedPart   = regexp.MustCompile(`'([^']*)'|"([^"]*)"`)
	bareCommand  = regexp.MustCompile(`(?m)^    (\$ )?(go run \./cmd/)?refract .*$`)
	outputToken  = regexp.MustCompile(`\.\.\.|-?\d+(\.\d+)?([eE][-+]?\d+)?|\w+|\S`)
)

func checkPage(t *testing.T, page string) {
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	folder := t.TempDir()
	if err := os.CopyFS(filepath.Join(folder, "examples"), os.DirFS("../../examples")); err != nil {
		t.Fatal(err)
	}
	for _, command := range bareCommand.FindAllString(fencedBlock.ReplaceAllString(string(text), ""), -1) {
		t.Errorf("a command is shown without its output, outside a console block:\n%s", command)
	}
	for _, block := range fencedBlock.FindAllStringSubmatch(string(text), -1) {
		info, body := block[1], block[2]
		if file := fileInfo.FindStringSubmatch(info); file != nil {
			if err := os.WriteFile(filepath.Join(folder, file[1]), []byte(body), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if info != "console" {
			continue
		}
		for _, shown := range promptStart.Split(body, -1)[1:] {
			command, want, _ := strings.Cut(shown, "\n")
			if got := runShown(t, folder, command); !showsOutput(want, got) {
				t.Errorf("$ %s\nthe page shows:\n%sthe command prints:\n%s", command, want, got)
			}
		}
	}
}

// runShown runs a command as a page gives it, and returns its standard error and then its standard output.
func runShown(t *testing.T, folder, command string) string {
	wantStatus := 0
	if found := statusSuffix.FindStringSubmatch(command); found != nil {
		wantStatus, _ = strconv.Atoi(found[1])
		command = strings.TrimSuffix(command, found[0])
	}
	var args []string
	for _, word := range shellWord.FindAllString(strings.TrimPrefix(command, "go run ./cmd/"), -1) {
		args = append(args, quotedPart.ReplaceAllString(word, "$1$2"))
	}
	if len(args) == 2 && args[0] == "cat" {
		text, err := os.ReadFile(filepath.Join(folder, args[1]))
		if err != nil {
			t.Errorf("$ %s\n%v", command, err)
		}
		return string(text)
	}
	if args[0] != "refract" {
		t.Fatalf("a console block runs only refract and cat, not %s", command)
	}
	var stdout, stderr bytes.Buffer
	process := exec.Command("refract", args[1:]...)
	process.Dir = folder
	process.Stdout, process.Stderr = &stdout, &stderr
	var exit *exec.ExitError
	if err := process.Run(); err != nil && !errors.As(err, &exit) {
		t.Fatal(err)
	}
	if status := process.ProcessState.ExitCode(); status != wantStatus {
		t.Errorf("$ %s\nends with the status %d, not %d", command, status, wantStatus)
	}
	return stderr.String() + stdout.String()
}

// showsOutput compares line by line and token by token. Empty lines and the width of spaces do not count.
func showsOutput(shown, printed string) bool {
	isGap := func(line []string) bool { return len(line) == 1 && line[0] == "..." }
	return matchWithGaps(tokensByLine(shown), tokensByLine(printed), isGap, func(want, got []string) bool {
		return matchWithGaps(want, got, func(token string) bool { return token == "..." }, sameToken)
	})
}

func tokensByLine(text string) (lines [][]string) {
	for line := range strings.Lines(text) {
		if tokens := outputToken.FindAllString(line, -1); tokens != nil {
			lines = append(lines, tokens)
		}
	}
	return lines
}

func sameToken(want, got string) bool {
	x, errX := strconv.ParseFloat(want, 64)
	y, errY := strconv.ParseFloat(got, 64)
	return want == got || errX == nil && errY == nil && math.Abs(x-y) <= 1e-6*math.Abs(x)
}

// matchWithGaps lets each gap in want stand for any number of the elements of got.
func matchWithGaps[T any](want, got []T, isGap func(T) bool, same func(want, got T) bool) bool {
	switch {
	case len(want) == 0:
		return len(got) == 0
	case !isGap(want[0]):
		return len(got) > 0 && same(want[0], got[0]) && matchWithGaps(want[1:], got[1:], isGap, same)
	}
	for skipped := range len(got) + 1 {
		if matchWithGaps(want[1:], got[skipped:], isGap, same) {
			return true
		}
	}
	return false
}

func TestShownOutputIsCompared(t *testing.T) {
	for _, c := range []struct {
		shown, printed string
		same           bool
	}{
		{"p  0.74\n", "p 0.7400000001\n\n", true},
		{"p 0.74\n", "p 0.5\n", false},
		{"p 0.74\n", "warning\np 0.74\n", false},
		{"", "anything\n", false},
		{"a\n...\nd ... 2\n", "a\nb\nc\nd e f 2\n", true},
		{"a\n...\nd ... 2\n", "a\nb\nc\nd e f 3\n", false},
	} {
		if showsOutput(c.shown, c.printed) != c.same {
			t.Errorf("%q against %q: want %v", c.shown, c.printed, c.same)
		}
	}
}
