package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"github.com/peterh/liner"
	"golang.org/x/term"

	"github.com/refract-plp/refract/internal/vmem"
)

// console is where the REPL gets its input.
type console interface {
	// line returns io.EOF at the end, and liner.ErrPromptAborted for Ctrl-C.
	line(prompt string) (string, error)
	// wantsMore asks whether to look for another answer.
	wantsMore() bool
	remember(query string)
	close() error
}

// editor is a terminal with line editing and history.
// Queries run in the terminal's own mode, where Ctrl-C is a signal and read/1 echoes.
type editor struct {
	screen  *screen
	state   *liner.State
	editing liner.ModeApplier
}

// namer lists the predicates and switches that start with a prefix.
type namer func(prefix string, onlySwitches bool) []string

// complete offers files inside quotes, switches as the first argument of msw, set_sw and the like, and otherwise any
// name.
func complete(line string, cursor int, names namer) (head string, completions []string, tail string) {
	letters := []rune(line)
	before, tail := string(letters[:cursor]), string(letters[cursor:])
	if strings.Count(before, "'")%2 == 1 {
		head = before[:strings.LastIndex(before, "'")+1]
		folder, start := filepath.Split(before[len(head):])
		// A folder that cannot be read has nothing to offer.
		entries, _ := os.ReadDir(folder + ".")
		for _, entry := range entries {
			switch {
			case !strings.HasPrefix(entry.Name(), start):
			case entry.IsDir():
				completions = append(completions, folder+entry.Name()+"/")
			default:
				completions = append(completions, folder+entry.Name()+"'")
			}
		}
		return head, completions, tail
	}
	isInName := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' }
	head = strings.TrimRightFunc(before, isInName)
	return head, names(before[len(head):], regexp.MustCompile(`(\bmsw|_sw(_[a-z]+)?)\($`).MatchString(head)), tail
}

func newEditor(screen *screen, names namer) (*editor, error) {
	e := &editor{screen: screen}
	err := screen.borrow(func() (err error) {
		e.state = liner.NewLiner()
		e.editing, err = liner.TerminalMode()
		return err
	})
	if err != nil {
		return nil, err
	}
	e.state.SetCtrlCAborts(true)
	e.state.SetMultiLineMode(true)
	e.state.SetTabCompletionStyle(liner.TabPrints)
	e.state.SetWordCompleter(func(line string, cursor int) (string, []string, string) {
		return complete(line, cursor, names)
	})
	return e, nil
}

func (e *editor) line(prompt string) (line string, err error) {
	err = e.screen.borrow(func() error {
		if err := e.editing.ApplyMode(); err != nil {
			return err
		}
		line, err = e.state.Prompt(prompt)
		if errors.Is(err, io.EOF) {
			// Ctrl-D leaves the cursor after the prompt.
			_, _ = os.Stdout.WriteString("\n")
		}
		return err
	})
	return line, err
}

func (e *editor) wantsMore() bool {
	var key [8]byte
	err := e.screen.borrow(func() error {
		if _, err := term.MakeRaw(int(os.Stdin.Fd())); err != nil {
			return err
		}
		_, err := os.Stdin.Read(key[:])
		return err
	})
	return err == nil && strings.IndexByte("; \tn", key[0]) >= 0
}

func (e *editor) remember(query string) { e.state.AppendHistory(strings.ReplaceAll(query, "\n", " ")) }

func (e *editor) close() error { return e.state.Close() }

// plain is a pipe or a dumb terminal.
type plain struct {
	input *bufio.Reader
	// prompts is nil unless a person is typing.
	prompts io.Writer
	// longest is the most bytes in a line.
	longest int64
}

func (p plain) line(prompt string) (string, error) {
	if p.prompts != nil {
		if _, err := io.WriteString(p.prompts, prompt); err != nil {
			return "", err
		}
	}
	return p.read()
}

// read returns a line without its ending.
func (p plain) read() (string, error) {
	var line []byte
	for {
		piece, err := p.input.ReadSlice('\n')
		line = append(vmem.Grow(line, len(piece)), piece...)
		text := bytes.TrimRight(line, "\r\n")
		switch {
		case int64(len(text)) > p.longest:
			return "", fmt.Errorf("a line of standard input is longer than %d bytes; --max-line allows more", p.longest)
		case errors.Is(err, bufio.ErrBufferFull):
			continue
		case len(line) == 0:
			return "", err
		}
		if err := vmem.Afford(len(text), 1); err != nil {
			return "", err
		}
		return string(text), nil
	}
}

// wantsMore takes a line that is empty or starts with a semicolon, and leaves any other to be read as a query.
func (p plain) wantsMore() bool {
	if next, _ := p.input.Peek(1); string(next) != ";" && string(next) != "\n" {
		return false
	}
	line, _ := p.input.ReadString('\n')
	return strings.HasPrefix(line, ";")
}

func (plain) remember(string) {}

func (plain) close() error { return nil }
