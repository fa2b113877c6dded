package msw

import (
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/msw/indexed"
)

// This file finds the posteriors of some variables of a goal, which only an indexed search can do without listing them.

// watching pairs a goal with the list of its watched variables.
var watching = term.NewFunctor("$watching", 2)

// ExplainWatching is like [Model.Explain]. If the result is indexed, it has the [Explanation.Sightings] of some
// variables.
func (model *Model) ExplainWatching(m *engine.Machine, goal Word, variables []Word) *Explanation {
	pair := m.NewStruct(watching, goal, m.NewList(variables...))
	e := model.queryJob(m, pair, Summed).onlyIndexed(Indexed)
	if e == nil {
		e = model.queryJob(m, goal, Summed).explicit()
		e.warn()
	}
	model.open, e.repeatable = true, false
	return e
}

// Sightings visits the values that the watched variables get, each with the probability of the goal with that value.
// A value may come several times. It is on the heap.
func (e *Explanation) Sightings(m *engine.Machine, visit func(seen indexed.Sighting, p gem.Scaled)) {
	q := e.query
	q.evaluator.Plan(&q.Graph, q.root, q.IsSighting)
	q.evaluator.Shares(func(entry tensor.Entry, p gem.Scaled) {
		seen := q.Sighting(entry)
		if seen.Value.HasCells() || seen.Value.IsNumbered() {
			seen.Value = e.GoalOf(m, seen.Value)
		}
		visit(seen, p)
	})
}
