package engine

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/refract-plp/refract/engine/term"
)

// This file finds clauses by keys inside their compound arguments.
//
// The clauses values(s(a,1), ...) to values(s(b,9999), ...) all have the key s/2, and so share a bucket. A call walks
// the bound parts of its own arguments from left to right, and narrows the bucket by each: first by a, then that smaller
// bucket by the number. Each step uses an index that belongs to the bucket and is made when first needed. Together
// they are a discrimination tree, of which only the branches that calls have taken exist.

// place is a way into a clause's head: the number of an argument, then that of an argument of it, and so on.
type place struct {
	depth uint8
	steps [31]uint8
}

const (
	// mostPlaces bounds the parts of its arguments that one call looks at.
	mostPlaces = 64
	// mostCopies bounds the size of an inner index, as a multiple of its clauses. An open clause is in every bucket.
	mostCopies = 32
)

// innerIndexes are those of one list of clauses. Machines may read them while one is added.
type innerIndexes struct{ first atomic.Pointer[innerIndex] }

type innerIndex struct {
	place place
	// index is nil if it would have been too large when the list had judgedAt clauses.
	*index
	judgedAt int
	next     *innerIndex
}

func (all *innerIndexes) at(where *place) *innerIndex {
	inner := all.first.Load()
	for inner != nil && inner.place != *where {
		inner = inner.next
	}
	return inner
}

// keyAt returns the key of a place below an argument. If the head has a constant on the way, it fits no call that has
// the place, and any key will do.
func (c *Clause) keyAt(where *place) Word {
	if c.keys[where.steps[0]] == 0 {
		return 0
	}
	if c.rule == nil {
		return term.Nil
	}
	part := c.rule.source.Root()
	if part.Tag() == term.TagStruct && part.First() == Word(term.Neck) {
		part, _ = part.Arg(0)
	}
	for _, step := range where.steps[:where.depth] {
		if part.Tag() == term.TagRef {
			return 0
		}
		var exists bool
		part, exists = part.Arg(int(step))
		if !exists {
			return term.Nil
		}
	}
	switch part.Tag() {
	case term.TagRef:
		return 0
	case term.TagList:
		return listKey
	case term.TagStruct, term.TagFloat, term.TagBig:
		return part.First() | 7
	}
	return part.First()
}

// narrowing is the walk of one call.
type narrowing struct {
	program *Program
	list    *clauseList
	where   place
	places  int
}

// inside narrows the list by the arguments of a compound, which is argument number position at the present place.
func (n *narrowing) inside(position int, compound Word) {
	if position > math.MaxUint8 || int(n.where.depth)+2 > len(n.where.steps) {
		return
	}
	depth := n.where.depth
	n.where.steps[depth] = uint8(position)
	for i, arg := range compound.Args() {
		if len(n.list.clauses()) <= mostScanned || n.places == mostPlaces || i > math.MaxUint8 {
			break
		}
		n.places++
		arg = arg.Deref()
		if arg.IsVar() {
			continue
		}
		n.where.depth = depth + 2
		n.where.steps[depth+1] = uint8(i)
		keyed := n.by(keyOf(arg))
		if keyed && arg.IsCompound() {
			n.where.depth = depth + 1
			n.inside(i, arg)
		}
		// Places are compared as wholes.
		n.where.steps[depth+1] = 0
	}
	n.where.depth = depth
}

// by narrows the list by a key at the present place, and reports whether any clause may have that key there.
func (n *narrowing) by(key Word) (keyed bool) {
	inner := n.list.inner.at(&n.where)
	if inner == nil {
		inner = n.program.innerIndexOn(n.list, n.where)
	}
	if inner.index == nil {
		return true
	}
	n.list = inner.find(key)
	return n.list != &inner.open
}

func (p *Program) innerIndexOn(list *clauseList, where place) *innerIndex {
	p.preparing.Lock()
	defer p.preparing.Unlock()
	if inner := list.inner.at(&where); inner != nil {
		return inner
	}
	clauses := slices.DeleteFunc(slices.Clone(list.clauses()), isErased)
	inner := &innerIndex{place: where, judgedAt: len(clauses), next: list.inner.first.Load()}
	inner.index = newIndex(clauses, func(c *Clause) Word { return c.keyAt(&inner.place) }, mostCopies*len(clauses))
	list.inner.first.Store(inner)
	return inner
}

// each visits a list, and the lists of its inner indexes in which the clause belongs.
func (l *clauseList) each(c *Clause, visit func(*clauseList)) {
	if l.inner != nil {
		size := len(l.clauses())
		for inner := l.inner.first.Load(); inner != nil; inner = inner.next {
			if inner.index == nil && size > 2*inner.judgedAt || inner.index != nil && inner.copies() > 2*mostCopies*size {
				// What was decided for fewer clauses is decided again when a call needs it.
				l.inner.first.Store(nil)
				break
			}
			if inner.index != nil {
				inner.each(c.keyAt(&inner.place), c, visit)
			}
		}
	}
	visit(l)
}
