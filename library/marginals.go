package library

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
	"github.com/refract-plp/refract/msw/indexed"
)

// This file gives the posteriors of a goal's variables.

// marginals(+Goal, ?Term, -Distribution) gives Value-P pairs for a variable of Goal, and a list of those for a list.
func (s *Session) defineMarginals() {
	s.program.Define("marginals", 3, func(m *machine, a []Word) bool {
		goal, asked, result := a[0], a[1], a[2]
		variables := askedVariables(m, goal, asked)
		search := func() *msw.Explanation {
			if s.route(m) == msw.Explicit {
				return s.Model.Explain(m, goal, msw.Explicit, msw.Listed)
			}
			return s.Model.ExplainWatching(m, goal, variables)
		}
		return s.inferAfter(search, m, plain, goal, func(q *inference) bool {
			posteriors := make(map[Word]*marginal, len(variables))
			for _, variable := range variables {
				posteriors[variable] = new(marginal)
			}
			if q.IsIndexed() {
				q.addSightings(variables, posteriors)
			} else {
				q.addAnswers(variables, posteriors)
			}
			return m.Unify(result, q.distributions(asked, posteriors, 0))
		})
	})
}

// askedVariables throws unless a term is a variable of the goal, a ground term, or a list of such terms.
func askedVariables(m *machine, goal, asked Word) []Word {
	if !term.Acyclic(asked) {
		m.TypeError("acyclic_term", term.Atom("cyclic"))
	}
	for pending := []Word{asked}; len(pending) > 0; {
		t := pending[len(pending)-1].Deref()
		pending = pending[:len(pending)-1]
		if t.IsCons() {
			pending = append(pending, t.Args()...)
		} else if t.IsCompound() && !term.Ground(t) {
			m.Explain(m.NewTerm("domain_error", term.Atom("variable_or_list"), t),
				"domain_error: marginals/3 takes a variable of the goal or a list of them, not "+m.Show(t))
		}
	}
	if len(term.Variables(m.NewStruct(term.Minus, goal, asked))) > len(term.Variables(goal)) {
		m.Explain(m.NewTerm("domain_error", term.Atom("variable_of_goal"), asked),
			"domain_error: marginals/3 was asked for a variable that is not in the goal")
	}
	return term.Variables(asked)
}

// marginal is the posterior of a variable: its values that are not lists, or that end improper ones, and for lists
// the values at each position.
type marginal struct {
	whole     []weighted
	positions [][]weighted
	isList    bool
}

type weighted struct {
	value Word
	p     gem.Scaled
}

func (own *marginal) addElement(position int, w weighted) {
	for len(own.positions) <= position {
		own.positions = append(own.positions, nil)
	}
	own.positions[position], own.isList = append(own.positions[position], w), true
}

// addRest takes all that the variable has from a position on.
func (own *marginal) addRest(position int, w weighted) {
	elements, end := w.value.Elements()
	for i, element := range elements {
		own.addElement(position+i, weighted{element, w.p})
	}
	if end == term.Nil {
		own.isList = true
	} else if !end.IsVar() {
		own.whole = append(own.whole, weighted{end, w.p})
	}
}

func (q *inference) addSightings(variables []Word, posteriors map[Word]*marginal) {
	total := q.condition()
	q.Sightings(q.m, func(seen indexed.Sighting, p gem.Scaled) {
		own, w := posteriors[variables[seen.Variable]], weighted{seen.Value, p.Div(total)}
		switch {
		case p.IsZero():
		case seen.IsElement:
			own.addElement(seen.Position, w)
		default:
			own.addRest(seen.Position, w)
		}
	})
}

// addAnswers reads the posteriors off an explicit graph, whose root has a path for each instance of the goal.
func (q *inference) addAnswers(variables []Word, posteriors map[Word]*marginal) {
	total, values := q.condition(), make([]Word, len(variables))
	for path, end := q.Graph.Paths(q.root); path < end && len(variables) > 0; path++ {
		answer := q.Graph.Path(path)[0]
		p := q.inside()[answer].Div(total)
		if p.IsZero() {
			continue
		}
		// The answer has its values where the goal has its variables, and the copy keeps them after the trial.
		var record term.Record
		list := q.m.NewList(variables...)
		q.m.Trial(q.goal, q.Goal(q.m, answer), func([]Word) { record = term.NewRecord(list) })
		copy(values, q.m.ListArg(record.Build(&q.m.Heap)))
		for i, variable := range variables {
			posteriors[variable].addRest(0, weighted{values[i], p})
		}
	}
}

// distributions gives a list the distributions of its elements, and a known value the probability 1.
func (q *inference) distributions(asked Word, posteriors map[Word]*marginal, depth int) Word {
	const deepest = 1000
	if depth > deepest {
		q.m.ResourceError("nested_lists")
	}
	elements, end := asked.Elements()
	if len(elements) == 0 && end != term.Nil && !end.IsVar() {
		return q.distribution([]weighted{{end, gem.One}})
	}
	for i, element := range elements {
		elements[i] = q.distributions(element, posteriors, depth+1)
	}
	if !end.IsVar() {
		return q.m.NewList(elements...)
	}
	own := posteriors[end]
	switch {
	case len(elements) == 0 && !own.isList:
		return q.distribution(own.whole)
	case own.whole != nil:
		msw.RuntimeError(q.m, "mixed_values", "marginals/3 has no one form for a variable of "+q.Brief(q.goal)+
			" that is a list in some explanations and not in others, or is no proper list; wrap its values in a term")
	}
	for _, values := range own.positions {
		elements = append(elements, q.distribution(values))
	}
	return q.m.NewList(elements...)
}

// distribution adds up the weights of variants. Explanations that leave the variable unbound have no pair.
func (q *inference) distribution(values []weighted) Word {
	var sums []weighted
	var open term.Pack
	var firsts []Word
	for _, w := range values {
		if w.value.IsVar() {
			continue
		}
		if w.value.IsCompound() && !term.Ground(w.value) {
			number := open.Add(w.value)
			if number == len(firsts) {
				firsts = append(firsts, w.value)
			}
			w.value = firsts[number]
		}
		sums = append(sums, w)
	}
	slices.SortStableFunc(sums, func(a, b weighted) int { return term.Compare(a.value, b.value) })
	var pairs []Word
	for len(sums) > 0 {
		sum := sums[0]
		for sums = sums[1:]; len(sums) > 0 && term.Identical(sums[0].value, sum.value); sums = sums[1:] {
			sum.p = sum.p.Add(sums[0].p)
		}
		pairs = append(pairs, q.m.NewStruct(term.Minus, sum.value, q.m.NewFloat(sum.p.Float())))
	}
	return q.m.NewList(pairs...)
}
