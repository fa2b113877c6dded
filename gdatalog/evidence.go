package gdatalog

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/refract-plp/refract/internal/source"
)

// This file says which constraint is to blame when there is nothing to condition on. It is the first, in the order of
// the program, that no run satisfies together with all before it.

// A constraint holds if its hidden relation has a row, or if it is forbidden, has none.
type constraint struct {
	relation  int
	forbidden bool
	pos       source.Pos
}

// An impossibleError says that the evidence has probability 0.
type impossibleError struct {
	error
	// blamed is the number of the constraint, or -1 if no run ends.
	blamed int
}

func (e *impossibleError) Unwrap() error { return e.error }

func (w *world) satisfies(c constraint) bool { return (w.stores[c.relation].size == 0) == c.forbidden }

// blame returns the error for a constraint. alone says that it is impossible even without the others.
func (m *Model) blame(blamed int, alone bool) error {
	if blamed < 0 {
		return &impossibleError{errors.New("no run ends, so there is nothing to condition on"), blamed}
	}
	what := "no run satisfies this constraint together with those before it"
	if alone {
		what = "no run satisfies this constraint"
	}
	if slices.Contains(m.limited, true) {
		what += " and ends"
	}
	fault := m.program.faultf(m.constraints[blamed].pos,
		"the evidence is impossible: %s, so there is nothing to condition on", what)
	return &impossibleError{fault, blamed}
}

// blameFormulas takes the formula of each constraint, whose conjunction is false.
func (m *Model) blameFormulas(d *diagram, formulas []formula) error {
	blamed := sort.Search(len(formulas), func(i int) bool {
		return d.combine(slices.Clone(formulas[:i+1]), yes, d.and) == no
	})
	if d.err != nil {
		return d.err
	}
	return m.blame(blamed, formulas[blamed] == no)
}

// rejections is what the rejected runs say about the constraints.
type rejections struct {
	// furthest is the greatest number of constraints that a run satisfied before it broke one, and runs counts those
	// that got so far. satisfied marks the constraints that any run satisfied.
	furthest, runs int
	satisfied      []bool
}

func (m *Model) newRejections() rejections {
	return rejections{satisfied: make([]bool, len(m.constraints))}
}

func (r *rejections) add(w *world) {
	broken := -1
	for i, c := range w.constraints {
		if w.satisfies(c) {
			r.satisfied[i] = true
		} else if broken < 0 {
			broken = i
		}
	}
	r.merge(rejections{furthest: broken, runs: 1})
}

func (r *rejections) merge(other rejections) {
	if other.furthest > r.furthest {
		r.furthest, r.runs = other.furthest, 0
	}
	if other.furthest == r.furthest {
		r.runs += other.runs
	}
	for i, satisfied := range other.satisfied {
		r.satisfied[i] = r.satisfied[i] || satisfied
	}
}

// blameAllRuns is for the rejections of every run that ends.
func (m *Model) blameAllRuns(r rejections) error {
	if r.runs == 0 {
		return m.blame(-1, true)
	}
	return m.blame(r.furthest, !r.satisfied[r.furthest])
}

// blameSamples explains why so many runs in a row were all lost. Samples cannot tell an impossible constraint from a
// rare one, so it asks exact inference first, with a small budget.
func (c *crew) blameSamples(runs int) error {
	lost := fmt.Sprintf("none of %d runs ended and satisfied the constraints", runs)
	exact, err := c.exactEvidence()
	var impossible *impossibleError
	proof := err
	// Where exact inference cannot follow all the constraints, it may still prove a part of them impossible.
	if err != nil && !errors.As(err, &impossible) && c.program.dropUnlistable() {
		_, proof = c.exactEvidence()
	}
	switch {
	case errors.Is(proof, ErrInterrupted):
		return proof
	case errors.As(proof, &impossible):
		return fmt.Errorf("%w\n%s", proof, lost)
	}
	r := c.newRejections()
	for _, w := range c.worlds {
		if w != nil {
			r.merge(w.rejections)
		}
	}
	if r.runs == 0 {
		return fmt.Errorf("%s: each passed %d steps; --max-steps sets the limit", lost, c.options.MaxSteps)
	}
	what := "none satisfied this one"
	if r.satisfied[r.furthest] {
		what = fmt.Sprintf("%d satisfied those before this one, and none of them this too", r.runs)
	}
	if err == nil {
		return c.program.faultf(c.constraints[r.furthest].pos,
			"%s: %s. The evidence is possible, with a probability of about 1e%.0f; "+
				"use --exact, or more samples", lost, what, exact.LogEvidence/math.Ln10)
	}
	fault := c.program.faultf(c.constraints[r.furthest].pos,
		"%s: %s. It is impossible, as any one value of a continuous draw is, "+
			"or it needs more samples", lost, what)
	if i := slices.Index(r.satisfied[r.furthest+1:], false); i >= 0 {
		return errors.Join(fault, c.program.faultf(c.constraints[r.furthest+1+i].pos,
			"no run satisfied this constraint either"))
	}
	return fault
}

// dropUnlistable removes the constraints that depend on a draw with infinitely many outcomes, and reports whether
// there were any.
func (p *Program) dropUnlistable() bool {
	isInfinite := func(t *term) bool { return t.kind == draw && t.family.Range == nil }
	readers, unlistable := map[*relation][]*rule{}, map[*rule]bool{}
	var pending []*rule
	for _, r := range p.rules {
		eachAtom(r.body, func(atom *literal, _ bool) { readers[atom.relation] = append(readers[atom.relation], r) })
		if r.head != nil && slices.ContainsFunc(r.head.arguments, isInfinite) {
			pending = append(pending, r)
		}
	}
	for i := 0; i < len(pending); i++ {
		if r := pending[i]; r.head == nil {
			unlistable[r] = true
		} else {
			pending = append(pending, readers[r.head.relation]...)
			delete(readers, r.head.relation)
		}
	}
	p.rules = slices.DeleteFunc(p.rules, func(r *rule) bool { return unlistable[r] })
	return len(unlistable) > 0
}

// exactEvidence compiles the program again, for its constraints alone. The model is of no use afterwards.
func (m *Model) exactEvidence() (*Result, error) {
	for _, r := range m.program.relations {
		r.facts = r.facts.clone()
		if r.uncertain != nil {
			r.uncertain = r.uncertain.clone()
		}
	}
	options := m.options
	options.OnlyRelevant, options.evidenceOnly = true, true
	model, err := Compile(m.program, options)
	if err != nil {
		return nil, err
	}
	return model.Exact()
}
