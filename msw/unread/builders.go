package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file knows the goals that only put terms together, and brings their spellings to a few forms.

// builder is a predicate that has exactly one solution if its first argument is a proper list and its last is free.
type builder uint8

const (
	noBuilder builder = iota
	appends
	reverses
	// reversesOnto is the helper of the usual reverse/2: it appends the reverse of its first argument to its second.
	reversesOnto
)

var (
	appendFunctor  = term.NewFunctor("append", 3)
	reverseFunctor = term.NewFunctor("reverse", 2)
	univFunctor    = term.NewFunctor("=..", 2)
)

func (r *rewriter) builderOf(f term.Functor) builder {
	known, seen := r.builders[f]
	if seen {
		return known
	}
	// A predicate that is met again while it is looked at is none.
	r.builders[f] = noBuilder
	switch role := r.Role(f); {
	case role == Builtin && f == appendFunctor:
		known = appends
	case role == Builtin && f == reverseFunctor:
		known = reverses
	case role == Ordinary && (f.Arity() == 2 || f.Arity() == 3):
		known = r.recognise(f)
	}
	r.builders[f] = known
	return known
}

// recognise compares a predicate of the user's, whatever its name, with the textbook definitions.
func (r *rewriter) recognise(f term.Functor) builder {
	clauses := r.Clauses(f, 2)
	if len(clauses) != 2 {
		return noBuilder
	}
	base, step := clauses[0], clauses[1]
	if base.Head.Arg(0) != term.Nil {
		base, step = step, base
	}
	h := r.heap
	x, xs, ys, zs := h.NewVar(), h.NewVar(), h.NewVar(), h.NewVar()
	call := func(args ...Word) Word { return h.NewStruct(f, args...) }
	cons := func(tail Word) Word { return h.NewStruct(term.Dot, x, tail) }
	is := func(c Clause, head Word, body ...Word) bool {
		return term.Variant(h.NewList(c.Head, c.Body), h.NewList(head, h.NewConjunction(body...)))
	}
	isBase := func(head Word) bool { return is(base, head) || is(base, head, cutAtom) }
	if f.Arity() == 2 {
		last := step.Body
		if last.Is(term.Comma) {
			last = last.Arg(1)
		}
		if isBase(call(term.Nil, term.Nil)) && last.IsCompound() && r.builderOf(last.Functor()) == appends &&
			is(step, call(cons(xs), zs), call(xs, ys), h.NewStruct(last.Functor(), ys, cons(term.Nil), zs)) {
			return reverses
		}
		return noBuilder
	}
	switch {
	case !isBase(call(term.Nil, ys, ys)):
		return noBuilder
	case is(step, call(cons(xs), ys, cons(zs)), call(xs, ys, zs)):
		return appends
	case is(step, call(cons(xs), ys, zs), call(xs, cons(ys), zs)):
		return reversesOnto
	}
	return noBuilder
}

// asUnification returns the one that a goal amounts to, or else the goal.
func (r *rewriter) asUnification(g Word) Word {
	switch {
	case g.Is(univFunctor):
		parts, end := g.Arg(1).Elements()
		if end == term.Nil && len(parts) > 0 && len(parts) <= setSize && parts[0].IsAtom() {
			return r.equal(g.Arg(0), r.heap.NewStruct(term.FunctorOf(parts[0], len(parts)-1), parts[1:]...))
		}
	case g.IsCompound() && r.builderOf(g.Functor()) == appends && g.Arg(0).IsCons():
		if front, end := g.Arg(0).Elements(); end == term.Nil {
			return r.equal(g.Arg(2), r.heap.NewListWithTail(front, g.Arg(1)))
		}
	}
	return g
}

// decomposed returns the unifications of the arguments, if a goal unifies two small terms with one functor.
func (r *rewriter) decomposed(g Word) (parts []Word) {
	const mostParts = 4
	if !g.Is(term.Equal) || !g.Arg(0).IsCompound() || g.Arg(0).IsCons() || !g.Arg(1).Is(g.Arg(0).Functor()) ||
		len(g.Arg(0).Args()) > mostParts {
		return nil
	}
	for i := range g.Arg(0).Args() {
		parts = append(parts, r.equal(g.Arg(0).Arg(i), g.Arg(1).Arg(i)))
	}
	return parts
}

func (r *rewriter) equal(a, b Word) Word { return r.heap.NewStruct(term.Equal, a, b) }

// simplified returns the goals of a body with helpers written out, and with unifications wherever they will do.
// Neighbouring unifications that build one term become one.
func (p *parser) simplified(body Word, goals []Word) []Word {
	// Helpers that call others twice would grow exponentially.
	const mostUnfolded = 32
	own := []Word{body}
	for i := 0; i < len(goals); i++ {
		for p.unfoldings < mostUnfolded && goals[i].IsCompound() && p.isHelper(goals[i].Functor()) {
			unfolded := p.unfolded(goals[i])
			goals = slices.Replace(goals, i, i+1, unfolded...)
			own, p.text = append(own, unfolded...), append(p.text, unfolded...)
			p.unfoldings++
		}
		goals[i] = p.asUnification(goals[i])
		if parts := p.decomposed(goals[i]); parts != nil {
			goals = slices.Replace(goals, i, i+1, parts...)
		}
	}
	for i := len(goals) - 1; i >= 0 && len(goals) <= setSize; i-- {
		if goals[i].Is(term.Equal) && p.substitute(own, goals, i) {
			goals = slices.Delete(goals, i, i+1)
		}
	}
	return goals
}

// substitute does a unification for good, if it only names a term for one of the unifications next to it. own is the
// part of the parser's text that the goals come from.
func (p *parser) substitute(own, goals []Word, at int) bool {
	start, end := at, at+1
	for start > 0 && goals[start-1].Is(term.Equal) {
		start--
	}
	for end < len(goals) && goals[end].Is(term.Equal) {
		end++
	}
	if end-start == 1 {
		return false
	}
	for side := range 2 {
		name, value := goals[at].Arg(side), goals[at].Arg(1-side)
		if !name.IsVar() || occurrences(name, value) > 0 || occurrences(name, goals[start:end]...) != 2 {
			continue
		}
		isLocal := occurrences(name, p.text...) == occurrences(name, own...)
		if isLocal && occurrences(name, goals...) == 2 {
			*name.Cell() = value
			return true
		}
	}
	return false
}

func occurrences(variable Word, terms ...Word) (count int) {
	for _, t := range terms {
		term.EachVariable(t, func(other Word) bool {
			if other == variable {
				count++
			}
			return true
		})
	}
	return count
}
