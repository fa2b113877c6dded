package unread

import (
	"iter"
	"math/bits"

	"github.com/refract-plp/refract/engine/term"
)

// Set has positions of arguments, or the numbers of a clause's variables.
type Set uint64

const (
	setSize    = 64
	everything = ^Set(0)
)

func only(i int) Set { return 1 << i }

// Has reports whether a set has a member.
func (s Set) Has(i int) bool { return s&only(i) != 0 }

func (s Set) size() int { return bits.OnesCount64(uint64(s)) }

func (s Set) first() int { return bits.TrailingZeros64(uint64(s)) }

func (s Set) within(other Set) bool { return s&^other == 0 }

// Members visits the members in rising order.
func (s Set) Members() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := s; rest != 0 && yield(rest.first()); {
			rest &= rest - 1
		}
	}
}

// mode is a predicate with some of its positions. Each analysis says what those are.
type mode struct {
	pred      term.Functor
	positions Set
}

func (m mode) predicate() term.Functor { return m.pred }

// anyMode is a mode, or what an analysis has in its place.
type anyMode interface {
	comparable
	predicate() term.Functor
}

// fixpoint finds a property of modes that depend on each other. It assumes the best of each mode that is asked for, and
// weakens that until all agree.
type fixpoint[M anyMode, V comparable] struct {
	best, worst V
	// weaken returns what still holds of a mode's value, given the present values of all.
	weaken  func(M, V) V
	entries map[M]*entry[M, V]
	counts  map[term.Functor]int
	queue   []*entry[M, V]
	running *entry[M, V]
}

type entry[M anyMode, V comparable] struct {
	mode  M
	value V
	// users are those that have asked for the present value.
	users  []*entry[M, V]
	queued bool
}

func newFixpoint[M anyMode, V comparable](best, worst V, weaken func(M, V) V) *fixpoint[M, V] {
	return &fixpoint[M, V]{
		best: best, worst: worst, weaken: weaken, entries: map[M]*entry[M, V]{}, counts: map[term.Functor]int{},
	}
}

// of returns the value of a mode. It is final unless weaken is the caller.
func (f *fixpoint[M, V]) of(m M) V {
	// The modes of a predicate could be exponentially many.
	const mostModes = 2 * setSize
	e := f.entries[m]
	if e == nil {
		if f.counts[m.predicate()] == mostModes {
			return f.worst
		}
		f.counts[m.predicate()]++
		e = &entry[M, V]{mode: m, value: f.best}
		f.entries[m] = e
		f.enqueue(e)
	}
	if f.running == nil {
		f.solve()
	} else if len(e.users) == 0 || e.users[len(e.users)-1] != f.running {
		e.users = append(e.users, f.running)
	}
	return e.value
}

func (f *fixpoint[M, V]) enqueue(e *entry[M, V]) {
	if !e.queued {
		e.queued = true
		f.queue = append(f.queue, e)
	}
}

func (f *fixpoint[M, V]) solve() {
	for ; len(f.queue) > 0; f.queue = f.queue[1:] {
		e := f.queue[0]
		e.queued, f.running = false, e
		value := f.weaken(e.mode, e.value)
		if value == e.value {
			continue
		}
		e.value = value
		f.enqueue(e)
		for _, user := range e.users {
			f.enqueue(user)
		}
		e.users = e.users[:0]
	}
	f.running = nil
}
