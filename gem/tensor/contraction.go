package tensor

import (
	"cmp"
	"math"
	"slices"
)

// This file chooses the lane and the layouts for the product of two tensors. A table can be had in any layout for
// nothing, and so can the result; a value has to be copied.

// arrangement is one way to compute z from x and y. If there is a lane for it, the backward pass to x reads a second
// image of the table y, so that it is a matrix product too.
type arrangement struct {
	x, y          operand
	lane          Index
	inX, inY, inZ layout
	secondLane    Index
	second        layout
	work, copies  float64
}

func (w *writer) contract(x, y operand, result indexSet) operand {
	w.cellsOf(result.list())
	best := arrangement{x: x, y: y, lane: noLane, work: 1}
	least := math.Inf(1)
	for _, lane := range (x.set() | y.set()).list() {
		if own := w.arrange(x, y, result, lane); own.work+own.copies < least {
			best, least = own, own.work+own.copies
		}
	}
	w.cost += best.work
	return w.emitContraction(best)
}

func (w *writer) arrange(x, y operand, result indexSet, lane Index) arrangement {
	// The costs of a register and of a row, forwards and backwards.
	const matrixCost, multiplyCost, dotCost, rowCost = 1, 3, 2, 5
	if !y.set().has(lane) {
		x, y = y, x
	}
	a := arrangement{x: x, y: y, lane: lane}
	order := w.order(a, result)
	a.inX, a.inY, a.inZ = order(x.set()), order(y.set()), order(result)
	for _, own := range []struct {
		operand
		layout *layout
	}{{x, &a.inX}, {y, &a.inY}, {operand{fromValues, 0, w.head.Indexes}, &a.inZ}} {
		if own.source != fromValues || own.set() != setOf(*own.layout) {
			continue
		}
		if endsWith(own.indexes, lane) || !own.set().has(lane) {
			*own.layout = own.indexes
		} else {
			a.copies += copyCost * w.volume(own.set())
		}
	}
	rows := w.volume(x.set()|y.set()) / float64(w.sizes[lane])
	registers := rows * float64(padded(w.sizes[lane])) / lanes
	switch last := len(a.inX) - 1; {
	case x.set().has(lane) && result.has(lane):
		a.work = 3 * multiplyCost * registers
	case x.source == fromValues && y.source == fromTable && last >= 0 && result.has(lane) && !result.has(a.inX[last]):
		a.secondLane = a.inX[last]
		a.second = sortedBy(y.set(), func(index Index) int { return slices.Index(a.inX, index) })
		a.work = 3 * matrixCost * registers
	default:
		a.work = (2*matrixCost+dotCost)*registers + rowCost*rows
	}
	return a
}

// order returns the layout for a tensor that is free to have any. The indexes that are in the same tensors as the lane
// go last, in the order that a value has them in, so that they make one long row.
func (w *writer) order(a arrangement, result indexSet) func(indexSet) layout {
	const beyond = 100
	alike, model := ^indexSet(0), w.head.Indexes
	for _, set := range []indexSet{a.x.set(), a.y.set(), result} {
		if set.has(a.lane) {
			alike &= set
		} else {
			alike &^= set
		}
	}
	for _, own := range []operand{a.x, a.y} {
		if own.source == fromValues && endsWith(own.indexes, a.lane) {
			model = own.indexes
		}
	}
	return func(set indexSet) layout {
		return sortedBy(set, func(index Index) int {
			switch {
			case index == a.lane:
				return 2 * beyond
			case alike.has(index):
				return beyond + slices.Index(model, index)
			}
			return slices.Index(model, index)
		})
	}
}

func sortedBy(set indexSet, rank func(Index) int) layout {
	indexes := set.list()
	slices.SortStableFunc(indexes, func(a, b Index) int { return cmp.Compare(rank(a), rank(b)) })
	return indexes
}

func (w *writer) emitContraction(a arrangement) operand {
	if a.x.source == fromValues {
		a.x = w.laidOut(a.x, a.inX)
	}
	if a.y.source == fromValues {
		a.y = w.laidOut(a.y, a.inY)
	}
	op := &operation{
		verb:    contraction,
		cells:   w.cellsOf(a.inZ),
		terms:   w.volume(a.x.set() | a.y.set()),
		x:       side{source: a.x.source, cells: w.cellsOf(a.inX), transposed: a.second != nil},
		y:       side{source: a.y.source, cells: w.cellsOf(a.inY)},
		forward: newLoop(w.sizes, a.inZ, a.inX, a.inY, a.lane),
		plain:   newPlainLoop(w.sizes, a.inZ, a.inX, a.inY),
	}
	op.y.backward = newLoop(w.sizes, a.inY, a.inZ, a.inX, a.lane)
	if op.x.transposed {
		op.x.backward = newLoop(w.sizes, a.inX, a.inZ, a.second, a.secondLane)
	} else {
		op.x.backward = newLoop(w.sizes, a.inX, a.inZ, a.inY, a.lane)
	}
	return w.emit(op, a.inZ, w.argument(a.x, a.inX, nil, false), w.argument(a.y, a.inY, a.second, false))
}
