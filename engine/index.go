package engine

import (
	"slices"
	"sync/atomic"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// mostScanned is the number of clauses up to which a scan beats a hash index.
const mostScanned = 8

const listKey = Word(term.TagList)

// keyOf sums up a term so that terms with different keys do not unify. It is 0 for a variable.
func keyOf(t Word) Word {
	switch t = t.Deref(); t.Tag() {
	case term.TagRef:
		return 0
	case term.TagList:
		return listKey
	case term.TagStruct, term.TagFloat, term.TagBig:
		return *t.Address().Cell() | 7
	}
	return t
}

// quickKeys returns a call's keys at the keyed positions.
func (p *Pred) quickKeys(m *Machine) (first, second Word) {
	if p.keyCount > 0 {
		first = keyOf(m.x[p.keyed[0]])
	}
	if p.keyCount > 1 {
		second = keyOf(m.x[p.keyed[1]])
	}
	return first, second
}

func (c *Clause) admits(first, second Word) bool {
	return (c.quick[0] == first || first == 0 || c.quick[0] == 0) && (c.quick[1] == second || second == 0 || c.quick[1] == 0)
}

// visibleAt gives the logical update view: a call sees the clauses of the generation in which it began.
func (c *Clause) visibleAt(generation uint64) bool {
	return c.added <= generation && (c.erased == 0 || c.erased > generation)
}

func isErased(c *Clause) bool { return c.erased != 0 }

// clauseList is a sequence that grows at both ends in constant time, without disturbing the slices that
// running calls hold. Erased clauses leave it lazily.
type clauseList struct {
	buffer        []*Clause
	start, erased int32
}

func (l *clauseList) clauses() []*Clause { return l.buffer[l.start:] }

// add puts a clause first or last. held says that a running call may still read the places before start.
func (l *clauseList) add(c *Clause, first, held bool) {
	if !first {
		l.buffer = append(l.buffer, c)
		return
	}
	if l.start == 0 || held && l.buffer[l.start-1] != nil {
		clauses := l.clauses()
		l.start = int32(len(clauses) + 1)
		l.buffer = append(make([]*Clause, l.start, 2*l.start), clauses...)
	}
	l.start--
	l.buffer[l.start] = c
}

func (l *clauseList) noteErased() {
	for l.erased++; len(l.clauses()) > 0 && isErased(l.buffer[l.start]); l.erased-- {
		l.start++
	}
	if live := len(l.clauses()) - int(l.erased); int(l.erased) > live || int(l.start) > 4*live+8 {
		*l = clauseList{buffer: slices.DeleteFunc(slices.Clone(l.clauses()), isErased)}
	}
}

// index finds clauses by their key at one argument position.
type index struct {
	// slots is an open-addressing table of the keys. A key keeps its bucket when that empties.
	slots []indexSlot
	// Each bucket also holds the open clauses: those with a variable there.
	buckets []clauseList
	open    clauseList
}

type indexSlot struct {
	key    Word
	bucket int
}

func (ix *index) slot(key Word) *indexSlot {
	for i := vmem.FirstSlot(uint64(key)*scatter>>32, len(ix.slots)); ; i = (i + 1) & (len(ix.slots) - 1) {
		if slot := &ix.slots[i]; slot.key == key || slot.key == 0 {
			return slot
		}
	}
}

// bucket returns the number of a key's bucket, which is new and empty if the key is.
func (ix *index) bucket(key Word) (bucket int, isNew bool) {
	if old := ix.slots; 3*len(ix.buckets) >= 2*len(old) {
		ix.slots = vmem.Make[indexSlot](2*len(old), 2*len(old))
		for _, slot := range old {
			*ix.slot(slot.key) = slot
		}
	}
	slot := ix.slot(key)
	if isNew = slot.key == 0; isNew {
		*slot, ix.buckets = indexSlot{key, len(ix.buckets)}, append(vmem.Grow(ix.buckets, 1), clauseList{})
	}
	return slot.bucket, isNew
}

func (ix *index) find(key Word) []*Clause {
	if slot := ix.slot(key); slot.key != 0 {
		return ix.buckets[slot.bucket].clauses()
	}
	return ix.open.clauses()
}

// each visits the lists in which a clause with the key belongs.
func (ix *index) each(key Word, visit func(*clauseList)) {
	if key == 0 {
		visit(&ix.open)
		for i := range ix.buckets {
			visit(&ix.buckets[i])
		}
		return
	}
	bucket, isNew := ix.bucket(key)
	if isNew {
		ix.buckets[bucket] = clauseList{buffer: slices.Clone(ix.open.clauses()), erased: ix.open.erased}
	}
	visit(&ix.buckets[bucket])
}

// newIndex counts the keys first, so that the buckets can share one array.
func newIndex(clauses []*Clause, position int) *index {
	const leastSlots = 16
	ix := &index{slots: make([]indexSlot, leastSlots)}
	if slices.ContainsFunc(clauses, func(c *Clause) bool { return c.keys[position] == 0 }) {
		for _, clause := range clauses {
			ix.each(clause.keys[position], func(l *clauseList) { l.add(clause, false, false) })
		}
		return ix
	}
	homes := make([]int32, len(clauses))
	for i, clause := range clauses {
		bucket, _ := ix.bucket(clause.keys[position])
		homes[i] = int32(bucket)
		ix.buckets[bucket].start++
	}
	room := vmem.Make[*Clause](len(clauses), len(clauses))
	for i := range ix.buckets {
		size := ix.buckets[i].start
		ix.buckets[i], room = clauseList{buffer: room[:0:size]}, room[size:]
	}
	for i, clause := range clauses {
		ix.buckets[homes[i]].add(clause, false, false)
	}
	return ix
}

// candidates returns the shortest list that an index on a bound argument gives.
func (p *Program) candidates(pred *Pred, args []Word) []*Clause {
	best := pred.all.clauses()
	for position := 0; position < len(args) && len(best) > mostScanned; position++ {
		key := keyOf(args[position])
		if key == 0 {
			continue
		}
		ix := pred.indexes[position].Load()
		if ix == nil {
			ix = p.indexOn(pred, position)
		}
		if bucket := ix.find(key); len(bucket) < len(best) {
			best = bucket
		}
	}
	return best
}

func (p *Program) indexOn(pred *Pred, position int) *index {
	p.preparing.Lock()
	defer p.preparing.Unlock()
	if pred.indexes[position].Load() == nil {
		pred.indexes[position].Store(newIndex(pred.Clauses(), position))
	}
	return pred.indexes[position].Load()
}

// eachList visits the lists in which the clause belongs.
func (p *Pred) eachList(c *Clause, visit func(*clauseList)) {
	if visit(&p.all); p.indexes == nil && len(p.all.clauses()) > mostScanned {
		p.indexes = make([]atomic.Pointer[index], p.arity)
	}
	for position := range p.indexes {
		if ix := p.indexes[position].Load(); ix != nil {
			// An index that is mostly empty buckets is made again when it is next needed.
			if ix.each(c.keys[position], visit); len(ix.buckets) > 4*len(p.all.clauses())+64 {
				p.indexes[position].Store(nil)
			}
		}
	}
}

// noteKeys makes keyed the first positions at which any clause has a key. Older clauses have a
// variable at a position that joins them, so their quick keys stay right.
func (p *Pred) noteKeys(c *Clause) {
	for position, key := range c.keys {
		if key != 0 && int(p.keyCount) < len(p.keyed) && !slices.Contains(p.keyed[:p.keyCount], uint16(position)) {
			p.keyed[p.keyCount] = uint16(position)
			p.keyCount++
		}
	}
	for i, position := range p.keyed[:p.keyCount] {
		c.quick[i] = c.keys[position]
	}
}
