package engine

import (
	"slices"
	"sync/atomic"

	"github.com/refract-plp/refract/engine/term"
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
	// Each bucket also holds the open clauses: those with a variable there.
	buckets map[Word]*clauseList
	open    clauseList
}

// each visits the lists in which a clause with the key belongs.
func (ix *index) each(key Word, visit func(*clauseList)) {
	if key == 0 {
		visit(&ix.open)
		for _, bucket := range ix.buckets {
			visit(bucket)
		}
		return
	}
	bucket := ix.buckets[key]
	if bucket == nil {
		bucket = &clauseList{buffer: slices.Clone(ix.open.clauses()), erased: ix.open.erased}
		ix.buckets[key] = bucket
	}
	if visit(bucket); len(bucket.clauses()) == 0 {
		delete(ix.buckets, key)
	}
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
			ix = p.newIndex(pred, position)
		}
		bucket := ix.buckets[key]
		if bucket == nil {
			bucket = &ix.open
		}
		if len(bucket.clauses()) < len(best) {
			best = bucket.clauses()
		}
	}
	return best
}

func (p *Program) newIndex(pred *Pred, position int) *index {
	p.preparing.Lock()
	defer p.preparing.Unlock()
	if pred.indexes[position].Load() == nil {
		ix := &index{buckets: map[Word]*clauseList{}}
		for _, clause := range pred.all.clauses() {
			if !isErased(clause) {
				ix.each(clause.keys[position], func(l *clauseList) { l.add(clause, false, false) })
			}
		}
		pred.indexes[position].Store(ix)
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
			ix.each(c.keys[position], visit)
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
