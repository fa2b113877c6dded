package msw

import (
	"math/bits"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// simpleName is an atom, an integer, or a functor with up to three of those: a name that needs no interning. It is a
// struct because Go keeps that in registers, and an array in memory.
type simpleName struct{ head, first, second, third Word }

const mostSimpleArguments = 3

func isSimple(name Word) bool {
	if name.Tag() != term.TagStruct {
		return !name.HasCells()
	}
	hasCells := func(arg Word) bool { return arg.Deref().HasCells() }
	return len(name.Args()) <= mostSimpleArguments && !slices.ContainsFunc(name.Args(), hasCells)
}

// switchTable finds switches by simple names, several times as fast as a map. It uses open addressing.
type switchTable struct {
	entries []switchEntry
	count   int
	// shift leaves as many bits of a hash as number the entries.
	shift uint
}

type switchEntry struct {
	name simpleName
	s    *Switch
}

// lookUp returns the switch with a dereferenced name, or nil. It need not check that the name is simple: any other
// has an address or an arity in its key, which no entry has.
func (t *switchTable) lookUp(name Word) (*Switch, simpleName) {
	n := simpleName{head: name}
	if name.Tag() == term.TagStruct {
		at := name.Address()
		n.head = *at.Cell()
		n.first = (at + term.CellSize).Cell().Deref()
		if arity := term.Functor(n.head).Arity(); arity > 1 {
			n.second = (at + 2*term.CellSize).Cell().Deref()
			if arity > 2 {
				n.third = (at + 3*term.CellSize).Cell().Deref()
			}
		}
	}
	for i := t.home(n); i < uint(len(t.entries)); i = t.after(i) {
		if e := &t.entries[i]; e.name == n || e.s == nil {
			return e.s, n
		}
	}
	return nil, n
}

func (t *switchTable) home(n simpleName) uint {
	return uint(n.head+n.first+n.second*0x27d4eb4f+n.third*0x6659fd93c2b2ae3d) * 0x9e3779b97f4a7c15 >> (t.shift % 64)
}

func (t *switchTable) after(i uint) uint { return (i + 1) & uint(len(t.entries)-1) }

func (t *switchTable) put(n simpleName, s *Switch) {
	if t.count >= t.room() {
		t.grow()
	}
	i := t.home(n)
	for t.entries[i].s != nil && t.entries[i].name != n {
		i = t.after(i)
	}
	if t.entries[i].s == nil {
		t.count++
	}
	t.entries[i] = switchEntry{n, s}
}

// room is the number of names that the table may hold. A collision among names that come in random order costs a
// mispredicted branch, so a table is kept sparse while that takes little memory.
func (t *switchTable) room() int {
	if len(t.entries) < 1<<12 {
		return len(t.entries) / 16
	}
	return len(t.entries) / 2
}

func (t *switchTable) grow() {
	old, size := t.entries, max(64, 2*len(t.entries))
	*t = switchTable{entries: make([]switchEntry, size), shift: uint(bits.LeadingZeros64(uint64(size - 1)))}
	for _, e := range old {
		if e.s != nil {
			t.put(e.name, e.s)
		}
	}
}

// find returns the switch with a dereferenced name, if the name is simple, and else nil.
func (t *switchTable) find(name Word, generation uint64, resolve func() *Switch) *Switch {
	s, n := t.lookUp(name)
	if s != nil && s.resolved == generation {
		return s
	}
	if !isSimple(name) {
		return nil
	}
	s = resolve()
	t.put(n, s)
	return s
}
