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

func row(base *float64, offset int32, width int) []float64 {
	return unsafe.Slice(At(base, offset), width)
}

func matMul(c, a, b *float64, rowsC, rowsA, stepsA, stepsB []int32, width int) {
	for i, at := range rowsC {
		out := row(c, at, width)
		for k, step := range stepsA {
			x := *At(a, rowsA[i]+step)
			for j, y := range row(b, stepsB[k], width) {
				out[j] += x * y
			}
		}
	}
}

func matMulBest(c, a, b *float64, rowsC, rowsA, stepsA, stepsB []int32, width int) {
	for i, at := range rowsC {
		out := row(c, at, width)
		for k, step := range stepsA {
			x := *At(a, rowsA[i]+step)
			for j, y := range row(b, stepsB[k], width) {
				out[j] = max(out[j], x+y)
			}
		}
	}
}

func eachRow(outer, inner *Rows, visit func(c, a, b int32)) {
	for i := range outer.C {
		for j := range inner.C {
			visit(outer.C[i]+inner.C[j], outer.A[i]+inner.A[j], outer.B[i]+inner.B[j])
		}
	}
}

func multiply(c, a, b *float64, outer, inner *Rows, width int) {
	eachRow(outer, inner, func(atC, atA, atB int32) {
		out, ys := row(c, atC, width), row(b, atB, width)
		for j, x := range row(a, atA, width) {
			out[j] += x * ys[j]
		}
	})
}

func multiplyBest(c, a, b *float64, outer, inner *Rows, width int) {
	eachRow(outer, inner, func(atC, atA, atB int32) {
		out, ys := row(c, atC, width), row(b, atB, width)
		for j, x := range row(a, atA, width) {
			out[j] = max(out[j], x+ys[j])
		}
	})
}

func dot(c, a, b *float64, outer, inner *Rows, width int) {
	eachRow(outer, inner, func(atC, atA, atB int32) {
		sum, ys := 0.0, row(b, atB, width)
		for j, x := range row(a, atA, width) {
			sum += x * ys[j]
		}
		*At(c, atC) += sum
	})
}

func dotBest(c, a, b *float64, outer, inner *Rows, width int) {
	eachRow(outer, inner, func(atC, atA, atB int32) {
		best, ys := *At(c, atC), row(b, atB, width)
		for j, x := range row(a, atA, width) {
			best = max(best, x+ys[j])
		}
		*At(c, atC) = best
	})
}

func product(c, a *float64, rows, columns []int32, each, width int) {
	for i, at := range rows {
		out, own := row(c, at, width), columns[i*each:][:each]
		copy(out, row(a, own[0], width))
		for _, column := range own[1:] {
			for j, x := range row(a, column, width) {
				out[j] *= x
			}
		}
	}
}

func productBest(c, a *float64, rows, columns []int32, each, width int) {
	for i, at := range rows {
		out, own := row(c, at, width), columns[i*each:][:each]
		copy(out, row(a, own[0], width))
		for _, column := range own[1:] {
			for j, x := range row(a, column, width) {
				out[j] += x
			}
		}
	}
}

func spread(c, a, b *float64, rows, columns []int32, each, width int) {
	for i, at := range rows {
		xs, ys := row(a, at, width), row(b, at, width)
		for _, column := range columns[i*each:][:each] {
			out := row(c, column, width)
			for j, x := range xs {
				out[j] += x * ys[j]
			}
		}
	}
}

func largest(sizes []float64, a *float64, rows []int32, width int) {
	const signBit = 1 << 63
	for i, at := range rows {
		// Without the sign, doubles are ordered as their bits are.
		var top uint64
		for _, x := range row(a, at, width) {
			top = max(top, math.Float64bits(x)&^signBit)
		}
		sizes[i] = math.Float64frombits(top)
	}
}
