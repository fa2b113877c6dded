package foc

import "github.com/refract-plp/refract/engine/term"

// positive returns the goal for a formula that is not negated.
func (c *compiler) positive(f *formula) Word {
	defer c.undo(len(c.trail))
	switch f.kind {
	case kindGoal:
		return c.snapshot(f.goal)
	case kindAll:
		if f.plain {
			c.refresh(f.locals)
			return c.NewStruct(term.Not, c.positive(f.parts[0]))
		}
		goal := c.holds(f, scope{drawing: c.draws(f)})
		if len(c.free(f)) > 0 {
			return c.and(goal, settleGoal)
		}
		return goal
	case kindExist:
		c.refresh(f.locals)
	}
	parts := make([]Word, len(f.parts))
	for i, part := range f.parts {
		parts[i] = c.positive(part)
	}
	switch f.kind {
	case kindIf:
		return c.NewStruct(term.Or, c.NewStruct(term.If, parts[0], parts[1]), parts[2])
	case kindOr:
		return c.or(parts[0], parts[1])
	}
	return c.and(parts...)
}

// holds returns the goal for a universal formula.
func (c *compiler) holds(f *formula, s scope) Word {
	var rest *agenda
	if len(f.parts) > 1 {
		rest = &agenda{formula: &formula{origin: f.origin, kind: kindFinish, parts: f.parts[1:]}}
	}
	a := &agenda{c.committed(f.parts[0], nil), rest}
	s.negation = negationKey{*f.origin, f.text}
	if c.open[s.negation] != closed {
		return c.holdsOpen(f, a, s)
	}
	c.quantify(f.locals)
	return c.refute(a, s)
}

func (c *compiler) isDrawingNegation(f *formula) bool {
	return f.kind == kindAll && !f.plain && c.draws(f)
}

// checkCommits refuses to commit to a probabilistic negation: a search would lose the runs in which it fails.
// after says that one comes before f, and the result says the same of what follows f.
func (c *compiler) checkCommits(f *formula, after bool) bool {
	const advice = "write one branch with the goal and one with its negation, or draw first and test the outcome"
	switch {
	case f.kind == kindAll:
		return after || c.isDrawingNegation(f)
	case f.goal == cutGoal && after && f.reading == Implications:
		c.warn(f.origin, "cut", "a search that reaches the cut after a probabilistic negation loses the "+
			"other clauses; "+advice)
	case f.goal == cutGoal && after:
		c.refuse(f.origin, "a cut follows it, so a search would lose the runs in which it fails; "+advice)
	case f.kind == kindIf && f.parts[0].some(c.isDrawingNegation):
		c.refuse(f.origin, "it is the condition of an if-then-else, so a search would lose the else branch; "+advice)
	}
	before := after
	for _, part := range f.parts {
		if f.kind == kindAnd {
			before = after
		}
		after = c.checkCommits(part, before) || after
	}
	return after
}
