package gem

import "math"

// This file runs steps for Viterbi training. A value is the logarithm of the best explanation's probability, so
// a sum is a maximum, and an adjoint is how often the best explanations use the value.

func (w *workspace) forwardBest(s *steps) {
	values := w.values.mantissas
	values[one] = 0
	for i, t := range s.weights {
		values[s.firstWeight+int32(i)] = values[t.a()] + values[t.b()]
	}
	result, terms, products := s.firstSum, s.terms, s.products
	for _, r := range s.runs {
		for range r.count {
			if r.terms > 0 {
				values[result], _ = bestTerm(values, terms[:r.terms])
				result, terms = result+1, terms[r.terms:]
				continue
			}
			for row := range int32(s.matrices[products[0].matrix].rows) {
				values[products[0].firstRow+row], _ = s.bestInRow(values, products[0], row)
			}
			products = products[1:]
		}
	}
}

func bestTerm(values []float64, terms []product) (best float64, chosen product) {
	best = math.Inf(-1)
	for _, t := range terms {
		if value := values[t.a()] + values[t.b()]; value >= best {
			best, chosen = value, t
		}
	}
	return best, chosen
}

func (s *steps) bestInRow(values []float64, p matrixProduct, row int32) (best float64, chosen product) {
	m := &s.matrices[p.matrix]
	weights, columns := m.weights[int(row)*m.columns:][:m.columns], s.columns[p.firstColumn:][:m.columns]
	best, at := math.Inf(-1), 0
	for j, weight := range weights {
		if value := values[weight] + values[columns[j]]; value >= best {
			best, at = value, j
		}
	}
	return best, times(weights[at], columns[at])
}

func (w *workspace) backwardBest(s *steps) {
	values, uses := w.values.mantissas, w.adjoints.mantissas
	pass := func(from int32, to product) {
		uses[to.a()] += uses[from]
		uses[to.b()] += uses[from]
	}
	result, terms, products := s.values, s.terms, s.products
	for i := len(s.runs) - 1; i >= 0; i-- {
		for range s.runs[i].count {
			if rest := len(terms) - int(s.runs[i].terms); rest < len(terms) {
				if result--; uses[result] != 0 {
					_, chosen := bestTerm(values, terms[rest:])
					pass(result, chosen)
				}
				terms = terms[:rest]
				continue
			}
			p := products[len(products)-1]
			products = products[:len(products)-1]
			for row := range int32(s.matrices[p.matrix].rows) {
				if uses[p.firstRow+row] != 0 {
					_, chosen := s.bestInRow(values, p, row)
					pass(p.firstRow+row, chosen)
				}
			}
		}
	}
	for i := len(s.weights) - 1; i >= 0; i-- {
		pass(s.firstWeight+int32(i), s.weights[i])
	}
}
