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
			whole := g.args[side].variable()
			target := targetOf(goals, i, whole, g.args[1-side].variables, before)
			if target < 0 && g.kind == unification {
				target = m.makerOf(goals, i, side, before)
			}
			if target >= 0 {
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
	for i := range goals {
		m.moveChoice(goals, i, before)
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

// targetOf returns the place of the first call whose result is kept alive only by a goal that makes it a part of a
// whole, or -1. The whole must be a variable that none of the goals between them has.
func targetOf(goals []*goal, at int, whole, parts, before Set) int {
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

// makerOf returns the place of the call whose result a unification takes apart, as Path = [_|Ts] does, or -1. The call
// will get a larger term than its caller has, so it must not come back to this predicate.
func (m mover) makerOf(goals []*goal, at, side int, before Set) int {
	whole, pattern := goals[at].args[side].variable(), goals[at].args[1-side]
	if whole&^m.head.variables&^before&^pattern.variables == 0 || !pattern.term.IsCompound() {
		return -1
	}
	target := slices.IndexFunc(goals, func(g *goal) bool { return g.variables&whole != 0 })
	call, jumped, parts := goals[target], goals[target:at], pattern.variables
	for _, g := range goals[target+1:] {
		parts &^= keptBy(g)
	}
	if parts == 0 || !m.passesToMaker(call, whole) || variablesOf(jumped[1:])&whole != 0 ||
		variablesOf(goals[at+1:])&whole != 0 || m.reaches(jumped, m.head.term.Functor()) {
		return -1
	}
	return target
}

// makesTerm reports whether a predicate puts a term together for the one position of a mode. The rest of a list of
// words is only handed back, and is better left open, since a call then serves all that may follow.
func (r *rewriter) makesTerm(m mode, known bool) bool {
	return known || slices.ContainsFunc(r.clausesOf(m.pred), func(c *clause) bool {
		result := &c.head.args[m.positions.first()]
		whole := result.variable()
		return result.term.IsCompound() || whole != 0 && c.body.some(func(g *goal) bool {
			isBuilt := g.kind == unification && g.args[0].variable()|g.args[1].variable() == whole
			return isBuilt || r.passesToMaker(g, whole)
		})
	})
}

func (r *rewriter) passesToMaker(g *goal, variable Set) bool {
	position := g.placeOf(variable)
	return position >= 0 && g.role.isProbabilistic() && r.makes.of(mode{g.term.Functor(), only(position)})
}

// reaches reports whether some goals may lead to a call of a probabilistic predicate.
func (r *rewriter) reaches(goals []*goal, f term.Functor) bool {
	seen, pending := map[term.Functor]bool{}, slices.Clone(goals)
	for ; len(pending) > 0 && !seen[f]; pending = pending[1:] {
		g := pending[0]
		pending = append(pending, g.parts...)
		if g.role.isProbabilistic() && !seen[g.term.Functor()] {
			seen[g.term.Functor()] = true
			for _, c := range r.clausesOf(g.term.Functor()) {
				pending = append(pending, c.body)
			}
		}
	}
	return seen[f]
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
	reached, inputs := m.conditions(g, whole.variables, jumped, before)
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

// conditions returns the arguments Jumped and Inputs of [Early], for a goal that binds a whole.
func (m mover) conditions(g *goal, whole Set, jumped []*goal, before Set) (reached, inputs Word) {
	h, seen := m.heap, m.head.variables|before
	// A new variable is never ground.
	inputs = h.NewVar()
	// A part of the head cannot have grown in this clause, so the calls get nothing larger than their caller has.
	// If the calls have the whole, makerOf has seen to it that they do not recur.
	if whole.within(m.head.variables&^before | variablesOf(jumped)) {
		if needed, ok := m.steadfastIf(jumped, seen, g.variables); ok {
			inputs = h.NewList(m.terms(needed)...)
		}
	}
	return h.NewList(m.terms((seen | whole) & variablesOf(jumped))...), inputs
}

func (r *rewriter) ifAtom(t, then, otherwise Word) Word {
	return r.heap.NewStruct(term.Or, r.heap.NewStruct(term.If, r.heap.NewTerm("atom", t), then), otherwise)
}
