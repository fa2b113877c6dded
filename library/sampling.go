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
		s.Model.Refresh(m)
		if f := m.CallableArg(a[0]); !s.Model.Probabilistic(f) && !s.Model.IsDraw(f) && f != mswTerm {
			s.notProbabilistic(m, a[0], "it does not reach msw/2")
		}
		return m.Jump(a[0])
	})
	p.Define("soft_msw", 2, s.softDraw)
	p.Define("b_msw", 2, s.softDraw)
	p.Define("get_truth_frequencies", 3, s.truthFrequencies)
}

type outcomeCounts struct{ holds, fails, undefined int }

// countOutcomes runs a goal so many times, or until more than some runs have passed the steps.
func countOutcomes(m *machine, goal Word, runs, steps, mostUndefined int) (counts outcomeCounts) {
	defer m.LimitSteps(m.LimitSteps(0))
	for i := 0; i < runs && counts.undefined <= mostUndefined; i++ {
		m.LimitSteps(steps)
		query := m.Query(goal)
		found, err := query.Next()
		switch query.Close(); {
		case errors.Is(err, engine.ErrOutOfSteps):
			counts.undefined++
		case err != nil:
			engine.Raise(err)
		case found:
			counts.holds++
		default:
			counts.fails++
		}
	}
	return counts
}

func (s *Session) truthFrequencies(m *machine, a []Word) bool {
	runs, shares := positive(m, a[0]), a[2]
	m.CallableArg(a[1])
	counts := countOutcomes(m, a[1], runs, s.stepFlag(m, "max_sample_steps"), runs)
	return m.Unify(shares, listOf(m, []int{counts.holds, counts.fails, counts.undefined}, func(n int) Word { return m.NewFloat(float64(n) / float64(runs)) }))
}

// softDraw is soft_msw(+Switch, ?Outcome): a draw that on backtracking draws again among the outcomes left.
// A search reads it as msw/2.
func (s *Session) softDraw(m *machine, a []Word) bool {
	if m.Searching() {
		msw.RuntimeError(m, "draw_in_search",
			"a search has met soft_msw/2 inside call, findall or the like; call it directly")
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

// notProbabilistic raises PRISM's error for such a goal. A mistyped name is a better reason than the one given.
func (s *Session) notProbabilistic(m *machine, goal Word, why string) {
	f := goal.Functor()
	switch pred := s.program.Lookup(f); {
	case pred == nil || !pred.Defined():
		why = "it is not defined" + m.NearestPredicate(f)
	case s.Model.Probabilistic(f):
	case s.inheritance.isRetired(pred):
		why = "it belongs to a model that has been replaced"
	default:
		why = cmp.Or(s.unknownCallee(m, f), why)
	}
	m.Explain(m.NewTerm("type_error", term.Atom("probabilistic_atom"), goal),
		m.Show(m.Indicator(goal.Functor()))+" is not a probabilistic goal: "+why)
}
