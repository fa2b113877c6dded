//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func isDraft(path string) bool { return strings.HasSuffix(path, ".tmp") }

func hasDraft(folder string) bool {
	names, _ := filepath.Glob(filepath.Join(folder, "*"))
	return slices.ContainsFunc(names, isDraft)
}

func TestStoppedLearningSavesItsBestSoFar(t *testing.T) {
	for signal, cause := range map[syscall.Signal]string{syscall.SIGINT: "interrupted", syscall.SIGTERM: "SIGTERM",
		syscall.SIGHUP: "SIGHUP", 0: "the time limit of 2s"} {
		command, state := endless(t)
		folder, status := filepath.Dir(state), 128+int(signal)
		out, page := filepath.Join(folder, "out"), filepath.Join(folder, "page")
		command = append(command, "--out", out, "--report", page)
		if signal == 0 {
			command, status = append(command, "--timeout", "2s"), 1
		}
		p := launch(t, command...)
		await(t, "learning to start", func() bool { return contents(state) != nil })
		// The command timeout sends two at once.
		_, _ = p.Process.Signal(signal), p.Process.Signal(signal)
		_ = p.Wait()
		message := p.stderr.String()
		if p.ProcessState.ExitCode() != status || !strings.Contains(message, cause) ||
			!strings.Contains(message, "best parameters so far") {
			t.Errorf("%s: %v:\n%s", cause, p.ProcessState, message)
		}
		if !strings.Contains(p.stdout.String(), "log likelihood") || contents(page) == nil || hasDraft(folder) {
			t.Errorf("%s leaves %v, and prints:\n%s", cause, snapshot(t, folder), &p.stdout)
		}
		succeed(t, "refract", "prob", "testdata/long/chain.psm", "string([x])", "--params", out)
	}
}

func TestHangUpIsIgnoredUnderNohup(t *testing.T) {
	command, state := endless(t)
	p := launch(t, append([]string{"sh", "-c", `trap '' HUP; exec "$@"`, "sh"}, command...)...)
	await(t, "learning to start", func() bool { return contents(state) != nil })
	_ = p.Process.Signal(syscall.SIGHUP)
	time.Sleep(echoTime)
	_ = p.Process.Signal(syscall.SIGTERM)
	if _ = p.Wait(); p.ProcessState.ExitCode() != 128+int(syscall.SIGTERM) {
		t.Errorf("%v:\n%s", p.ProcessState, &p.stderr)
	}
}

// Each of these would go on for ever, so that the test fails by its deadline if the timeout does not act.
func TestTimeoutEndsEveryKindOfWait(t *testing.T) {
	for line, printed := range map[string]string{
		"refract <> pipe": "",
		"echo 'repeat, fail. write(later).' | refract":                     "",
		"refract run coin -g 'write(asked), read(_)' <> pipe":              "asked",
		"refract run coin -g 'write(begun), repeat, catch(fail, _, fail)'": "begun",
		"refract run coin -g 'write(begun), see(pipe)'":                    "begun",
		"refract run pipe":                                             "",
		"refract learn coin - <> pipe":                                 "",
		"refract learn coin coin.dat --out pipe":                       "",
		"refract prob coin - <> pipe":                                  "",
		"refract sample coin 'toss(_)' -n 100000000000 1<> pipe":       "",
		"refract slp learn coin.slp pipe":                              "",
		"refract blog pipe":                                            "",
		"refract datalog copy.gdl --exact --facts A=pipe --output log": "",
	} {
		t.Run(line, func(t *testing.T) {
			t.Parallel()
			folder := workplace(t)
			before := snapshot(t, folder)
			p := runIn(t, folder, "mkfifo pipe; "+line+" --timeout 1s")
			if p.ProcessState.ExitCode() != 1 || strings.Count(p.stderr.String(), "the time limit of 1s") != 1 ||
				p.stdout.String() != printed {
				t.Errorf("%v:\n%s%s", p.ProcessState, &p.stderr, &p.stdout)
			}
			if diff := cmp.Diff(before, snapshot(t, folder)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestNoWayOutLeavesADraft(t *testing.T) {
	for name, c := range map[string]struct {
		args    []string
		signals []syscall.Signal
		status  int
	}{
		"panic":         {[]string{"panic"}, nil, statusPanic},
		"worker":        {[]string{"worker"}, nil, statusPanic},
		"error":         {[]string{"error"}, nil, 1},
		"timeout":       {[]string{"stuck", "--timeout", "300ms"}, nil, 1},
		"hang-up":       {[]string{"stuck"}, []syscall.Signal{syscall.SIGHUP}, 129},
		"quit":          {[]string{"stuck"}, []syscall.Signal{syscall.SIGQUIT}, 131},
		"second signal": {[]string{"stuck"}, []syscall.Signal{syscall.SIGINT, syscall.SIGINT}, 130},
	} {
		folder := workplace(t)
		before := snapshot(t, folder)
		p := launch(t, slices.Concat([]string{"faulty", "writing"}, c.args, []string{filepath.Join(folder, "log")})...)
		for i, signal := range c.signals {
			if i == 0 {
				await(t, "a draft", func() bool { return hasDraft(folder) })
			}
			_ = p.Process.Signal(signal)
			time.Sleep(echoTime * 3 / 2)
		}
		_ = p.Wait()
		if diff := cmp.Diff(before, snapshot(t, folder)); diff != "" || p.ProcessState.ExitCode() != c.status {
			t.Errorf("%s: %v:\n%s%s", name, p.ProcessState, &p.stderr, diff)
		}
	}
}

func TestClosedPipeEndsQuietlyAndLosesNoFile(t *testing.T) {
	for line, want := range map[string]string{
		"refract sample coin 'toss(_)' -n 100000000000 --cpuprofile new": "\x1f\x8b",
		"refract run coin -g 'repeat, catch(writeln(x), _, true), fail'": "",
		"refract learn coin coin.dat --out new":                          savedCoin,
		"refract learn coin coin.dat --out new --max-nesting 5 2>&1":     savedCoin,
	} {
		folder := workplace(t)
		reader, writer, err := os.Pipe()
		if err != nil || reader.Close() != nil {
			t.Fatal(err)
		}
		var stderr strings.Builder
		command := exec.CommandContext(t.Context(), "sh", "-c", "exec "+line)
		command.Dir, command.Stdout, command.Stderr = folder, writer, &stderr
		_, _ = command.Run(), writer.Close()
		saved := string(contents(filepath.Join(folder, "new")))
		if command.ProcessState.ExitCode() != statusClosedPipe || stderr.Len() > 0 ||
			!strings.HasPrefix(saved, want) || hasDraft(folder) {
			t.Errorf("%s: %v, saving %q:\n%s", line, command.ProcessState, saved, &stderr)
		}
	}
}
