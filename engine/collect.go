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
	if m.Top >= m.collectAt {
		m.collect(arity)
		// Waiting in proportion to the work just done keeps the total cost linear.
		barrier := &m.choices.S[m.floor]
		work := m.Top - barrier.heap + 2*(m.stackTop()-barrier.top) + Word(len(m.choices.S)-m.floor)*64
		m.collectAt = m.Top + max(leastGarbage, work/4, min(work, Word(max(0, m.Program.budget.Spare()/2))))
		if m.collectAlways {
			m.collectAt = 0
		}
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

// collector slides the live cells of the innermost query down over its garbage. Order is kept, so
// choices still divide the heap and variables still compare by age.
type collector struct {
	base, size Word
	live, raw  bitset
	// before counts the live cells below each word of live.
	before  []int
	pending []Word
}

func (m *Machine) collect(arity int) {
	base := m.choices.S[m.floor].heap
	gc := collector{base: base, size: m.Top - base, live: newBitset(m.Top - base), raw: newBitset(m.Top - base)}
	m.tidyTrail()
	m.eachRoot(arity, func(root *Word) { gc.mark(*root) })
	gc.count()
	m.eachRoot(arity, func(root *Word) { *root = gc.moved(*root) })
	for i := m.floor; i < len(m.choices.S); i++ {
		m.choices.S[i].heap = gc.newAddress(m.choices.S[i].heap)
	}
	m.Top, m.older = gc.slide(), m.newest().heap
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

// eachRoot visits, once each, the words outside the collected cells that may point to them.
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
	// An older cell that has been overwritten may be on the trail many times.
	var assigned map[Word]bool
	for _, entry := range m.trail.S[barrier.trail:] {
		if at := trailedCell(entry); !entry.IsVar() && at < barrier.heap && !assigned[at] {
			if assigned == nil {
				assigned = map[Word]bool{}
			}
			assigned[at] = true
			visit(at.Cell())
		}
	}
	for i := int(barrier.trail); i < len(m.trail.S); i++ {
		if entry := m.trail.S[i]; entry >= barrier.heap {
			visit(&m.trail.S[i])
		} else if !assigned[entry] {
			visit(entry.Cell())
		}
	}
}

func (gc *collector) owns(w Word) bool { return w.HasCells() && w-gc.base < gc.size }

func (gc *collector) mark(w Word) {
	pending := append(gc.pending, w)
	for len(pending) > 0 {
		w, pending = pending[len(pending)-1], pending[:len(pending)-1]
		if !gc.owns(w) {
			continue
		}
		at, cells := w.Address(), 1
		switch w.Tag() {
		case term.TagList:
			cells = 2
		case term.TagStruct:
			if !gc.live.add(at - gc.base) {
				continue
			}
			at, cells = at+cell, w.Functor().Arity()
		case term.TagFloat, term.TagBig:
			for i := range Word(len(w.Raw())) {
				gc.live.add(at + i*cell - gc.base)
				gc.raw.add(at + i*cell - gc.base)
			}
			continue
		}
		for i := cells - 1; i >= 0; i-- {
			address := at + Word(i)*cell
			// An unbound variable points to itself, and so leads to nothing new.
			if held := *address.Cell(); gc.live.add(address-gc.base) && held.HasCells() && held != address {
				pending = append(vmem.Grow(pending, 1), held)
			}
		}
	}
	gc.pending = pending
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
		for ; live != 0; live &= live - 1 {
			bit := bits.TrailingZeros64(live)
			w := *(gc.base + Word(i*64+bit)*cell).Cell()
			if gc.raw[i]>>bit&1 == 0 {
				w = gc.moved(w)
			}
			*to.Cell() = w
			to += cell
		}
	}
	return to
}
