package kernel

import "golang.org/x/sys/cpu"

// vectorSets lists the sets in assembly that the processor can run. strips_amd64.h explains how they are put together.
func vectorSets() []*Set {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return nil
	case cpu.X86.HasAVX512F:
		return []*Set{&avx512, &avx2}
	default:
		return []*Set{&avx2}
	}
}

var avx512 = Set{
	Name: "AVX-512",
	Sum:  Semiring{MatMul: matMulAVX512, Multiply: multiplyAVX512, Dot: dotAVX512, Product: productAVX512},
	Best: Semiring{
		MatMul: matMulBestAVX512, Multiply: multiplyBestAVX512, Dot: dotBestAVX512, Product: productBestAVX512,
	},
	Spread:  spreadAVX512,
	Largest: largestAVX512,
}

var avx2 = Set{
	Name: "AVX2",
	Sum:  Semiring{MatMul: matMulAVX2, Multiply: multiplyAVX2, Dot: dotAVX2, Product: productAVX2},
	Best: Semiring{
		MatMul: matMulBestAVX2, Multiply: multiplyBestAVX2, Dot: dotBestAVX2, Product: productBestAVX2,
	},
	Spread:  spreadAVX2,
	Largest: largestAVX2,
}

// The kernels are in the .s file of their semiring and instruction set.

//go:noescape
func matMulAVX512(c, a, b *float64, rowsC, rowsA, stepsA, stepsB []int32, width int)

//go:noescape
func multiplyAVX512(c, a, b *float64, outer, inner *Rows, width int)

//go:noescape
func dotAVX512(c, a, b *float64, outer, inner *Rows, width int)

//go:noescape
func productAVX512(c, a *float64, rows, columns []int32, each, width int)

//go:noescape
func spreadAVX512(c, a, b *float64, rows, columns []int32, each, width int)

//go:noescape
func largestAVX512(sizes []float64, a *float64, rows []int32, width int)

//go:noescape
func matMulBestAVX512(c, a, b *float64, rowsC, rowsA, stepsA, stepsB []int32, width int)

//go:noescape
func multiplyBestAVX512(c, a, b *float64, outer, inner *Rows, width int)

//go:noescape
func dotBestAVX512(c, a, b *float64, outer, inner *Rows, width int)

//go:noescape
func productBestAVX512(c, a *float64, rows, columns []int32, each, width int)

//go:noescape
func matMulAVX2(c, a, b *float64, rowsC, rowsA, stepsA, stepsB []int32, width int)

//go:noescape
func multiplyAVX2(c, a, b *float64, outer, inner *Rows, width int)

//go:noescape
func dotAVX2(c, a, b *float64, outer, inner *Rows, width int)

//go:noescape
func productAVX2(c, a *float64, rows, columns []int32, each, width int)

//go:noescape
func spreadAVX2(c, a, b *float64, rows, columns []int32, each, width int)

//go:noescape
func largestAVX2(sizes []float64, a *float64, rows []int32, width int)

//go:noescape
func matMulBestAVX2(c, a, b *float64, rowsC, rowsA, stepsA, stepsB []int32, width int)

//go:noescape
func multiplyBestAVX2(c, a, b *float64, outer, inner *Rows, width int)

//go:noescape
func dotBestAVX2(c, a, b *float64, outer, inner *Rows, width int)

//go:noescape
func productBestAVX2(c, a *float64, rows, columns []int32, each, width int)
