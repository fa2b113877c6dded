package msw

import (
	"errors"
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// search is the state of one call of Explain.
type search struct {
	// missed maps each outcome that was asked of a switch which lacks it to the first such switch.
	missed map[Word]*Switch
	// firstMiss is the first such outcome of the present goal, and missedBy its switch.
	firstMiss Word
	missedBy  *Switch
	drew      bool
	// loop is the first stored call under a negation that met itself.
	loop      Word
	mostSteps int
}

// try is msw/2 in a search: every outcome that fits, in declared order.
func (model *Model) try(m *engine.Machine, a []Word) bool {
	s, outcome := model.Switch(m, a[0]), a[1]
	if outcome.IsVar() || s.repeats || outcome.IsCompound() && !term.Ground(outcome) {
		return m.NoteEach(outcome, s.Outcomes, ^s.First)
	}
	outcome = model.names.Intern(outcome)
	place := s.place(outcome)
	if place < 0 {
		model.search.noteMiss(s, outcome)
		return false
	}
	m.Note(^(s.First + place))
	return true
}

func (search *search) noteMiss(s *Switch, outcome Word) {
	if search.firstMiss == 0 {
		search.firstMiss, search.missedBy = outcome, s
	}
	if search.missed[outcome] == nil {
		search.missed[outcome] = s
	}
}

// cause names the undeclared outcome, if any, for which a stored goal has no explanation. A part of the goal
// that no switch declares is the best guess: it also covers a goal that failed on another goal's table.
func (model *Model) cause(m *engine.Machine, goal Word) string {
	search := model.search
	outcome, s := search.firstMiss, search.missedBy
	for pending := []Word{goal}; len(pending) > 0 && len(search.missed) > 0; {
		part := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if by := search.missed[part]; by != nil && !slices.ContainsFunc(model.switches, func(s *Switch) bool { return s.place(part) >= 0 }) {
			outcome, s = part, by
			break
		}
		for _, arg := range slices.Backward(part.Args()) {
			pending = append(pending, arg)
		}
	}
	if s == nil {
		return ""
	}
	return fmt.Sprintf("%s is not a declared outcome of the switch %s", m.Show(outcome), m.Show(s.Name))
}

// Explain searches for all explanations of the goals, which must be tabled probabilistic atoms or msw/2.
// progress, if not nil, is told how many are done. The result must be closed before the next search.
func (model *Model) Explain(m *engine.Machine, goals []Word, progress func(done int)) *Explanation {
	if model.search != nil {
		RuntimeError(m, "nested_inference", "an inference cannot start inside the search of another")
	}
	model.Refresh(m)
	var err error
	if model.searcher == nil {
		model.searcher, err = model.program.NewMachine()
		must(m, err)
	}
	if model.tables == nil {
		model.tables, err = model.program.NewTables()
		must(m, err)
	}
	model.search = &search{missed: map[Word]*Switch{}, mostSteps: model.MostSteps(m)}
	e := &Explanation{model: model, Roots: make([]int32, len(goals)), Cause: map[int]string{}}
	finished := false
	defer func() {
		if !finished {
			e.Close()
		}
	}()
	tops := make([]top, len(goals))
	for i, goal := range goals {
		if tops[i] = model.solve(m, goal.Deref()); len(tops[i].answers) == 0 {
			if cause := model.cause(m, tops[i].goal); cause != "" {
				e.Cause[i] = cause
			}
		}
		if progress != nil {
			progress(i + 1)
		}
	}
	e.layOut(m, tops)
	if model.search.loop != 0 {
		model.program.Warn("undefined runs: the negated goal " + model.show(m, model.search.loop) + " calls itself for ever; " +
			"such runs are neither true nor false, so a goal and its negation may add up to less than 1")
	}
	finished = true
	return e
}

// top is a stored goal with the nodes of its answers.
type top struct {
	goal    Word
	answers []int32
}

func (model *Model) solve(m *engine.Machine, goal Word) top {
	f := m.CallableArg(goal)
	pred := model.twins[f]
	if f == mswFunctor {
		pred = model.topSwitch
	} else if !model.Tabled(f) {
		m.TypeError("probabilistic_atom", goal)
	}
	model.search.firstMiss, model.search.missedBy = 0, nil
	stored := model.tables.Store().InternCall(f, goal.Args())
	model.searcher.LimitSteps(model.search.mostSteps)
	answers, err := model.tables.Solve(model.searcher, pred, stored)
	if err != nil {
		model.abandon(m, goal, err)
	}
	return top{stored, answers}
}

func (model *Model) noteLoop(call Word) {
	if model.search.loop == 0 {
		model.search.loop = call
	}
}

// show writes a stored term for a message.
func (model *Model) show(m *engine.Machine, stored Word) string {
	if stored.Functor().Arity() == 0 {
		return m.Show(stored.Functor().Atom())
	}
	return m.Show(stored)
}

// abandon raises the error that ended the search for a goal. At a limit it says where the search was.
func (model *Model) abandon(m *engine.Machine, goal Word, err error) {
	where := "the search for " + m.Show(goal) + " did not end"
	if running := model.tables.Running(); running != 0 {
		where += " and was at " + model.show(m, running)
	}
	var thrown *engine.Exception
	if errors.Is(err, engine.ErrOutOfSteps) {
		m.Explain(m.NewTerm("resource_error", term.Atom("search_steps")), fmt.Sprintf("resource_error: %s after %d steps; a goal that loops is "+
			"undefined, and one that is only slow needs a higher flag max_search_steps", where, model.search.mostSteps))
	} else if engine.IsOutOfMemory(err) && errors.As(err, &thrown) {
		thrown.Message += "; " + where
	}
	engine.Raise(err)
}
