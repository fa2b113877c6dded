package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file moves a unification before the calls that make its parts:
//
//	s(A, L0, L1), s(B, L1, L), Tree = node(A,B)
//
// That cannot be seen if Tree is a variable that the calls cannot reach. If it is bound, the calls must be steadfast,
// which they may be only if some of their variables are ground. Both are known only at run time, so the unification
// gets a place before the calls and one after them, and runs in one of the two.

type mover struct {
	*rewriter
	*clause
	replacements map[*goal]Word
}

// moveUnifications returns the zero Clause if there is nothing to move.
func (r *rewriter) moveUnifications(c *clause) Clause {
	if !c.body.some(func(g *goal) bool { return g.kind == unification || g.term.Is(univFunctor) }) {
		return Clause{}
	}
	m := mover{r, c, map[*goal]Word{}}
	m.visit(c.body, 0)
	if len(m.replacements) == 0 {
		return Clause{}
	}
	return Clause{c.head.term, r.build(c.body, m.replacements)}
}

// visit takes the variables of the goals that may have run before.
func (m mover) visit(g *goal, before Set) {
	switch g.kind {
	case disjunction:
		m.visit(g.parts[0], before)
		m.visit(g.parts[1], before)
	case conditional:
		m.visit(g.parts[1], before|g.parts[0].variables)
	case conjunction:
		m.visitConjunction(g.parts, before)
	}
}

func (m mover) visitConjunction(goals []*goal, before Set) {
	early := map[*goal][]Word{}
	seen := before
	for i, g := range goals {
		m.visit(g, seen)
		seen |= g.variables
		for side := range g.args {
			if g.kind != unification && (side != 0 || !hasOpenFunctor(g.term)) {
				break
			}
			if target := targetOf(goals, i, side, before); target >= 0 {
				first, last := m.move(g, side, goals[target:i], before|variablesOf(goals[:target]))
				early[goals[target]] = append(early[goals[target]], first)
				m.replacements[g] = last
				break
			}
		}
	}
	for _, g := range goals {
		if early[g] != nil {
			m.replacements[g] = m.heap.NewConjunction(append(early[g], m.build(g, m.replacements))...)
		}
	}
}

// hasOpenFunctor reports whether a goal is Term =.. [Name, ...], with a variable for the name and a proper list.
func hasOpenFunctor(g Word) bool {
	if !g.Is(univFunctor) {
		return false
	}
	length, end := g.Arg(1).Length()
	return length > 0 && end == term.Nil && g.Arg(1).Arg(0).IsVar()
}

// targetOf returns the place of the first call whose result only a unification keeps alive, or -1. One side of that
// must be a variable that none of the goals between them has.
func targetOf(goals []*goal, at, side int, before Set) int {
	whole, parts := goals[at].args[side].variable(), goals[at].args[1-side].variables
	if whole == 0 || whole&parts != 0 {
		return -1
	}
	target := -1
	for _, g := range goals[at+1:] {
		parts &^= keptBy(g)
	}
	for i := at - 1; i >= 0 && parts != 0 && goals[i].variables&whole == 0; i-- {
		results := parts & goals[i].variables
		if results != 0 && goals[i].some(passes(results&^before&^filledBy(goals[:i]))) {
			target = i
		}
		parts &^= keptBy(goals[i])
	}
	return target
}

var lengthFunctor = term.NewFunctor("length", 2)

// filledBy returns the variables of some goals, without the lists to which length/2 only gives their cells.
func filledBy(goals []*goal) (filled Set) {
	for _, g := range goals {
		if g.term.Is(lengthFunctor) {
			filled |= g.args[1].variables
		} else {
			filled |= g.variables
		}
	}
	return filled
}

// keptBy returns the variables that a goal keeps alive wherever the unifications stand.
func keptBy(g *goal) Set {
	if g.kind == unification || g.term.Is(univFunctor) {
		return 0
	}
	return g.variables
}

// passes returns a test of whether a goal is a probabilistic call that may bind one of some variables.
func passes(variables Set) func(*goal) bool {
	return func(g *goal) bool {
		return g.role.isProbabilistic() && slices.ContainsFunc(g.args, func(a argument) bool {
			return a.variables&variables != 0 && !a.term.Is(Sink) && !a.term.Is(Carried)
		})
	}
}

// move returns the goals that stand for a unification before and after those that it jumps.
func (m mover) move(g *goal, side int, jumped []*goal, before Set) (first, last Word) {
	h, whole, value := m.heap, g.args[side], g.args[1-side].term
	seen := m.head.variables | before
	// A new variable is never ground.
	inputs := h.NewVar()
	// A part of the head cannot have grown in this clause, so the calls get nothing larger than their caller has.
	if whole.variables.within(m.head.variables &^ before) {
		if needed, ok := m.steadfastIf(jumped, seen, g.variables); ok {
			inputs = h.NewList(m.terms(needed)...)
		}
	}
	reached := h.NewList(m.terms(seen & variablesOf(jumped))...)
	a, b := h.NewVar(), h.NewVar()
	if g.kind == unification {
		return h.NewStruct(Early, whole.term, value, reached, inputs, a, b), m.equal(a, b)
	}
	built, isBuilt := h.NewVar(), h.NewVar()
	build := h.NewConjunction(h.NewStruct(univFunctor, built, value),
		h.NewStruct(Early, whole.term, built, reached, inputs, a, b), m.equal(isBuilt, term.True))
	first = m.ifAtom(value.Arg(0), build, h.NewConjunction(m.equal(a, whole.term), m.equal(b, value)))
	return first, m.ifAtom(isBuilt, m.equal(a, b), h.NewStruct(univFunctor, a, b))
}

func (r *rewriter) ifAtom(t, then, otherwise Word) Word {
	return r.heap.NewStruct(term.Or, r.heap.NewStruct(term.If, r.heap.NewTerm("atom", t), then), otherwise)
}
