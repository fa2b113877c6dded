package kernel

import (
	"math"
	"unsafe"
)

var portable = Set{
	Name:    "portable",
	Sum:     Semiring{MatMul: matMul, Multiply: multiply, Dot: dot, Product: product},
	Best:    Semiring{MatMul: matMulBest, Multiply: multiplyBest, Dot: dotBest, Product: productBest},
	Spread:  spread,
	Largest: largest,
}

// At returns the address of the double at an offset from a base.
func At(base *float64, offset int32) *float64 {
	return (*float64)(unsafe.Add(unsafe.Pointer(base), int(offset)*8))
}

// quad is four neighbouring doubles of a row. Unlike an array, a struct of four fields is kept in registers.
type quad struct{ x0, x1, x2, x3 float64 }

// quadAt returns the quad at place j of a row.
func quadAt(base *float64, offset int32, j int) *quad {
	return (*quad)(unsafe.Add(unsafe.Pointer(base), (int(offset)+j)*8))
}

func same(x float64) quad { return quad{x, x, x, x} }

func (p quad) plus(q quad) quad  { return quad{p.x0 + q.x0, p.x1 + q.x1, p.x2 + q.x2, p.x3 + q.x3} }
func (p quad) times(q quad) quad { return quad{p.x0 * q.x0, p.x1 * q.x1, p.x2 * q.x2, p.x3 * q.x3} }

// max compiles to a single instruction for each double on arm64, and to a few on amd64.
func (p quad) max(q quad) quad {
	return quad{max(p.x0, q.x0), max(p.x1, q.x1), max(p.x2, q.x2), max(p.x3, q.x3)}
}

func matMul(c, a, b *float64, rowsC, rowsA, stepsA, stepsB []int32, width int) {
	stepsB = stepsB[:len(stepsA)]
	for i, at := range rowsC {
		for j := 0; j < width; j += Lanes {
			rowA, low, high := rowsA[i], *quadAt(c, at, j), *quadAt(c, at, j+4)
			for k, step := range stepsA {
				x, y := same(*At(a, rowA+step)), At(b, stepsB[k])
				low = low.plus(x.times(*quadAt(y, 0, j)))
				high = high.plus(x.times(*quadAt(y, 4, j)))
			}
			*quadAt(c, at, j), *quadAt(c, at, j+4) = low, high
		}
	}
}

func matMulBest(c, a, b *float64, rowsC, rowsA, stepsA, stepsB []int32, width int) {
	stepsB = stepsB[:len(stepsA)]
	for i, at := range rowsC {
		for j := 0; j < width; j += Lanes {
			rowA, low, high := rowsA[i], *quadAt(c, at, j), *quadAt(c, at, j+4)
			for k, step := range stepsA {
				x, y := same(*At(a, rowA+step)), At(b, stepsB[k])
				low = low.max(x.plus(*quadAt(y, 0, j)))
				high = high.max(x.plus(*quadAt(y, 4, j)))
			}
			*quadAt(c, at, j), *quadAt(c, at, j+4) = low, high
		}
	}
}

func multiply(c, a, b *float64, outer, inner *Rows, width int) {
	for o := range outer.C {
		for i := range inner.C {
			atC, atA, atB := outer.C[o]+inner.C[i], outer.A[o]+inner.A[i], outer.B[o]+inner.B[i]
			for j := 0; j < width; j += 4 {
				out := quadAt(c, atC, j)
				*out = out.plus(quadAt(a, atA, j).times(*quadAt(b, atB, j)))
			}
		}
	}
}

func multiplyBest(c, a, b *float64, outer, inner *Rows, width int) {
	for o := range outer.C {
		for i := range inner.C {
			atC, atA, atB := outer.C[o]+inner.C[i], outer.A[o]+inner.A[i], outer.B[o]+inner.B[i]
			for j := 0; j < width; j += 4 {
				out := quadAt(c, atC, j)
				*out = out.max(quadAt(a, atA, j).plus(*quadAt(b, atB, j)))
			}
		}
	}
}

func dot(c, a, b *float64, outer, inner *Rows, width int) {
	for o := range outer.C {
		for i := range inner.C {
			atA, atB := outer.A[o]+inner.A[i], outer.B[o]+inner.B[i]
			var sum quad
			for j := 0; j < width; j += 4 {
				sum = sum.plus(quadAt(a, atA, j).times(*quadAt(b, atB, j)))
			}
			*At(c, outer.C[o]+inner.C[i]) += (sum.x0 + sum.x1) + (sum.x2 + sum.x3)
		}
	}
}

func dotBest(c, a, b *float64, outer, inner *Rows, width int) {
	for o := range outer.C {
		for i := range inner.C {
			out, atA, atB := At(c, outer.C[o]+inner.C[i]), outer.A[o]+inner.A[i], outer.B[o]+inner.B[i]
			best := same(*out)
			for j := 0; j < width; j += 4 {
				best = best.max(quadAt(a, atA, j).plus(*quadAt(b, atB, j)))
			}
			*out = max(best.x0, best.x1, best.x2, best.x3)
		}
	}
}

func product(c, a *float64, rows, columns []int32, each, width int) {
	for i, at := range rows {
		for j := 0; j < width; j += Lanes {
			low, high := same(1), same(1)
			for _, column := range columns[i*each:][:each] {
				x := At(a, column)
				low, high = low.times(*quadAt(x, 0, j)), high.times(*quadAt(x, 4, j))
			}
			*quadAt(c, at, j), *quadAt(c, at, j+4) = low, high
		}
	}
}

func productBest(c, a *float64, rows, columns []int32, each, width int) {
	for i, at := range rows {
		for j := 0; j < width; j += Lanes {
			var low, high quad
			for _, column := range columns[i*each:][:each] {
				x := At(a, column)
				low, high = low.plus(*quadAt(x, 0, j)), high.plus(*quadAt(x, 4, j))
			}
			*quadAt(c, at, j), *quadAt(c, at, j+4) = low, high
		}
	}
}

func spread(c, a, b *float64, rows, columns []int32, each, width int) {
	for i, at := range rows {
		for j := 0; j < width; j += Lanes {
			low, high := quadAt(a, at, j).times(*quadAt(b, at, j)), quadAt(a, at, j+4).times(*quadAt(b, at, j+4))
			for _, column := range columns[i*each:][:each] {
				left, right := quadAt(c, column, j), quadAt(c, column, j+4)
				*left = left.plus(low)
				*right = right.plus(high)
			}
		}
	}
}

func largest(sizes []float64, a *float64, rows []int32, width int) {
	for i, at := range rows {
		var top uint64
		for j := 0; j < width; j += 4 {
			q := quadAt(a, at, j)
			top = max(top, max(magnitude(q.x0), magnitude(q.x1), magnitude(q.x2), magnitude(q.x3)))
		}
		sizes[i] = math.Float64frombits(top)
	}
}

// magnitude returns the bits of a double without the sign. They are ordered as absolute values are, with NaN on top.
func magnitude(x float64) uint64 { return math.Float64bits(x) &^ (1 << 63) }
