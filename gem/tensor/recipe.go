package tensor

import (
	"math"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// This file decides in which order the factors of a path are multiplied.

// MostEntries bounds the size of a tensor. A planner that would need a larger one panics with [vmem.ErrCapacity].
const MostEntries = 1 << 25

// mostMultiplied bounds the tables in one product, which could underflow unseen if it were much longer.
const mostMultiplied = 24

// form is a path with the paths of some of its children written in.
type form struct {
	sizes   []int32
	head    Use
	factors []factor
	// nodeSizes are the axes of the head's node.
	nodeSizes []int32
	// single is the recipe for one path. summed has those for several, by the set of factors in which they differ.
	single *recipe
	summed map[uint64]*recipe
}

type factor struct {
	Use
	isTable bool
}

// recipe computes the sum of some paths of one form. Its first registers hold the factors of a path, and each
// instruction fills another.
type recipe struct {
	// each runs for every path, and its last instruction adds their results up. once runs after that.
	each, once []instruction
	result     int
	cost       float64
}

type instruction struct {
	*operation
	arguments []argument
}

// argument is a register, or a table of ones. A table's register has its number, and placement its layout.
type argument struct {
	register  int
	ones      *Table
	placement *placement
}

// operand is a tensor while a recipe is written. The indexes of a table are its axes, whatever its layout will be.
type operand struct {
	source   source
	register int
	indexes  []Index
}

func (o operand) set() indexSet { return setOf(o.indexes) }

// writer writes a recipe.
type writer struct {
	*form
	planner *Planner
	code    []instruction
	// cost estimates the time of the code, in operations on a register.
	cost float64
}

// newRecipe takes the set of factors in which several paths differ, or 0 for one path.
func (p *Planner) newRecipe(f *form, differing uint64) *recipe {
	if differing == 0 {
		return p.write(f, func(int) bool { return false })
	}
	// A grammar adds up the outer products of its split points, and meets the table of its rules once. But the
	// factors that differ may have a product that is larger than anything that a whole path needs.
	whole := p.write(f, func(int) bool { return true })
	differs := func(i int) bool { return differing>>i&1 != 0 }
	if len(f.factors) > 64 || volume(pick(f.sizes, f.between(differs).list())) > whole.cost*lanes {
		return whole
	}
	if apart := p.write(f, differs); apart.cost < whole.cost {
		return apart
	}
	return whole
}

// between returns the indexes that link the factors that differ to the rest of the path.
func (f *form) between(differs func(factor int) bool) indexSet {
	inside, outside := indexSet(0), setOf(f.head.Indexes)
	for i, use := range f.factors {
		if differs(i) {
			inside |= setOf(use.Indexes)
		} else {
			outside |= setOf(use.Indexes)
		}
	}
	return inside & outside
}

// idle returns the indexes that are summed over, though no factor has them.
func (f *form) idle() indexSet {
	idle := indexSet(1<<len(f.sizes)-1) &^ setOf(f.head.Indexes)
	for _, use := range f.factors {
		idle &^= setOf(use.Indexes)
	}
	return idle
}

func (p *Planner) write(f *form, differs func(factor int) bool) *recipe {
	// Recipes are compared at this number of paths.
	const usualPaths = 8
	w := &writer{form: f, planner: p}
	var rest []operand
	if varying := w.operands(differs); len(varying) > 0 {
		rest = append(rest, w.addUp(w.reduce(varying, f.between(differs))))
		w.cost *= usualPaths
	}
	each := len(w.code)
	rest = append(rest, w.operands(func(i int) bool { return !differs(i) })...)
	for _, index := range f.idle().list() {
		rest = append(rest, operand{source: fromOnes, indexes: []Index{index}})
	}
	result := w.toNode(w.reduce(rest, setOf(f.head.Indexes)))
	return &recipe{each: w.code[:each], once: w.code[each:], result: result.register, cost: w.cost}
}

func (w *writer) emit(op *operation, result layout, arguments ...argument) operand {
	op.operands = len(arguments)
	w.code = append(w.code, instruction{op, arguments})
	return operand{fromValues, len(w.factors) + len(w.code) - 1, result}
}

func (w *writer) cellsOf(l layout) int32 {
	sizes := pick(w.sizes, l)
	if volume(sizes) > MostEntries {
		panic(vmem.ErrCapacity)
	}
	return cellsOf(sizes)
}

// operands returns some of the factors, with views replaced by copies.
func (w *writer) operands(wanted func(factor int) bool) (operands []operand) {
	for i, use := range w.factors {
		own := operand{fromValues, i, use.Indexes}
		switch {
		case !wanted(i):
			continue
		case use.isTable:
			own.source = fromTable
		case use.View != nil:
			inNode, inPath := w.viewed(use.Use, use.Indexes)
			own = w.copy(own, inNode, inPath, use.Indexes, w.cellsOf(use.Indexes))
		}
		operands = append(operands, own)
	}
	return operands
}

// viewed pairs the cells of a node with those of a tensor over the indexes of its view.
func (w *writer) viewed(use Use, l layout) (inNode, inPath []int32) {
	for i, cell := range offsets(w.sizes, l, use.Indexes) {
		if entry := use.View.Entries[i]; entry != Absent {
			inNode, inPath = append(inNode, cellOf(use.View.Sizes, entry)), append(inPath, cell)
		}
	}
	return inNode, inPath
}

// copyCost is that of one entry, forwards and backwards.
const copyCost = 4

func (w *writer) copy(x operand, from, to []int32, result layout, cells int32) operand {
	w.cost += copyCost * float64(len(from))
	return w.emit(&operation{verb: copying, cells: cells, from: from, to: to}, result, argument{register: x.register})
}

// laidOut returns an operand among the values, in a layout.
func (w *writer) laidOut(x operand, l layout) operand {
	switch {
	case x.source != fromValues:
		return w.product([]operand{x}, l)
	case slices.Equal(x.indexes, l):
		return x
	}
	return w.copy(x, offsets(w.sizes, x.indexes, l), offsets(w.sizes, l, l), l, w.cellsOf(l))
}

func (w *writer) toNode(x operand) operand {
	if w.head.View == nil || x.source != fromValues {
		x = w.laidOut(x, w.head.Indexes)
	}
	if w.head.View == nil {
		return x
	}
	inNode, inPath := w.viewed(w.head, x.indexes)
	return w.copy(x, inPath, inNode, nil, cellsOf(w.nodeSizes))
}

// addUp makes the last instruction one that sums over paths.
func (w *writer) addUp(x operand) operand {
	last := len(w.code) - 1
	if last < 0 || x.register != len(w.factors)+last || x.source != fromValues || w.code[last].verb != contraction {
		x = w.contract(x, operand{source: fromOnes}, x.set())
	}
	w.code[len(w.code)-1].summing = true
	return x
}

func (w *writer) product(tables []operand, l layout) operand {
	var arguments []argument
	for _, table := range tables {
		arguments = append(arguments, w.argument(table, l, nil, true))
	}
	w.cost += 3 * float64(len(tables)) * float64(w.cellsOf(l)) / lanes
	terms := float64(len(tables)) * w.volume(setOf(l))
	return w.emit(&operation{verb: product, cells: w.cellsOf(l), terms: terms}, l, arguments...)
}

func (w *writer) argument(x operand, first, second layout, counted bool) argument {
	if x.source == fromValues {
		return argument{register: x.register}
	}
	axes := func(l layout) (axes []Index) {
		for _, index := range l {
			axes = append(axes, Index(slices.Index(x.indexes, index)))
		}
		return axes
	}
	own := argument{register: x.register, placement: w.planner.placement(placement{axes(first), axes(second), counted})}
	if x.source == fromOnes {
		sizes := pick(w.sizes, x.indexes)
		own.ones = &Table{sizes, slices.Repeat([]int32{constantOne}, int(volume(sizes)))}
	}
	return own
}

// reduce multiplies operands, and sums out all indexes but some.
func (w *writer) reduce(operands []operand, kept indexSet) operand {
	operands = w.mergeTables(operands)
	// A kernel wants each index in two of its tensors, so a table of ones joins an index that stands alone.
	once, twice := kept, indexSet(0)
	for _, own := range operands {
		twice |= once & own.set()
		once |= own.set()
	}
	for _, index := range (once &^ twice).list() {
		operands = append(operands, operand{source: fromOnes, indexes: []Index{index}})
	}
	if len(operands) == 0 {
		return operand{source: fromOnes}
	}
	for len(operands) > 1 {
		i, j, result := w.cheapestPair(operands, kept)
		operands[i] = w.contract(operands[i], operands[j], result)
		operands = slices.Delete(operands, j, j+1)
	}
	return operands[0]
}

// mergeTables multiplies the tables that have the same indexes.
func (w *writer) mergeTables(operands []operand) (merged []operand) {
	for len(operands) > 0 {
		first := operands[0]
		alike, others := []operand{first}, []operand(nil)
		for _, own := range operands[1:] {
			areTables := first.source == fromTable && own.source == fromTable
			if areTables && own.set() == first.set() && len(alike) < mostMultiplied {
				alike = append(alike, own)
			} else {
				others = append(others, own)
			}
		}
		if len(alike) > 1 {
			first = w.product(alike, first.indexes)
		}
		merged, operands = append(merged, first), others
	}
	return merged
}

// cheapestPair returns the two operands whose product takes the least work and room, and the indexes that it must keep.
func (w *writer) cheapestPair(operands []operand, kept indexSet) (first, second int, result indexSet) {
	least := math.Inf(1)
	for i, x := range operands {
		for j := i + 1; j < len(operands); j++ {
			needed := kept
			for k, other := range operands {
				if k != i && k != j {
					needed |= other.set()
				}
			}
			all := x.set() | operands[j].set()
			if cost := w.volume(all) + 2*w.volume(all&needed); cost < least {
				first, second = i, j
				result, least = all&needed, cost
			}
		}
	}
	return first, second, result
}

func (w *writer) volume(set indexSet) float64 { return volume(pick(w.sizes, set.list())) }
