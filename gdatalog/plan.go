package gdatalog

import "slices"

// A step is a literal at its place in a join, where it is known which variables have values.
type step struct {
	*literal
	// input is the atom's place among the task's inputs, or -1 if it reads a complete relation.
	input int
	// key holds the terms that are looked up in the index. Without any, the rows are scanned.
	key           []*term
	index         int
	binds, checks []match
	// output is the variable that an equation or an aggregate sets, and from is the equation's other side.
	output, from *term
	inner        []*step
}

type match struct {
	column int
	term   *term
}

func (m *Model) plan(t *task) {
	var atoms []*literal
	for _, l := range t.body {
		if l.kind == positive {
			atoms, t.inputs = append(atoms, l), append(t.inputs, l.relation.id)
		}
	}
	t.careful = m.order(t.body, atoms, nil, make(binding, t.slots), true)
	for _, first := range atoms {
		t.plans = append(t.plans, m.order(t.body, atoms, first, make(binding, t.slots), false))
	}
}

// order plans a join. A quick plan tests and computes as early as it can. A careful one matches all
// atoms first, so that arithmetic which fails there has failed on a true match.
func (m *Model) order(body, inputs []*literal, first *literal, bound binding, careful bool) (steps []*step) {
	// Higher ranks go first, and equal ones as they were written.
	const never, atom, condition = 0, 1 << 20, 1 << 21
	rank := func(l *literal) int {
		if l == first {
			return 2 * condition
		}
		if l.kind == positive {
			rank := atom
			for _, t := range l.arguments {
				if bound.covers(t) && t.kind == variable {
					rank += 4
				} else if t.kind == constant {
					rank++
				}
			}
			if bound.covers(l.arguments...) {
				return condition - 1
			}
			return rank
		}
		needed, output := bound.needs(l)
		rank := condition
		if careful {
			rank = 1
		}
		switch {
		case !bound.covers(needed...):
			return never
		case l.kind == negative:
			return rank + 3
		case l.kind == aggregate:
			return 1
		case output == nil && !slices.ContainsFunc(needed, func(t *term) bool { return t.kind == arithmetic }):
			return rank + 2
		case output == nil:
			return rank + 1
		}
		return rank
	}
	for left := slices.Clone(body); len(left) > 0; {
		ranks := mapped(left, rank)
		best := slices.Index(ranks, slices.Max(ranks))
		s := &step{literal: left[best], input: slices.Index(inputs, left[best])}
		left, steps = slices.Delete(left, best, best+1), append(steps, s)
		if s.relation != nil {
			m.access(s, bound)
			continue
		}
		needed, output := bound.needs(s.literal)
		s.output = output
		if s.kind == aggregate {
			s.inner = m.order(s.body, nil, nil, slices.Clone(bound), careful)
		} else {
			s.from = needed[0]
		}
		bound.bind(output)
	}
	return steps
}

// access chooses how an atom finds its rows.
func (m *Model) access(s *step, bound binding) {
	var columns []int
	for column, t := range s.arguments {
		if bound.covers(t) {
			columns, s.key = append(columns, column), append(s.key, t)
		}
	}
	if columns != nil {
		s.index = m.stores[s.relation.id].indexOn(columns)
	}
	for column, t := range s.arguments {
		if bound.covers(t) {
			s.checks = append(s.checks, match{column, t})
		} else {
			s.binds, bound[t.slot] = append(s.binds, match{column, t}), true
		}
	}
}
