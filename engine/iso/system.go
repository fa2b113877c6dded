// Package iso gives the engine the standard's built-in predicates, a loader and the usual list library.
//
// A [System] holds what these predicates share: the streams and the record of loaded files. What needs
// speed or the operating system is in Go, and the rest in embedded Prolog. The standard's predicates cannot
// be redefined; a user's own definition of any other wins in the user's program.
//
// This package is not part of Refract's offered API.
package iso

import (
	"bufio"
	_ "embed"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

type (
	// Word is a term.
	Word    = term.Word
	machine = engine.Machine
)

var (
	//go:embed standard.pl
	standardText string
	//go:embed grammar.pl
	grammarText string
	//go:embed lists.pl
	listsText string
)

// System is the state of the built-in predicates of one program.
type System struct {
	Hooks Hooks
	// Lenient makes loading report what is wrong and go on.
	Lenient bool
	Files   source.Files
	// TableBytes, if set, gives statistics/2 the size of the tables.
	TableBytes func() int
	debug      bool

	program *engine.Program
	// streams are the open ones; the first three are the standard streams.
	streams       []*stream
	input, output *stream
	opened        int
	// defines has for each loaded file the actions that undo its definitions, and loading the files that are being
	// read or run.
	defines map[string][]func()
	loading []string
	// text is what ConsultText is loading.
	text   struct{ name, contents string }
	adding map[term.Functor]bool
	// at is the place of the clause that is being expanded.
	at source.Pos
	// owners gives the file that defined a predicate last.
	owners  map[*engine.Pred]string
	started time.Time
	// lastTimes holds the last answer of statistics/2 for each clock.
	lastTimes map[string]int
}

// Install defines the predicates in the machine's program.
func Install(m *engine.Machine, stdin io.Reader, stdout, stderr io.Writer) *System {
	s := &System{program: m.Program, defines: map[string][]func(){}, owners: map[*engine.Pred]string{},
		started: time.Now(), lastTimes: map[string]int{}}
	s.input = s.add(&stream{alias: "user_input", mode: "read", eofAction: "reset",
		in: bufio.NewReader(flushFirst{s, stdin, nil})})
	s.output = s.add(&stream{alias: "user_output", mode: "append", out: bufio.NewWriter(stdout),
		eager: isTerminal(stdout)})
	s.add(&stream{alias: "user_error", mode: "append", out: bufio.NewWriter(flushFirst{s, nil, stderr}), eager: true})
	s.defineStreams()
	s.defineCharacters()
	s.defineTermIO()
	s.defineFlags()
	s.program.Pure(func() {
		defineTerms(s.program)
		defineText(s.program)
	})
	s.program.Define("$declare", 2, func(m *machine, a []Word) bool {
		return declare(m, a[0].Name(), a[1], func(*engine.Pred) {})
	})
	s.program.DefineLibrary(standardText)
	s.program.Seal(engine.System)
	s.defineExtras()
	s.program.DefineLibrary(grammarText)
	s.program.DefineLibrary(listsText)
	s.program.Seal(engine.Library)
	return s
}

// flushFirst keeps buffered results in order with prompts and warnings.
type flushFirst struct {
	system *System
	reader io.Reader
	writer io.Writer
}

// A failed flush is not lost: the buffer keeps its error for the next write or flush.
func (f flushFirst) flush() { _ = f.system.streams[1].out.Flush() }

func (f flushFirst) Read(p []byte) (int, error) {
	f.flush()
	return f.reader.Read(p)
}

func (f flushFirst) Write(p []byte) (int, error) {
	f.flush()
	return f.writer.Write(p)
}

// Stdin returns the buffer through which user_input is read.
func (s *System) Stdin() *bufio.Reader { return s.streams[0].in }

// Stdout returns user_output.
func (s *System) Stdout() io.Writer { return s.streams[1] }

// Stderr returns user_error.
func (s *System) Stderr() io.Writer { return s.streams[2] }

// FreshLine ends the line on user_output, unless it is empty.
func (s *System) FreshLine() string {
	if s.streams[1].column > 0 {
		return "\n"
	}
	return ""
}

// Print writes text to a stream, or with to = 0 to the current output.
func (s *System) Print(m *engine.Machine, to Word, text string) {
	s.writable(m, to, false).put(m, []byte(text))
}

// Flush writes out what the streams have buffered.
func (s *System) Flush() (err error) {
	for _, st := range s.streams {
		if st.out != nil {
			err = errors.Join(err, st.out.Flush())
		}
	}
	return err
}

// Close flushes the streams and closes the files.
func (s *System) Close() (err error) {
	for _, st := range slices.Clone(s.streams) {
		err = errors.Join(err, s.close(st))
	}
	return err
}

// defineExtras defines the Go predicates that the standard does not have.
func (s *System) defineExtras() {
	s.defineFormat()
	s.program.Pure(func() {
		s.defineConversions()
		defineLists(s.program)
	})
	s.program.Define("consult", 1, func(m *machine, a []Word) bool { return s.consult(m, a[0], false) })
	s.program.Define("ensure_loaded", 1, func(m *machine, a []Word) bool { return s.consult(m, a[0], true) })
	s.program.Define("compile_clauses", 1, s.consultClauses)
	s.program.Define("writeln", 1, func(m *machine, a []Word) bool { return s.write(m, 0, a[0], plainly, "\n") })
	s.program.Define("statistics", 2, s.statistics)
}

// statistics(+Clock, -[Total, SinceLast]) gives milliseconds of runtime, cputime or walltime.
// statistics(+Area, -[Used, Free]) gives bytes. The areas share what is free.
func (s *System) statistics(m *machine, a []Word) bool {
	areas := m.Areas()
	used := map[string]int{"heap": areas.Heap, "control": areas.Control, "trail": areas.Trail, "program": areas.Program}
	if s.TableBytes != nil {
		used["table"] = s.TableBytes()
	}
	if bytes, isArea := used[m.AtomArg(a[0])]; isArea {
		return m.Unify(a[1], m.NewList(term.Int(bytes), m.NewInt(int(s.program.Budget().Free()))))
	}
	clock, now := m.AtomArg(a[0]), int(1000*engine.CPUSeconds())
	switch clock {
	case "runtime", "cputime":
	case "walltime":
		now = int(time.Since(s.started).Milliseconds())
	default:
		m.DomainError("statistics_key", a[0])
	}
	since := now - s.lastTimes[clock]
	s.lastTimes[clock] = now
	return m.Unify(a[1], m.NewList(term.Int(now), term.Int(since)))
}

func natural(m *machine, t Word) int {
	n := m.IntArg(t)
	if n < 0 {
		m.DomainError("not_less_than_zero", t)
	}
	return n
}

func checkPartialList(m *machine, t Word) {
	if _, end := t.Length(); !end.IsVar() && end != term.Nil {
		m.TypeError("list", t)
	}
}

// eachOption visits the Name(Value) terms of a list. An option that accept refuses is not in the domain.
func eachOption(m *machine, list Word, domain string, accept func(name string, value Word) bool) {
	for _, option := range m.ListArg(list) {
		if option.IsVar() {
			m.InstantiationError()
		}
		if len(option.Args()) != 1 || !accept(option.Functor().Name(), option.Arg(0)) {
			m.DomainError(domain, option)
		}
	}
}

// oneOf reports whether an option's value is one of the atoms, and if so stores it.
func oneOf(m *machine, value Word, into *string, atoms ...string) bool {
	if value.IsVar() {
		m.InstantiationError()
	}
	if !value.IsAtom() || !slices.Contains(atoms, value.Name()) {
		return false
	}
	*into = value.Name()
	return true
}

func truth(m *machine, value Word, into *bool) bool {
	var name string
	known := oneOf(m, value, &name, "true", "false")
	*into = name == "true"
	return known
}
