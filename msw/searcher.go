package msw

import (
	"errors"
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// searcher is a machine with its own tables.
type searcher struct {
	model  *Model
	m      *engine.Machine
	tables *engine.Tables
	quick  switchTable
	// indexed is nil until a search needs it.
	indexed *indexer
	searchState
}

type searchState struct {
	// named finds the switches whose names are not simple, by the name in the tables.
	named map[Word]*Switch
	// missed maps each outcome that was asked of a switch which lacks it to the first such switch.
	missed map[Word]*Switch
	// lacking counts, for such an outcome, the model's first switches that are known to lack it.
	lacking map[Word]int
	// firstMiss is the first such outcome of the present goal, and missedBy its switch.
	firstMiss Word
	missedBy  *Switch
	drew      bool
	// loop is the first stored call under a negation that met itself.
	loop Word
	// repeats says that calls have explained one answer differently, so that it has several nodes.
	repeats bool
	latest  latestGoal
	layout
}

// latestGoal is the goal that a searcher is solving, or has solved last.
type latestGoal struct {
	number, firstNode int
	isOutOfSteps      bool
}

// lock guards the model's switches if other searchers may be running. The result unlocks.
func (s *searcher) lock() func() {
	if !s.m.Restricted {
		return func() {}
	}
	s.model.registering.Lock()
	return s.model.registering.Unlock
}

func (s *searcher) switchNamed(name Word) *Switch {
	generation := s.model.program.Generation()
	resolve := func() *Switch {
		defer s.lock()()
		return s.model.register(s.m, name)
	}
	if sw := s.quick.find(name, generation, resolve); sw != nil {
		return sw
	}
	stored := s.tables.Store().Intern(name)
	sw := s.named[stored]
	if sw == nil || sw.resolved != generation {
		if sw = resolve(); s.named == nil {
			s.named = map[Word]*Switch{}
		}
		s.named[stored] = sw
	}
	return sw
}

// try is msw/2 in a search: every outcome that fits, in declared order.
func (model *Model) try(m *engine.Machine, a []Word) bool {
	searcher := model.searchers[m.Number]
	s, outcome := searcher.switchNamed(a[0]), a[1]
	if outcome.IsVar() || s.repeats || outcome.IsCompound() && !term.Ground(outcome) {
		return m.NoteEach(outcome, s.Outcomes, ^s.First)
	}
	if outcome.HasCells() {
		outcome = searcher.internOutcome(outcome)
	}
	place := s.place(outcome)
	if place < 0 {
		searcher.noteMiss(s, outcome)
		return false
	}
	m.Note(^(s.First + place))
	return true
}

func (s *searcher) internOutcome(outcome Word) Word {
	defer s.lock()()
	return s.model.names.Intern(outcome)
}

func (s *searcher) noteMiss(sw *Switch, outcome Word) {
	if s.firstMiss == 0 {
		s.firstMiss, s.missedBy = outcome, sw
	}
	if s.missed == nil {
		s.missed = map[Word]*Switch{}
	}
	if s.missed[outcome] == nil {
		s.missed[outcome] = sw
	}
}

func (model *Model) noteLoop(m *engine.Machine, call Word) {
	if s := model.searchers[m.Number]; s.loop == 0 {
		s.loop = call
	}
}

// cause names the undeclared outcome, if any, for which a stored goal has no explanation. A part of the goal
// that no switch declares is the best guess: it also covers a goal that failed on another goal's table.
func (s *searcher) cause(goal Word) Cause {
	outcome, sw := s.firstMiss, s.missedBy
	for pending := []Word{goal}; len(pending) > 0 && len(s.missed) > 0; {
		part := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if by := s.missed[part]; by != nil && !s.isDeclared(part) {
			// The goal's own miss names its own switch, where missed may have that of an earlier goal.
			if part != s.firstMiss {
				outcome, sw = part, by
			}
			break
		}
		for _, arg := range slices.Backward(part.Args()) {
			pending = append(pending, arg)
		}
	}
	if sw == nil {
		return Cause{}
	}
	return Cause{outcome: s.m.Show(outcome), of: sw}
}

// isDeclared reports whether any switch has an outcome. Many goals may ask, so no switch is tried twice in vain.
func (s *searcher) isDeclared(outcome Word) bool {
	if s.lacking == nil {
		s.lacking = map[Word]int{}
	}
	switches, next := s.model.switches, s.lacking[outcome]
	for next < len(switches) && switches[next].place(outcome) < 0 {
		next++
	}
	s.lacking[outcome] = next
	return next < len(switches)
}

// solve searches one goal.
func (s *searcher) solve(search *search, i int) error {
	f := search.goals.Functor(i)
	pred := s.model.twins[f]
	if f == mswFunctor {
		pred = s.model.topSwitch
	}
	var stored Word
	err := s.m.Try(func() { stored = s.storeGoal(search.goals, i) })
	if err != nil {
		return err
	}
	s.firstMiss, s.missedBy, s.solved = 0, nil, append(s.solved, int32(i))
	s.m.LimitSteps(search.mostSteps)
	s.latest = latestGoal{number: i, firstNode: s.tables.Nodes()}
	search.tops[i], err = s.tables.Solve(s.m, pred, stored)
	s.latest.isOutOfSteps = errors.Is(err, engine.ErrOutOfSteps)
	if s.m.Number == 0 {
		search.steps += search.mostSteps - s.m.LimitSteps(0)
	}
	if err == nil && search.tops[i] < 0 {
		s.noteCause(search.Explanation, i, stored)
	}
	return err
}

// storeGoal interns a goal in the tables, and leaves nothing on the heap.
func (s *searcher) storeGoal(goals *term.Pack, i int) Word {
	defer s.m.Reset(s.m.Mark())
	goal := goals.Build(i, &s.m.Heap)
	return s.tables.Store().InternCall(goal.Functor(), goal.Args())
}

func (s *searcher) noteCause(e *Explanation, goal int, stored Word) {
	defer s.lock()()
	if e.Cause == nil {
		e.Cause = map[int]Cause{}
	}
	e.Cause[goal] = s.cause(stored)
}

func (s *searcher) clear() {
	s.tables.Clear()
	s.m.Unrepeatable = false
	s.searchState = searchState{layout: s.emptied()}
}

// mergeVersions leaves one node for the calls that have explained an answer alike, and points the goals to those.
func (s *searcher) mergeVersions(tops []int32) error {
	return s.m.Try(func() {
		var kept []int32
		kept, s.repeats = s.tables.MergeVersions()
		for _, goal := range s.solved {
			if kept != nil && tops[goal] >= 0 {
				tops[goal] = kept[tops[goal]]
			}
		}
	})
}

func showStored(m *engine.Machine, stored Word) string {
	if stored.Functor().Arity() == 0 {
		return m.Show(stored.Functor().Atom())
	}
	return m.Show(stored)
}

// abandon raises the error that ended the search for a goal. At a limit it says where the search was.
func (s *searcher) abandon(m *engine.Machine, goal Word, steps int, err error) {
	s.model.count(s)
	where := "the search for " + m.Show(goal) + " did not end"
	if running := s.tables.Running(); running != 0 {
		where += " and was at " + showStored(m, running)
	}
	var thrown *engine.Exception
	if errors.Is(err, engine.ErrOutOfSteps) {
		m.Explain(m.NewTerm("resource_error", term.Atom("search_steps")), fmt.Sprintf("resource_error: %s after %d steps; a goal that loops is "+
			"undefined, and one that is only slow needs a higher flag max_search_steps", where, steps))
	} else if engine.IsOutOfMemory(err) && errors.As(err, &thrown) {
		thrown.Message += "; " + where
	}
	engine.Raise(err)
}
