package engine

import (
	"math"
	"math/bits"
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
	// inner is there whenever the list is too long to scan.
	inner *innerIndexes
}

func (l *clauseList) clauses() []*Clause { return l.buffer[l.start:] }

// add puts a clause first or last. held says that a running call may still read the places before start.
func (l *clauseList) add(c *Clause, first, held bool) {
	if l.inner == nil && len(l.clauses()) >= mostScanned {
		l.inner = new(innerIndexes)
	}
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
		// The inner indexes start again, and so lose their empty buckets.
		if len(l.buffer) > mostScanned {
			l.inner = new(innerIndexes)
		}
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

// bucket returns the number of a key's bucket, which is new and empty if the key is. It does not ask whether there is
// memory, since a refusal would leave a clause in some indexes and not in others.
func (ix *index) bucket(key Word) (bucket int, isNew bool) {
	if old := ix.slots; 3*len(ix.buckets) >= 2*len(old) {
		ix.slots = vmem.Advised(make([]indexSlot, 2*len(old)))
		for _, slot := range old {
			*ix.slot(slot.key) = slot
		}
	}
	slot := ix.slot(key)
	if slot.key != 0 {
		return slot.bucket, false
	}
	if len(ix.buckets) == cap(ix.buckets) {
		ix.buckets = append(vmem.Advised(make([]clauseList, 0, max(2, 2*len(ix.buckets)))), ix.buckets...)
	}
	*slot = indexSlot{key, len(ix.buckets)}
	ix.buckets = append(ix.buckets, clauseList{})
	return slot.bucket, true
}

// find returns the bucket of a key, or the open clauses if no clause has it.
func (ix *index) find(key Word) *clauseList {
	if slot := ix.slot(key); slot.key != 0 {
		return &ix.buckets[slot.bucket]
	}
	return &ix.open
}

// copies returns how many places the open clauses take in the buckets.
func (ix *index) copies() int { return len(ix.open.clauses()) * len(ix.buckets) }

// each visits the lists in which a clause with the key belongs.
func (ix *index) each(key Word, c *Clause, visit func(*clauseList)) {
	if key == 0 {
		ix.open.each(c, visit)
		for i := range ix.buckets {
			ix.buckets[i].each(c, visit)
		}
		return
	}
	bucket, isNew := ix.bucket(key)
	if isNew {
		ix.buckets[bucket] = clauseList{buffer: slices.Clone(ix.open.clauses()), erased: ix.open.erased}
	}
	ix.buckets[bucket].each(c, visit)
}

// newIndex counts the keys first, so that the buckets can share one array. It returns nil if the open clauses would
// need more than so many copies.
func newIndex(clauses []*Clause, keyOf func(*Clause) Word, mostCopies int) *index {
	const leastSlots, everywhere = 16, -1
	ix := &index{slots: make([]indexSlot, leastSlots)}
	homes, open := make([]int32, len(clauses)), 0
	for i, clause := range clauses {
		key := keyOf(clause)
		if key == 0 {
			homes[i] = everywhere
			open++
			continue
		}
		bucket, _ := ix.bucket(key)
		homes[i] = int32(bucket)
		ix.buckets[bucket].start++
	}
	if open*len(ix.buckets) > mostCopies {
		return nil
	}
	places := len(clauses) - open + open*len(ix.buckets)
	room := vmem.Make[*Clause](places, places)
	for i := range ix.buckets {
		size := int(ix.buckets[i].start) + open
		ix.buckets[i], room = clauseList{buffer: room[:0:size]}, room[size:]
	}
	for i, clause := range clauses {
		if homes[i] == everywhere {
			ix.each(0, clause, func(l *clauseList) { l.add(clause, false, false) })
		} else {
			ix.buckets[homes[i]].add(clause, false, false)
		}
	}
	return ix
}

// Candidates returns, in order, the present clauses whose heads may unify with a goal of the predicate.
func (p *Program) Candidates(pred *Pred, goal Word) []*Clause {
	return slices.DeleteFunc(slices.Clone(p.candidates(pred, goal.Args())), isErased)
}

// candidates returns the shortest list that an index on a bound argument gives, narrowed by the insides of compound ones.
func (p *Program) candidates(pred *Pred, args []Word) []*Clause {
	best := &pred.all
	// keyed has a bit for each of the first arguments that is a compound whose functor some clause has there.
	var keyed uint64
	for position := 0; position < len(args) && len(best.clauses()) > mostScanned; position++ {
		arg := args[position].Deref()
		if arg.IsVar() {
			continue
		}
		ix := pred.indexes[position].Load()
		if ix == nil {
			ix = p.indexOn(pred, position)
		}
		bucket := ix.find(keyOf(arg))
		if len(bucket.clauses()) < len(best.clauses()) {
			best = bucket
		}
		if arg.IsCompound() && bucket != &ix.open {
			keyed |= 1 << position
		}
	}
	if keyed == 0 || len(best.clauses()) <= mostScanned {
		return best.clauses()
	}
	walk := narrowing{program: p, list: best}
	for ; keyed != 0; keyed &= keyed - 1 {
		position := bits.TrailingZeros64(keyed)
		walk.inside(position, args[position].Deref())
	}
	return walk.list.clauses()
}

func (p *Program) indexOn(pred *Pred, position int) *index {
	p.preparing.Lock()
	defer p.preparing.Unlock()
	if pred.indexes[position].Load() == nil {
		key := func(c *Clause) Word { return c.keys[position] }
		pred.indexes[position].Store(newIndex(pred.Clauses(), key, math.MaxInt))
	}
	return pred.indexes[position].Load()
}

// eachList visits the lists in which the clause belongs.
func (p *Pred) eachList(c *Clause, visit func(*clauseList)) {
	p.all.each(c, visit)
	if p.indexes == nil && len(p.all.clauses()) > mostScanned {
		p.indexes = make([]atomic.Pointer[index], p.arity)
	}
	for position := range p.indexes {
		if ix := p.indexes[position].Load(); ix != nil {
			ix.each(c.keys[position], c, visit)
			// An index that is mostly empty buckets is made again when it is next needed.
			if len(ix.buckets) > 4*len(p.all.clauses())+64 {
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
