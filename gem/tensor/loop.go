package tensor

import (
	"slices"

	"github.com/refract-plp/refract/internal/kernel"
)

// loop adds to a tensor c the product of a and b, summed over the indexes that c lacks.
//
// One index, the lane, runs along the vector registers. At least two of the tensors have it, as their last axis, and
// which do decides the kernel.
type loop struct {
	kernel kernelKind
	width  int
	// swapped says that a and b change places, since MatMul wants the lane in b.
	swapped bool
	// inner has the rows of Multiply and Dot. For MatMul it has where each of several matrix products starts.
	inner                        kernel.Rows
	rowsC, rowsA, stepsA, stepsB []int32
}

type kernelKind uint8

const (
	multiply kernelKind = iota
	dot
	matMul
)

// noLane is the lane of tensors that have no axes.
const noLane = 63

func newLoop(sizes []int32, c, a, b layout, lane Index) *loop {
	l := &loop{width: lanes, swapped: endsWith(a, lane) && !endsWith(b, lane)}
	if l.swapped {
		a, b = b, a
	}
	along := sharedEnding(lane, c, a, b)
	if len(along) > 0 {
		l.width = int(cellsOf(pick(sizes, along)))
	}
	inC, inA, inB := setOf(c), setOf(a), setOf(b)
	rest := (inC | inA | inB) &^ setOf(along)
	if lane == noLane || inA.has(lane) {
		if lane != noLane && !inC.has(lane) {
			l.kernel = dot
		}
		l.inner = rowsOver(sizes, c, a, b, rest.list())
		return l
	}
	rows, steps := (rest & inC &^ inB).list(), (rest &^ inC).list()
	l.kernel, l.inner = matMul, rowsOver(sizes, c, a, b, (rest&inC&inB).list())
	l.rowsC, l.rowsA = offsets(sizes, c, rows), offsets(sizes, a, rows)
	l.stepsA, l.stepsB = offsets(sizes, a, steps), offsets(sizes, b, steps)
	return l
}

// sharedEnding returns the last axes that can be taken as one long row: all tensors with the lane end in them, and
// the other has none of them.
func sharedEnding(lane Index, tensors ...layout) (ending layout) {
	var with []layout
	var others indexSet
	for _, own := range tensors {
		if endsWith(own, lane) {
			with = append(with, own)
		} else {
			others |= setOf(own)
		}
	}
	for n := 1; len(with) > 0 && n <= len(with[0]); n++ {
		longer := with[0][len(with[0])-n:]
		differs := func(own layout) bool { return len(own) < n || !slices.Equal(own[len(own)-n:], longer) }
		if others.has(longer[0]) || slices.ContainsFunc(with, differs) {
			break
		}
		ending = longer
	}
	return ending
}

// looper runs loops, and has the room for their lists of offsets.
type looper struct {
	semiring *kernel.Semiring
	outer    kernel.Rows
	lists    [2][]int32
}

// run does a loop for each entry of the lists of offsets.
func (r *looper) run(l *loop, c, a, b *float64, atC, atA, atB []int32) {
	if l.swapped {
		a, b = b, a
		atA, atB = atB, atA
	}
	if l.kernel == matMul {
		r.multiplyMatrices(l, c, a, b, atC, atA, atB)
		return
	}
	r.outer = kernel.Rows{C: atC, A: atA, B: atB}
	if l.kernel == dot {
		r.semiring.Dot(c, a, b, &r.outer, &l.inner, l.width)
	} else {
		r.semiring.Multiply(c, a, b, &r.outer, &l.inner, l.width)
	}
}

// multiplyMatrices makes one product of neighbours with the same b, by joining their rows, and of neighbours with the
// same c, by joining their steps.
func (r *looper) multiplyMatrices(l *loop, c, a, b *float64, atC, atA, atB []int32) {
	for i, n := 0, 0; i < len(atC); i += n {
		rowsC, rowsA, stepsA, stepsB := l.rowsC, l.rowsA, l.stepsA, l.stepsB
		startC, startA, startB := atC[i], atA[i], atB[i]
		sameB, sameC := repeats(atB[i:]), repeats(atC[i:])
		n = max(sameB, sameC)
		switch n {
		case 1:
		case sameB:
			rowsC, rowsA = r.joined(0, atC[i:i+n], rowsC), r.joined(1, atA[i:i+n], rowsA)
			startC, startA = 0, 0
		default:
			stepsA, stepsB = r.joined(0, atA[i:i+n], stepsA), r.joined(1, atB[i:i+n], stepsB)
			startA, startB = 0, 0
		}
		for j, inC := range l.inner.C {
			ownA, ownB := kernel.At(a, startA+l.inner.A[j]), kernel.At(b, startB+l.inner.B[j])
			r.semiring.MatMul(kernel.At(c, startC+inC), ownA, ownB, rowsC, rowsA, stepsA, stepsB, l.width)
		}
	}
}

// repeats returns how often a list has its first element in a row.
func repeats(list []int32) int {
	n := 1
	for n < len(list) && list[n] == list[0] {
		n++
	}
	return n
}

// joined lists the sum of each start and each offset. The first offset is always 0.
func (r *looper) joined(room int, starts, offsets []int32) []int32 {
	if len(offsets) == 1 {
		return starts
	}
	list := r.lists[room][:0]
	for _, start := range starts {
		for _, offset := range offsets {
			list = append(list, start+offset)
		}
	}
	r.lists[room] = list
	return list
}
