package gem

import "math"

// This file runs steps in Scaled numbers. Neighbouring values nearly always have the same exponent, so each loop
// works on mantissas while that holds, and leaves the rest to Scaled's own arithmetic.

// inRange is one comparison: the bits of positive doubles are in the order of their values.
func inRange(mantissa float64) bool {
	const low, high = (1023 - unitBits/2) << 52, (1023 + unitBits/2) << 52
	return math.Float64bits(mantissa)-low < high-low
}

func (w *workspace) forwardScaled(s *steps) {
	w.forwardScaledSums(s.firstWeight, s.weights, 1)
	w.fillMatrices(s)
	result, terms, products := s.firstSum, s.terms, s.products
	for _, r := range s.runs {
		if r.terms == 0 {
			for _, p := range products[:r.count] {
				w.multiplyScaled(s, p)
			}
			products = products[r.count:]
			continue
		}
		n := int(r.terms) * int(r.count)
		w.forwardScaledSums(result, terms[:n], int(r.terms))
		result, terms = result+r.count, terms[n:]
	}
}

func (w *workspace) forwardScaledSums(result int32, terms []product, each int) {
	for len(terms) > 0 {
		done := forwardAligned(arrayOf(w.values.mantissas), arrayOf(w.values.exponents), result, terms, each)
		if result, terms = result+int32(done), terms[done*each:]; len(terms) > 0 {
			var sum Scaled
			for _, t := range terms[:each] {
				sum = sum.Add(w.values.get(t.a()).Mul(w.values.get(t.b())))
			}
			w.values.set(result, sum)
			result, terms = result+1, terms[each:]
		}
	}
}

// forwardAligned returns how many sums it did before one that needs rescaling.
func forwardAligned(mantissas array[float64], exponents array[int32], result int32, terms []product, each int) (done int) {
	for ; len(terms) >= each; terms, result, done = terms[each:], result+1, done+1 {
		t := terms[0]
		sum, exponent := *mantissas.at(t.a())**mantissas.at(t.b()), *exponents.at(t.a())+*exponents.at(t.b())
		for _, t := range terms[1:each] {
			if *exponents.at(t.a())+*exponents.at(t.b()) != exponent {
				return done
			}
			sum += *mantissas.at(t.a()) * *mantissas.at(t.b())
		}
		if !inRange(sum) {
			return done
		}
		*mantissas.at(result), *exponents.at(result) = sum, exponent
	}
	return done
}

// common returns the exponent of the numbers at the places, if they all have the same.
func (n *numbers) common(places []int32) (exponent int32, same bool) {
	exponents, differ := arrayOf(n.exponents), int32(0)
	exponent = *exponents.at(places[0])
	for _, place := range places {
		differ |= *exponents.at(place) ^ exponent
	}
	return exponent, differ == 0
}

// level is common for numbers in a row, which must also be in range.
func (n *numbers) level(first int32, count int) (exponent int32, same bool) {
	exponents := n.exponents[first:][:count]
	for i, mantissa := range n.mantissas[first:][:count] {
		if exponents[i] != exponents[0] || !inRange(mantissa) {
			return 0, false
		}
	}
	return exponents[0], true
}

// aligned copies the numbers at the places, offset by first, as mantissas for their greatest exponent. It
// reports false if that would make one too small to multiply safely.
func (n *numbers) aligned(places []int32, first int32, into []float64) (exponent int32, safe bool) {
	mantissas, exponents, into := arrayOf(n.mantissas), arrayOf(n.exponents), into[:len(places)]
	seen := false
	for i, place := range places {
		into[i] = *mantissas.at(first + place)
		if own := *exponents.at(first + place); into[i] != 0 && (!seen || own > exponent) {
			exponent, seen = own, true
		}
	}
	for i, place := range places {
		if own := *exponents.at(first + place); own == exponent-1 {
			into[i] /= unit
		} else if own != exponent && into[i] != 0 {
			return 0, false
		}
	}
	return exponent, true
}

func (n *numbers) normalise(first int32, count int) {
	for i, mantissa := range n.mantissas[first:][:count] {
		if !inRange(mantissa) && mantissa != 0 {
			n.set(first+int32(i), n.get(first+int32(i)))
		}
	}
}

func (w *workspace) multiplyScaled(s *steps, p matrixProduct) {
	m := &s.matrices[p.matrix]
	columns := s.columns[p.firstColumn:][:m.columns]
	factors, places := w.values.mantissas, columns
	exponent, safe := w.values.common(columns)
	if !safe {
		factors, places = w.factors, w.counting
		exponent, safe = w.values.aligned(columns, 0, factors)
	}
	if safe && w.moderate[p.matrix] {
		w.multiply(m, p, factors, places)
		exponents := w.values.exponents[p.firstRow:][:m.rows]
		for row := range exponents {
			exponents[row] = exponent
		}
		w.values.normalise(p.firstRow, m.rows)
		return
	}
	for row := range m.rows {
		var sum Scaled
		for j, weight := range m.weights[row*m.columns:][:m.columns] {
			sum = sum.Add(w.values.get(weight).Mul(w.values.get(columns[j])))
		}
		w.values.set(p.firstRow+int32(row), sum)
	}
}

func (w *workspace) backwardScaled(s *steps) {
	result, terms, products := s.values, s.terms, s.products
	for i := len(s.runs) - 1; i >= 0; i-- {
		r := s.runs[i]
		if r.terms > 0 {
			rest := len(terms) - int(r.terms)*int(r.count)
			w.backwardScaledSums(result, terms[rest:], int(r.terms))
			result, terms = result-r.count, terms[:rest]
			continue
		}
		for range r.count {
			w.multiplyBackScaled(s, products[len(products)-1])
			products = products[:len(products)-1]
		}
	}
	w.emptyMatrices(s)
	w.backwardScaledSums(s.firstWeight+int32(len(s.weights)), s.weights, 1)
}

// accumulate adds to a number if that needs no rescaling. A mantissa of 0 has no exponent to speak of.
func accumulate(sum *float64, own *int32, mantissa float64, exponent int32) bool {
	if *own != exponent {
		if *sum != 0 {
			return false
		}
		*own = exponent
	}
	*sum += mantissa
	return true
}

func (w *workspace) backwardScaledSums(end int32, terms []product, each int) {
	for len(terms) > 0 {
		done, stuck := w.backwardAligned(end, terms, each)
		end, terms = end-int32(done), terms[:len(terms)-done*each]
		if len(terms) == 0 {
			return
		}
		end--
		own := terms[len(terms)-each:]
		for factor := stuck; factor < 2*each && w.adjoints.mantissas[end] != 0; factor++ {
			if t := own[factor/2]; factor%2 == 0 {
				w.passBack(end, t.a(), t.b())
			} else {
				w.passBack(end, t.b(), t.a())
			}
		}
		terms = terms[:len(terms)-each]
	}
}

// backwardAligned returns how many sums it did before one that needs rescaling, and how many factors of that
// one. It makes no calls, so that all it needs stays in registers.
func (w *workspace) backwardAligned(end int32, terms []product, each int) (done, factors int) {
	values, valueExponents := arrayOf(w.values.mantissas), arrayOf(w.values.exponents)
	adjoints, exponents := arrayOf(w.adjoints.mantissas), arrayOf(w.adjoints.exponents)
	for ; len(terms) >= each; terms, done = terms[:len(terms)-each], done+1 {
		end--
		adjoint, exponent := *adjoints.at(end), *exponents.at(end)
		if !inRange(adjoint) {
			return done, 0
		}
		for i, t := range terms[len(terms)-each:] {
			if !accumulate(adjoints.at(t.a()), exponents.at(t.a()), adjoint**values.at(t.b()), exponent+*valueExponents.at(t.b())) {
				return done, 2 * i
			}
			if !accumulate(adjoints.at(t.b()), exponents.at(t.b()), adjoint**values.at(t.a()), exponent+*valueExponents.at(t.a())) {
				return done, 2*i + 1
			}
		}
	}
	return done, 0
}

// passBack gives a factor its share of a sum's adjoint.
func (w *workspace) passBack(sum, factor, other int32) {
	w.adjoints.add(factor, w.adjoints.get(sum).Mul(w.values.get(other)))
}

// gain adds mantissas of one exponent to the numbers at the places.
func (n *numbers) gain(places []int32, gains []float64, exponent int32) {
	mantissas, exponents := arrayOf(n.mantissas), arrayOf(n.exponents)
	for j, place := range places[:len(gains)] {
		if !accumulate(mantissas.at(place), exponents.at(place), gains[j], exponent) {
			n.add(place, normal(gains[j], int(exponent)))
		}
	}
}

func (w *workspace) multiplyBackScaled(s *steps, p matrixProduct) {
	m := &s.matrices[p.matrix]
	columns := s.columns[p.firstColumn:][:m.columns]
	if exponent, level := w.adjoints.level(p.firstRow, m.rows); level && w.moderate[p.matrix] {
		if theirs, same := w.values.common(columns); same && exponent+theirs == 0 {
			w.adjoints.gain(columns, w.multiplyBack(m, w.adjoints.mantissas[p.firstRow:], w.values.mantissas, columns), exponent)
			return
		}
	}
	w.adjoints.normalise(p.firstRow, m.rows)
	exponent, safe := w.adjoints.aligned(w.counting[:m.rows], p.firstRow, w.rowAdjoints)
	// The matrix gathers its adjoints in plain doubles, so the exponents must nearly cancel.
	theirs, alsoSafe := w.values.aligned(columns, 0, w.factors)
	if left := exponent + theirs; safe && alsoSafe && w.moderate[p.matrix] && left*left <= 1 {
		for j := 0; left != 0 && j < m.columns; j++ {
			w.factors[j] *= [...]float64{1 / unit, 1, unit}[left+1]
		}
		w.adjoints.gain(columns, w.multiplyBack(m, w.rowAdjoints, w.factors, w.counting), exponent)
		return
	}
	for row := range m.rows {
		for j, weight := range m.weights[row*m.columns:][:m.columns] {
			w.passBack(p.firstRow+int32(row), weight, columns[j])
			w.passBack(p.firstRow+int32(row), columns[j], weight)
		}
	}
}
