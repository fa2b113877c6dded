package term

import (
	"errors"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// Store interns terms: variants become one word, and interning a term whose arguments are already
// interned costs one hash of those words, however large they are.
//
// Variables are stored as numbered markers. A ground stored term is an ordinary term that machines may use
// until the store is cleared; any other has to pass through [Store.Instantiate] or [Store.Export].
type Store struct {
	heap *Heap
	// slots is a hash table of the cell numbers of the terms.
	slots, spare vmem.Vec[uint64]
	count        int
	frames       []storeFrame
	values       []Word
	variables    []Word
}

// Notes is the cell before each stored term. The store's owner keeps two numbers there, zero at first.
type Notes struct {
	First int32
	// second holds a flag for variables in bit 0, then the tag, then the number.
	second uint32
}

// MostNoted is the largest number that SetSecond takes.
const MostNoted = 1<<28 - 1

// Second returns the second number.
func (n *Notes) Second() int32 { return int32(n.second >> 4) }

// SetSecond sets the second number.
func (n *Notes) SetSecond(value int32) { n.second = n.second&15 | uint32(value)<<4 }

// NotesOf returns the notes of a stored compound.
func NotesOf(w Word) *Notes { return (*Notes)(pointer(w.Address() - CellSize)) }

// HasVariables reports whether a stored term is or contains a marker.
func HasVariables(w Word) bool { return w.IsNumbered() || w.IsCompound() && NotesOf(w).second&1 != 0 }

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
	s := &Store{heap: heap}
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
	s.frames, s.values = nil, nil
}

// Owns reports whether w, a word with cells, is stored here.
func (s *Store) Owns(w Word) bool { return w-s.heap.Base() < s.heap.Top-s.heap.Base() }

// Intern returns the stored variant of a term.
func (s *Store) Intern(t Word) Word {
	if t = t.Deref(); !t.HasCells() {
		return t
	}
	defer s.unmark()
	return s.intern(t)
}

// InternCall returns the stored variant of f(args...), which is a structure even with no arguments.
func (s *Store) InternCall(f Functor, args []Word) Word {
	defer s.unmark()
	var room [8]Word
	cells := append(room[:0], Word(f))
	for _, arg := range args {
		if arg = arg.Deref(); arg.HasCells() && !s.Owns(arg) {
			arg = s.intern(arg)
		}
		cells = append(cells, arg)
	}
	return s.find(TagStruct, cells)
}

func (s *Store) unmark() {
	Unbind(s.variables)
	s.variables = s.variables[:0]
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
			*t.Cell() = Numbered(len(s.variables))
			s.variables = append(s.variables, t)
			values = append(values, *t.Cell())
		case t.IsCompound():
			if len(frames) > mostPending || len(frames) == Large && suspect(t) {
				panic(vmem.ErrLimit)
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

// find returns the stored term with the given cells, adding it if it is new.
func (s *Store) find(tag Tag, cells []Word) Word {
	if 3*s.count >= 2*len(s.slots.S) {
		vmem.Rehash(&s.slots, &s.spare)
	}
	hash := uint64(tag)
	for _, cell := range cells {
		hash = (hash ^ hash>>29 ^ uint64(cell)) * 0x9e3779b97f4a7c15
	}
	hash >>= 32
	slots, base := s.slots.S, s.heap.Base()
	i := vmem.FirstSlot(hash, slots)
	for ; slots[i] != 0; i = (i + 1) & (len(slots) - 1) {
		if slots[i]>>32 == hash {
			at := base + Word(uint32(slots[i]))*CellSize
			if Tag(NotesOf(at).second>>1&tagMask) == tag && slices.Equal(at.Cells(len(cells)), cells) {
				return at | Word(tag)
			}
		}
	}
	if s.heap.Top-base >= (1<<32-1)*CellSize {
		panic(vmem.ErrLimit)
	}
	at := s.heap.Alloc(1+len(cells)) + CellSize
	copy(at.Cells(len(cells)), cells)
	*NotesOf(at) = Notes{second: uint32(tag) << 1}
	if tag <= TagList && slices.ContainsFunc(cells, HasVariables) {
		NotesOf(at).second |= 1
	}
	slots[i] = hash<<32 | uint64(at-base)/CellSize
	s.count++
	return at | Word(tag)
}

// Instantiate builds a stored term on a heap, with new variables. Its ground parts stay in the store.
func (s *Store) Instantiate(h *Heap, t Word) Word {
	if !HasVariables(t) {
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
		case !w.HasCells() || built == nil && !HasVariables(w):
		case !w.IsCompound():
			raw := h.Alloc(len(w.Raw()))
			copy(raw.Cells(len(w.Raw())), w.Raw())
			*at.Cell() = raw | Word(w.Tag())
		case built[w] != 0:
			*at.Cell() = built[w]
		default:
			*at.Cell() = h.NewStruct(w.Functor(), w.Args()...)
			if !HasVariables(w) {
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
