package term

import (
	"math"
	"math/big"

	"github.com/refract-plp/refract/internal/vmem"
)

// Heap is a stack of cells on which terms are built. Building never moves a term.
// Past its budget it panics with [vmem.ErrLimit], which a machine turns into a resource error.
type Heap struct {
	// Top is the address of the next free cell, and End the address at which Grow is due.
	Top, End Word
	Region   vmem.Region
}

// Slack is the number of cells past End that may be written without a check.
const Slack = 1 << 14

// NewHeap reserves an empty heap that draws on the budget.
func NewHeap(budget *vmem.Budget) (*Heap, error) {
	region, err := vmem.Reserve(budget)
	if err != nil {
		return nil, err
	}
	base := Word(region.Base())
	return &Heap{Top: base, End: base, Region: region}, nil
}

// Base returns the address of the first cell.
func (h *Heap) Base() Word { return Word(h.Region.Base()) }

// Grow makes room for n more cells.
func (h *Heap) Grow(n int) {
	h.Region.Grow(int(h.Top-h.Base()) + (n+Slack)*CellSize)
	h.End = h.Base() + Word(h.Region.Size()-Slack*CellSize)
}

// Trim gives back to the system the memory that lies far above Top.
func (h *Heap) Trim() {
	h.Region.Shrink(int(h.Top-h.Base()) + 2*Slack*CellSize)
	h.End = min(h.End, h.Base()+Word(max(0, h.Region.Size()-Slack*CellSize)))
}

// Alloc returns the address of n new cells, which the caller must fill.
func (h *Heap) Alloc(n int) Word {
	if h.Top+Word(n)*CellSize > h.End {
		h.Grow(n)
	}
	at := h.Top
	h.Top += Word(n) * CellSize
	return at
}

// NewVar makes an unbound variable.
func (h *Heap) NewVar() Word {
	v := h.Alloc(1)
	*v.Cell() = v
	return v
}

// NewFloat makes a float.
func (h *Heap) NewFloat(f float64) Word {
	at := h.Alloc(1)
	*at.Cell() = Word(math.Float64bits(f))
	return at | Word(TagFloat)
}

// NewInt makes an integer.
func (h *Heap) NewInt(n int) Word {
	if MinInt <= n && n <= MaxInt {
		return Int(n)
	}
	return h.NewBig(big.NewInt(int64(n)))
}

// NewBig makes an integer, in one word if it fits.
func (h *Heap) NewBig(n *big.Int) Word {
	if n.IsInt64() && MinInt <= n.Int64() && n.Int64() <= MaxInt {
		return Int(int(n.Int64()))
	}
	limbs := n.Bits()
	at := h.Alloc(1 + len(limbs))
	cells := at.Cells(1 + len(limbs))
	cells[0] = Word(n.Sign() * len(limbs))
	for i, limb := range limbs {
		cells[i+1] = Word(limb)
	}
	return at | Word(TagBig)
}

// NewBlank makes a term with the functor f and returns its argument cells, which the caller must fill.
// Arity 0 gives an atom and '.'/2 a list cell.
func (h *Heap) NewBlank(f Functor) (Word, []Word) {
	switch {
	case f.Arity() == 0:
		return f.Atom(), nil
	case f == Dot:
		at := h.Alloc(2)
		return at | Word(TagList), at.Cells(2)
	}
	at := h.Alloc(1 + f.Arity())
	*at.Cell() = Word(f)
	return at | Word(TagStruct), (at + CellSize).Cells(f.Arity())
}

// NewSkeleton makes a term with the functor f and new variables as arguments.
func (h *Heap) NewSkeleton(f Functor) Word {
	t, cells := h.NewBlank(f)
	for i := range cells {
		cells[i] = h.Top - Word(len(cells)-i)*CellSize
	}
	return t
}

// NewStruct makes a term from a functor and as many arguments as its arity.
func (h *Heap) NewStruct(f Functor, args ...Word) Word {
	t, cells := h.NewBlank(f)
	copy(cells, args)
	return t
}

// NewTerm makes name(args...).
func (h *Heap) NewTerm(name string, args ...Word) Word {
	return h.NewStruct(NewFunctor(name, len(args)), args...)
}

// NewConjunction joins goals with commas. No goals give true.
func (h *Heap) NewConjunction(goals ...Word) Word {
	if len(goals) == 0 {
		return True
	}
	whole := goals[len(goals)-1]
	for i := len(goals) - 2; i >= 0; i-- {
		whole = h.NewStruct(Comma, goals[i], whole)
	}
	return whole
}

// NewList makes a proper list.
func (h *Heap) NewList(elements ...Word) Word { return h.NewListWithTail(elements, Nil) }

// NewListWithTail makes [elements...|tail].
func (h *Heap) NewListWithTail(elements []Word, tail Word) Word {
	if len(elements) == 0 {
		return tail
	}
	at := h.Alloc(2 * len(elements))
	cells := at.Cells(2 * len(elements))
	for i, element := range elements {
		cells[2*i] = element
		cells[2*i+1] = (at + Word(2*i+2)*CellSize) | Word(TagList)
	}
	cells[len(cells)-1] = tail
	return at | Word(TagList)
}

// NewCodes makes the list of a text's character codes.
func (h *Heap) NewCodes(text string) Word {
	return h.newText(text, func(r rune) Word { return Int(int(r)) })
}

// NewChars makes the list of a text's characters, as atoms.
func (h *Heap) NewChars(text string) Word {
	return h.newText(text, func(r rune) Word { return Atom(string(r)) })
}

func (h *Heap) newText(text string, element func(rune) Word) Word {
	elements := vmem.Make[Word](0, len(text))
	for _, r := range text {
		elements = append(elements, element(r))
	}
	return h.NewList(elements...)
}
