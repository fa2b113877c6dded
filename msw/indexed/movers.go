package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file knows the built-ins that only move the parts of terms about, once some of their arguments have a known form.
// They can then be given indexes as =/2 can. `append(Rest, [S], Context)` shifts the context of an n-gram.

var movers = map[term.Functor]func(goal Word) bool{
	term.NewFunctor("append", 3):  startsWithList,
	term.NewFunctor("last", 2):    startsWithList,
	term.NewFunctor("reverse", 2): startsWithList,
	term.NewFunctor("nth", 3):     picksFromList,
	term.NewFunctor("nth0", 3):    picksFromList,
	term.NewFunctor("nth1", 3):    picksFromList,
	term.NewFunctor("arg", 3): func(goal Word) bool {
		return goal.Arg(0).IsInt() && goal.Arg(1).IsCompound()
	},
	term.NewFunctor("=..", 2): func(goal Word) bool {
		parts := goal.Arg(1)
		return parts.IsCons() && parts.Arg(0).IsAtom() && isShortList(parts)
	},
}

// moverOf returns nil unless a goal calls one of them, and not a predicate of the user's with that name.
func (c *compiler) moverOf(goal Word) func(goal Word) bool {
	if !goal.IsCallable() || movers[goal.Functor()] == nil {
		return nil
	}
	if pred := c.m.Program.Lookup(goal.Functor()); pred == nil || pred.Kind == engine.User {
		return nil
	}
	return movers[goal.Functor()]
}

// unfolded returns what stands for a call of a helper that has one clause, made of movers and unifications, or else 0.
func (c *clause) unfolded(goal Word) Word {
	if !goal.IsCallable() {
		return 0
	}
	pred := c.m.Program.Lookup(goal.Functor())
	if pred == nil || pred.Kind != engine.User || pred.Dynamic || pred.Wrapper() != nil || len(pred.Clauses()) != 1 {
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

func startsWithList(goal Word) bool { return isShortList(goal.Arg(0)) }

func picksFromList(goal Word) bool { return goal.Arg(0).IsInt() && isShortList(goal.Arg(1)) }

// isShortList also ends on a cyclic list.
func isShortList(t Word) bool {
	const longest = 64
	for length := 0; length < longest && t.IsCons(); length++ {
		t = t.Arg(1)
	}
	return t == term.Nil
}
