package msw

import (
	"errors"
	"fmt"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// searchCode is the second compilation of the probabilistic predicates.
type searchCode struct {
	twins  map[term.Functor]*engine.Pred
	tabled func(term.Functor) bool
	// topSwitch is a tabled predicate that does nothing but try a switch, for msw/2 as a goal of its own.
	topSwitch  *engine.Pred
	faults     error
	generation uint64
	// impure says that a search has met a side effect, so that trying several cores again would waste time.
	impure bool
}

var notFunctor = term.NewFunctor("not", 1)

// Probabilistic reports whether a predicate reaches msw/2.
func (model *Model) Probabilistic(f term.Functor) bool {
	return f != mswFunctor && model.twins[f] != nil
}

// Tabled reports whether a predicate is probabilistic and leaves nodes in graphs.
func (model *Model) Tabled(f term.Functor) bool { return model.Probabilistic(f) && model.tabled(f) }

// EachGoal visits the goals of a body, with the innermost negation around each, or 0.
func EachGoal(body Word, visit func(goal, negation Word)) {
	for pending := [][2]Word{{body, 0}}; len(pending) > 0; {
		goal, negation := pending[len(pending)-1][0], pending[len(pending)-1][1]
		pending = pending[:len(pending)-1]
		switch {
		case goal.Is(term.Comma), goal.Is(term.Or), goal.Is(term.If), goal.Is(term.Soft):
			pending = append(pending, [2]Word{goal.Arg(1), negation}, [2]Word{goal.Arg(0), negation})
		case goal.Is(term.Not), goal.Is(notFunctor):
			pending = append(pending, [2]Word{goal.Arg(0), goal})
		case goal.IsCallable():
			visit(goal, negation)
		}
	}
}

// eachCall visits every goal in the user's rules.
func (model *Model) eachCall(m *engine.Machine, visit func(caller *engine.Pred, at source.Pos, goal, negation Word)) {
	mark := m.Mark()
	for _, pred := range model.program.Preds() {
		if pred.Kind != engine.User || !pred.HasRules() {
			continue
		}
		for _, clause := range pred.Clauses() {
			_, body := clause.Term(&m.Heap)
			EachGoal(body, func(goal, negation Word) { visit(pred, clause.Pos, goal, negation) })
			m.Reset(mark)
		}
	}
}

// Compile finds the probabilistic predicates and compiles them for search. tabled says which leave nodes.
func (model *Model) Compile(m *engine.Machine, tabled func(term.Functor) bool) error {
	var faults []error
	err := m.Try(func() {
		model.compile(m, tabled)
		model.eachCall(m, func(_ *engine.Pred, at source.Pos, goal, negation Word) {
			if negation != 0 && model.twins[goal.Functor()] != nil {
				faults = append(faults, &source.Diagnostic{Pos: at, Message: fmt.Sprintf(
					"%s around the probabilistic goal %s has no probability; write not(Goal) in a clause of a file, which is compiled when it is loaded, "+
						"or draw first and negate a test of the outcome",
					negation.Functor().Name(), m.Show(m.Indicator(goal.Functor())))})
			}
		})
	})
	model.faults = errors.Join(append(faults, err)...)
	return model.faults
}

func (model *Model) compile(m *engine.Machine, tabled func(term.Functor) bool) {
	callers := map[term.Functor][]*engine.Pred{}
	model.eachCall(m, func(caller *engine.Pred, _ source.Pos, goal, _ Word) {
		callers[goal.Functor()] = append(callers[goal.Functor()], caller)
	})
	twins := map[term.Functor]*engine.Pred{mswFunctor: engine.NewPrivate(mswFunctor, false, model.try)}
	reached := []*engine.Pred{model.program.Pred(mswFunctor)}
	for i := 0; i < len(reached) && reached[0].Kind != engine.User; i++ {
		for _, caller := range callers[reached[i].Functor] {
			if twins[caller.Functor] == nil {
				twins[caller.Functor] = engine.NewPrivate(caller.Functor, tabled(caller.Functor), nil)
				if reached = append(reached, caller); model.Negated(caller.Functor) {
					twins[caller.Functor].OnLoop = model.noteLoop
				}
			}
		}
	}
	resolve := func(f term.Functor) *engine.Pred {
		if twin := twins[f]; twin != nil {
			return twin
		}
		return model.program.Pred(f)
	}
	mark := m.Mark()
	for _, pred := range reached[1:] {
		for _, clause := range pred.Clauses() {
			head, body := clause.Term(&m.Heap)
			m.AddPrivate(twins[pred.Functor], m.NewStruct(term.Neck, head, body), resolve)
			m.Reset(mark)
		}
	}
	topSwitch, trial := engine.NewPrivate(mswFunctor, true, nil), m.NewSkeleton(mswFunctor)
	m.AddPrivate(topSwitch, m.NewStruct(term.Neck, trial, trial), resolve)
	m.Reset(mark)
	model.searchCode = searchCode{twins: twins, tabled: tabled, topSwitch: topSwitch, generation: model.program.Generation()}
}

// Refresh compiles again if rules, or clauses of probabilistic predicates, have been asserted or retracted.
func (model *Model) Refresh(m *engine.Machine) {
	if model.twins != nil && model.generation == model.program.Generation() {
		if model.faults != nil {
			RuntimeError(m, "invalid_model", model.faults.Error())
		}
		return
	}
	stale := model.twins == nil || model.faults != nil
	for _, pred := range model.program.Preds() {
		stale = stale || pred.Changed() > model.generation && (pred.HasRules() || model.twins[pred.Functor] != nil)
	}
	if model.generation = model.program.Generation(); !stale {
		return
	}
	tabled := model.tabled
	if tabled == nil {
		tabled = func(term.Functor) bool { return true }
	}
	if err := model.Compile(m, tabled); err != nil {
		RuntimeError(m, "invalid_model", err.Error())
	}
}
