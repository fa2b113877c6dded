// Package foc is a first-order compiler (Sato, 1989; Sato, Kameya and Zhou, 2005): clauses with not/1, all/2
// and exist/2 go in, and definite clauses with disunification come out.
//
// Every negation is a formula "for all U, if A then C", where C may be false. The compiler takes A apart from
// left to right. A unification binds universal variables at compile time, and splits on the others at run
// time. Alternatives must all hold. A draw stays a draw. A call is unfolded into a closure: a new predicate
// for that pattern of known and universal arguments, into which later calls of the pattern fold. What follows
// the call becomes a continuation, a term that holds only the values still needed. A result that nothing reads
// is never built, so runs that differ only in it share one table entry.
//
// That needs to know, at each goal, which variables have values. Where a call can leave a result partly unbound, or
// bound in some answers only, the negation is compiled again in the way of open.go, which finds that out at run time.
//
// A probabilistic goal under two negations is compiled with a verdict: an argument that says whether the
// formula held in this run. Each run is then one explanation, and sampling draws each switch once.
//
// Goals that need no unfolding run as they are, through findall/3 and these predicates that the host provides:
//
//	foc_differ(Locals, A, B, Where)         A and B differ for all values of Locals
//	foc_settle                              those that were undecided so far are now decided, and hold
//	foc_differ_now(Locals, A, B, Where)     as foc_differ, where a commit leaves no time to wait
//	foc_ground(Term, Name, Where)           Term is ground, as the predicate Name needs
//	foc_once(Goal, Found)                   Found says whether Goal has a solution, whose bindings are kept
//	foc_is_ground(Term)                     Term is ground
//	foc_copy(Terms, Copies)                 Copies is the list Terms with new variables
//
// This package is not part of Refract's offered API.
package foc

import (
	"errors"
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// Word is a term.
type Word = term.Word

// Reading says how much of a predicate is compiled.
type Reading uint8

const (
	// Needed leaves not/1 around an ordinary goal as negation as failure.
	Needed Reading = iota
	// Every compiles each not/1.
	Every
	// Implications also reads (C -> A) as "if C then A, and otherwise true", as PRISM's prismn does.
	Implications
)

// Clause is a clause on the compiler's heap.
type Clause struct {
	Head, Body Word
	Pos        source.Pos
}

// Predicate is a sequence of clauses.
type Predicate struct {
	Functor term.Functor
	Clauses []Clause
	// Untabled says that a search gains nothing by tabling it.
	Untabled bool
}

// Program is the user's program, as the compiler reads it.
type Program interface {
	// Rules lists, in a fixed order, the predicates that may need compiling or may reach msw/2.
	Rules() []term.Functor
	// Clauses returns copies, with new variables, of the clauses of a user's predicate.
	Clauses(f term.Functor) []Clause
	// Size returns the number of those clauses.
	Size(f term.Functor) int
	Dynamic(f term.Functor) bool
	// Taken reports whether the name is in use, by the user or the system.
	Taken(f term.Functor) bool
	Reading(f term.Functor) Reading
}

// Result is a compiled program.
type Result struct {
	// Changed holds the user's predicates that have new bodies, clause for clause, and Added the new ones.
	Changed, Added []Predicate
	Warnings       []string
}

// compiler holds what lasts through all passes.
type compiler struct {
	terms
	program Program
	show    func(Word) string
	poll    func()
	declarations
	callers       map[term.Functor][]term.Functor
	probabilistic map[term.Functor]bool
	effects       map[term.Functor]*effect
	// choices holds the disjunctions that have been made predicates.
	choices map[term.Functor]choice
	// untouched marks, for each call pattern, the results that the call leaves unbound. A pass assumes
	// that all others get a value; if it learns better, it is run again.
	untouched map[resultKey]bool
	// open marks the negations for which that is not enough.
	open        map[negationKey]openness
	groundAfter map[string][]bool
	pass
}

// pass holds the output of one run over the program.
type pass struct {
	Result
	faults   []error
	stale    bool
	names    map[term.Functor]bool
	closures map[string]*closure
	pending  []*closure
	// continuations finds the term that stands for a clause of a dispatcher.
	continuations map[string]term.Functor
	dispatchers   map[dispatcherKey]int
	loops         map[string]term.Functor
}

// Compile compiles the negations of a program on a heap. show writes a term for a message. poll is called often,
// and ends the work by a panic, as the heap does when it is full.
func Compile(h *term.Heap, program Program, show func(Word) string, poll func()) (Result, error) {
	c := &compiler{terms: terms{Heap: h, universal: map[Word]bool{}}, program: program, show: show, poll: poll,
		effects: map[term.Functor]*effect{}, choices: map[term.Functor]choice{}, untouched: map[resultKey]bool{},
		open: map[negationKey]openness{}, groundAfter: map[string][]bool{}}
	candidates := c.survey()
	for c.stale = len(candidates) > 0; c.stale; {
		c.pass = pass{Result: Result{Warnings: c.Warnings}, names: map[term.Functor]bool{},
			closures:      map[string]*closure{},
			continuations: map[string]term.Functor{}, dispatchers: map[dispatcherKey]int{},
			loops: map[string]term.Functor{}}
		for _, f := range candidates {
			c.rewrite(f)
		}
		for i := 0; i < len(c.pending); i++ {
			c.define(c.pending[i])
		}
	}
	if len(c.faults) > 0 {
		return Result{}, errors.Join(c.faults...)
	}
	return c.Result, nil
}

// rewrite gives a user's predicate bodies without negation.
func (c *compiler) rewrite(f term.Functor) {
	clauses, changed := c.program.Clauses(f), false
	for i, clause := range clauses {
		if body := c.parseClause(clause); c.needsCompiling(body) {
			c.checkCommits(body, false)
			clauses[i].Body, changed = c.positive(body), true
		}
	}
	if changed {
		c.Changed = append(c.Changed, Predicate{Functor: f, Clauses: clauses})
	}
}

// refuse notes why a clause cannot be compiled, and returns a goal to go on with.
func (c *compiler) refuse(at *origin, format string, args ...string) Word {
	fault := &source.Diagnostic{Pos: at.pos, Message: "cannot compile the negation: " + fill(format, args)}
	if !slices.ContainsFunc(c.faults, func(known error) bool { return known.Error() == fault.Error() }) {
		c.faults = append(c.faults, fault)
	}
	return term.True
}

func (c *compiler) warn(at *origin, kind, format string, args ...string) {
	message := fmt.Sprintf("%s: at %s, %s", kind, at.pos, fill(format, args))
	if !slices.Contains(c.Warnings, message) {
		c.Warnings = append(c.Warnings, message)
	}
}

func (c *compiler) indicator(f term.Functor) Word {
	return c.NewStruct(term.Slash, f.Atom(), term.Int(f.Arity()))
}

// newPredicate adds an empty predicate under a name that nothing has, and returns its place in Added.
func (c *compiler) newPredicate(name string, arity int) int {
	f := term.NewFunctor(name, arity)
	for n := 2; c.names[f] || c.program.Taken(f) || c.callers[f] != nil; n++ {
		f = term.NewFunctor(fmt.Sprintf("%s_%d", name, n), arity)
	}
	c.names[f] = true
	c.Added = append(c.Added, Predicate{Functor: f})
	return len(c.Added) - 1
}

func (c *compiler) addClause(predicate int, args []Word, body Word, at *origin) {
	p := &c.Added[predicate]
	p.Clauses = append(p.Clauses, Clause{c.NewStruct(p.Functor, args...), body, at.pos})
}
