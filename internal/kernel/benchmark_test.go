package kernel

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"unsafe"
)

// shape is one call of a kernel, with the number of multiplications that it does, or of comparisons for Largest.
type shape struct {
	name string
	work int
	call func()
}

// operands returns three aligned bases. They are not a multiple of 4 KiB apart, which would make loads wait for stores.
func operands() (c, a, b *float64) {
	const size = 1<<16 + 21*Lanes
	cells := make([]float64, 3*size+Lanes)
	for i := range cells {
		cells[i] = 1
	}
	cells = cells[-uintptr(unsafe.Pointer(&cells[0]))%(8*Lanes)/8:]
	return &cells[0], &cells[size], &cells[2*size]
}

func spaced(n, stride int) []int32 {
	list := make([]int32, n)
	for i := range list {
		list[i] = int32(i * stride)
	}
	return list
}

// records names the columns of records whose attributes have four values each.
func records(n, each, width int) []int32 {
	r, list := rand.New(rand.NewPCG(1, 2)), make([]int32, n*each)
	for i := range list {
		list[i] = int32((i%each*4 + r.IntN(4)) * width)
	}
	return list
}

func semiringShapes(name string, s Semiring) []shape {
	var shapes []shape
	c, a, b := operands()
	for _, size := range [][3]int{
		{48, 30, 45}, {48, 1, 45}, {48, 45, 1}, {48, 45, 8}, {48, 45, 40}, {24, 1, 22},
		{24, 1, 400}, {24, 6, 400}, {24, 20, 400}, {480, 1, 20}, {480, 20, 1}, {480, 20, 20},
		{24, 20, 1}, {24, 20, 8}, {24, 20, 22}, {24, 100, 1}, {8, 20, 4}, {8, 20, 10}, {16, 20, 4}, {16, 20, 10},
	} {
		width, rows, steps := size[0], size[1], size[2]
		rowsC, rowsA, stepsA, stepsB := spaced(rows, width), spaced(rows, steps), spaced(steps, 1), spaced(steps, width)
		shapes = append(shapes, shape{
			fmt.Sprintf("%s/MatMul/width=%d,rows=%d,steps=%d", name, width, rows, steps), width * rows * steps,
			func() { s.MatMul(c, a, b, rowsC, rowsA, stepsA, stepsB, width) },
		})
	}
	for _, size := range [][3]int{
		{24, 1, 20}, {24, 22, 20}, {8, 100, 1}, {24, 100, 1}, {48, 100, 1}, {8, 30, 1}, {48, 30, 1},
	} {
		width, outers, inners := size[0], size[1], size[2]
		sizes, work := fmt.Sprintf("width=%d,outer=%d,inner=%d", width, outers, inners), width*outers*inners
		outer := &Rows{spaced(outers, width), spaced(outers, width), spaced(outers, width)}
		inner := &Rows{spaced(inners, width), spaced(inners, width), spaced(inners, 0)}
		shapes = append(shapes,
			shape{name + "/Dot/" + sizes, work, func() { s.Dot(c, a, b, outer, inner, width) }},
			shape{name + "/Multiply/" + sizes, work, func() { s.Multiply(c, a, b, outer, inner, width) }})
	}
	for _, width := range []int{8, 24} {
		rows, columns := spaced(100, width), records(100, 17, width)
		shapes = append(shapes, shape{
			fmt.Sprintf("%s/Product/width=%d,rows=100,each=17", name, width), width * len(columns),
			func() { s.Product(c, a, rows, columns, 17, width) },
		})
	}
	return shapes
}

func setShapes(set *Set) []shape {
	shapes := append(semiringShapes("Sum", set.Sum), semiringShapes("Best", set.Best)...)
	c, a, b := operands()
	for _, width := range []int{8, 24} {
		rows, columns := spaced(100, width), records(100, 17, width)
		shapes = append(shapes, shape{
			fmt.Sprintf("Sum/Spread/width=%d,rows=100,each=17", width), width * len(columns),
			func() { set.Spread(c, a, b, rows, columns, 17, width) },
		})
	}
	for _, size := range [][2]int{{8, 30}, {24, 30}, {48, 30}, {50000, 1}} {
		width, rows, sizes := size[0], spaced(size[1], size[0]), make([]float64, size[1])
		shapes = append(shapes, shape{
			fmt.Sprintf("Sum/Largest/width=%d,rows=%d", width, len(rows)), width * len(rows),
			func() { set.Largest(sizes, a, rows, width) },
		})
	}
	return shapes
}

func BenchmarkKernels(b *testing.B) {
	for _, set := range Available() {
		for _, s := range setShapes(set) {
			b.Run(set.Name+"/"+s.name, func(b *testing.B) {
				for b.Loop() {
					s.call()
				}
				b.ReportMetric(float64(s.work)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFMA/s")
			})
		}
	}
}
