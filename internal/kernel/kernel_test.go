package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// The tests draw small whole numbers, whose sums and products are exact in any order, so results must be equal. They
// compare all of c, which shows that the cells outside its rows are left alone.

// widths has every kind of strip alone and after a full one, for both sizes of vector.
var widths = []int{8, 16, 24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 480, 1000}

// trial is a semiring of a set, its meaning, and a source of operands of one width.
type trial struct {
	*rand.Rand
	Semiring
	set         *Set
	plus, times func(x, y float64) float64
	zero        float64
	width       int
}

func add(x, y float64) float64 { return x + y }
func mul(x, y float64) float64 { return x * y }

func eachTrial(t *testing.T, semirings []string, test func(*testing.T, trial)) {
	for _, set := range Available() {
		trials := map[string]trial{
			"Sum":  {Semiring: set.Sum, set: set, plus: add, times: mul},
			"Best": {Semiring: set.Best, set: set, plus: math.Max, times: add, zero: math.Inf(-1)},
		}
		for _, name := range semirings {
			for _, width := range widths {
				r := trials[name]
				r.Rand = rand.New(rand.NewPCG(1, uint64(width)))
				r.width = width
				t.Run(fmt.Sprintf("%s/%s/%d", set.Name, name, width), func(t *testing.T) { test(t, r) })
			}
		}
	}
}

var bothSemirings, onlySum = []string{"Sum", "Best"}, []string{"Sum"}

// places is the number of rows in an operand. It is small so that rows repeat.
const places = 6

// stride leaves a gap between rows, and puts them out of alignment.
func (r trial) stride() int { return r.width + 3 }

// operand has room for the sum of two offsets. Its base is at origin, so that offsets can be negative.
func (r trial) operand() []float64 {
	cells := make([]float64, 2*places*r.stride())
	for i := range cells {
		cells[i] = float64(r.IntN(41) - 20)
		if r.IntN(16) == 0 {
			cells[i] = r.zero
		}
	}
	return cells
}

func (r trial) origin() int { return 2*r.stride() + 1 }

func (r trial) base(cells []float64) *float64 { return &cells[r.origin()] }

func (r trial) at(cells []float64, offset int32, j int) *float64 {
	return &cells[r.origin()+int(offset)+j]
}

func (r trial) offsets(n int) []int32 {
	list := make([]int32, n)
	for i := range list {
		list[i] = int32((r.IntN(places) - 1) * r.stride())
	}
	return list
}

func (r trial) rows(n int) *Rows { return &Rows{r.offsets(n), r.offsets(n), r.offsets(n)} }

func (r trial) addProduct(sum, x, y *float64) { *sum = r.plus(*sum, r.times(*x, *y)) }

func compare(t *testing.T, got, want []float64, shape ...int) {
	t.Helper()
	for i := range want {
		if got[i] != want[i] && (!math.IsNaN(got[i]) || !math.IsNaN(want[i])) {
			t.Fatalf("shape %v: cell %d is %v, want %v", shape, i, got[i], want[i])
		}
	}
}

func TestMatMul(t *testing.T) {
	eachTrial(t, bothSemirings, func(t *testing.T, r trial) {
		a, b, start := r.operand(), r.operand(), r.operand()
		for rows := 1; rows <= 9; rows++ {
			for _, steps := range []int{1, 2, 3, 4, 5, 10, 17} {
				got, want := slices.Clone(start), slices.Clone(start)
				row, step := r.rows(rows), r.rows(steps)
				r.MatMul(r.base(got), r.base(a), r.base(b), row.C, row.A, step.A, step.B, r.width)
				for i := range rows {
					for k := range steps {
						for j := range r.width {
							r.addProduct(r.at(want, row.C[i], j), r.at(a, row.A[i]+step.A[k], 0), r.at(b, step.B[k], j))
						}
					}
				}
				compare(t, got, want, rows, steps)
			}
		}
	})
}

func TestMultiply(t *testing.T) {
	eachTrial(t, bothSemirings, func(t *testing.T, r trial) { testPairs(t, r, r.Multiply, 1) })
}

func TestDot(t *testing.T) {
	eachTrial(t, bothSemirings, func(t *testing.T, r trial) { testPairs(t, r, r.Dot, 0) })
}

// testPairs checks a kernel that adds the product at place j of a pair of rows to place j*strideC of c.
func testPairs(t *testing.T, r trial, kernel func(c, a, b *float64, outer, inner *Rows, width int), strideC int) {
	for _, outers := range []int{1, 2, 7} {
		for _, inners := range []int{1, 2, 3, 4, 9} {
			a, b, got := r.operand(), r.operand(), r.operand()
			want := slices.Clone(got)
			outer, inner := r.rows(outers), r.rows(inners)
			kernel(r.base(got), r.base(a), r.base(b), outer, inner, r.width)
			for o := range outers {
				for i := range inners {
					for j := range r.width {
						sum := r.at(want, outer.C[o]+inner.C[i], j*strideC)
						r.addProduct(sum, r.at(a, outer.A[o]+inner.A[i], j), r.at(b, outer.B[o]+inner.B[i], j))
					}
				}
			}
			compare(t, got, want, outers, inners)
		}
	}
}

func TestProduct(t *testing.T) {
	eachTrial(t, bothSemirings, func(t *testing.T, r trial) {
		for _, n := range []int{1, 2, 7} {
			for _, each := range []int{1, 2, 3, 4, 11} {
				a, got := r.operand(), r.operand()
				want := slices.Clone(got)
				rows, columns := r.offsets(n), r.offsets(n*each)
				r.Product(r.base(got), r.base(a), rows, columns, each, r.width)
				for k, column := range columns {
					for j := range r.width {
						cell, factor := r.at(want, rows[k/each], j), *r.at(a, column, j)
						if k%each > 0 {
							factor = r.times(*cell, factor)
						}
						*cell = factor
					}
				}
				compare(t, got, want, n, each)
			}
		}
	})
}

func TestSpread(t *testing.T) {
	eachTrial(t, onlySum, func(t *testing.T, r trial) {
		for _, n := range []int{1, 2, 7} {
			for _, each := range []int{1, 2, 3, 17} {
				a, b, got := r.operand(), r.operand(), r.operand()
				want := slices.Clone(got)
				rows, columns := r.offsets(n), r.offsets(n*each)
				r.set.Spread(r.base(got), r.base(a), r.base(b), rows, columns, each, r.width)
				for k, column := range columns {
					for j := range r.width {
						r.addProduct(r.at(want, column, j), r.at(a, rows[k/each], j), r.at(b, rows[k/each], j))
					}
				}
				compare(t, got, want, n, each)
			}
		}
	})
}

// TestLargest puts one value that is larger than the rest at each place of a row in turn.
func TestLargest(t *testing.T) {
	peaks := []float64{21, -21, math.Inf(1), math.Inf(-1), math.NaN(), math.Copysign(math.NaN(), -1)}
	eachTrial(t, onlySum, func(t *testing.T, r trial) {
		start := r.operand()
		for place := range r.width {
			a, rows := slices.Clone(start), r.offsets(1+r.IntN(4))
			*r.at(a, rows[0], r.IntN(r.width)) = peaks[r.IntN(4)]
			*r.at(a, rows[0], place) = peaks[r.IntN(len(peaks))]
			got, want := make([]float64, len(rows)+1), make([]float64, len(rows)+1)
			r.set.Largest(got[:len(rows)], r.base(a), rows, r.width)
			for i, row := range rows {
				for j := range r.width {
					want[i] = max(want[i], math.Abs(*r.at(a, row, j)))
				}
			}
			compare(t, got, want, len(rows), place)
		}
	})
}
