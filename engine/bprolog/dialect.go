// Package bprolog adds the dialect in which PRISM programs are written: B-Prolog's loops, arrays, matching
// clauses, hash tables, global variables, tabling and tracer, and the SWI-Prolog predicates that do not clash.
//
// Loops and matching clauses are rewritten to plain clauses as a file is loaded; a loop that is called at run time
// is rewritten then. Tabling and tracing wrap the calls of predicates, and leave their clauses alone.
//
// This package is not part of Refract's offered API.
package bprolog

import (
	_ "embed"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
)

type (
	// Word is a term.
	Word    = term.Word
	machine = engine.Machine
)

var (
	//go:embed library.pl
	libraryText string
	//go:embed extras.pl
	extrasText string
	//go:embed assoc.pl
	assocText string
	//go:embed trace.pl
	traceText string
)

// Dialect is the state of these predicates in one program.
type Dialect struct {
	// ExpandGoal, if set, may rewrite a goal of a clause that is being loaded. It returns the goal itself if not.
	ExpandGoal func(m *engine.Machine, goal Word) Word

	// Untabled, if set, names the predicates for which a table declaration is to have no effect.
	Untabled func(term.Functor) bool

	// Arguments are the file and the arguments of the command that runs the program.
	Arguments []string

	system  *iso.System
	program *engine.Program
	// loops finds the predicate that has been made for a loop of the same text.
	loops   map[string]term.Functor
	globals map[term.Functor]term.Record
	alarms  alarms
	tables
	tracer
}

// Install defines the predicates.
func Install(program *engine.Program, system *iso.System) *Dialect {
	d := &Dialect{system: system, program: program, loops: map[string]term.Functor{},
		globals: map[term.Functor]term.Record{}}
	d.defineLoops()
	program.Pure(d.defineStructures)
	d.defineGlobals()
	d.defineTables()
	d.defineTracer()
	d.defineSystem()
	d.defineInspection()
	program.Define("time_out", 3, d.timeOut)
	system.TableBytes = func() int { return int(d.bytes) }
	program.DefineLibrary(libraryText)
	program.DefineLibrary(extrasText)
	program.DefineLibrary(assocText)
	program.DefineLibrary(traceText)
	return d
}

func is(t Word, name string, arity int) bool { return t.Named(name, arity) }

// provided reports whether a goal calls the system's predicate, and not one that the program has defined so far.
func (d *Dialect) provided(goal Word) bool {
	pred := d.program.Lookup(goal.Functor())
	return pred != nil && pred.Kind != engine.User && !d.system.WillDefine(goal.Functor())
}

// Expand rewrites a clause that is being loaded.
func (d *Dialect) Expand(m *engine.Machine, clause Word) Word {
	if is(clause, "=>", 2) || is(clause, "?=>", 2) {
		clause = matchingClause(m, clause)
	}
	if !clause.Is(term.Neck) {
		return clause
	}
	return m.NewStruct(term.Neck, clause.Arg(0), d.expandBody(m, clause.Arg(1), 0))
}

// mostNesting bounds the recursion on a body; the compiler has its own message for what lies deeper.
const mostNesting = 10000

// goalArguments gives the arguments that are goals, by a predicate's name and arity.
var goalArguments = map[term.Functor][]int{
	term.Comma: {0, 1}, term.Or: {0, 1}, term.If: {0, 1}, term.Soft: {0, 1}, term.Not: {0}, engine.Opaque: {0},
	term.NewFunctor("not", 1): {0}, term.NewFunctor("once", 1): {0}, term.NewFunctor("forall", 2): {0, 1},
	term.NewFunctor("findall", 3): {1}, term.NewFunctor("catch", 3): {0, 2},
}

var bar = term.NewFunctor("|", 2)

func (d *Dialect) expandBody(m *machine, goal Word, depth int) Word {
	goal = goal.Deref()
	if !goal.IsCallable() || depth > mostNesting {
		return goal
	}
	f := goal.Functor()
	if f == bar {
		f = term.Or
	}
	if places := goalArguments[f]; places != nil && (f.Name() != "not" && f.Name() != "forall" || d.provided(goal)) {
		goal = m.NewStruct(f, goal.Args()...)
		for _, i := range places {
			goal.Args()[i] = d.expandBody(m, goal.Arg(i), depth+1)
		}
		return goal
	}
	if expanded := d.expandLoop(m, goal, false); expanded != goal {
		return expanded
	}
	if d.ExpandGoal != nil && d.provided(goal) {
		if expanded := d.ExpandGoal(m, goal); expanded != goal {
			return d.expandBody(m, expanded, depth+1)
		}
	}
	return goal
}

func ifThenElse(m *machine, condition, then, otherwise Word) Word {
	return m.NewStruct(term.Or, m.NewStruct(term.If, condition, then), otherwise)
}
