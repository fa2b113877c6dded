// Package term represents Prolog terms as tagged 64-bit words.
//
// The low three bits of a word are its tag. Atoms and 61-bit integers are held in the word itself. Every
// other word holds the address of cells in memory that Go's collector neither scans nor moves: a machine's
// [Heap], or a [Store] of interned terms. So a term can be read without knowing where it lives.
//
//	Ref     one cell; an unbound variable points to itself
//	Struct  a functor cell, then the arguments
//	List    head and tail; it behaves as '.'/2
//	Float   one raw cell
//	Big     a raw cell with the signed limb count, then raw limbs
//
// A heap word is valid until its machine backtracks over it or collects garbage. A [Record] is a copy
// that lasts. No function here recurses on the depth of a term.
//
// This package is not part of Refract's offered API.
package term

import (
	"math"
	"math/big"
	"unsafe"

	"github.com/refract-plp/refract/internal/vmem"
)

// Word is a term. Its methods, Deref aside, expect a dereferenced word. The zero Word is no term.
type Word uint64

// Tag tells the kinds of word apart.
type Tag uint8

// The tags. TagMeta marks functor cells and numbered variables, which programs never see as terms.
const (
	TagRef Tag = iota
	TagStruct
	TagList
	TagFloat
	TagBig
	TagAtom
	TagInt
	TagMeta
)

const (
	tagMask = 7
	// CellSize is the distance between the addresses of neighbouring cells.
	CellSize = 8
	// MaxInt and MinInt bound the integers that fit in a word.
	MaxInt = 1<<60 - 1
	MinInt = -1 << 60
)

// Tag returns the word's tag.
func (w Word) Tag() Tag { return Tag(w & tagMask) }

// Address returns the address of the word's first cell, which is also a Ref to that cell.
func (w Word) Address() Word { return w &^ tagMask }

// HasCells reports whether the word holds an address.
func (w Word) HasCells() bool { return w.Tag() <= TagBig }

// Cell returns the cell at the untagged address w.
func (w Word) Cell() *Word { return (*Word)(pointer(w)) }

func pointer(address Word) unsafe.Pointer { return unsafe.Add(nil, address) }

// Cells returns the n cells from the untagged address w.
func (w Word) Cells(n int) []Word { return unsafe.Slice(w.Cell(), n) }

// Deref follows bindings to a value or an unbound variable.
func (w Word) Deref() Word {
	for w&tagMask == 0 {
		next := *w.Cell()
		if next == w {
			break
		}
		w = next
	}
	return w
}

// IsVar reports whether w is an unbound variable.
func (w Word) IsVar() bool { return w.Tag() == TagRef }

// IsAtom reports whether w is an atom; [] is one.
func (w Word) IsAtom() bool { return w.Tag() == TagAtom }

// IsInt reports whether w is an integer that fits in a word.
func (w Word) IsInt() bool { return w.Tag() == TagInt }

// IsInteger reports whether w is an integer of any size.
func (w Word) IsInteger() bool { return w.Tag() == TagInt || w.Tag() == TagBig }

// IsFloat reports whether w is a float.
func (w Word) IsFloat() bool { return w.Tag() == TagFloat }

// IsNumber reports whether w is an integer or a float.
func (w Word) IsNumber() bool { return w.IsInteger() || w.IsFloat() }

// IsCons reports whether w is a list cell.
func (w Word) IsCons() bool { return w.Tag() == TagList }

// IsCompound reports whether w is a structure or a list cell.
func (w Word) IsCompound() bool { return w.Tag()-TagStruct < 2 }

// IsAtomic reports whether w is an atom or a number.
func (w Word) IsAtomic() bool { return w.Tag() >= TagFloat }

// IsCallable reports whether w is an atom or a compound.
func (w Word) IsCallable() bool { return w.IsAtom() || w.IsCompound() }

// Is reports whether w is a structure, other than a list cell, with the functor f.
func (w Word) Is(f Functor) bool { return w.Tag() == TagStruct && *(w - 1).Cell() == Word(f) }

// Named reports whether w is an atom or a compound with the name and arity.
func (w Word) Named(name string, arity int) bool {
	return w.IsCallable() && w.Functor().Arity() == arity && w.Functor().Name() == name
}

// Int makes an integer between MinInt and MaxInt. [Heap.NewInt] takes any.
func Int(n int) Word { return Word(n)<<3 | Word(TagInt) }

// Int returns the value of a word for which IsInt holds.
func (w Word) Int() int { return int(w) >> 3 }

// Float returns the value of a float.
func (w Word) Float() float64 { return math.Float64frombits(uint64(*w.Address().Cell())) }

// Big returns a fresh copy of the value of an integer of any size.
func (w Word) Big() *big.Int {
	if w.IsInt() {
		return big.NewInt(int64(w.Int()))
	}
	cells := w.Raw()
	limbs := make([]big.Word, len(cells)-1)
	for i := range limbs {
		limbs[i] = big.Word(cells[i+1])
	}
	n := new(big.Int).SetBits(limbs)
	if int(cells[0]) < 0 {
		n.Neg(n)
	}
	return n
}

// Raw returns the untagged cells of a Float or a Big.
func (w Word) Raw() []Word {
	if w.IsFloat() {
		return w.Address().Cells(1)
	}
	limbs := int(*w.Address().Cell())
	return w.Address().Cells(1 + max(limbs, -limbs))
}

// Functor returns the name and arity of an atom or a compound.
func (w Word) Functor() Functor {
	switch w.Tag() {
	case TagStruct:
		return Functor(*(w - 1).Cell())
	case TagList:
		return Dot
	}
	return FunctorOf(w, 0)
}

// Args returns a compound's own argument cells, not dereferenced, and nil for any other term.
func (w Word) Args() []Word {
	switch w.Tag() {
	case TagStruct:
		return (w - 1 + CellSize).Cells(Functor(*(w - 1).Cell()).Arity())
	case TagList:
		return (w - 2).Cells(2)
	}
	return nil
}

// Arg returns a compound's argument i, counted from 0 and dereferenced.
func (w Word) Arg(i int) Word {
	return (*(w.Address() + Word(i+2-int(w.Tag()))*CellSize).Cell()).Deref()
}

// Elements returns the dereferenced elements of a list and what ends it: Nil for a proper list.
// The end of a cyclic list is a list cell.
func (w Word) Elements() (elements []Word, end Word) {
	if length, _ := w.Length(); length > 0 {
		elements = vmem.Make[Word](length, length)
	}
	w = w.Deref()
	for i := range elements {
		elements[i], w = w.Arg(0), w.Arg(1)
	}
	return elements, w
}

// Length returns the number of a list's elements and what ends it, as Elements does.
func (w Word) Length() (length int, end Word) {
	var lap Word
	for w = w.Deref(); w.IsCons() && w != lap; w = w.Arg(1) {
		if length&(length-1) == 0 {
			lap = w
		}
		length++
	}
	return length, w
}
