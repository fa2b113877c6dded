package msw

import (
	"errors"
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw/indexed"
)

// searchCode is the second compilation of the probabilistic predicates.
type searchCode struct {
	twins  map[term.Functor]*engine.Pred
	tabled func(term.Functor) bool
	// retired, unless nil, names the predicates of earlier models.
	retired func(*engine.Pred) bool
	// topSwitch is a tabled predicate that does nothing but try a switch, for msw/2 as a goal of its own.
	topSwitch *engine.Pred
	// drawers are the predicates themselves, and indexedCode their third compilation, once a search needs it.
	drawers     []*engine.Pred
	indexedCode *indexed.Code
	histories   map[term.Functor]*history
	// unindexed has the latest reason for which the goals of a predicate were searched without indexes.
	unindexed  map[term.Functor]string
	faults     error
	generation uint64
	// impure says that a search has met a side effect, so that trying several cores again would waste time.
	impure bool
}

var (
	notFunctor = term.NewFunctor("not", 1)
	// draws differ only in sampling.
	draws = []term.Functor{mswFunctor, term.NewFunctor("soft_msw", 2), term.NewFunctor("b_msw", 2)}
)

// IsDraw reports whether a predicate is one that a search reads as msw/2, and that the program has not redefined.
func (model *Model) IsDraw(f term.Functor) bool {
	return slices.Contains(draws, f) && model.program.Pred(f).Kind != engine.User
}

// Probabilistic reports whether a predicate reaches a draw.
func (model *Model) Probabilistic(f term.Functor) bool {
	return model.twins[f] != nil && f != mswFunctor && !model.IsDraw(f)
}

// Retire makes the next compilations leave out some predicates, unless others call them.
func (model *Model) Retire(retired func(*engine.Pred) bool) { model.retired = retired }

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
	model.Forget()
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

// drawing returns the predicates that reach a draw, and that are not retired.
func (model *Model) drawing(m *engine.Machine) []*engine.Pred {
	callers := map[term.Functor][]*engine.Pred{}
	model.eachCall(m, func(caller *engine.Pred, _ source.Pos, goal, _ Word) {
		callers[goal.Functor()] = append(callers[goal.Functor()], caller)
	})
	var reached []*engine.Pred
	callees := map[*engine.Pred][]*engine.Pred{}
	addCallers := func(callee *engine.Pred) {
		for _, caller := range callers[callee.Functor] {
			if callees[caller] == nil {
				reached = append(reached, caller)
			}
			callees[caller] = append(callees[caller], callee)
		}
	}
	for _, f := range draws {
		if model.IsDraw(f) {
			addCallers(model.program.Pred(f))
		}
	}
	for i := 0; i < len(reached); i++ {
		addCallers(reached[i])
	}
	if model.retired == nil || !slices.ContainsFunc(reached, model.retired) {
		return reached
	}
	// What has been made from a negation serves its callers, and so is no reason to keep a predicate.
	pending := slices.DeleteFunc(slices.Clone(reached), func(pred *engine.Pred) bool {
		return model.retired(pred) || model.Negated(pred.Functor)
	})
	needed := map[*engine.Pred]bool{}
	for ; len(pending) > 0; pending = pending[1:] {
		if !needed[pending[0]] {
			needed[pending[0]] = true
			pending = append(pending, callees[pending[0]]...)
		}
	}
	return slices.DeleteFunc(reached, func(pred *engine.Pred) bool { return !needed[pred] })
}

func (model *Model) compile(m *engine.Machine, tabled func(term.Functor) bool) {
	try := engine.NewPrivate(mswFunctor, false, model.try)
	twins := map[term.Functor]*engine.Pred{}
	for _, f := range draws {
		if model.IsDraw(f) {
			twins[f] = try
		}
	}
	reached := model.drawing(m)
	for _, pred := range reached {
		twins[pred.Functor] = engine.NewPrivate(pred.Functor, tabled(pred.Functor), nil)
		if model.Negated(pred.Functor) {
			twins[pred.Functor].OnLoop = model.noteLoop
		}
	}
	resolve := func(f term.Functor) *engine.Pred {
		if twin := twins[f]; twin != nil {
			return twin
		}
		return model.program.Pred(f)
	}
	mark := m.Mark()
	for _, pred := range reached {
		clauses := pred.Clauses()
		for _, clause := range clauses {
			head, body := clause.Term(&m.Heap)
			m.AddPrivate(twins[pred.Functor], m.NewStruct(term.Neck, head, body), resolve)
			m.Reset(mark)
		}
		for i, twin := range twins[pred.Functor].Clauses() {
			twin.Pos = clauses[i].Pos
		}
	}
	topSwitch, trial := engine.NewPrivate(mswFunctor, true, nil), m.NewSkeleton(mswFunctor)
	m.AddPrivate(topSwitch, m.NewStruct(term.Neck, trial, trial), func(term.Functor) *engine.Pred { return try })
	m.Reset(mark)
	model.searchCode = searchCode{
		twins: twins, tabled: tabled, retired: model.retired, topSwitch: topSwitch, generation: model.program.Generation(),
		drawers: reached, histories: map[term.Functor]*history{}, unindexed: map[term.Functor]string{},
	}
	model.epoch++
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
