package term

import (
	"errors"

	"github.com/refract-plp/refract/internal/vmem"
)

// Store interns terms: variants become one word, and interning a term whose arguments are already
// interned costs one hash of those words, however large they are.
//
// Variables are stored as numbered markers. A ground stored term is an ordinary term that machines may use
// until the store is cleared; any other has to pass through [Store.Instantiate] or [Store.Export].
//
// A stored term may also hold [Blank], which is a variable that occurs nowhere else. It needs no number, so the tail of
// a list with blanks is the same word wherever it stands.
//
// One large hash table would cost a cache miss for each term. So a term is found through its newest stored
// argument, which keeps a short chain of the terms built on it, and which the caller has just touched. The
// table holds only the terms with no such argument, and what overflows a chain.
type Store struct {
	heap Heap
	base Word
	// slots is a hash table of the cell numbers of the terms.
	slots, spare vmem.Vec[uint64]
	count        int
	// recent remembers terms by their hash, as slots do.
	recent    [1 << recentBits]uint64
	cells     []Word
	frames    []storeFrame
	values    []Word
	variables []Word
	// numbered counts the variables of the last call that was interned.
	numbered int
}

const (
	recentBits  = 11
	mostChained = 12
	notesCells  = 2
	// mostShallow is the depth to which terms are interned by recursion.
	mostShallow = 6
)

// Notes are the cells before each stored term. The store's owner keeps two numbers there, zero at first.
type Notes struct {
	First int32
	// second holds two flags, then two bits for the tag, then the number.
	second uint32
	// parent is the cell number of the first term in this one's chain, and sibling that of the next in the chain that it is in.
	parent, sibling uint32
}

const (
	withVariables = 1 << iota
	withBlanks
	flagBits = iota
)

func (n *Notes) tag() Tag { return TagStruct + Tag(n.second>>flagBits&3) }

// Blank may be written into a variable's cell while a term is interned. No machine may be given it.
const Blank = Word(TagMeta)

// MostNoted is the largest number that SetSecond takes.
const MostNoted = 1<<28 - 1

// Second returns the second number.
func (n *Notes) Second() int32 { return int32(n.second >> 4) }

// SetSecond sets the second number.
func (n *Notes) SetSecond(value int32) { n.second = n.second&15 | uint32(value)<<4 }

// NotesOf returns the notes of a stored compound.
func NotesOf(w Word) *Notes { return (*Notes)(pointer(w.Address() - notesCells*CellSize)) }

// HasVariables reports whether a stored term is or contains a marker.
func HasVariables(w Word) bool { return flagsOf(w)&withVariables != 0 }

// HasBlanks reports whether a stored term is or contains a blank.
func HasBlanks(w Word) bool { return flagsOf(w)&withBlanks != 0 }

// IsOpen reports whether a stored term has either.
func IsOpen(w Word) bool { return flagsOf(w) != 0 }

func flagsOf(w Word) uint32 {
	switch {
	case w.IsCompound():
		return NotesOf(w).second & (withVariables | withBlanks)
	case w.IsNumbered():
		return withVariables
	case w == Blank:
		return withBlanks
	}
	return 0
}

type storeFrame struct {
	term Word
	// first is where the compound's finished arguments start among the values.
	first int
}

// NewStore reserves an empty store.
func NewStore(budget *vmem.Budget) (*Store, error) {
	heap, err := NewHeap(budget)
	if err != nil {
		return nil, err
	}
	s := &Store{heap: *heap, base: heap.Base()}
	if err := errors.Join(s.slots.Reserve(budget), s.spare.Reserve(budget)); err != nil {
		s.Release()
		return nil, err
	}
	return s, nil
}

// Release ends the use of the store and of its terms.
func (s *Store) Release() {
	s.heap.Region.Release()
	s.slots.Release()
	s.spare.Release()
}

// Clear forgets every term.
func (s *Store) Clear() {
	s.heap.Top, s.count = s.heap.Base(), 0
	s.heap.Trim()
	s.slots.Clear()
	clear(s.recent[:])
	s.frames, s.values = nil, nil
}

// Owns reports whether w, a word with cells, is stored here.
func (s *Store) Owns(w Word) bool { return w-s.base < s.heap.Top-s.base }

// Intern returns the stored variant of a term.
func (s *Store) Intern(t Word) Word {
	if t = t.Deref(); !t.HasCells() {
		return t
	}
	s.cells = s.cells[:0]
	t = s.internShallow(t, 0)
	s.unmark()
	return t
}

// InternCall returns the stored variant of f(args...), which is a structure even with no arguments.
func (s *Store) InternCall(f Functor, args []Word) Word {
	s.cells = append(s.cells[:0], Word(f))
	t := s.internParts(TagStruct, 0, args, 0)
	s.numbered = len(s.variables)
	if s.numbered > 0 {
		s.unmark()
	}
	return t
}

// Variables returns the number of those that InternCall last found.
func (s *Store) Variables() int { return s.numbered }

// Wrap returns the stored term f(t) for a stored term.
func (s *Store) Wrap(f Functor, t Word) Word { return s.find(TagStruct, []Word{Word(f), t}) }

func (s *Store) unmark() {
	Unbind(s.variables)
	s.variables = s.variables[:0]
}

// internParts adds stored arguments to the cells from first on, and returns the term that these make.
func (s *Store) internParts(tag Tag, first int, args []Word, depth int) Word {
	for _, arg := range args {
		if arg = arg.Deref(); arg.HasCells() && !s.Owns(arg) {
			arg = s.internShallow(arg, depth)
		}
		s.cells = append(s.cells, arg)
	}
	t := s.find(tag, s.cells[first:])
	s.cells = s.cells[:first]
	return t
}

func (s *Store) internShallow(t Word, depth int) Word {
	switch first := len(s.cells); {
	case t.IsVar():
		return s.mark(t)
	case s.Owns(t):
		return t
	case depth == mostShallow || !t.IsCompound():
		return s.intern(t)
	case t.IsCons():
		return s.internParts(TagList, first, t.Args(), depth+1)
	default:
		s.cells = append(s.cells, Word(t.Functor()))
		return s.internParts(TagStruct, first, t.Args(), depth+1)
	}
}

func (s *Store) mark(variable Word) Word {
	*variable.Cell(), s.variables = Numbered(len(s.variables)), append(s.variables, variable)
	return *variable.Cell()
}

// intern works bottom-up, and leaves each variable bound to its marker.
func (s *Store) intern(t Word) Word {
	frames, values, checked := s.frames[:0], s.values[:0], false
	suspect := func(t Word) bool {
		first := !checked
		checked = true
		return first && cyclicWithin(t, Large)
	}
	for {
		switch {
		case !t.HasCells() || s.Owns(t):
			values = append(values, t)
		case t.IsVar():
			values = append(values, s.mark(t))
		case t.IsCompound():
			if len(frames) > mostPending || len(frames) == Large && suspect(t) {
				s.unmark()
				panic(vmem.ErrCyclic)
			}
			if len(frames) == cap(frames) || len(values)+2 > cap(values) {
				s.growing(func() { frames, values = vmem.Grow(frames, 1), vmem.Grow(values, 2) })
			}
			frames = append(frames, storeFrame{t, len(values)})
			if !t.IsCons() {
				values = append(values, Word(t.Functor()))
			}
		default:
			values = append(values, s.find(t.Tag(), t.Raw()))
		}
		for {
			if len(frames) == 0 {
				s.frames, s.values = frames, values
				return values[0]
			}
			top := frames[len(frames)-1]
			done := len(values) - top.first
			if done < top.term.size() {
				t = (top.term.Address() + Word(done)*CellSize).Deref()
				break
			}
			values = append(values[:top.first], s.find(top.term.Tag(), values[top.first:]))
			frames = frames[:len(frames)-1]
		}
	}
}

// size returns the number of cells of a compound.
func (w Word) size() int {
	if w.IsCons() {
		return 2
	}
	return 1 + w.Functor().Arity()
}

const scatter = 0x9e3779b97f4a7c15

func hashOf(tag Tag, cells []Word) uint64 {
	hash := uint64(tag)
	for _, cell := range cells {
		hash = (hash ^ hash>>29 ^ uint64(cell)) * scatter
	}
	return hash >> 32
}

func (s *Store) address(cell uint32) Word { return s.base + Word(cell)*CellSize }

func holdsCells(at Word, tag Tag, cells []Word) bool {
	for i, cell := range cells {
		if *(at + Word(i)*CellSize).Cell() != cell {
			return false
		}
	}
	return NotesOf(at).tag() == tag
}

// find returns the stored term with the given cells, adding it if it is new.
func (s *Store) find(tag Tag, cells []Word) Word {
	hash := hashOf(tag, cells)
	recent := &s.recent[hash>>(32-recentBits)%(1<<recentBits)]
	if at := s.address(uint32(*recent)); *recent>>32 == hash && at != s.base && holdsCells(at, tag, cells) {
		return at | Word(tag)
	}
	cell, chain := s.lookUp(tag, cells, hash)
	if cell == 0 {
		cell = s.add(tag, cells, hash, chain)
	}
	*recent = hash<<32 | uint64(cell)
	return s.address(cell) | Word(tag)
}

// lookUp returns the number of a stored term's first cell. For a new term it returns 0, and the chain with
// room for it, if any. It changes nothing.
func (s *Store) lookUp(tag Tag, cells []Word, hash uint64) (cell uint32, chain *Notes) {
	var newest Word
	for i := 0; i < len(cells) && tag <= TagList; i++ {
		if cells[i].HasCells() {
			newest = max(newest, cells[i])
		}
	}
	if newest != 0 {
		length := 0
		for cell = NotesOf(newest).parent; cell != 0; cell, length = NotesOf(s.address(cell)).sibling, length+1 {
			if holdsCells(s.address(cell), tag, cells) {
				return cell, nil
			}
		}
		if length < mostChained {
			return 0, NotesOf(newest)
		}
	}
	slots := s.slots.S
	for i := vmem.FirstSlot(hash, len(slots)); len(slots) > 0 && slots[i] != 0; i = (i + 1) & (len(slots) - 1) {
		if slots[i]>>32 == hash && holdsCells(s.address(uint32(slots[i])), tag, cells) {
			return uint32(slots[i]), nil
		}
	}
	return 0, nil
}

func (s *Store) add(tag Tag, cells []Word, hash uint64, chain *Notes) uint32 {
	if chain == nil && 3*s.count >= 2*len(s.slots.S) || s.heap.Top+Word(notesCells+len(cells))*CellSize > s.heap.End {
		s.makeRoom(notesCells + len(cells))
	}
	at := s.heap.Alloc(notesCells+len(cells)) + notesCells*CellSize
	cell, notes := uint32((at-s.base)/CellSize), Notes{second: uint32(tag-TagStruct) << flagBits}
	for i, w := range cells {
		*(at + Word(i)*CellSize).Cell() = w
		if tag <= TagList {
			notes.second |= flagsOf(w)
		}
	}
	if chain != nil {
		notes.sibling, chain.parent = chain.parent, cell
	} else {
		vmem.Insert(s.slots.S, hash<<32|uint64(cell))
		s.count++
	}
	*NotesOf(at) = notes
	return cell
}

// growing runs what may panic for lack of memory, which must leave no variable marked.
func (s *Store) growing(grow func()) {
	grown := false
	defer func() {
		if !grown {
			s.unmark()
		}
	}()
	grow()
	grown = true
}

func (s *Store) makeRoom(cells int) {
	s.growing(func() {
		if s.heap.Top-s.base >= (1<<32-MaxArity)*CellSize {
			panic(vmem.ErrCapacity)
		}
		s.heap.Grow(cells)
		if 3*s.count >= 2*len(s.slots.S) {
			vmem.Rehash(&s.slots, &s.spare)
		}
	})
}

// Instantiate builds a stored term on a heap, with new variables. Its ground parts stay in the store.
func (s *Store) Instantiate(h *Heap, t Word) Word {
	if !IsOpen(t) {
		return t
	}
	return s.build(h, t, nil)
}

// Export builds a stored term wholly on a heap. Ground parts are built once and kept in built,
// so that the suffixes of a list take no more room than the list.
func (s *Store) Export(h *Heap, t Word, built map[Word]Word) Word { return s.build(h, t, built) }

func (s *Store) build(h *Heap, t Word, built map[Word]Word) Word {
	root := h.Alloc(1)
	*root.Cell() = t
	var room [8]Word
	pending, variables := append(s.values[:0], root), room[:0]
	for len(pending) > 0 {
		at := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		w := *at.Cell()
		switch {
		case w.IsNumbered():
			for len(variables) <= w.Number() {
				variables = append(variables, h.NewVar())
			}
			*at.Cell() = variables[w.Number()]
		case w == Blank:
			*at.Cell() = h.NewVar()
		case !w.HasCells() || built == nil && !IsOpen(w):
		case !w.IsCompound():
			raw := h.Alloc(len(w.Raw()))
			copy(raw.Cells(len(w.Raw())), w.Raw())
			*at.Cell() = raw | Word(w.Tag())
		case built[w] != 0:
			*at.Cell() = built[w]
		default:
			*at.Cell() = h.NewStruct(w.Functor(), w.Args()...)
			if !IsOpen(w) {
				built[w] = *at.Cell()
			}
			for i := range w.Args() {
				pending = append(pending, h.Top-Word(i+1)*CellSize)
			}
		}
	}
	s.values = pending
	return *root.Cell()
}
