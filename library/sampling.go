package library

import (
	"cmp"
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw"
)

func (s *Session) defineSampling() {
	p := s.program
	// sample(+Goal) runs a probabilistic goal, with a draw at each msw/2.
	p.Define("sample", 1, func(m *machine, a []Word) bool {
		if s.Model.Refresh(m); !s.Model.Probabilistic(m.CallableArg(a[0])) && !is(a[0], "msw", 2) {
			notProbabilistic(m, a[0], "it does not reach msw/2")
		}
		return m.Jump(a[0])
	})
	p.Define("soft_msw", 2, s.softDraw)
	p.Define("get_truth_frequencies", 3, s.truthFrequencies)
}

func (s *Session) truthFrequencies(m *machine, a []Word) bool {
	runs, steps, goal := positive(m, a[0]), s.stepFlag(m, "max_sample_steps"), a[1]
	m.CallableArg(goal)
	defer m.LimitSteps(m.LimitSteps(0))
	const holds, fails, undefined = 0, 1, 2
	var counts [3]int
	for range runs {
		m.LimitSteps(steps)
		query := m.Query(goal)
		found, err := query.Next()
		switch query.Close(); {
		case errors.Is(err, engine.ErrOutOfSteps):
			counts[undefined]++
		case err != nil:
			engine.Raise(err)
		case found:
			counts[holds]++
		default:
			counts[fails]++
		}
	}
	return m.Unify(a[2], listOf(m, counts[:], func(n int) Word { return m.NewFloat(float64(n) / float64(runs)) }))
}

// softDraw is soft_msw(+Switch, ?Outcome): a draw that on backtracking draws again among the outcomes left.
func (s *Session) softDraw(m *machine, a []Word) bool {
	if m.Searching() {
		msw.RuntimeError(m, "draw_in_search", "soft_msw/2 only samples; a goal that is searched must use msw/2")
	}
	type runner struct {
		outcome Word
		time    float64
	}
	// Exponential clocks with these rates ring in the order of draws without replacement.
	var race []runner
	sw := s.Model.Switch(m, a[0])
	for i, p := range parameters.numbers(m, sw) {
		if p > 0 {
			race = append(race, runner{sw.Outcomes[i], s.Model.Rand.ExpFloat64() / p})
		}
	}
	slices.SortStableFunc(race, func(a, b runner) int { return cmp.Compare(a.time, b.time) })
	return m.Solutions(len(race), func(i int) bool { return m.Unify(m.Arg(1), race[i].outcome) })
}

func notProbabilistic(m *machine, goal Word, why string) {
	if pred := m.Program.Lookup(goal.Functor()); pred == nil || !pred.Defined() {
		why = "it is not defined"
	}
	m.Explain(m.NewTerm("type_error", term.Atom("probabilistic_atom"), goal),
		m.Show(m.Indicator(goal.Functor()))+" is not a probabilistic goal: "+why)
}
