package library

import (
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw"
)

// rehearsal runs goals to see whether they can be explained. It stands in for msw/2, and tries each outcome in turn,
// depth first. That is far quicker than a search for all explanations, registers no switch, and draws no random number.
type rehearsal struct {
	*Session
	m *machine
	// store holds the names and the outcomes of the switches that have been met.
	store   *term.Store
	domains map[Word]*domain
	// met has the outcomes of all those switches.
	met map[Word]bool
	// watch, unless nil, sees each trial first, and says whether the run may go on.
	watch func(name, outcome Word) bool
	// endless says that a search has reached a limit, which takes too long to try again.
	endless bool
}

// domain is the outcomes of a switch.
type domain struct {
	outcomes []Word
	has      map[Word]bool
}

func (s *Session) newRehearsal(m *machine) *rehearsal {
	store, err := term.NewStore(s.program.Budget())
	if err != nil {
		engine.Raise(err)
	}
	return &rehearsal{Session: s, m: m, store: store, domains: map[Word]*domain{}, met: map[Word]bool{}}
}

func (h *rehearsal) domainOf(m *machine, name Word) *domain {
	if !term.Ground(name) {
		m.InstantiationError()
	}
	stored := h.store.Intern(name)
	d := h.domains[stored]
	if d == nil {
		d = &domain{has: map[Word]bool{}}
		for _, outcome := range h.outcomes(m, stored) {
			outcome = h.store.Intern(outcome)
			d.outcomes = append(d.outcomes, outcome)
			d.has[outcome], h.met[outcome] = true, true
		}
		h.domains[stored] = d
	}
	return d
}

// try is msw/2.
func (h *rehearsal) try(m *machine, a []Word) bool {
	if h.watch != nil && !h.watch(a[0], a[1]) {
		return false
	}
	d := h.domainOf(m, a[0])
	if outcome := m.Arg(1); term.Ground(outcome) {
		return d.has[h.store.Intern(outcome)]
	}
	return m.Solutions(len(d.outcomes), func(i int) bool { return m.Unify(m.Arg(1), d.outcomes[i]) })
}

// run goes through the proofs of a goal until accept takes one, and reports whether it did. An error in the model
// ends a run as a failure does. ranOut says that the steps did.
func (h *rehearsal) run(goal Word, steps int, accept func() bool) (accepted, ranOut bool) {
	defer h.m.LimitSteps(h.m.LimitSteps(steps))
	// The model may draw numbers by other means than msw/2. Its own state is always valid.
	defer func(state []byte) { _ = h.Model.SetState(state) }(h.Model.State())
	restore := h.Model.Replace(h.try)
	defer restore()
	query := h.m.Query(goal)
	defer query.Close()
	for {
		found, err := query.Next()
		if errors.Is(err, engine.ErrInterrupted) {
			engine.Raise(err)
		}
		if !found {
			return false, errors.Is(err, engine.ErrOutOfSteps) || engine.IsOutOfMemory(err)
		}
		if accept() {
			return true, false
		}
	}
}

// explains reports whether a goal has an explanation. Left recursion, and a failure late in a long sequence, need the
// tables of a search.
func (h *rehearsal) explains(goal Word, steps int) bool {
	if found, isKnown := h.explainsOpen(goal); isKnown {
		return found
	}
	found, ranOut := h.run(goal, steps, func() bool { return true })
	if !ranOut || h.endless {
		return found
	}
	err := h.m.Try(func() {
		h.Model.Refresh(h.m)
		h.checkSearchable(h.m, goal)
		e := h.Model.Explain(h.m, goal, h.route(h.m), msw.Summed)
		defer e.Close()
		found = e.Roots[0] >= 0
	})
	if errors.Is(err, engine.ErrInterrupted) {
		engine.Raise(err)
	}
	var thrown *engine.Exception
	if errors.As(err, &thrown) {
		ball := thrown.Ball.Build(&h.m.Heap)
		h.endless = is(ball, "error", 2) && is(ball.Arg(0), "resource_error", 1)
	}
	return found
}

// explainsOpen is explains for a goal with many blanks, where a run that fails would go through all their fillings.
// It reports false if it has not found out.
func (h *rehearsal) explainsOpen(goal Word) (found, isKnown bool) {
	const few, stepsForEachCell = 3, 4
	if len(term.Variables(goal)) <= few || h.endless || h.route(h.m) == msw.Explicit {
		return false, false
	}
	found, ranOut := h.run(goal, stepsForEachCell*term.NewRecord(goal).Size(), func() bool { return true })
	if !ranOut {
		return found, true
	}
	h.Model.Refresh(h.m)
	if !h.Model.Tabled(goal.Functor()) {
		return false, false
	}
	e := h.Model.ExplainIndexed(h.m, goal, msw.Indexed, msw.Summed)
	if e == nil {
		return false, false
	}
	defer e.Close()
	return e.Roots[0] >= 0, true
}

// stranger is an atom that no model knows.
var stranger = term.Atom("$a cell")

// passesOver reports whether a goal has a proof, although the stranger in it is in no outcome and names no switch.
func (h *rehearsal) passesOver(goal Word, steps int) bool {
	proved, met := false, false
	h.watch = func(name, outcome Word) bool {
		met = met || holdsStranger(name) || holdsStranger(outcome)
		return !met
	}
	defer func() { h.watch = nil }()
	h.run(goal, steps, func() bool {
		proved = true
		return met
	})
	return proved && !met
}

func holdsStranger(t Word) bool {
	pending := []Word{t}
	// The bound ends the walk of a cyclic term.
	for i := 0; i < len(pending) && i < term.Large; i++ {
		pending = append(pending, pending[i].Deref().Args()...)
	}
	return slices.ContainsFunc(pending, func(part Word) bool { return part.Deref() == stranger })
}
