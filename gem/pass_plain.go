package gem

import "math"

// This file runs steps in plain doubles.

func (w *workspace) forward(s *steps) {
	values := arrayOf(w.values.mantissas)
	forwardSums(values, s.firstWeight, s.weights, 1)
	w.fillMatrices(s)
	result, terms, products := s.firstSum, s.terms, s.products
	for _, r := range s.runs {
		if r.terms == 0 {
			for _, p := range products[:r.count] {
				w.multiply(&s.matrices[p.matrix], p, w.values.mantissas, s.columns[p.firstColumn:])
			}
			products = products[r.count:]
			continue
		}
		n := int(r.terms) * int(r.count)
		forwardSums(values, result, terms[:n], int(r.terms))
		result, terms = result+r.count, terms[n:]
	}
}

// forwardSums sets the values from result on to the sums of each so many terms.
func forwardSums(values array[float64], result int32, terms []product, each int) {
	if each == 1 {
		for i, t := range terms {
			*values.at(result + int32(i)) = *values.at(t.a()) * *values.at(t.b())
		}
		return
	}
	for ; len(terms) >= each; terms, result = terms[each:], result+1 {
		sum := 0.0
		for _, t := range terms[:each] {
			sum += *values.at(t.a()) * *values.at(t.b())
		}
		*values.at(result) = sum
	}
}

// safeSize bounds values and adjoints. Underflow changes a value by under 1e-307, and so the log likelihood
// by that times its adjoint; the same holds for an adjoint and the counts. Below this size, that is nothing.
const safeSize = 1e250

// backward reports whether its result can be trusted.
func (w *workspace) backward(s *steps) (safe bool) {
	values, adjoints := arrayOf(w.values.mantissas), arrayOf(w.adjoints.mantissas)
	result, terms, products, total := s.values, s.terms, s.products, 0.0
	for i := len(s.runs) - 1; i >= 0 && math.Abs(total) < safeSize; i-- {
		r := s.runs[i]
		if r.terms > 0 {
			rest := len(terms) - int(r.terms)*int(r.count)
			total += backwardSums(values, adjoints, result, terms[rest:], int(r.terms))
			result, terms = result-r.count, terms[:rest]
			continue
		}
		for range r.count {
			p := products[len(products)-1]
			products = products[:len(products)-1]
			gains := w.multiplyBack(&s.matrices[p.matrix], w.adjoints.mantissas[p.firstRow:], w.values.mantissas, s.columns[p.firstColumn:])
			for j, column := range s.columns[p.firstColumn:][:len(gains)] {
				*adjoints.at(column) += gains[j]
			}
		}
	}
	w.emptyMatrices(s)
	backwardSums(values, adjoints, s.firstWeight+int32(len(s.weights)), s.weights, 1)
	// The total bounds them all, but for negative adjoints that cancel others, for which safeSize leaves room.
	others := s.firstSum - lanes
	return math.Abs(total)+quickSum(w.values.mantissas[:others])+math.Abs(quickSum(w.adjoints.mantissas[:others])) < safeSize
}

// backwardSums passes on the adjoints of the sums that end before the value end. It returns the total of
// their values and adjoints.
func backwardSums(values, adjoints array[float64], end int32, terms []product, each int) (total float64) {
	if each == 1 {
		for i := len(terms) - 1; i >= 0; i-- {
			end--
			t, adjoint := terms[i], *adjoints.at(end)
			*adjoints.at(t.a()) += adjoint * *values.at(t.b())
			*adjoints.at(t.b()) += adjoint * *values.at(t.a())
			total += adjoint + *values.at(end)
		}
		return total
	}
	for ; len(terms) >= each; terms = terms[:len(terms)-each] {
		end--
		adjoint := *adjoints.at(end)
		for _, t := range terms[len(terms)-each:] {
			*adjoints.at(t.a()) += adjoint * *values.at(t.b())
			*adjoints.at(t.b()) += adjoint * *values.at(t.a())
		}
		total += adjoint + *values.at(end)
	}
	return total
}

// quickSum adds in an order whose additions can overlap in time.
func quickSum(numbers []float64) float64 {
	var a, b, c, d float64
	for ; len(numbers) >= 4; numbers = numbers[4:] {
		a, b, c, d = a+numbers[0], b+numbers[1], c+numbers[2], d+numbers[3]
	}
	return a + b + c + d + Sum(numbers)
}
