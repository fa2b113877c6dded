package engine

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/refract-plp/refract/engine/term"
)

// mostSelected is the number of clauses that a selector can hold: a set of them is one bit each.
const mostSelected = 32

// selector picks the clauses of a small static predicate that may match a call. It never changes, so a
// choice needs to keep only it and the set of clauses left.
type selector struct {
	// columns has the first argument positions at which any clause has a key; used counts them.
	columns [3]column
	used    int
	arity   int
	// entries ends with nil, for the empty set.
	entries [mostSelected + 1]*instruction
}

// column gives the clauses that an argument admits.
type column struct {
	register uint
	// byTag has those that need no look at the key.
	byTag [8]uint32
	keys  []keyedClauses
}

type keyedClauses struct {
	key     Word
	clauses uint32
}

func (c *column) candidates(t Word) uint32 {
	// Most calls are decided by a list cell or a variable.
	if t&5 == 0 {
		return c.byTag[t&7]
	}
	return c.lookUp(t)
}

func (c *column) lookUp(t Word) uint32 {
	key := t
	if t.HasCells() {
		key = keyOf(t)
	}
	for i := range c.keys {
		if c.keys[i].key == key {
			return c.keys[i].clauses
		}
	}
	return c.byTag[t&7]
}

func (s *selector) entry(clauses uint32) *instruction {
	return s.entries[bits.TrailingZeros32(clauses)]
}

// choose narrows the clauses by the other columns, and starts the first.
func (m *Machine) choose(s *selector, clauses uint32) *instruction {
	for i := 1; i < s.used && clauses&(clauses-1) != 0; i++ {
		clauses &= s.columns[i].candidates(m.x[s.columns[i].register%registerCount].Deref())
	}
	if others := clauses & (clauses - 1); others != 0 {
		c := m.push(choiceSelected, s.arity)
		c.next, c.end = int(others), int(uintptr(unsafe.Pointer(s)))
	}
	return s.entry(clauses)
}

// selectorOf returns a predicate's selector, or nil if it is not of the kind that has one.
func (m *Machine) selectorOf(pred *Pred) *selector {
	if s := pred.selector.Load(); s != nil || pred.Dynamic || !pred.defined {
		return s
	}
	if pred.text.Load() != nil {
		m.compileLibrary(pred)
	}
	if len(pred.all.clauses()) > mostSelected {
		return nil
	}
	pred.selector.CompareAndSwap(nil, newSelector(pred.Clauses(), pred.arity))
	if !pred.tabled && pred.wrapper == nil {
		pred.direct.Store(pred.selector.Load())
	}
	return pred.selector.Load()
}

// dropSelector is called before a predicate changes. Choices may still hold the old one.
func (p *Program) dropSelector(pred *Pred) {
	if s := pred.selector.Load(); s != nil {
		p.retiredSelectors = append(p.retiredSelectors, s)
		pred.selector.Store(nil)
		pred.direct.Store(nil)
	}
}

func newSelector(clauses []*Clause, arity int) *selector {
	s := &selector{arity: arity}
	for i, clause := range clauses {
		if clause.rule != nil {
			s.entries[i] = &clause.rule.code[0]
			continue
		}
		var code []instruction
		for register, key := range clause.keys {
			code = append(code, instruction{op: opGetConst, a: int32(register), w: key})
		}
		s.entries[i] = &linkCode(append(code, instruction{op: opProceed}))[0]
	}
	all := uint32(1<<len(clauses) - 1)
	// With no keys, the first column reads a register that always holds a list's key.
	s.columns[0] = column{register: constantRegister, byTag: [8]uint32{term.TagList: all}}
	for position := 0; position < arity && s.used < len(s.columns); position++ {
		if slices.ContainsFunc(clauses, func(c *Clause) bool { return c.keys[position] != 0 }) {
			s.columns[s.used] = newColumn(clauses, position, all)
			s.used++
		}
	}
	return s
}

func newColumn(clauses []*Clause, position int, all uint32) column {
	admitting := func(key Word) (set uint32) {
		for i, clause := range clauses {
			if own := clause.keys[position]; own == 0 || own == key {
				set |= 1 << i
			}
		}
		return set
	}
	c := column{register: uint(position)}
	for tag := range c.byTag {
		c.byTag[tag] = admitting(0)
	}
	c.byTag[term.TagRef], c.byTag[term.TagList] = all, admitting(listKey)
	for _, clause := range clauses {
		if entry := (keyedClauses{clause.keys[position], admitting(clause.keys[position])}); entry.key != 0 && entry.key != listKey && !slices.Contains(c.keys, entry) {
			c.keys = append(c.keys, entry)
		}
	}
	return c
}
