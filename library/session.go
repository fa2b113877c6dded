// Package library holds the predicates of PRISM that users call.
//
// A [Session] is one program with its switches, flags and the statistics of its last inference. Each
// inference asks package msw for a graph, package gem for numbers, and turns those into terms. Printing and
// thin variants are in embedded Prolog.
//
// This package is not part of Refract's offered API.
package library

import (
	_ "embed"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/foc"
	"github.com/refract-plp/refract/msw"
)

type (
	// Word is a term.
	Word    = term.Word
	machine = engine.Machine
)

var (
	//go:embed prism.pl
	prismText string
	//go:embed print.pl
	printText string
)

// Options connect a session to its host.
type Options struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	MemoryLimit    int64
	// Threads is the number of cores to use; 0 means all.
	Threads int
	// Stats keeps what WriteStats reports.
	Stats bool
	// Progress, if set, follows search and learning. A total of 0 is unknown, and the stage "" is the end.
	Progress func(stage string, done, total int, detail string)
}

// Session is a running PRISM system. Only one goroutine may use it at a time.
type Session struct {
	Machine *engine.Machine
	System  *iso.System
	Model   *msw.Model

	options   Options
	program   *engine.Program
	flags     map[string]term.Record
	tabling   tabling
	negations negations
	// someUnset says that a switch may lack a distribution.
	someUnset  bool
	statistics statistics
	phases     phases
	warnings   map[string]int
}

// New starts a session with no model.
func New(o Options) (*Session, error) {
	if o.Threads == 0 {
		o.Threads = runtime.GOMAXPROCS(0)
	}
	s := &Session{options: o, program: engine.NewProgram(), flags: map[string]term.Record{}, warnings: map[string]int{}}
	if o.MemoryLimit != 0 {
		s.program.MemoryLimit = o.MemoryLimit
	}
	var err error
	if s.Machine, err = s.program.NewMachine(); err != nil {
		return nil, err
	}
	s.System = iso.Install(s.Machine, o.Stdin, o.Stdout, o.Stderr)
	s.program.Warn = s.warn
	s.Model = msw.New(s.program)
	s.program.Pure(s.defineNegationRuntime)
	s.program.Seal(engine.System)
	s.Model.Resolve, s.Model.Initialise = s.outcomes, s.initialise
	s.Model.Negated = func(f term.Functor) bool { return s.negations.added[f] }
	s.Model.MostSteps = func(m *machine) int { return s.stepFlag(m, "max_search_steps") }
	s.Model.Threads = s.searchThreads
	if o.Stats {
		s.startStats()
	}
	s.System.Hooks = iso.Hooks{Expand: s.expand, Loaded: s.loaded}
	s.defineDeclarations()
	s.defineFlags()
	s.defineDistributions()
	s.defineSwitches()
	s.defineSampling()
	s.defineProbabilities()
	s.defineViterbi()
	s.defineHindsight()
	s.defineLearning()
	s.defineFiles()
	s.defineNegation()
	s.program.DefineLibrary(prismText)
	s.program.DefineLibrary(printText)
	s.program.Seal(engine.Library)
	if err = s.Machine.Try(func() { declareValues(s.Machine) }); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// searchThreads allows one core if new switches get random parameters, which would depend on who meets them first.
func (s *Session) searchThreads(m *machine) int {
	if s.flagIs(m, "default_sw", "random") || s.flagIs(m, "default_sw", "noisy_u") {
		return 1
	}
	return s.options.Threads
}

// Close flushes the output and frees the session's memory.
func (s *Session) Close() error {
	err := s.System.Close()
	s.Model.Close()
	s.Machine.Close()
	return err
}

// Load replaces the model with that of a file. A file with syntax errors leaves the old model as it was.
// The prefix prismn: asks for PRISM's reading of negations and conditionals.
func (s *Session) Load(path string) error {
	path, reading := readingOf(path, foc.Needed)
	return s.load(s.Machine, path, reading)
}

func (s *Session) load(m *machine, path string, reading foc.Reading) error {
	defer s.enter(s.enter(loading))
	return s.System.Consult(m, path, func() {
		s.System.Forget()
		declareValues(m)
		s.Model.Reset()
		s.tabling, s.statistics, s.negations = tabling{}, statistics{}, negations{next: reading}
	})
}

// mostRepeats is how often a warning of one kind is shown.
const mostRepeats = 5

// warn takes the start of a message, up to a colon, as its kind.
func (s *Session) warn(message string) {
	kind, _, _ := strings.Cut(message, ": ")
	if s.warnings[kind]++; s.warnings[kind] == mostRepeats {
		message += " (further warnings of this kind are not shown)"
	}
	if s.warnings[kind] <= mostRepeats {
		s.report("warning: " + message)
	}
}

// ResetWarnings shows again the kinds of warning that have been held back.
func (s *Session) ResetWarnings() { clear(s.warnings) }

func (s *Session) report(line string) {
	s.progress("", 0, 0, "")
	// There is nowhere to report a failure of the error stream.
	_, _ = fmt.Fprintln(s.System.Stderr(), line)
}

func (s *Session) progress(stage string, done, total int, detail string) {
	if s.options.Progress != nil {
		s.options.Progress(stage, done, total, detail)
	}
}

func floatList(m *machine, numbers []float64) Word {
	return listOf(m, numbers, m.NewFloat)
}

func listOf[T any](m *machine, elements []T, build func(T) Word) Word {
	words := make([]Word, len(elements))
	for i, element := range elements {
		words[i] = build(element)
	}
	return m.NewList(words...)
}

func is(t Word, name string, arity int) bool {
	return t.IsCallable() && t.Functor().Arity() == arity && t.Functor().Name() == name
}

func positive(m *machine, t Word) int {
	if m.IntArg(t) <= 0 {
		m.DomainError("greater_than_zero", t)
	}
	return m.IntArg(t)
}
