package msw

import (
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file keeps the result of the last search, since a graph does not depend on the parameters. So prob/2, set_sw/2
// and prob/2 again search once, as does learning twice from the same data.
//
// A result serves again if the goals are the same, the search was repeatable, and nothing that it may have read has
// changed. Whatever a search cannot use is given up before it starts, so keeping adds nothing to its memory.

// kept has the last query, whose subgoals are still in the tables, or else the last data and its failure goal.
type kept struct{ query, observed, failure *Explanation }

// conditions are what a repeatable search depends on besides its goals. The outcomes of switches, and the code for
// search, change only with the generation or when the model forgets what it has kept.
type conditions struct {
	generation uint64
	mostSteps  int
	unknown    string
	iso        bool
}

func (model *Model) conditions(m *engine.Machine) conditions {
	p := model.program
	return conditions{p.Generation(), model.MostSteps(m), p.Unknown, p.Syntax.ISO}
}

// current reports whether searching again would give the same result, and do nothing else.
func (o *origin) current(now conditions) bool { return o.repeatable && o.conditions == now }

// serving returns the explanation, which may be nil, if it can stand for a search for some goals, and else nil.
func (e *Explanation) serving(goals *term.Pack, route Route, now conditions) *Explanation {
	if e == nil || !e.suits(route) || !e.current(now) || !e.goals.Equal(goals) {
		return nil
	}
	return e
}

// suits reports whether a search on some route could have given the explanation.
func (e *Explanation) suits(route Route) bool {
	if route == Explicit {
		return !e.IsIndexed()
	}
	return route == e.route
}

// worthKeeping says no if memory is short, since the program may need it for other things than a search.
func (e *Explanation) worthKeeping() bool {
	const spareForEachUsed = 3
	budget := e.model.program.Budget()
	return e.repeatable && !vmem.Crowded() && spareForEachUsed*(budget.Used()+vmem.HeapNeeded()) <= budget.Spare()
}

// Forget gives up the results that are kept. Whoever changes a graph must call it.
func (model *Model) Forget() {
	if model.kept.query != nil {
		model.clear()
	}
	model.kept = kept{}
}

// recallQuery returns the kept result for a query's goal, or nil. Nothing is kept after it.
func (j job) recallQuery(route Route) *Explanation {
	e := j.kept.query.serving(j.goals, route, j.conditions(j.m))
	// A graph with blanks has no nodes for their fillings, and may lack the means to work one out.
	if e != nil && e.HasBlanks() && j.blanks != e.blanks && j.blanks != Summed && j.blanks != Shown {
		e = nil
	}
	if e != nil && e.query != nil && e.query.HasStreams && j.blanks != Summed {
		e = nil
	}
	if e != nil {
		// The tables go with it.
		j.kept.query = nil
	}
	j.Forget()
	return e
}

// recallData returns the kept results for some data and for failure. Each may be nil, as may the goal failure.
// Nothing is kept after it.
func (model *Model) recallData(m *engine.Machine, goals, failure *term.Pack, route Route) (observed, failed *Explanation) {
	now := model.conditions(m)
	observed = model.kept.observed.serving(goals, route, now)
	if failure != nil {
		failed = model.kept.failure.serving(failure, route, now)
		if query := model.kept.query.serving(failure, route, now); query != nil {
			failed = query.forLearning(m)
		}
	}
	model.Forget()
	return observed, failed
}
