package indexed

import (
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file runs a loop over data without a table for each turn:
//
//	attributes([V|Vs], I, C) :- msw(attribute(I,C), V), J is I+1, attributes(Vs, J, C).
//
// Suppose that a clause has left no choice, has made no index, and is the first of its call to succeed. Then all paths of
// the call are the clause's draws followed by a path of its last goal, so that goal's clauses can go on with the same
// path. It leaves no node, which is why only learning does so.

// mayLoop is the built-in before a predicate's last call of itself. It binds untabled if that needs no table.
func (s *Searcher) mayLoop(goal, untabled Word) bool {
	// A long loop gets a node after this many cells of notes, so that its product is rescaled in time.
	const mostNotes = 176
	if !s.Loops {
		return true
	}
	height, isAlone := s.tables.SoleProof(s.m)
	top := len(s.stack.S)
	if !isAlone || top-height > mostNotes {
		return true
	}
	if _, _, start := s.recordBefore(int(s.stack.S[top-1])); start != height {
		return true
	}
	s.load()
	for _, variable := range s.variablesOf(goal.Args()) {
		// Two answers with the same draws would become one path.
		if s.placeOf(variable) < 0 {
			return true
		}
	}
	// This counts the turns of a loop that draws nothing, which only a table can end.
	s.note(callRecord, 0, nil)
	s.countTurn()
	s.m.Bind(untabled, term.True)
	return true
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

// loopCall returns what stands for a loop's call of itself.
func (c *compiler) loopCall(goal Word) Word {
	m, untabled := c.m, c.m.NewVar()
	choice := c.ifThenElse(m.NewTerm("var", untabled), goal, m.NewStruct(c.loop.Functor, goal.Args()...))
	return m.NewStruct(term.Comma, m.NewTerm("$may_loop", goal, untabled), choice)
}
