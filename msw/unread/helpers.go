package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file writes out the calls of small predicates that only test terms and put them together. Their clauses become
// branches, and what comes before a cut becomes a condition:
//
//	add(skip, Ts, Ts) :- !.        ( T = skip, All = Ts -> true
//	add(T, Ts, [T|Ts]).            ; All = [T|Ts] )

// isHelper reports whether a predicate is such a one.
func (r *rewriter) isHelper(f term.Functor) bool {
	const mostClauses = 8
	known, seen := r.helpers[f]
	if seen || r.Role(f) != Ordinary || r.builderOf(f) != noBuilder {
		return known
	}
	// A predicate that is met again while it is looked at is recursive.
	r.helpers[f] = false
	clauses := r.Clauses(f, mostClauses)
	for _, c := range clauses {
		condition, rest, _ := splitAtCut(c.Body)
		if !r.onlyBuilds(0, condition...) || !r.onlyBuilds(0, rest...) {
			return false
		}
	}
	r.helpers[f] = slices.ContainsFunc(clauses, passesOn)
	return r.helpers[f]
}

// passesOn reports whether a clause may put a part of one argument in another, as a table of facts or a test does not.
func passesOn(c Clause) bool {
	binds := slices.ContainsFunc(conjuncts(c.Body), func(g Word) bool { return g.IsCompound() && !isTest(g.Functor()) })
	return slices.ContainsFunc(term.Variables(c.Head), func(variable Word) bool {
		return binds || occurrences(variable, c.Head) > 1
	})
}

// splitAtCut returns the goals of a body before its first cut, and the others.
func splitAtCut(body Word) (condition, rest []Word, hasCut bool) {
	goals := conjuncts(body)
	if at := slices.Index(goals, cutAtom); at >= 0 {
		return goals[:at], goals[at+1:], true
	}
	return nil, goals, false
}

// onlyBuilds reports whether some goals may be those of a helper.
func (r *rewriter) onlyBuilds(depth int, goals ...Word) bool {
	const deepest = 32
	isOther := func(g Word) bool {
		switch {
		case !g.IsCompound():
			return g != term.True
		case g.Is(term.Or) && g.Arg(0).Is(term.If):
			return !r.onlyBuilds(depth+1, g.Arg(0).Arg(0), g.Arg(0).Arg(1), g.Arg(1))
		case g.Is(term.Or) || g.Is(term.Comma):
			return !r.onlyBuilds(depth+1, g.Arg(0), g.Arg(1))
		}
		f := g.Functor()
		if r.Role(f) == Builtin && isTest(f) {
			return false
		}
		return f != term.Equal && f != univFunctor && r.builderOf(f) == noBuilder && !r.isHelper(f)
	}
	return depth < deepest && !slices.ContainsFunc(goals, isOther)
}

// unfolded returns the goals that stand for a call of a helper.
func (r *rewriter) unfolded(call Word) []Word {
	h := r.heap
	var others Word
	for _, c := range slices.Backward(r.Clauses(call.Functor(), setSize)) {
		condition, rest, hasCut := splitAtCut(c.Body)
		condition = append(r.matched(call, c.Head), condition...)
		var branch Word
		switch {
		case hasCut:
			branch = h.NewStruct(term.If, h.NewConjunction(condition...), h.NewConjunction(rest...))
		case c.Body == term.True:
			branch = h.NewConjunction(condition...)
		default:
			branch = h.NewConjunction(append(condition, rest...)...)
		}
		switch {
		case others != 0:
			branch = h.NewStruct(term.Or, branch, others)
		case hasCut:
			branch = h.NewStruct(term.Or, branch, failAtom)
		}
		others = branch
	}
	return conjuncts(others)
}

// matched binds the variables of a new head to the arguments of a call, and returns the unifications that are left.
func (r *rewriter) matched(call, head Word) (goals []Word) {
	own := term.Variables(head)
	for i := range head.Args() {
		if parameter := head.Arg(i); slices.Contains(own, parameter) {
			*parameter.Cell() = call.Arg(i)
		} else {
			goals = append(goals, r.equal(call.Arg(i), parameter))
		}
	}
	return goals
}
