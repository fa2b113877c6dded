package engine

import (
	"math/bits"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// leastGarbage is the number of heap bytes that are used between two collections, at the least.
const leastGarbage = 4 << 20

// housekeep runs between clauses, when only the first arity registers are in use. It reports
// false if a difference no longer holds.
func (m *Machine) housekeep(arity int) bool {
	m.refuel()
	if m.Top >= m.collectAt && m.tables != nil && m.tables.Indexer != nil {
		m.tables.checkGarbage(m)
	} else if m.Top >= m.collectAt {
		m.collect(arity)
	}
	if m.Top >= m.End {
		m.Grow(1)
	}
	if m.checkAt = min(m.collectAt, m.End); m.constrained || m.intercept != nil {
		m.checkAt = 0
	}
	return !m.constrained || m.consistent()
}

type bitset []uint64

func newBitset(bytes Word) bitset { return make(bitset, bytes/cell/64+1) }

// add sets the bit of the cell at the offset, and reports whether it was clear.
func (b bitset) add(offset Word) bool {
	word, bit := &b[offset/cell/64], uint64(1)<<(offset/cell%64)
	fresh := *word&bit == 0
	*word |= bit
	return fresh
}

// collect frees the garbage of the innermost query, and sets the time of the next collection.
//
// It is generational. Cells that survive are tenured, and most collections look only at the cells above those. The
// trail is the write barrier: a change to a tenured cell is trailed as if a choice lay above it.
func (m *Machine) collect(arity int) {
	barrier := &m.choices.S[m.floor]
	base, full := max(barrier.heap, m.tenured), m.Top >= m.collectAllAt
	if full {
		base = barrier.heap
	}
	survivors := min(max(base, m.survivors), m.Top)
	gc := m.compact(base, arity)
	// Generations pay only while survivors last. If many have died, none is tenured, and the next collection is full.
	lasting := !full || survivors-gc.newAddress(survivors) <= (survivors-base)/8

	// Waiting in proportion to the work of a collection keeps the total cost linear.
	roots := 2*(m.stackTop()-barrier.top) + Word(len(m.choices.S)-m.floor)*64 +
		Word(len(m.trail.S)-int(barrier.trail))*cell
	if full {
		work := m.Top - base + roots
		wait := work
		if lasting {
			wait = 3 * work
		}
		m.collectAllAt = m.Top + max(leastGarbage, work/4, min(wait, Word(max(0, m.Program.budget.Spare()/2))))
	}
	m.tenured, m.collectAt = base, m.collectAllAt
	if lasting {
		m.tenured, m.collectAt = m.Top, min(m.collectAllAt, m.Top+max(leastGarbage, 2*roots))
	}
	m.survivors, m.older = m.Top, max(m.newest().heap, m.tenured)
	if m.collectAlways {
		m.collectAt = 0
		m.collectAllAt = min(m.collectAllAt, m.Top+16*cell)
	}
}

// collector slides the live cells from base on down over the garbage. Order is kept, so choices still divide the heap
// and variables still compare by age.
type collector struct {
	base, size Word
	live, raw  bitset
	// before counts the live cells below each word of live.
	before  []int
	pending []Word
}

// assignment is a cell with its value before a collection.
type assignment struct{ at, value Word }

// compact collects the cells from base on. The result says where the live ones went.
func (m *Machine) compact(base Word, arity int) collector {
	gc := collector{base: base, size: m.Top - base, live: newBitset(m.Top - base), raw: newBitset(m.Top - base)}
	// An older cell may be on the trail many times, so its new value is made from a copy of the old one.
	var older []assignment
	for _, entry := range m.trail.S[m.choices.S[m.floor].trail:] {
		if at := trailedCell(entry); at < base && gc.owns(*at.Cell()) {
			older = append(vmem.Grow(older, 1), assignment{at, *at.Cell()})
			gc.mark(*at.Cell())
		}
	}
	m.tidyTrail()
	m.eachRoot(arity, func(root *Word) { gc.mark(*root) })
	gc.count()
	m.eachRoot(arity, func(root *Word) { *root = gc.moved(*root) })
	for _, a := range older {
		*a.at.Cell() = gc.moved(a.value)
	}
	for i := len(m.choices.S) - 1; i > m.floor && m.choices.S[i].heap > base; i-- {
		m.choices.S[i].heap = gc.newAddress(m.choices.S[i].heap)
	}
	m.Top = gc.slide()
	return gc
}

// tidyTrail drops the entries that cuts have made pointless.
func (m *Machine) tidyTrail() {
	choices, trail := m.choices.S[m.floor:], m.trail.S
	kept := choices[0].trail
	for i := range choices {
		from, to := choices[i].trail, int32(len(trail))
		if i+1 < len(choices) {
			to = choices[i+1].trail
		}
		choices[i].trail = kept
		for _, entry := range trail[from:to] {
			if trailedCell(entry) < choices[i].heap {
				trail[kept] = entry
				kept++
			}
		}
	}
	m.trail.S = trail[:kept]
}

// eachRoot visits, once each, the words outside the heap that may point to the cells of the innermost query.
func (m *Machine) eachRoot(arity int, visit func(*Word)) {
	barrier := &m.choices.S[m.floor]
	seen := newBitset(m.stackTop() - barrier.top)
	continuation := func(frame, cp Word) {
		for frame >= barrier.top {
			if detail := instructionAt(cp).plus(-1).detail; detail != nil {
				for _, slot := range detail.live {
					if seen.add(frame - Word(slot) - barrier.top) {
						visit((frame - Word(slot)).Cell())
					}
				}
			}
			if !seen.add(frame - barrier.top) {
				return
			}
			frame, cp = *(frame + frameParent).Cell(), *(frame + frameReturn).Cell()
		}
	}
	for i := range arity {
		visit(&m.x[i])
	}
	continuation(m.frame, m.cp)
	for i := m.floor + 1; i < len(m.choices.S); i++ {
		c := &m.choices.S[i]
		for j := range c.args() {
			visit(&c.args()[j])
		}
		continuation(c.frame, c.cp)
	}
	for i := int(barrier.trail); i < len(m.trail.S); i++ {
		visit(&m.trail.S[i])
	}
}

func (gc *collector) owns(w Word) bool { return w.HasCells() && w-gc.base < gc.size }

func (gc *collector) mark(w Word) {
	for gc.owns(w) {
		w = gc.markCells(w)
		if last := len(gc.pending) - 1; w == 0 && last >= 0 {
			w, gc.pending = gc.pending[last], gc.pending[:last]
		}
	}
}

// markCells marks a term's own cells. Of the terms that they lead to, it returns the first, or 0, and leaves the others
// pending.
func (gc *collector) markCells(w Word) (next Word) {
	at, cells := w.Address(), 1
	switch w.Tag() {
	case term.TagList:
		cells = 2
	case term.TagStruct:
		if !gc.live.add(at - gc.base) {
			return 0
		}
		at, cells = at+cell, w.Functor().Arity()
	case term.TagFloat, term.TagBig:
		for i := range Word(len(w.Raw())) {
			gc.live.add(at + i*cell - gc.base)
			gc.raw.add(at + i*cell - gc.base)
		}
		return 0
	}
	for i := cells - 1; i >= 0; i-- {
		address := at + Word(i)*cell
		// An unbound variable points to itself, and so leads to nothing new.
		if held := *address.Cell(); gc.live.add(address-gc.base) && gc.owns(held) && held != address {
			if next != 0 {
				gc.pending = append(vmem.Grow(gc.pending, 1), next)
			}
			next = held
		}
	}
	return next
}

func (gc *collector) count() {
	gc.before = make([]int, len(gc.live))
	for i := 1; i < len(gc.live); i++ {
		gc.before[i] = gc.before[i-1] + bits.OnesCount64(gc.live[i-1])
	}
}

func (gc *collector) newAddress(address Word) Word {
	i := (address - gc.base) / cell
	return gc.base + Word(gc.before[i/64]+bits.OnesCount64(gc.live[i/64]&(1<<(i%64)-1)))*cell
}

func (gc *collector) moved(w Word) Word {
	if !gc.owns(w) {
		return w
	}
	return gc.newAddress(w.Address()) | Word(w.Tag())
}

// slide moves the live cells and returns the new top of the heap.
func (gc *collector) slide() Word {
	to := gc.base
	for i, live := range gc.live {
		from, raw := gc.base+Word(i)*64*cell, gc.raw[i]
		for ; live != 0; live &= live - 1 {
			w := *(from + Word(bits.TrailingZeros64(live))*cell).Cell()
			if gc.owns(w) && raw&live&-live == 0 {
				w = gc.newAddress(w.Address()) | Word(w.Tag())
			}
			*to.Cell() = w
			to += cell
		}
	}
	return to
}
