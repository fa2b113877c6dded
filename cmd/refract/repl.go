package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"sync"

	"github.com/peterh/liner"
	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
	"github.com/refract-plp/refract/library"
)

// toplevel reads queries and prints their answers.
type toplevel struct {
	*library.Session
	host    *host
	console console
	ctrlC   *interrupter
	// pending is the text that has been typed and not yet run.
	pending string
}

// repl loads the file that args may name, and answers queries until the input ends.
func (h *host) repl(root *cobra.Command, s *library.Session, args []string) (err error) {
	ctrlC := &interrupter{program: s.Machine.Program, quit: h.abort}
	h.prompt.Store(ctrlC)
	var unloaded error
	if len(args) > 0 {
		ctrlC.during(func() { unloaded = s.Load(args[0]) })
	}
	// A fault inside the file can be mended from the prompt, and a wrong name cannot.
	var unopened *fs.PathError
	var inside *source.Diagnostic
	if errors.As(unloaded, &unopened) && !errors.As(unloaded, &inside) {
		if errors.Is(unopened, fs.ErrNotExist) && !looksLikeFile(args[0]) {
			return errors.New("there is no command or file " + args[0] + nearestCommand(root, args[0]))
		}
		return unloaded
	}
	lines := plain{input: s.System.Stdin(), longest: s.System.Files.Line}
	if isTerminal(os.Stdin) {
		lines.prompts = s.System.Stderr()
	}
	t := &toplevel{Session: s, host: h, console: lines, ctrlC: ctrlC}
	if isSmart(os.Stdin) && isSmart(os.Stdout) && liner.TerminalSupported() {
		t.console, err = newEditor(&h.screen, s.Names)
		if err != nil {
			return err
		}
	}
	err = t.converse(unloaded)
	// No one has read the error if the queries come from a script, so the status must tell.
	if statusOf(err) == 0 && withoutHalt(unloaded) != nil && !isTerminal(os.Stdin) {
		err = fmt.Errorf("%s was not loaded in full", args[0])
	}
	return errors.Join(err, t.console.close())
}

// converse reports the error of loading, if any, and then runs queries.
func (t *toplevel) converse(unloaded error) error {
	err := t.survive(unloaded)
	for err == nil {
		mark := t.Machine.Mark()
		err = t.step()
		t.Machine.Reset(mark)
	}
	if errors.Is(err, io.EOF) {
		return t.host.stopped()
	}
	return err
}

// survive reports an error, and returns it only if it ends the session.
func (t *toplevel) survive(err error) error {
	var halt *engine.Halt
	if err == nil || errors.As(err, &halt) || t.host.stopped() != nil {
		return err
	}
	if err := t.say(t.System.FreshLine()); err != nil {
		return err
	}
	_, err = fmt.Fprintln(t.System.Stderr(), "error:", t.Machine.Program.Cause(err))
	return err
}

func (t *toplevel) say(text string) error {
	_, err := io.WriteString(t.System.Stdout(), text)
	return err
}

// step runs the pending query if it is complete, and otherwise reads another line.
func (t *toplevel) step() error {
	m, text := t.Machine, strings.NewReader(t.pending)
	var query syntax.Clause
	var err error
	reader := syntax.NewReader(text, "query", m.Program.Ops, &m.Program.Syntax)
	if thrown := m.Try(func() { query, err = reader.Read(&m.Heap) }); thrown != nil {
		t.pending = ""
		return t.survive(thrown)
	}
	var fault *source.Diagnostic
	switch {
	case errors.Is(err, io.EOF):
		t.pending = ""
		return t.readLine("?- ", nil)
	case errors.As(err, &fault) && (fault.Message == syntax.Unfinished || fault.Message == syntax.OpenComment):
		return t.readLine("|  ", fault)
	case fault != nil:
		source.Quote(t.pending, fault)
	}
	used := len(t.pending) - text.Len()
	t.console.remember(strings.TrimSpace(t.pending[:used]))
	t.pending = t.pending[used:]
	if err == nil {
		err = t.answer(query)
	}
	return t.survive(err)
}

// readLine reports the fault of an unfinished query if the input ends.
func (t *toplevel) readLine(prompt string, unfinished error) error {
	if err := t.survive(t.System.Flush()); err != nil {
		return err
	}
	text := []byte(t.pending)
	for {
		line, err := t.console.line(prompt)
		switch {
		case errors.Is(err, liner.ErrPromptAborted):
			t.pending = ""
			return nil
		case err != nil:
			return errors.Join(t.survive(unfinished), err)
		}
		text = append(append(vmem.Grow(text, len(line)+1), line...), '\n')
		// Parsing a long query again after each of its lines would take quadratic time.
		const short = 4 << 10
		if len(t.pending) < short || fullStop().MatchString(line) {
			break
		}
	}
	if err := vmem.Afford(len(text), 1); err != nil {
		return err
	}
	t.pending = string(text)
	return nil
}

var fullStop = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\.([\s\pZ%]|$)`) })

func (t *toplevel) answer(clause syntax.Clause) error {
	t.BeginQuery()
	// That has cleared any interrupt, also one that was meant to end the process.
	if cause := t.host.stopped(); cause != nil {
		return cause
	}
	query := t.Machine.Query(clause.Term)
	defer query.Close()
	for {
		var found bool
		var err error
		t.ctrlC.during(func() { found, err = query.Next() })
		if err != nil {
			return err
		}
		if !found {
			return t.say(t.System.FreshLine() + "no\n")
		}
		var bindings string
		if err := t.Machine.Try(func() { bindings = t.bindings(clause.Vars) }); err != nil {
			return err
		}
		text := t.System.FreshLine() + bindings
		switch {
		case bindings == "":
			return t.say(text + "yes\n")
		case !query.MayHaveMore():
			return t.say(text + "\nyes\n")
		}
		if err := t.say(text + " ? "); err != nil {
			return err
		}
		if !t.console.wantsMore() {
			return t.say("\nyes\n")
		}
		if err := t.say(";\n"); err != nil {
			return err
		}
	}
}

// bindings shows the variables whose names do not start with an underscore.
func (t *toplevel) bindings(variables []syntax.Var) string {
	const rightOfEquals = 699
	options := syntax.Options{Quoted: true, NumberVars: true, Priority: rightOfEquals}
	options.VarNames = map[term.Word]string{}
	for _, v := range variables {
		if value := v.Word.Deref(); value.IsVar() && options.VarNames[value] == "" {
			options.VarNames[value] = v.Name
		}
	}
	var lines []string
	for _, v := range variables {
		if value := v.Word.Deref(); v.Name[0] != '_' && options.VarNames[value] != v.Name {
			lines = append(lines, v.Name+" = "+string(syntax.Append(nil, value, t.Machine.Program.Ops, options)))
		}
	}
	for _, goal := range t.Machine.Differences() {
		lines = append(lines, string(syntax.Append(nil, goal, t.Machine.Program.Ops, options)))
	}
	return strings.Join(lines, "\n")
}
