package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file proves that taking a result apart cannot fail, as in Path = [_|Ts] or Rest = Front-[].

// shape is a compound term whose arguments are new variables, or [] at the positions in nils.
type shape struct {
	functor term.Functor
	nils    Set
}

// shapeMode says that each result at a position unifies with a shape, and that no goal can tell if it has it early.
type shapeMode struct {
	pred     term.Functor
	position int
	shape
}

func (m shapeMode) predicate() term.Functor { return m.pred }

// shapeOf returns that of an argument of a goal, if it has one. The variables of its parts must be among the free ones.
func (c *clause) shapeOf(g *goal, position int, free Set) (own shape, ok bool) {
	a := &g.args[position]
	if !a.term.IsCompound() || len(a.term.Args()) > setSize || !a.variables.within(free&^g.repeated) {
		return own, false
	}
	own.functor = a.term.Functor()
	for i := range a.term.Args() {
		if part := a.term.Arg(i); part == term.Nil {
			own.nils |= only(i)
		} else if !part.IsVar() {
			return own, false
		}
	}
	return own, true
}

// usesOf returns the goals without parts that have one of some variables.
func usesOf(g *goal, variables Set) (uses []*goal) {
	if g.kind < conjunction && g.variables&variables != 0 {
		return []*goal{g}
	}
	for _, part := range g.parts {
		uses = append(uses, usesOf(part, variables)...)
	}
	return uses
}

// mostUses counts those on one way through a goal.
func mostUses(g *goal, variables Set) (count int) {
	switch {
	case g.variables&variables == 0:
		return 0
	case g.kind < conjunction:
		return 1
	case g.kind == disjunction:
		return max(mostUses(g.parts[0], variables), mostUses(g.parts[1], variables))
	}
	for _, part := range g.parts {
		count += mostUses(part, variables)
	}
	return count
}

// placeOf returns the position of the argument that is a variable, if the goal has that nowhere else, or -1.
func (g *goal) placeOf(variable Set) int {
	if variable == 0 || g.repeated&variable != 0 {
		return -1
	}
	return slices.IndexFunc(g.args, func(a argument) bool { return a.variable() == variable })
}

// gives reports whether a goal is a call that gives a variable a shape.
func (r *rewriter) gives(g *goal, variable Set, own shape) bool {
	position := g.placeOf(variable)
	return g.role == Tabled && position >= 0 && r.shapes.of(shapeMode{g.term.Functor(), position, own})
}

// fitsShape reports whether a unification only takes apart the result of a call, which has a shape.
func (r *rewriter) fitsShape(c *clause, g *goal, side int, own shape) bool {
	whole := g.args[side].variable() &^ c.head.variables
	uses := usesOf(c.body, whole)
	return len(uses) == 2 && uses[1] == g && g.repeated == 0 && r.gives(uses[0], whole, own)
}

func (r *rewriter) hasShape(m shapeMode, holds bool) bool {
	clauses := r.clausesOf(m.pred)
	lacks := func(c *clause) bool {
		whole := c.head.args[m.position].variable()
		if whole == 0 {
			return !r.makesShape(c, c.head, m.position, m.shape)
		}
		if c.head.repeated&whole != 0 || mostUses(c.body, whole) > 1 {
			return true
		}
		return slices.ContainsFunc(usesOf(c.body, whole), func(g *goal) bool {
			if side := g.placeOf(whole); g.kind == unification && side >= 0 {
				return !r.makesShape(c, g, 1-side, m.shape)
			}
			return !r.gives(g, whole, m.shape)
		})
	}
	return holds && clauses != nil && !slices.ContainsFunc(clauses, lacks)
}

// makesShape reports whether the term that a head or a unification has for the result unifies with a shape, unseen.
func (r *rewriter) makesShape(c *clause, maker *goal, position int, own shape) bool {
	t := maker.args[position].term
	if !t.IsCompound() || t.Functor() != own.functor {
		return false
	}
	var ends Set
	for i := range own.nils.Members() {
		if t.Arg(i) != term.Nil && !t.Arg(i).IsVar() {
			return false
		}
		ends |= c.variablesIn(t.Arg(i))
	}
	given := c.head.variables
	if maker == c.head {
		given = c.head.variablesAt(^only(position))
	}
	othersWith := func(variables Set) []*goal {
		return slices.DeleteFunc(usesOf(c.body, variables), func(g *goal) bool { return g == maker })
	}
	// An end is a variable that stays free, or that comes from one result. It may be the same as other parts of that.
	uses := othersWith(ends)
	if len(uses) == 0 {
		return ends&given == 0
	}
	g := uses[0]
	if g.kind != unification || len(uses) > 1 || g.variables&given != 0 {
		return false
	}
	for side := range g.args {
		inner, ok := c.shapeOf(g, 1-side, everything)
		if !ok || len(othersWith(g.args[1-side].variables)) > 1 {
			continue
		}
		for i := range g.args[1-side].term.Args() {
			if c.variablesIn(g.args[1-side].term.Arg(i))&ends != 0 {
				inner.nils |= only(i)
			}
		}
		return ends&given == 0 && r.fitsShape(c, g, side, inner)
	}
	return false
}
