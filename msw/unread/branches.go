package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file moves a choice between unifications before the calls that make their parts:
//
//	tags(Ws, Rest, T), ( T == skip -> Ts = Rest ; Ts = [T|Rest] )
//
// That is like moving one unification, if what decides the choice is ground before the calls. The clause gets the goals
// in both orders, and takes one at run time.

// choice is what such a goal does with the variable that it binds.
type choice struct {
	whole Set
	// parts has the variables of the terms that the whole is unified with, and tested those of the other goals.
	parts, tested Set
	// decides says that a test may see what the whole was before.
	decides bool
}

// visit takes whether the whole may be bound before a goal, and returns whether it may be afterwards.
func (c *choice) visit(g *goal, isBound bool) bool {
	switch g.kind {
	case conjunction:
		for _, part := range g.parts {
			isBound = c.visit(part, isBound)
		}
		return isBound
	case conditional:
		isBound = c.visit(g.parts[0], isBound)
		c.decides = c.decides || isBound
		return c.visit(g.parts[1], isBound)
	case disjunction:
		left, right := c.visit(g.parts[0], isBound), c.visit(g.parts[1], isBound)
		return left || right
	case unification:
		if c.binds(g) && !isBound {
			c.parts |= g.variables &^ c.whole
			return true
		}
	default:
		c.decides = c.decides || isBound && g.variables != 0
	}
	c.tested |= g.variables
	return isBound
}

func (c *choice) binds(g *goal) bool {
	isWhole := func(a argument) bool { return a.variable() == c.whole }
	return g.kind == unification && slices.ContainsFunc(g.args, isWhole) && g.repeated&c.whole == 0
}

// mayFail reports whether a goal may do so although the whole is free.
func (c *choice) mayFail(g *goal) bool {
	switch g.kind {
	case conjunction:
		return slices.ContainsFunc(g.parts, c.mayFail)
	case disjunction:
		if first := g.parts[0].parts[0]; first.kind == conditional {
			return len(g.parts[0].parts) > 1 || c.mayFail(first.parts[1]) || c.mayFail(g.parts[1])
		}
		return c.mayFail(g.parts[0]) && c.mayFail(g.parts[1])
	}
	return g.term != term.True && !c.binds(g)
}

// doesMore reports whether a goal is anything but control, a unification or a test. A cut is more.
func doesMore(g *goal) bool {
	isHarmless := g.term == term.True || g.role == Builtin && isTest(g.term.Functor())
	return g.kind == cut || g.kind == simple && !isHarmless
}

// moveChoice moves the goal at some place, if it is such a choice.
func (m mover) moveChoice(goals []*goal, at int, before Set) {
	g := goals[at]
	if g.kind != disjunction || g.some(doesMore) {
		return
	}
	isTaken := func(g *goal) bool { return g.kind == cut || m.replacements[g] != 0 }
	for variable := range g.variables.Members() {
		c := choice{whole: only(variable)}
		c.visit(g, false)
		target := targetOf(goals, at, c.whole, c.parts&^c.tested, before)
		if target < 0 || c.tested&c.whole != 0 {
			continue
		}
		jumped, earlier := goals[target:at], before|variablesOf(goals[:target])
		if slices.ContainsFunc(jumped, func(g *goal) bool { return g.some(isTaken) }) ||
			!(c.tested & variablesOf(jumped)).within(m.head.variables|earlier) {
			continue
		}
		for _, own := range jumped {
			m.replacements[own] = term.True
		}
		m.replacements[g] = m.inBothOrders(c, g, jumped, earlier)
		return
	}
}

func (m mover) inBothOrders(c choice, g *goal, jumped []*goal, before Set) Word {
	h, seen, whole := m.heap, m.head.variables|before, m.terms(c.whole)[0]
	reached, inputs := m.conditions(g, c.whole, jumped, before)
	tested := h.NewList(m.terms(c.tested & seen)...)
	if c.decides {
		inputs = h.NewVar()
	}
	answer := h.NewVar()
	own, calls := m.build(g, nil), m.build(&goal{kind: conjunction, parts: jumped}, nil)
	isTrue := func(t Word) Word { return h.NewTerm("==", t, term.True) }
	early := h.NewConjunction(own, calls)
	if c.mayFail(g) {
		// The calls must run even so, since they may throw.
		held := h.NewVar()
		noted := h.NewStruct(term.Or, h.NewStruct(term.Soft, own, m.equal(held, term.True)), m.equal(held, falseAtom))
		early = h.NewConjunction(noted, calls, isTrue(held))
	}
	return h.NewConjunction(h.NewStruct(MayMove, tested, whole, reached, inputs, answer),
		h.NewStruct(term.Or, h.NewStruct(term.If, isTrue(answer), early), h.NewConjunction(calls, own)))
}
