package term

import (
	"encoding/binary"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// Record is a copy of a term in Go's memory, which outlives any heap.
// Its words hold offsets where a heap's hold addresses; cell 0 is the term.
type Record struct {
	cells []Word
	raw   []Word
}

// mostRecorded stops the copy of a cyclic term: it is 1 GiB of cells.
const mostRecorded = 1 << 27

// NewRecord copies a term.
func NewRecord(t Word) Record {
	if t = t.Deref(); t.Tag() == TagStruct && !slices.ContainsFunc(t.Args(), Word.HasCells) {
		// Most facts are so plain that their cells can be copied as they are.
		cells := append(make([]Word, 0, 1+t.size()), CellSize|Word(TagStruct))
		return Record{cells: append(cells, t.cells()...)}
	}
	r := Record{cells: append(make([]Word, 0, 16), t)}
	r.copyFrom(0, mostRecorded)
	return r
}

// Compact returns the record without spare capacity.
func (r Record) Compact() Record {
	if len(r.cells) == cap(r.cells) && r.raw == nil {
		return r
	}
	return Record{slices.Clone(r.cells), slices.Clone(r.raw)}
}

// Size returns the number of cells that Build takes.
func (r Record) Size() int { return len(r.cells) + len(r.raw) }

// Key returns a text that is the same for the records of variants, and only for those.
func (r Record) Key() string {
	key := binary.AppendUvarint(nil, uint64(len(r.cells)))
	for _, cell := range slices.Concat(r.cells, r.raw) {
		key = binary.AppendUvarint(key, uint64(cell))
	}
	return string(key)
}

// copyFrom replaces the heap words from the given cell on with copies, breadth first (Cheney's algorithm).
func (r *Record) copyFrom(scan, most int) {
	var room [8]Word
	marked, cells, root, suspect := room[:0], r.cells, r.cells[scan], scan+Large
	defer func() { Unbind(marked) }()
	for ; scan < len(cells) && len(cells) <= most; scan++ {
		if scan == suspect {
			CheckFinite(root)
		}
		if len(cells) > Large && cap(cells)-len(cells) < Large {
			cells = vmem.Grow(cells, Large)
		}
		w := cells[scan].Deref()
		end := Word(len(cells)) * CellSize
		switch w.Tag() {
		case TagRef:
			marked = append(marked, w)
			*w.Cell() = Numbered(scan)
			w = Word(scan) * CellSize
		case TagStruct:
			if w.Functor().Arity() >= Large {
				cells = vmem.Grow(cells, 1+w.Functor().Arity())
			}
			cells = append(cells, w.Address().Cells(1+w.Functor().Arity())...)
			w = end | Word(TagStruct)
		case TagList:
			cells = append(cells, w.Args()...)
			w = end | Word(TagList)
		case TagFloat, TagBig:
			at := Word(len(r.raw)) * CellSize
			if len(r.raw) >= Large {
				r.raw = vmem.Grow(r.raw, len(w.Raw()))
			}
			r.raw = append(r.raw, w.Raw()...)
			w = at | Word(w.Tag())
		case TagMeta:
			if w.IsNumbered() {
				w = Word(w.Number()) * CellSize
			}
		}
		cells[scan] = w
	}
	if len(cells) > most && most == mostRecorded {
		panic(vmem.ErrCyclic)
	} else if len(cells) > most {
		panic(vmem.ErrLimit)
	}
	r.cells = cells
}

// Build makes the term on a heap, with new variables.
func (r Record) Build(h *Heap) Word {
	if !r.cells[0].HasCells() {
		return r.cells[0]
	}
	base := h.Alloc(r.Size())
	raw := base + Word(len(r.cells))*CellSize
	offsets := [8]Word{TagRef: base, TagStruct: base, TagList: base, TagFloat: raw, TagBig: raw}
	cells := base.Cells(r.Size())
	for i, w := range r.cells {
		cells[i] = w + offsets[w&tagMask]
	}
	copy(cells[len(r.cells):], r.raw)
	return cells[0]
}

// Bag is the record of a list that grows at its end.
type Bag struct {
	Record
	tail int
}

// NewBag returns the record of [].
func NewBag() *Bag { return &Bag{Record: Record{cells: []Word{Nil}}} }

// Add appends a copy of t. It panics with [vmem.ErrLimit] when the bag would pass most cells.
func (b *Bag) Add(t Word, most int) {
	at := len(b.cells)
	b.cells = append(vmem.Grow(b.cells, 2), t, Nil)
	if t.HasCells() || t.Tag() == TagMeta || len(b.cells) > most-len(b.raw) {
		b.copyFrom(at, most-len(b.raw))
	}
	b.cells[b.tail] = Word(at)*CellSize | Word(TagList)
	b.tail = at + 1
}

// Part is a subterm of a record, which can be looked at without building it.
type Part struct {
	record *Record
	word   Word
}

// Root returns the whole term.
func (r *Record) Root() Part { return Part{r, r.cells[0]} }

// Tag returns the part's tag.
func (p Part) Tag() Tag { return p.word.Tag() }

// First returns an atom or a small integer itself, a structure's functor, or the first raw cell of another number.
func (p Part) First() Word {
	switch p.Tag() {
	case TagStruct:
		return p.record.cells[p.word/CellSize]
	case TagFloat, TagBig:
		return p.record.raw[p.word/CellSize]
	}
	return p.word
}

// Arg returns argument i, counted from 0, if the part has one.
func (p Part) Arg(i int) (arg Part, exists bool) {
	at := int(p.word / CellSize)
	switch {
	case p.Tag() == TagStruct && i < Functor(p.First()).Arity():
		return Part{p.record, p.record.cells[at+1+i]}, true
	case p.Tag() == TagList && i < 2:
		return Part{p.record, p.record.cells[at+i]}, true
	}
	return Part{}, false
}
