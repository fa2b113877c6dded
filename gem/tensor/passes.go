package tensor

import (
	"math"
	"unsafe"

	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/kernel"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file runs a block on the kernels.
//
// A tensor stands for its entries times 2 to its exponent, and its adjoints for themselves divided by that, so that the
// product of the two needs no exponent. An entry that underflows is wrong by at most 2^-1074, and the result by that
// times its adjoint. So a pass can be trusted if no adjoint is huge.

// workspace is the memory for running blocks.
type workspace struct {
	*Block
	looper
	ring semiring
	// tables has the numbers of the images.
	tables           []float64
	values, adjoints []float64
	// exponents has that of each tensor, at its first register, and shifts what rescaling has taken from it.
	exponents, shifts []int32
	wide              wideNumbers
	runner            gem.Runner
	// The rest is scratch space. origin is a list of the offset 0.
	sizes, scaled []float64
	gathered      []gathered
	origin        [1]int32
}

// aligned returns a slice of some size that starts a cache line, with the memory of the old one if that is enough.
func aligned(old []float64, size int) []float64 {
	if size <= cap(old) {
		return old[:size]
	}
	room := size + size/8 + lanes
	cells := vmem.Make[float64](room, room)
	skipped := -uintptr(unsafe.Pointer(&cells[0])) % (lanes * 8) / 8
	return cells[skipped:][:size]
}

func base(cells []float64) *float64 { return unsafe.SliceData(cells) }

func (w *workspace) numbers(from source) []float64 {
	if from == fromValues {
		return w.values
	}
	return w.tables
}

func (w *workspace) exponent(from source, at int32) int32 {
	if from == fromValues {
		return w.exponents[at/lanes]
	}
	return 0
}

// forward does nothing yet for a block that is a routine.
func (w *workspace) forward(b *Block, ring semiring, tables []float64) {
	w.Block, w.ring, w.tables = b, ring, tables
	if b.routine != nil {
		return
	}
	w.values = aligned(w.values, int(b.cells))
	w.exponents, w.shifts = resized(w.exponents, int(b.cells/lanes)), resized(w.shifts, int(b.cells/lanes))
	clear(w.exponents)
	clear(w.shifts)
	if ring == maxima {
		w.semiring = &kernel.Fastest.Best
		fillWith(w.values, math.Inf(-1))
	} else {
		w.semiring = &kernel.Fastest.Sum
		clear(w.values)
	}
	for _, s := range b.steps {
		switch s.verb {
		case contraction:
			w.contract(s)
		case product:
			w.semiring.Product(base(w.values), base(tables), b.results(s), b.factors(s), s.operands, int(s.cells))
		case copying:
			w.copy(s)
		case rescaling:
			w.rescale(s)
		}
	}
}

func fillWith(cells []float64, x float64) {
	if len(cells) > 0 {
		cells[0] = x
	}
	for filled := 1; filled < len(cells); filled *= 2 {
		copy(cells[filled:], cells[:filled])
	}
}

func (w *workspace) copy(s step) {
	sources := w.operand(s, 0)
	for i, at := range w.results(s) {
		z, x := w.values[at:], w.values[sources[i]:]
		for j, from := range s.from {
			z[s.to[j]] = x[from]
		}
		w.exponents[at/lanes] = w.exponents[sources[i]/lanes]
	}
}

func (w *workspace) contract(s step) {
	zs, xs, ys := w.results(s), w.operand(s, 0), w.operand(s, 1)
	for i, z := range zs {
		exponent := w.exponent(s.x.source, xs[i]) + w.exponent(s.y.source, ys[i])
		if i > 0 && z == zs[i-1] {
			exponent = max(exponent, w.exponents[z/lanes])
		}
		w.exponents[z/lanes] = exponent
	}
	w.runScaled(s, s.forward, w.values, w.numbers(s.x.source), w.numbers(s.y.source), zs, xs, ys, s.x.cells)
}

// runScaled runs one of a contraction's loops. A term whose exponent is below that of its sum runs alone, on a copy of
// a, which has so many cells, that is scaled down.
func (w *workspace) runScaled(s step, l *loop, c, a, b []float64, atC, atA, atB []int32, cells int32) {
	done := 0
	if s.summing {
		zs, xs, ys := w.results(s), w.operand(s, 0), w.operand(s, 1)
		for i, z := range zs {
			own := w.exponent(s.x.source, xs[i]) + w.exponent(s.y.source, ys[i])
			gap := own - w.exponents[z/lanes] - w.shifts[z/lanes]
			if gap == 0 {
				continue
			}
			if done < i {
				w.run(l, base(c), base(a), base(b), atC[done:i], atA[done:i], atB[done:i])
			}
			w.scaled = aligned(w.scaled, int(cells))
			scale(w.scaled, a[atA[i]:], gap)
			w.run(l, base(c), base(w.scaled), base(b), atC[i:i+1], w.origin[:], atB[i:i+1])
			done = i + 1
		}
	}
	if done < len(atC) {
		w.run(l, base(c), base(a), base(b), atC[done:], atA[done:], atB[done:])
	}
}

// scale fills a slice with the numbers of another times 2 to a power. The factor comes in halves, as it may be beyond a
// double where the results are not.
func scale(into, from []float64, power int32) {
	first, second := powerOfTwo(power/2), powerOfTwo(power-power/2)
	for i := range into {
		into[i] = from[i] * first * second
	}
}

func powerOfTwo(power int32) float64 {
	const bias, mantissaBits = 1023, 52
	return math.Float64frombits(uint64(min(max(power+bias, 0), 2*bias)) << mantissaBits)
}

// A tensor is rescaled only when its largest entry leaves this range, so most terms of a sum have the same exponent.
const leastUnscaled, mostUnscaled = 0x1p-128, 0x1p32

func (w *workspace) rescale(s step) {
	nodes := w.results(s)
	switch w.ring {
	case maxima:
		return
	case possibilities:
		for _, at := range nodes {
			toPossibilities(w.values[at:][:s.cells])
		}
		return
	}
	w.sizes = resized(w.sizes, len(nodes))
	kernel.Fastest.Largest(w.sizes, base(w.values), nodes, int(s.cells))
	for i, size := range w.sizes {
		if size >= leastUnscaled && size <= mostUnscaled || size == 0 {
			continue
		}
		_, exponent := math.Frexp(size)
		at, shift := nodes[i], int32(-exponent)
		scale(w.values[at:][:s.cells], w.values[at:], shift)
		w.exponents[at/lanes] -= shift
		w.shifts[at/lanes] = shift
	}
}

func toPossibilities(cells []float64) {
	for i, x := range cells {
		if x > 0 {
			cells[i] = 1
		}
	}
}

// probability returns the number in a cell of a tensor.
func (w *workspace) probability(tensor, cell int32) gem.Scaled {
	return gem.Scale(w.values[tensor+cell]).Ldexp(int(w.exponents[tensor/lanes]))
}

func (w *workspace) clearAdjoints() {
	w.adjoints = aligned(w.adjoints, len(w.values))
	clear(w.adjoints)
}

// seed gives a goal its adjoint, and reports whether its own value is within the bound on adjoints.
func (w *workspace) seed(root int32, adjoint gem.Scaled, bound float64) bool {
	w.adjoints[root] += adjoint.Ldexp(int(w.exponents[root/lanes])).Float()
	return w.values[root]*bound >= 1 && w.values[root] <= bound
}

// adjointBound returns the size of adjoint up to which underflow has cost less than 2^-170 of a goal. Parameters above
// 1 could bring back what has underflowed within a product.
func (b *Block) adjointBound(greatestParameter float64) float64 {
	// The total of a distribution may be just above 1.
	const usual, nearOne = 0x1p900, 1.001
	if greatestParameter <= nearOne {
		return usual
	}
	return usual / math.Pow(greatestParameter, float64(b.degree()))
}

// degree returns the most parameters that are multiplied with no rescaling between them, up to mostMultiplied.
func (b *Block) degree() (most uint8) {
	degrees := make([]uint8, b.cells/lanes)
	degreeOf := func(from source, at int32) uint8 {
		if from == fromValues {
			return degrees[at/lanes]
		}
		return 1
	}
	for _, s := range b.steps {
		for i, at := range b.results(s) {
			own := &degrees[at/lanes]
			switch s.verb {
			case contraction:
				*own = max(*own, degreeOf(s.x.source, b.operand(s, 0)[i])+degreeOf(s.y.source, b.operand(s, 1)[i]))
			case product:
				*own = max(*own, uint8(s.operands))
			case copying:
				*own = max(*own, degreeOf(fromValues, b.operand(s, 0)[i]))
			case rescaling:
				*own = 0
			}
			if *own >= mostMultiplied {
				return mostMultiplied
			}
			most = max(most, *own)
		}
	}
	return most
}

// backward gives the values their adjoints, and reports whether those are within a bound.
func (w *workspace) backward(bound float64) bool {
	for i := len(w.steps) - 1; i >= 0; i-- {
		switch s := w.steps[i]; s.verb {
		case contraction:
			w.contractBack(s, fromValues, w.adjoints)
		case copying:
			w.copyBack(s)
		case rescaling:
			w.rescaleBack(s, 1)
		}
	}
	w.sizes = resized(w.sizes, 1)
	kernel.Fastest.Largest(w.sizes, base(w.adjoints), w.origin[:], len(w.adjoints))
	return w.sizes[0] <= bound
}

// contractBack adds to the adjoints of the operands that have some source.
func (w *workspace) contractBack(s step, from source, adjoints []float64) {
	w.runBack(s, from, adjoints, w.results(s), w.operand(s, 0), w.operand(s, 1))
}

// runBack takes the offsets of the step, or if that is not summing those of any of its operation.
func (w *workspace) runBack(s step, from source, adjoints []float64, zs, xs, ys []int32) {
	if s.x.source == from {
		other := w.numbers(s.y.source)
		if s.x.transposed {
			other = other[s.y.cells:]
		}
		w.runScaled(s, s.x.backward, adjoints, w.adjoints, other, xs, zs, ys, s.cells)
	}
	if s.y.source == from {
		w.runScaled(s, s.y.backward, adjoints, w.adjoints, w.numbers(s.x.source), ys, zs, xs, s.cells)
	}
}

func (w *workspace) copyBack(s step) {
	sources := w.operand(s, 0)
	for i, at := range w.results(s) {
		z, x := w.adjoints[at:], w.adjoints[sources[i]:]
		for j, from := range s.from {
			x[from] += z[s.to[j]]
		}
	}
}

// rescaleBack makes adjoints fit their tensors as those were before rescaling, or with the sign -1 as they are now.
func (w *workspace) rescaleBack(s step, sign int32) {
	for _, at := range w.results(s) {
		if shift := w.shifts[at/lanes]; shift != 0 {
			if sign > 0 {
				roundUp(w.adjoints[at:][:s.cells], w.values[at:])
			}
			scale(w.adjoints[at:][:s.cells], w.adjoints[at:], sign*shift)
		} else if w.ring == possibilities {
			toPossibilities(w.adjoints[at:][:s.cells])
		}
	}
}

// roundUp keeps the adjoints of small values from underflowing to 0, before a shift makes them grow. A state that is
// far behind at both ends of a goal, and far ahead over the whole, would otherwise be lost by both passes and pass the
// bound. The product of such a value and the least adjoint is 0, so no count changes.
func roundUp(adjoints, values []float64) {
	const least, small = 0x1p-1022, 0x1p-100
	for i, adjoint := range adjoints {
		if math.Abs(adjoint) < least && values[i] < small {
			adjoints[i] = least
		}
	}
}
