package tensor

// countBest follows a forward pass with maxima. The adjoints say how often each entry is in a best explanation, and it
// hands them down to the images' cells. Of several best terms it takes the last.
func (w *workspace) countBest(counts []float64) {
	for i := len(w.steps) - 1; i >= 0; i-- {
		switch s := w.steps[i]; s.verb {
		case contraction:
			w.countContraction(s, counts)
		case product:
			w.countProduct(s, counts)
		case copying:
			w.copyBack(s)
		}
	}
}

func (w *workspace) countProduct(s step, counts []float64) {
	for i, at := range w.results(s) {
		for cell, count := range w.adjoints[at:][:s.cells] {
			if count == 0 {
				continue
			}
			for _, factor := range w.factors(s)[i*s.operands:][:s.operands] {
				counts[int(factor)+cell] += count
			}
		}
	}
}

func (w *workspace) countContraction(s step, counts []float64) {
	countsOf := func(from source) []float64 {
		if from == fromValues {
			return w.adjoints
		}
		return counts
	}
	l := s.plain()
	zs, xs, ys := w.results(s), w.operand(s, 0), w.operand(s, 1)
	inX, inY := w.numbers(s.x.source), w.numbers(s.y.source)
	for i := len(zs) - 1; i >= 0; i-- {
		for entry, cell := range l.entries.C {
			z := zs[i] + cell
			for term := len(l.terms.A) - 1; term >= 0 && w.adjoints[z] != 0; term-- {
				x, y := xs[i]+l.entries.A[entry]+l.terms.A[term], ys[i]+l.entries.B[entry]+l.terms.B[term]
				// A maximum is one of its terms, to the last bit.
				if inX[x]+inY[y] == w.values[z] {
					countsOf(s.x.source)[x] += w.adjoints[z]
					countsOf(s.y.source)[y] += w.adjoints[z]
					w.adjoints[z] = 0
				}
			}
		}
	}
}
