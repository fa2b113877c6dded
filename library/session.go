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
	"io/fs"
	"runtime"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/bprolog"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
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
	//go:embed lists.pl
	listsText string
	//go:embed encoded.pl
	encodedText string
	//go:embed learners.pl
	learnersText string
)

// Options connect a session to its host.
type Options struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	MemoryLimit    int64
	// Limits takes its bound on pipes from MemoryLimit.
	Limits source.Limits
	// Files, unless nil, is all that the program may read. It may then write no file and run no command.
	Files fs.FS
	// Threads is the number of cores to use; 0 means all.
	Threads int
	// Stats keeps what WriteStats reports.
	Stats bool
	// Lenient goes on after faults of loading, and after deleted flags. Interactive lets the tracer ask for commands.
	Lenient, Interactive bool
	// Progress, if set, follows reading, search and learning. A total of 0 is unknown, and with a detail it is only
	// an upper bound. The stage "" is the end.
	Progress func(stage string, done, total int, detail string)
}

// Session is a running PRISM system. Only one goroutine may use it at a time.
type Session struct {
	Machine *engine.Machine
	System  *iso.System
	Dialect *bprolog.Dialect
	Model   *msw.Model

	options Options
	program *engine.Program
	flags   map[string]term.Record
	// hostFlags are those that the host has set, as a command does for its options. They outlast a model.
	hostFlags map[string]term.Record
	tabling   tabling
	// unwatched says that the program has declared disable_write_call.
	unwatched bool
	negations negations
	// someUnset says that a switch may lack a distribution.
	someUnset  bool
	statistics statistics
	posterior  *posterior
	weights    weights
	stochastic
	// findings, unless nil, collects the warnings of a check.
	findings    *[]Finding
	cause       msw.Cause
	origin      origin
	inheritance inheritance
	inspection  inspection
	phases      phases
	warnings    map[string]int
}

// New starts a session with no model.
func New(o Options) (*Session, error) {
	if o.Threads == 0 {
		o.Threads = runtime.GOMAXPROCS(0)
	}
	s := &Session{options: o, program: engine.NewProgram(), flags: map[string]term.Record{}, warnings: map[string]int{}}
	s.hostFlags = map[string]term.Record{}
	if o.MemoryLimit != 0 {
		s.program.MemoryLimit = o.MemoryLimit
	}
	o.Limits.Piped = s.program.MemoryLimit
	var err error
	if s.Machine, err = s.program.NewMachine(); err != nil {
		return nil, err
	}
	s.System = iso.Install(s.Machine, o.Stdin, o.Stdout, o.Stderr)
	s.program.Warn, s.System.Files = s.warn, source.Files{Only: o.Files, Note: s.warn, Limits: o.Limits}
	s.program.Pure(s.defineNegationRuntime)
	s.program.Seal(engine.System)
	s.Model = msw.New(s.program)
	s.Model.Resolve, s.Model.Initialise = s.outcomes, s.initialise
	s.Model.Negated = func(f term.Functor) bool { return s.negations.added[f] }
	s.Model.MostSteps = func(m *machine) int { return s.stepFlag(m, "max_search_steps") }
	s.Model.Threads, s.Model.Cores = s.searchThreads, o.Threads
	s.Model.MayIndex = func(m *machine) bool { return s.route(m) != msw.Explicit }
	if o.Stats {
		s.startStats()
	}
	s.System.Hooks = iso.Hooks{
		Read: s.inspectClause, Expand: s.expand, Extend: s.extend, Finish: s.compileLabels, Loaded: s.finishLoading,
	}
	s.Dialect = bprolog.Install(s.program, s.System)
	s.System.Lenient, s.Dialect.Interactive = o.Lenient, o.Interactive
	s.defineDeclarations()
	s.defineRandom()
	s.defineMeasures()
	s.defineWatching()
	s.defineHelp()
	s.defineFlags()
	s.defineDistributions()
	s.defineSwitches()
	s.defineSampling()
	s.defineProbabilities()
	s.defineViterbi()
	s.defineHindsight()
	s.defineMarginals()
	s.defineLearning()
	s.defineBayes()
	s.defineGradients()
	s.defineSLP()
	s.defineMake()
	s.defineFiles()
	s.defineNegation()
	for _, text := range []string{prismText, printText, listsText, encodedText, learnersText} {
		s.program.DefineLibrary(text)
	}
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

// route returns what the flag indexed_search allows.
func (s *Session) route(m *machine) msw.Route {
	switch s.flag(m, "indexed_search").Name() {
	case "on":
		return msw.Indexed
	case "off":
		return msw.Explicit
	}
	return msw.Automatic
}

// Close flushes the output and frees the session's memory.
func (s *Session) Close() error {
	err := s.System.Close()
	s.Model.Close()
	s.Machine.Close()
	return err
}

// mostRepeats is how often a warning of one kind is shown.
const mostRepeats = 5

// warn takes the start of a message, up to a colon, as its kind.
func (s *Session) warn(message string) {
	if s.findings != nil {
		*s.findings = append(*s.findings, Finding{Message: message})
		return
	}
	kind, _, _ := strings.Cut(message, ": ")
	s.warnOfKind(kind, message)
}

func (s *Session) warnOfKind(kind, message string) {
	s.warnings[kind]++
	if s.warnings[kind] == mostRepeats {
		message += " (further warnings of this kind are not shown)"
	}
	if s.warnings[kind] <= mostRepeats {
		s.report("warning: " + message)
	}
}

// BeginQuery clears what an earlier query has left: an interrupt, unfinished tables, and warnings held back.
func (s *Session) BeginQuery() {
	s.program.ClearInterrupt()
	s.Dialect.Recover()
	clear(s.warnings)
}

func (s *Session) report(line string) {
	s.progress("", 0, 0, "")
	// There is nowhere to report a failure of the error stream.
	_, _ = fmt.Fprintln(s.System.Stderr(), line)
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

func is(t Word, name string, arity int) bool { return t.Named(name, arity) }

func positive(m *machine, t Word) int {
	if m.IntArg(t) <= 0 {
		m.DomainError("greater_than_zero", t)
	}
	return m.IntArg(t)
}
