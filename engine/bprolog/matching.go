package bprolog

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// matcher makes the tests that match terms against patterns without binding them.
type matcher struct {
	m     *machine
	seen  []Word
	goals []Word
}

// matchingClause rewrites Head, Guard => Body, which commits, and Head, Guard ?=> Body, which does not.
func matchingClause(m *machine, clause Word) Word {
	pattern, guard := clause.Arg(0), term.True
	if pattern.Is(term.Comma) {
		pattern, guard = pattern.Arg(0), pattern.Arg(1)
	}
	head, c := m.NewSkeleton(m.CallableArg(pattern)), &matcher{m: m}
	for i := range head.Args() {
		c.match(head.Arg(i), pattern.Arg(i))
	}
	for ; guard.Is(term.Comma); guard = guard.Arg(1) {
		c.guard(guard.Arg(0))
	}
	c.guard(guard)
	if is(clause, "=>", 2) {
		c.goals = append(c.goals, term.Atom("!"))
	}
	return m.NewStruct(term.Neck, head, m.NewStruct(engine.Opaque, m.NewConjunction(append(c.goals, clause.Arg(1))...)))
}

func (c *matcher) match(value, pattern Word) {
	m := c.m
	for {
		switch {
		case pattern.IsVar() && !slices.Contains(c.seen, pattern):
			c.seen, c.goals = append(c.seen, pattern), append(c.goals, m.NewStruct(term.Equal, pattern, value))
			return
		case !pattern.IsCompound() || term.Ground(pattern):
			c.goals = append(c.goals, m.NewTerm("==", value, pattern))
			return
		}
		parts := m.NewSkeleton(pattern.Functor())
		c.goals = append(c.goals, m.NewTerm("nonvar", value), m.NewStruct(term.Equal, value, parts))
		last := len(parts.Args()) - 1
		for i := range last {
			c.match(parts.Arg(i), pattern.Arg(i))
		}
		value, pattern = parts.Arg(last), pattern.Arg(last)
	}
}

// guard reads X = Y as matching too: the side that is a known variable against the other.
func (c *matcher) guard(goal Word) {
	switch {
	case goal.Is(term.Equal) && slices.Contains(c.seen, goal.Arg(0)):
		c.match(goal.Arg(0), goal.Arg(1))
	case goal.Is(term.Equal) && slices.Contains(c.seen, goal.Arg(1)):
		c.match(goal.Arg(1), goal.Arg(0))
	default:
		c.seen, c.goals = append(c.seen, term.Variables(goal)...), append(c.goals, goal)
	}
}
