package slp

import (
	"cmp"
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/queue"
	"github.com/refract-plp/refract/internal/vmem"
)

// Answer is an atom with its probability.
type Answer struct {
	Atom term.Record
	Bounds
}

// ErrUnsettled ends an enumeration that cannot tell which atom comes next.
var ErrUnsettled = errors.New("the next atom cannot be told from the rest: " +
	"too much mass is in derivations that are long or never end")

// state is a resolvent with what it has made of the goal, and the mass that waits in it.
type state struct {
	text  term.Record
	place *prefix
	mass  float64
	// moves is nil until the state is expanded.
	moves []move
}

// move leads to a state, or if that is -1 to the leaf of a finished atom.
type move struct {
	label float64
	to    int32
	leaf  *prefix
}

type enumeration struct {
	*Program
	m      *machine
	labels []float64
	trie
	states []state
	known  map[string]int32
	// settled has the atoms whose probabilities are known, and that wait for their turn.
	settled *queue.Queue[Answer]
	given   map[string]bool
	// work counts resolvents, with a move of mass as a share of one.
	work float64
	// parses says that the tables are worth trying on single atoms.
	parses bool
}

// Enumerate gives yield the answers of a goal, the most probable first, until they run out or it returns false.
// effort bounds the work between two answers.
func (p *Program) Enumerate(m *engine.Machine, goal Word, effort int, yield func(Answer) bool) error {
	p.checkGoal(m, goal)
	p.lookForForks(m, goal)
	forked := p.firstFork != ""
	err := p.enumerate(m, goal, effort, yield)
	if !forked && !errors.Is(err, engine.ErrInterrupted) {
		// Forks may have come to light on the way.
		p.warnOfOverlap(m, goal, 0)
	}
	return err
}

func (p *Program) enumerate(m *machine, goal Word, effort int, yield func(Answer) bool) error {
	const patience, tinyMass = 20_000, 1e-300
	e := &enumeration{Program: p, m: m, labels: p.theta(), trie: newTrie(), known: map[string]int32{},
		given: map[string]bool{}, parses: p.monotone,
		settled: queue.New(func(a, b Answer) bool { return a.Low > b.Low })}
	e.push(e.moveTo(goal, m.NewList(goal), 1), 1)
	for since, tryTables := 0.0, 0; !m.Program.Interrupted(); {
		if e.settled.Len() > 0 && e.settled.Values[0].Low >= e.root.best*(1-rounding) {
			next := e.settled.Take()
			e.given[next.Atom.Key()], since = true, e.work
			if !yield(next) {
				return nil
			}
			continue
		}
		if e.root.best == 0 {
			return nil
		}
		stuck := e.work-since > float64(effort) || e.root.best < tinyMass
		if tables := max(firstEffort, int(e.work-since)); e.work-since >= float64(tryTables) || stuck {
			tryTables = tables * effortGrowth
			if e.finish(goal, tables, yield) {
				return nil
			}
		}
		if stuck {
			return ErrUnsettled
		}
		leaf, heaviest, pending := e.bestPath()
		switch {
		case leaf == nil:
		case pending <= precision*leaf.found:
			e.settle(leaf, Bounds{leaf.found, leaf.found + pending})
			continue
		case e.parses && (leaf.found > pending || leaf.visits > firstEffort) && e.parse(leaf):
			continue
		case leaf.visits > patience && e.leads(leaf):
			e.settle(leaf, Bounds{leaf.found, leaf.found + pending})
			continue
		default:
			leaf.visits++
		}
		e.advance(heaviest)
	}
	return engine.ErrInterrupted
}

// finish gives all answers that are left, if the tables can find them.
func (e *enumeration) finish(goal Word, effort int, yield func(Answer) bool) bool {
	var all []Answer
	if !e.tabled(e.m, goal, effort, func(atom Word, q float64) {
		all = append(all, Answer{term.NewRecord(atom), Bounds{q, q}})
	}) {
		return false
	}
	slices.SortStableFunc(all, func(a, b Answer) int { return cmp.Compare(b.Low, a.Low) })
	for _, a := range all {
		heedInterrupt(e.m)
		if a.Low > 0 && !e.given[a.Atom.Key()] && !yield(a) {
			break
		}
	}
	return true
}

func (e *enumeration) parse(leaf *prefix) bool {
	defer e.m.Reset(e.m.Mark())
	atom, q := leaf.atom.Build(&e.m.Heap), 0.0
	// An answer with variables would count for each of its instances too.
	e.parses = !e.open && e.tabled(e.m, atom, DefaultEffort/effortGrowth, func(_ Word, own float64) { q = own })
	if e.parses {
		e.settle(leaf, Bounds{q, q})
	}
	return e.parses
}

func (e *enumeration) settle(leaf *prefix, q Bounds) {
	e.settled.Add(Answer{leaf.atom, q})
	leaf.settled = true
	leaf.update()
}

// leads reports whether an atom is ahead of all others, wherever the waiting mass goes.
func (e *enumeration) leads(leaf *prefix) bool {
	leaf.settled = true
	leaf.update()
	others := e.root.best
	leaf.settled = false
	leaf.update()
	return leaf.found >= others*(1-rounding) && (e.settled.Len() == 0 || leaf.found >= e.settled.Values[0].High)
}

func (e *enumeration) moveTo(template, resolvent Word, label float64) move {
	if resolvent == term.Nil {
		return move{label, -1, e.place(template, true)}
	}
	text := term.NewRecord(e.m.NewStruct(term.Minus, template, resolvent))
	key := text.Key()
	id, known := e.known[key]
	if !known {
		id = int32(len(e.states))
		e.known[key], e.states = id, append(vmem.Grow(e.states, 1), state{text: text, place: e.place(template, false)})
	}
	return move{label: label, to: id}
}

func (e *enumeration) push(to move, mass float64) {
	mass *= to.label
	if to.leaf != nil {
		to.leaf.found += mass
		to.leaf.update()
	} else if s := &e.states[to.to]; s.mass+mass > s.mass {
		s.mass += mass
		s.place.wait(waiter{s.mass, to.to}, mass)
	}
}

// advance passes on the mass of a prefix's heaviest state.
func (e *enumeration) advance(from *prefix) {
	const moveWork = 1.0 / 32
	id := from.take(e.states)
	s := e.states[id]
	if s.moves == nil {
		s.moves = []move{}
		e.work += float64(e.resolve(e.m, s.text, func(parameter int32, template, next Word) {
			label := 1.0
			if parameter >= 0 {
				label = e.labels[parameter]
			}
			s.moves = append(s.moves, e.moveTo(template, next, label))
		}))
	}
	e.states[id].moves, e.states[id].mass = s.moves, 0
	from.lose(s.mass, e.states)
	for _, to := range s.moves {
		e.push(to, s.mass)
	}
	e.work += moveWork
}
