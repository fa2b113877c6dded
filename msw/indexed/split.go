package indexed

import (
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file splits a long clause, for the calls that have blanks. In
//
//	row(A, B, ...) :- msw(class, C), msw(a(C), A), ( A == yes -> msw(b(C), B) ; B = skipped ), ...
//
// each branch would run the rest of the clause again, and each blank that is passed on would stay an index to the end.
// So what follows a probabilistic goal becomes a predicate of its own, a rest, with only the variables that it needs.
// It is tabled where that may pay, and otherwise runs as a part of its clause. Its nodes are in no explanation.

var (
	restName = term.Atom("$rest")
	// errSplitOverlap ends a search in which a rest may hide that two proofs make the same draws.
	errSplitOverlap = errors.New("two proofs may differ only within a rest")
)

func (s *Searcher) isRest(item int32) bool {
	if item < 0 {
		return false
	}
	call, _ := partsOf(s.tables.Goal(item))
	return call.Functor().Atom() == restName
}

// splits is the built-in that chooses between a clause and its split form.
func (s *Searcher) splits() bool {
	key, _ := s.tables.Generator(s.m)
	return term.HasBlanks(key) && !s.code.keepsClauses
}

// tablesRest says yes if other branches may come to the same rest, or if the clause has many indexes. But the node has
// an axis for each index that the rest needs, where within one path the planner might find a better order.
func (s *Searcher) tablesRest(args []Word) bool {
	const many, tooMany, fewEntries = 16, 26, 1 << 12
	s.load()
	switch {
	case s.m.HidesTerms() || len(s.live) < many && !s.tables.HasBranched(s.m):
		return false
	case len(s.live) >= tooMany:
		return true
	}
	entries := 1.0
	for _, variable := range s.variablesOf(args) {
		if place := s.placeOf(variable); place >= 0 {
			entries *= float64(s.size(s.live[place].domain))
		}
	}
	return entries <= fewEntries
}

// body rewrites that of a clause, in both forms if it is long.
func (c *compiler) body(head, body Word) Word {
	const fewest = 5
	whole := c.newClause(head, body, false)
	goals := conjuncts(body)
	first, count := whole.lastCut(goals)+1, 0
	for _, goal := range goals[first:] {
		if c.draws(goal) {
			count++
		}
	}
	if count < fewest || len(term.Variables(body)) > engine.MaxPredicateArity-2 {
		return whole.whole(body)
	}
	c.unifyFirst(goals[first:])
	return c.ifThenElse(term.Atom("$splits"), c.split(head, goals, first), whole.whole(body))
}

// unifyFirst moves each unification before the draws that lead up to it, which cannot tell. Otherwise
// `msw(a, A), msw(b, B), Row = [A,B]` would keep all outcomes to the end.
func (c *compiler) unifyFirst(goals []Word) {
	for i, goal := range goals {
		for ; goal.Is(term.Equal) && i > 0 && goals[i-1].IsCallable() && c.IsDraw(goals[i-1].Functor()); i-- {
			goals[i-1], goals[i] = goal, goals[i-1]
		}
	}
}

// split defines the rests of some goals, none of which starts before a place, and returns the body for the head.
func (c *compiler) split(head Word, goals []Word, first int) Word {
	var ends []int
	for i := first; i < len(goals); i++ {
		if c.draws(goals[i]) {
			ends = append(ends, i+1)
		}
	}
	// From the last rest to the first, each leaves a call in the place of its goals.
	for _, end := range slices.Backward(ends[:len(ends)-1]) {
		rest := c.m.NewConjunction(goals[end:]...)
		call := c.defineRest(sharedVariables(c.m.NewConjunction(append(goals[:end:end], head)...), rest), rest)
		goals = append(goals[:end:end], call)
	}
	body := c.m.NewConjunction(goals...)
	return c.newClause(head, body, false).whole(body)
}

// sharedVariables returns those of the second term that are in the first.
func sharedVariables(first, second Word) []Word {
	inFirst := map[Word]bool{}
	for _, variable := range term.Variables(first) {
		inFirst[variable] = true
	}
	return slices.DeleteFunc(term.Variables(second), func(variable Word) bool { return !inFirst[variable] })
}

// defineRest returns the goal that runs one. Its first argument is a number that no other rest has. The second is a
// blank, so that its paths have templates for what the clause has put off.
func (c *compiler) defineRest(variables []Word, body Word) Word {
	inline := c.newPredicate(2 + len(variables))
	args := slices.Insert(variables, 0, term.Int(len(c.private)), c.m.NewVar())
	head := c.m.NewStruct(inline.Functor, args...)
	c.add(inline, args, c.newClause(c.m.NewTerm("terms", args[1:]...), body, false).whole(body))
	tabled := engine.NewPrivate(term.FunctorOf(restName, len(args)), true, nil)
	c.add(tabled, args, head)
	enter := term.NewFunctor(inline.Functor.Name()+" or its table", len(args))
	c.rests[enter] = true
	c.private[enter] = engine.NewPrivate(enter, false, func(m *engine.Machine, a []Word) bool {
		if searcher(m).tablesRest(a) {
			return m.JumpTo(tabled)
		}
		return m.JumpTo(inline)
	})
	return c.m.NewStruct(enter, args...)
}

// refuseSplitOverlap takes the rivals of a rest, or some that have one. That may stand for any draws, so only the items
// before the first can tell two apart.
func (s *Searcher) refuseSplitOverlap(rivals []rival) {
	const mostCompared = 1 << 11
	for i, a := range rivals {
		mayOverlap := func(b rival) bool {
			a, length := a, max(len(a.path), len(b.path))
			for _, path := range [][]int32{a.path, b.path} {
				if at := s.firstRest(path); at >= 0 {
					length = min(length, 1+at)
				}
			}
			a.path, b.path = a.path[:min(length, len(a.path))], b.path[:min(length, len(b.path))]
			return s.mayOverlap(a, b)
		}
		if i == mostCompared || slices.ContainsFunc(rivals[:i], mayOverlap) {
			s.Repeated()
			engine.Raise(errSplitOverlap)
		}
	}
}

// firstRest returns its place among the items of a path, or -1.
func (s *Searcher) firstRest(path []int32) int { return slices.IndexFunc(path[1:], s.isRest) }
