package slp

import (
	"cmp"
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// Tally is the outcome of sampling.
type Tally struct {
	// Atoms has the most frequent first.
	Atoms              []Frequency
	Failed, Unfinished int
}

// Frequency is an atom and how often it was sampled.
type Frequency struct {
	Atom  term.Record
	Count int
}

// Sample makes n attempts of at most so many steps. It gives each atom to visit, or if that is nil counts them.
func (p *Program) Sample(m *engine.Machine, goal Word, n, steps int, visit func(atom Word)) (t Tally) {
	p.checkGoal(m, goal)
	p.lookForForks(m, goal)
	defer m.LimitSteps(m.LimitSteps(0))
	places := map[string]int{}
	for range n {
		mark := m.Mark()
		m.LimitSteps(steps)
		query := m.Query(goal)
		found, err := query.Next()
		switch {
		case found && visit != nil:
			visit(goal)
		case found:
			atom := term.NewRecord(goal)
			key := atom.Key()
			if places[key] == 0 {
				t.Atoms = append(t.Atoms, Frequency{Atom: atom})
				places[key] = len(t.Atoms)
			}
			t.Atoms[places[key]-1].Count++
		case err == nil:
			t.Failed++
		case errors.Is(err, engine.ErrOutOfSteps):
			t.Unfinished++
		default:
			query.Close()
			engine.Raise(err)
		}
		query.Close()
		m.Reset(mark)
	}
	slices.SortStableFunc(t.Atoms, func(a, b Frequency) int { return cmp.Compare(b.Count, a.Count) })
	return t
}

// lookForForks warns of background goals with several answers, which sampling itself never asks for. It tries only
// programs in which that can have no side effect.
func (p *Program) lookForForks(m *machine, goal Word) {
	if r := p.newResolvents(m); p.harmless {
		r.node([]Word{goal}, 1)
		if err := m.Try(func() { r.grow(firstEffort) }); errors.Is(err, engine.ErrInterrupted) {
			engine.Raise(err)
		}
	}
}
