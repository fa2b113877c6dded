// Package kernel has the inner loops of tensor plans, for AVX-512, for AVX2 and in portable Go.
//
// A kernel works on rows: runs of doubles whose width is a positive multiple of [Lanes]. A row is named by a base
// pointer and an offset in doubles, and a kernel takes lists of offsets, so that one call serves many small tensors
// that lie anywhere. Nothing is checked: the caller's offsets are in range by construction, and no list is empty. Rows
// that are written may repeat in a list, but never overlap a row that is read.
//
// The sets round differently, so their results may differ in the last bits. No kernel allocates, but the compiler
// cannot see through a function value: a list or a [Rows] that is made for one call goes on the heap, so callers keep
// theirs.
//
// This package is not part of Refract's offered API.
package kernel

// Lanes is the number of doubles in the widest vector register.
const Lanes = 8

// Rows lists the offsets of three operands. The lists have the same length.
type Rows struct{ C, A, B []int32 }

// Semiring has the kernels for one meaning of + and *.
type Semiring struct {
	// MatMul adds to each row c[rowsC[i]] the sum over k of the number a[rowsA[i]+stepsA[k]] times the row b[stepsB[k]].
	MatMul func(c, a, b *float64, rowsC, rowsA, stepsA, stepsB []int32, width int)
	// Multiply adds to a row of c the product of a row of a and a row of b, place by place. It does so for every pair of
	// an outer and an inner entry, whose offsets are added.
	Multiply func(c, a, b *float64, outer, inner *Rows, width int)
	// Dot is like Multiply, but adds the sum of the products to a single number of c.
	Dot func(c, a, b *float64, outer, inner *Rows, width int)
	// Product sets each row c[rows[i]] to the product of the rows of a that columns[i*each:][:each] names.
	Product func(c, a *float64, rows, columns []int32, each, width int)
}

// Set is the kernels for one kind of processor.
type Set struct {
	Name string
	// Sum has the usual + and *. Best works on logarithms: its + is the maximum and its * is the sum. It meets minus
	// infinity, but neither plus infinity nor NaN.
	Sum, Best Semiring
	// Spread adds the product of the rows a[rows[i]] and b[rows[i]] to each row of c that columns[i*each:][:each] names.
	Spread func(c, a, b *float64, rows, columns []int32, each, width int)
	// Largest sets sizes[i] to the greatest absolute value in the row a[rows[i]]. NaN counts as above infinity.
	Largest func(sizes []float64, a *float64, rows []int32, width int)
}

// Available lists the sets that the processor can run, the fastest first and the portable one last.
func Available() []*Set { return append(vectorSets(), &portable) }

// Fastest is the best set that the processor can run.
var Fastest = Available()[0]
