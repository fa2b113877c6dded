package slp

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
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
	p.tape.running = true
	defer func() { p.tape.running = false }()
	places, key := map[string]int{}, []byte(nil)
	for range n {
		mark := m.Mark()
		m.LimitSteps(steps)
		p.tape.erase()
		query := m.Query(goal)
		found, err := query.Next()
		switch {
		case found && visit != nil:
			visit(goal)
		case found:
			key = appendKey(key[:0], goal)
			place, seen := places[string(key)]
			if !seen {
				place, t.Atoms = len(t.Atoms), append(vmem.Grow(t.Atoms, 1), Frequency{Atom: term.NewRecord(goal)})
				places[string(key)] = place
			}
			t.Atoms[place].Count++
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
	slices.SortStableFunc(t.Atoms, func(a, b Frequency) int {
		heedInterrupt(m)
		return cmp.Compare(b.Count, a.Count)
	})
	return t
}

// appendKey spells an atom so that only its variants read alike. A small ground one needs no copy for that.
func appendKey(key []byte, atom Word) []byte {
	const small = 1 << 12
	var room [32]Word
	for pending := append(room[:0], atom); len(pending) > 0; {
		t := pending[len(pending)-1].Deref()
		pending = pending[:len(pending)-1]
		switch {
		case len(key) > small || !t.IsCallable() && !t.IsInt():
			return append(append(key[:0], 'r'), term.NewRecord(atom).Key()...)
		case t.IsCompound():
			key = binary.LittleEndian.AppendUint64(append(key, 'c'), uint64(t.Functor()))
			pending = append(pending, t.Args()...)
		default:
			key = binary.LittleEndian.AppendUint64(append(key, 'a'), uint64(t))
		}
	}
	return key
}

// lookForForks warns of refutations that do not exclude each other, since sampling itself stops at the first. It
// tries only programs in which that can have no side effect.
func (p *Program) lookForForks(m *machine, goal Word) {
	if r := p.newResolvents(m); p.harmless {
		r.node([]Word{goal}, 1)
		if err := m.Try(func() { r.grow(firstEffort) }); errors.Is(err, engine.ErrInterrupted) {
			engine.Raise(err)
		}
		p.warnOfOverlap(m, goal, 0)
	}
}
