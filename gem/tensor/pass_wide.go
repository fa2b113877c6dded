package tensor

import "github.com/refract-plp/refract/gem"

// This file runs a block with an exponent for each entry. It is slow, and cannot underflow.

type wideNumbers struct{ values, adjoints []gem.Scaled }

func (w *workspace) wideAt(from source, at int32) gem.Scaled {
	if from == fromValues {
		return w.wide.values[at]
	}
	return gem.Scale(w.tables[at])
}

// eachTerm visits the cells of z, x and y in the products of a contraction, for the entries of z that are wanted.
func (w *workspace) eachTerm(s step, wanted func(z int32) bool, visit func(z, x, y int32)) {
	l, xs, ys := s.plain(), w.operand(s, 0), w.operand(s, 1)
	for i, at := range w.results(s) {
		for entry, cell := range l.entries.C {
			if !wanted(at + cell) {
				continue
			}
			x, y := xs[i]+l.entries.A[entry], ys[i]+l.entries.B[entry]
			for term, inX := range l.terms.A {
				visit(at+cell, x+inX, y+l.terms.B[term])
			}
		}
	}
}

// eachFactor visits the cells of z and of a table in some products.
func (w *workspace) eachFactor(s step, visit func(z, factor int32)) {
	results := w.results(s)
	for i, factor := range w.factors(s) {
		for cell := range s.cells {
			visit(results[i/s.operands]+cell, factor+cell)
		}
	}
}

// eachCopy visits the cells of z and x in some copies.
func (b *Block) eachCopy(s step, visit func(z, x int32)) {
	sources := b.operand(s, 0)
	for i, at := range b.results(s) {
		for j, from := range s.from {
			visit(at+s.to[j], sources[i]+from)
		}
	}
}

// forwardWide also clears the adjoints. It follows the pass on the kernels, whose block and tables it takes.
func (w *workspace) forwardWide() {
	w.wide = wideNumbers{resized(w.wide.values, int(w.cells)), resized(w.wide.adjoints, int(w.cells))}
	clear(w.wide.values)
	clear(w.wide.adjoints)
	values := w.wide.values
	for _, s := range w.steps {
		switch s.verb {
		case contraction:
			w.eachTerm(s, func(int32) bool { return true }, func(z, x, y int32) {
				values[z] = values[z].Add(w.wideAt(s.x.source, x).Mul(w.wideAt(s.y.source, y)))
			})
		case product:
			for _, at := range w.results(s) {
				for cell := range s.cells {
					values[at+cell] = gem.One
				}
			}
			w.eachFactor(s, func(z, factor int32) { values[z] = values[z].Mul(gem.Scale(w.tables[factor])) })
		case copying:
			w.eachCopy(s, func(z, x int32) { values[z] = values[x] })
		}
	}
}

// backwardWide adds to the expected counts of the images' cells, unless those are nil.
func (w *workspace) backwardWide(counts []float64) {
	values, adjoints := w.wide.values, w.wide.adjoints
	pass := func(from source, at int32, adjoint gem.Scaled) {
		if from == fromValues {
			adjoints[at] = adjoints[at].Add(adjoint)
		} else if counts != nil {
			counts[at] += adjoint.Mul(gem.Scale(w.tables[at])).Float()
		}
	}
	for i := len(w.steps) - 1; i >= 0; i-- {
		switch s := w.steps[i]; {
		case s.verb == contraction:
			w.eachTerm(s, func(z int32) bool { return !adjoints[z].IsZero() }, func(z, x, y int32) {
				pass(s.x.source, x, adjoints[z].Mul(w.wideAt(s.y.source, y)))
				pass(s.y.source, y, adjoints[z].Mul(w.wideAt(s.x.source, x)))
			})
		case s.verb == product && counts != nil:
			w.eachFactor(s, func(z, factor int32) { counts[factor] += values[z].Mul(adjoints[z]).Float() })
		case s.verb == copying:
			w.eachCopy(s, func(z, x int32) { adjoints[x] = adjoints[x].Add(adjoints[z]) })
		}
	}
}
