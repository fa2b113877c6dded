package gem

// This file runs steps in Scaled numbers. Neighbouring values nearly always have the same exponent, so each loop
// works on mantissas while that holds, and leaves the rest to Scaled's own arithmetic.

func inRange(mantissa float64) bool { return mantissa >= smallest && mantissa < tooLarge }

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

// commonExponent returns the exponent of the numbers at the places, offset by first, if those that are not 0 have one.
func (n *numbers) commonExponent(places []int32, first int32) (exponent int32, common bool) {
	seen := false
	for _, place := range places {
		mantissa, own := n.mantissas[first+place], n.exponents[first+place]
		if mantissa == 0 {
			continue
		}
		if seen && own != exponent {
			return 0, false
		}
		exponent, seen = own, true
	}
	return exponent, true
}

func (n *numbers) normalise(first int32, count int) {
	for i := first; i < first+int32(count); i++ {
		if !inRange(n.mantissas[i]) {
			n.set(i, n.get(i))
		}
	}
}

func (w *workspace) multiplyScaled(s *steps, p matrixProduct) {
	m := &s.matrices[p.matrix]
	columns := s.columns[p.firstColumn:][:m.columns]
	if exponent, common := w.values.commonExponent(columns, 0); common && w.moderate[p.matrix] {
		w.multiply(s, p)
		for row := range int32(m.rows) {
			w.values.exponents[p.firstRow+row] = exponent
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
	if *sum != 0 && *own != exponent {
		return false
	}
	*sum, *own = *sum+mantissa, exponent
	return true
}

func (w *workspace) backwardScaledSums(end int32, terms []product, each int) {
	values, valueExponents := arrayOf(w.values.mantissas), arrayOf(w.values.exponents)
	adjoints, exponents := arrayOf(w.adjoints.mantissas), arrayOf(w.adjoints.exponents)
	for ; len(terms) >= each; terms = terms[:len(terms)-each] {
		end--
		if !inRange(*adjoints.at(end)) {
			if w.adjoints.normalise(end, 1); *adjoints.at(end) == 0 {
				continue
			}
		}
		adjoint, exponent := *adjoints.at(end), *exponents.at(end)
		for _, t := range terms[len(terms)-each:] {
			if !accumulate(adjoints.at(t.a()), exponents.at(t.a()), adjoint**values.at(t.b()), exponent+*valueExponents.at(t.b())) {
				w.passBack(end, t.a(), t.b())
			}
			if !accumulate(adjoints.at(t.b()), exponents.at(t.b()), adjoint**values.at(t.a()), exponent+*valueExponents.at(t.a())) {
				w.passBack(end, t.b(), t.a())
			}
		}
	}
}

// passBack gives a factor its share of a sum's adjoint.
func (w *workspace) passBack(sum, factor, other int32) {
	w.adjoints.add(factor, w.adjoints.get(sum).Mul(w.values.get(other)))
}

func (w *workspace) multiplyBackScaled(s *steps, p matrixProduct) {
	m := &s.matrices[p.matrix]
	columns := s.columns[p.firstColumn:][:m.columns]
	w.adjoints.normalise(p.firstRow, m.rows)
	exponent, common := w.adjoints.commonExponent(w.counting[:m.rows], p.firstRow)
	// The matrix gathers its adjoints in plain doubles, so the exponents must cancel.
	if theirs, aligned := w.values.commonExponent(columns, 0); common && aligned && exponent+theirs == 0 && w.moderate[p.matrix] {
		for j, gain := range w.multiplyBack(s, p) {
			if !accumulate(&w.adjoints.mantissas[columns[j]], &w.adjoints.exponents[columns[j]], gain, exponent) {
				w.adjoints.add(columns[j], normal(gain, int(exponent)))
			}
		}
		return
	}
	for row := range m.rows {
		for j, weight := range m.weights[row*m.columns:][:m.columns] {
			w.passBack(p.firstRow+int32(row), weight, columns[j])
			w.passBack(p.firstRow+int32(row), columns[j], weight)
		}
	}
}
