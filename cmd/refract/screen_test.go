//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// terminal is a command on a pseudo-terminal.
type terminal struct {
	*exec.Cmd
	keyboard, device *os.File
	before           unix.Termios
	lock             sync.Mutex
	shown            []byte
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func onTerminal(t *testing.T, command ...string) *terminal {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	s := &terminal{Cmd: exec.CommandContext(ctx, command[0], command[1:]...)}
	s.keyboard = must(os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0))
	master := int(s.keyboard.Fd())
	size := &unix.Winsize{Row: 24, Col: 120}
	if unix.IoctlSetPointerInt(master, unix.TIOCSPTLCK, 0) != nil ||
		unix.IoctlSetWinsize(master, unix.TIOCSWINSZ, size) != nil {
		t.Fatal("the terminal cannot be set up")
	}
	name := fmt.Sprint("/dev/pts/", must(unix.IoctlGetInt(master, unix.TIOCGPTN)))
	s.device = must(os.OpenFile(name, os.O_RDWR|unix.O_NOCTTY, 0))
	t.Cleanup(func() { _, _ = s.device.Close(), s.keyboard.Close() })
	s.before = s.mode()
	s.Stdin, s.Stdout, s.Stderr = s.device, s.device, s.device
	s.Env = append(os.Environ(), "TERM=xterm")
	s.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	if err := s.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		for piece := make([]byte, 4096); ; {
			n, err := s.keyboard.Read(piece)
			if err != nil {
				return
			}
			s.lock.Lock()
			s.shown = append(s.shown, piece[:n]...)
			s.lock.Unlock()
		}
	}()
	return s
}

func (s *terminal) mode() unix.Termios {
	return *must(unix.IoctlGetTermios(int(s.device.Fd()), unix.TCGETS))
}

func (s *terminal) text() string {
	s.lock.Lock()
	defer s.lock.Unlock()
	return string(s.shown)
}

func (s *terminal) await(t *testing.T, text string) {
	t.Helper()
	await(t, text, func() bool { return strings.Contains(s.text(), text) })
}

func (s *terminal) awaitRaw(t *testing.T, prompt string) {
	t.Helper()
	s.await(t, prompt)
	await(t, "raw mode", func() bool { return s.mode().Lflag&unix.ISIG == 0 })
}

func (s *terminal) press(keys string) { must(s.keyboard.WriteString(keys)) }

// lines gives what the screen shows, where a carriage return lets text be written over.
func (s *terminal) lines() (lines []string) {
	for line := range strings.SplitSeq(s.text(), "\n") {
		var row []byte
		for part := range strings.SplitSeq(line, "\r") {
			row = append([]byte(part), row[min(len(part), len(row)):]...)
		}
		lines = append(lines, string(bytes.TrimSpace(row)))
	}
	return lines
}

// checkEnd wants the terminal in its first mode, with no progress line, and the message at the start of a line.
func (s *terminal) checkEnd(t *testing.T, status int, message string) {
	t.Helper()
	_ = s.Wait()
	must(s.device.WriteString("the shell's prompt"))
	s.await(t, "the shell's prompt")
	lines := s.lines()
	reported := slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, message) })
	progress := slices.ContainsFunc(lines, regexp.MustCompile(`update \d+, `).MatchString)
	if s.ProcessState.ExitCode() != status || !reported || progress || lines[len(lines)-1] != "the shell's prompt" {
		t.Errorf("%v:\n%s", s.ProcessState, strings.Join(lines, "\n"))
	}
	if after := s.mode(); after != s.before {
		t.Errorf("the mode was %+v, and is %+v", s.before, after)
	}
}

func TestTerminalIsRestoredWhenStopped(t *testing.T) {
	learn, _ := endless(t)
	states := map[string]struct {
		command []string
		reach   func(t *testing.T, s *terminal)
	}{
		"at the prompt": {[]string{"refract"}, func(t *testing.T, s *terminal) {
			s.awaitRaw(t, "?- ")
			s.press("half(")
		}},
		"asked for more": {[]string{"refract"}, func(t *testing.T, s *terminal) {
			s.awaitRaw(t, "?- ")
			s.press("member(X, [a, b]).\r")
			s.awaitRaw(t, "X = a ? ")
		}},
		"in a query": {[]string{"refract"}, func(t *testing.T, s *terminal) {
			s.awaitRaw(t, "?- ")
			s.press("X is 6 * 7, writeln(X), repeat, fail.\r")
			s.await(t, "42")
		}},
		// This leaves out the checkpoint, which the runs would share.
		"learning": {learn[:len(learn)-2], func(t *testing.T, s *terminal) { s.await(t, ", score ") }},
	}
	for name, state := range states {
		for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGHUP} {
			t.Run(name+", "+signal.String(), func(t *testing.T) {
				s := onTerminal(t, state.command...)
				state.reach(t, s)
				_ = s.Process.Signal(signal)
				s.checkEnd(t, 128+int(signal), "refract: stopped by SIG")
			})
		}
		t.Run(name+", timeout", func(t *testing.T) {
			t.Parallel()
			s := onTerminal(t, append(slices.Clone(state.command), "--timeout", "3s")...)
			state.reach(t, s)
			s.checkEnd(t, 1, "refract: the time limit of 3s")
		})
	}
}

func TestTerminalIsRestoredAfterHaltAndFaults(t *testing.T) {
	for keys, status := range map[string]int{"halt.\r": 0, "halt(7).\r": 7, "\x04": 0} {
		s := onTerminal(t, "refract")
		s.awaitRaw(t, "?- ")
		s.press(keys)
		s.checkEnd(t, status, "")
	}
	for _, fault := range []string{"panic", "worker"} {
		s := onTerminal(t, "faulty", "editing", fault)
		s.awaitRaw(t, "?- ")
		s.press("a\t")
		s.checkEnd(t, statusPanic, "refract: internal error: panic: on purpose")
	}
	for _, signal := range []syscall.Signal{syscall.SIGQUIT, syscall.SIGABRT} {
		s := onTerminal(t, "refract")
		s.awaitRaw(t, "?- ")
		_ = s.Process.Signal(signal)
		s.checkEnd(t, 128+int(signal), "refract: stopped by SIG")
	}
	file := t.TempDir() + "/file"
	onTerminal(t, "faulty", "writing", "panic", file).checkEnd(t, statusPanic, "refract: internal error")
	onTerminal(t, "faulty", "writing", "error", file).checkEnd(t, 1, "refract: cannot write")
}

func TestCtrlCEndsOnlyTheQuery(t *testing.T) {
	s := onTerminal(t, "refract")
	s.awaitRaw(t, "?- ")
	s.press("X is 6 * 7, writeln(X), repeat, fail.\r")
	s.await(t, "42")
	s.press("\x03")
	s.awaitRaw(t, "error: interrupted")
	time.Sleep(grace + lastWords)
	s.press("halt(5).\r")
	s.checkEnd(t, 5, "")
}

func TestCtrlCEndsTheSessionOnlyAfterAWarning(t *testing.T) {
	s := onTerminal(t, "refract")
	s.awaitRaw(t, "?- ")
	s.press("X is 6 * 7, writeln(X), flush_output, read(_).\r")
	s.await(t, "42")
	// The presses are far enough apart that the warning is seen before the next one.
	for !strings.Contains(s.text(), "Another Ctrl-C ends the session") {
		s.press("\x03")
		time.Sleep(time.Second)
	}
	s.press("\x03")
	s.checkEnd(t, statusInterrupted, "")
}
