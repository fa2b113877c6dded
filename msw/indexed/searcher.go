// Package indexed searches for explanations without listing the outcomes that a program only passes on.
//
// A draw with an open outcome binds nothing. Its variable becomes an index, which stands for all values of a domain,
// and the clause runs once:
//
//	text([W|Ws], Last) :- msw(next(Last), C), msw(emit(C), W), text(Ws, C).
//
// An index in a switch's name makes the switches of that family one table. In a tabled call it is replaced by its
// domain, so that one call serves all its values, and the answer's node is a tensor. The result is a [tensor.Graph].
//
// An index is an ordinary unbound variable, so the machine unifies it as any other. Since unifications may come in any
// order, it is enough to look afterwards at what has become of it, and to narrow its domain to the values that fit.
// Only what is not logic needs more, and the compiler puts that in:
//   - Before an ordinary goal its indexes are listed, value by value. A test of one index narrows the domain instead.
//     Goals that only move indexes about, or only work out the name of a switch, leave them as they are.
//   - Before a condition or a cut, the domains are split until all values of each would take the same way.
//
// A variable that nobody reads is a blank in a call's key, and has no answers (blank.go). Terms with blanks are
// interned like ground ones, and reach a clause a piece at a time (lazy.go). Each path says how it fills them
// (template.go), so that one explanation can be filled in afterwards (fill.go); or they are watched, for their
// posteriors (watch.go).
//
// Whatever the search cannot do ends it with an error, and the caller then runs the explicit search. The graph may have
// entries that nothing explains, or that no goal needs; they do not change the sums.
//
// This package is not part of Refract's offered API.
package indexed

import (
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/numbering"
)

// Word is a term.
type Word = term.Word

// Switch is what a search needs of one. Its outcomes are interned in one store, and outlast the searcher.
type Switch struct {
	Outcomes []Word
	// First is the number of the first outcome's parameter.
	First int32
}

// Switches finds the switches of a model.
type Switches interface {
	// Named returns the switch with a ground name, or throws.
	Named(name Word) Switch
	// Missed hears of an outcome that was asked in vain of some switches, one of which has that first parameter.
	Missed(first int32, outcome Word)
}

// Searcher runs indexed searches on a machine, for as long as the program and the outcomes of its switches stay the
// same. After an error it must not be used.
type Searcher struct {
	// Catalog has the tables and shapes that its graphs name.
	tensor.Catalog
	// Report, unless nil, collects what was indexed and what was listed.
	Report *Report
	Blanks Blanks
	// Crowd is that of the present goal.
	Crowd Crowd
	// Loops lets the turns of a loop share one node, for a caller that needs no subgoals.
	Loops bool
	// Work is counted only if MostWork is not 0. A search then ends with [ErrEnough] after so many steps.
	Work     Work
	MostWork int

	code     *Code
	m        *engine.Machine
	tables   *engine.Tables
	store    *term.Store
	switches Switches

	domains
	families
	derivations
	views
	shapeList
	notes
	probe
	layout
	widening
	// verdicts has, for a test of one index, the values for which it holds and those for which it fails.
	tests    numbering.Table
	verdicts [][2]domain
	// verdictsMayChange says that a test or a naming goal may have read something that can change between searches, as
	// a global variable can.
	verdictsMayChange bool

	// graphs counts those that have been begun.
	graphs int
	// turns counts those of a loop since the latest call began.
	turns int
	// firstCall is the key of the goal that is being solved.
	firstCall Word
	// watchedGoal and watchedVariables are the arguments of SolveWatching.
	watchedGoal, watchedVariables Word
	// labelled has the latest call with labels for the rests of lists, under its key without those.
	labelled map[Word]Word
	// supports has for some nodes 1 + the number of the values of their calls' indexes that they may explain.
	supports []int32

	encoder
	// The rest is scratch space.
	blankScratch
	pending, found, repeated, values []Word
	shapeKey                         []uint64
	path                             []int32
}

// Refusal says why a search could not be indexed.
type Refusal struct{ Reason string }

func (r *Refusal) Error() string { return r.Reason }

func refuse(reason string) { engine.Raise(&Refusal{reason}) }

// NewSearcher returns a searcher that has the machine and the tables to itself while it solves.
func NewSearcher(code *Code, m *engine.Machine, tables *engine.Tables, switches Switches) *Searcher {
	s := &Searcher{code: code, m: m, tables: tables, store: tables.Store(), switches: switches}
	s.notes = notes{stack: m.Notes(), base: m.Base()}
	s.initDomains()
	s.widest = map[callForm][]domain{}
	s.overlaps = overlaps{
		checkedCalls: map[Word]bool{}, tablesMeet: map[[2]int32]bool{}, viewsMeet: map[[2]int32]bool{},
	}
	s.Forget()
	return s
}

// Forget starts a new graph. It must follow any clearing of the tables.
func (s *Searcher) Forget() {
	s.graphs++
	s.supports = s.supports[:0]
	s.layout.reset()
	s.widening.reset()
	if s.verdictsMayChange {
		s.tests, s.verdicts, s.verdictsMayChange = numbering.Table{}, nil, false
		s.derivedNumbers, s.derived = numbering.Table{}, nil
	}
}

// Solve searches a goal, which must be a call of a tabled predicate, and adds its nodes to the graph. The goal is on
// the machine's heap, or stored and ground. It returns the goal's node, or tensor.Absent. It throws if the search
// fails.
func (s *Searcher) Solve(goal Word) int32 { return s.solve(s.twinOf(goal), goal) }

func (s *Searcher) twinOf(goal Word) *engine.Pred {
	twin := s.code.twins[goal.Functor()]
	if twin == nil {
		refuse("a goal is a draw")
	}
	return twin
}

func (s *Searcher) solve(pred *engine.Pred, goal Word) int32 {
	s.tables.Indexer, s.firstCall = s, 0
	s.Crowd, s.labelled = Crowd{}, nil
	s.stack.S, s.live = s.stack.S[:0], s.live[:0]
	s.save()
	err := s.tables.Exhaust(s.m, pred, goal)
	s.tables.Indexer, s.stack.S = nil, s.stack.S[:0]
	if err != nil {
		engine.Raise(err)
	}
	return s.addGoal(s.firstCall)
}

// Goal returns the goal of the last search, as it is stored.
func (s *Searcher) Goal() Word { return s.firstCall }
