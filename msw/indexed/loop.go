package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file runs a loop over data without a table for each turn:
//
//	attributes([V|Vs], I, C) :- msw(attribute(I,C), V), J is I+1, attributes(Vs, J, C).
//
// Suppose that a clause has left no choice, has made no index, and is the first of its call to succeed. Then all paths
// of the call are the clause's draws followed by a path of its last goal, so that goal's clauses can go on with the
// same path. It leaves no node, which is why only learning does so.

// mayLoop reports whether a predicate's last call of itself needs no table.
func (s *Searcher) mayLoop(args []Word) bool {
	// A long loop gets a node after this many cells of notes, so that its product is rescaled in time. One that draws
	// nothing may be endless without a table.
	const mostNotes, mostTurns = 110, 64
	if !s.Loops || s.turns >= mostTurns {
		return false
	}
	height, isAlone := s.tables.SoleProof(s.m)
	if !isAlone || len(s.stack.S)-height > mostNotes {
		return false
	}
	s.load()
	if int(s.loaded) != height+recordSize(len(s.live)) {
		return false
	}
	for _, arg := range args {
		if !s.hasOnlyIndexes(arg) {
			// Two answers with the same draws would become one path.
			return false
		}
	}
	// The clauses are then selected by what their arguments are.
	for i := 0; i < len(args) && s.hasPairs(engine.SlotLazy); i++ {
		s.expandLazy(args[i])
	}
	s.turns++
	s.countTurn()
	return true
}

// hasOnlyIndexes allows lazy variables too, since the path's template shows how those are filled.
func (s *Searcher) hasOnlyIndexes(t Word) bool {
	isOther := func(variable Word) bool { return s.placeOf(variable) < 0 && !s.isLazy(variable) }
	switch {
	case t.IsVar():
		return !isOther(t)
	case !t.IsCompound() || s.store.Owns(t):
		return true
	}
	return !slices.ContainsFunc(s.variablesOf([]Word{t}), isOther)
}

// lastCalls visits the goals with which a body may end.
func lastCalls(body Word, visit func(goal Word)) {
	for body.Is(term.Comma) || body.Is(term.If) || body.Is(term.Soft) || body.Is(term.Or) {
		if body.Is(term.Or) {
			lastCalls(body.Arg(0), visit)
		}
		body = body.Arg(1)
	}
	if body.IsCallable() {
		visit(body)
	}
}

// eachCallee visits the probabilistic predicates that the clauses of one call, and says whether a call is the last.
func (c *compiler) eachCallee(pred *engine.Pred, visit func(callee term.Functor, isLast bool)) {
	for _, clause := range pred.Clauses() {
		mark := c.m.Mark()
		_, body := clause.Term(&c.m.Heap)
		last := map[Word]bool{}
		lastCalls(body, func(goal Word) { last[goal] = goal.IsCompound() })
		for pending := []Word{body}; len(pending) > 0; pending = pending[1:] {
			if goal := pending[0].Deref(); isControl(goal) {
				pending = append(pending, goal.Args()...)
			} else if goal.IsCallable() && c.twins[goal.Functor()] != nil {
				visit(goal.Functor(), last[goal])
			}
		}
		c.m.Reset(mark)
	}
}

// findLoops returns the tabled predicates whose only recursion is by last calls of themselves. A call of any other may
// run twice, and would have to find the same paths again.
func (c *compiler) findLoops() map[term.Functor]bool {
	loops, callers, waiting := map[term.Functor]bool{}, map[term.Functor][]term.Functor{}, map[term.Functor]int{}
	callsItself := map[term.Functor]bool{}
	var ready []term.Functor
	for _, pred := range c.Predicates {
		f := pred.Functor
		c.eachCallee(pred, func(callee term.Functor, isLast bool) {
			if callee == f && isLast {
				callsItself[f] = true
			} else {
				callers[callee] = append(callers[callee], f)
				waiting[f]++
			}
		})
		if waiting[f] == 0 {
			ready = append(ready, f)
		}
	}
	for ; len(ready) > 0; ready = ready[1:] {
		loops[ready[0]] = callsItself[ready[0]] && c.Tabled(ready[0]) && !c.Negated(ready[0])
		for _, caller := range callers[ready[0]] {
			waiting[caller]--
			if waiting[caller] == 0 {
				ready = append(ready, caller)
			}
		}
	}
	return loops
}

// newLoop makes the entry of a tabled predicate call another for its clauses, and returns that. again is what those
// call in its place.
func (c *compiler) newLoop(tabled, entry *engine.Pred) (clauses *engine.Pred, again term.Functor) {
	arity := tabled.Functor.Arity()
	clauses = c.newPredicate(arity)
	args := term.Variables(c.m.NewSkeleton(tabled.Functor))
	c.add(entry, args, c.m.NewStruct(clauses.Functor, args...))
	again = term.NewFunctor(clauses.Functor.Name()+" again", arity)
	c.private[again] = engine.NewPrivate(again, false, func(m *engine.Machine, a []Word) bool {
		if searcher(m).mayLoop(a) {
			return m.JumpTo(clauses)
		}
		return m.JumpTo(tabled)
	})
	return clauses, again
}
