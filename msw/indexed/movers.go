package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file knows the built-ins that only move the parts of terms about, once some of their arguments have a known
// form. They can then be given indexes as =/2 can. `append(Rest, [S], Context)` shifts the context of an n-gram.

// mover reports whether a goal would do nothing but unify with its present arguments.
type mover func(s *Searcher, goal Word) bool

var movers = map[term.Functor]mover{
	term.NewFunctor("append", 3):  startsWithList,
	term.NewFunctor("last", 2):    startsWithList,
	term.NewFunctor("reverse", 2): startsWithList,
	term.NewFunctor("nth", 3):     picksFromList,
	term.NewFunctor("nth0", 3):    picksFromList,
	term.NewFunctor("nth1", 3):    picksFromList,
	term.NewFunctor("length", 2): func(s *Searcher, goal Word) bool {
		// A length that is no integer is an error.
		_, indexes, _ := s.indexesIn(goal.Arg(1))
		return indexes == 0 && isShortList(goal.Arg(0))
	},
	term.NewFunctor("arg", 3): func(_ *Searcher, goal Word) bool {
		return goal.Arg(0).IsInt() && goal.Arg(1).IsCompound()
	},
	term.NewFunctor("=..", 2): func(_ *Searcher, goal Word) bool {
		parts := goal.Arg(1)
		return parts.IsCons() && parts.Arg(0).IsAtom() && isShortList(parts)
	},
}

// moverOf returns nil unless a goal calls one of them, or a predicate of the user's that is as harmless.
func (c *compiler) moverOf(goal Word) mover {
	if !goal.IsCompound() {
		return nil
	}
	switch pred := c.m.Program.Lookup(goal.Functor()); {
	case pred == nil:
		return nil
	case pred.Kind != engine.User:
		return movers[pred.Functor]
	case c.walksList(pred):
		return startsWithList
	}
	return nil
}

// walksList reports whether a predicate only unifies, and calls itself on the tail of its first argument.
func (c *compiler) walksList(pred *engine.Pred) bool {
	const mostClauses = 4
	if !isFixed(pred) || len(pred.Clauses()) > mostClauses {
		return false
	}
	recurs := false
	for _, clause := range pred.Clauses() {
		head, body := clause.Term(&c.m.Heap)
		for _, goal := range conjuncts(body) {
			if goal.Is(pred.Functor) && head.Arg(0).IsCons() && goal.Arg(0) == head.Arg(0).Arg(1) {
				recurs = true
			} else if goal != term.True && (!goal.IsCallable() || !c.isTransparent(goal.Functor())) {
				return false
			}
		}
	}
	return recurs
}

// unfolded returns what stands for a call of a helper that has one clause, made of movers and unifications, or else 0.
func (c *clause) unfolded(goal Word) Word {
	if !goal.IsCallable() {
		return 0
	}
	pred := c.m.Program.Lookup(goal.Functor())
	if !isFixed(pred) || len(pred.Clauses()) != 1 {
		return 0
	}
	head, body := pred.Clauses()[0].Term(&c.m.Heap)
	isOther := func(part Word) bool {
		return !part.IsCallable() || c.moverOf(part) == nil && !c.isTransparent(part.Functor())
	}
	if c.twins[pred.Functor] != nil || slices.ContainsFunc(conjuncts(body), isOther) {
		return 0
	}
	c.count(head)
	c.count(body)
	return c.m.NewStruct(term.Comma, c.m.NewStruct(term.Equal, goal, head), body)
}

func startsWithList(_ *Searcher, goal Word) bool { return isShortList(goal.Arg(0)) }

func picksFromList(_ *Searcher, goal Word) bool {
	return goal.Arg(0).IsInt() && isShortList(goal.Arg(1))
}

// isShortList also ends on a cyclic list.
func isShortList(t Word) bool {
	const longest = 64
	for length := 0; length < longest && t.IsCons(); length++ {
		t = t.Arg(1)
	}
	return t == term.Nil
}
