package gem

// number is what a plan can compute in.
type number interface{ float64 | Scaled }

// kernels are the inner loops for one kind of number. An adjoint is the derivative of the log likelihood by a value.
type kernels[T number] struct {
	from    func(Scaled) T
	to      func(T) Scaled
	forward func(s *steps, values []T)
	// backward reports whether the result can be trusted.
	backward func(s *steps, values, adjoints []T) bool
	scatter  func(into []T, places []int32, from []T)
}

var plainKernels = kernels[float64]{
	from: Scaled.Float, to: Scale, forward: plainForward, backward: plainBackward,
	scatter: func(into []float64, places []int32, from []float64) {
		for i, place := range places {
			into[place] += from[i]
		}
	},
}

var scaledKernels = kernels[Scaled]{
	from: func(s Scaled) Scaled { return s }, to: func(s Scaled) Scaled { return s },
	forward: scaledForward, backward: scaledBackward,
	scatter: func(into []Scaled, places []int32, from []Scaled) {
		for i, place := range places {
			into[place] = into[place].Add(from[i])
		}
	},
}

func plainForward(s *steps, values []float64) {
	terms, results, t := s.terms, values[s.inputs:], 0
	for i, end := range s.ends {
		sum := 0.0
		for ; t < int(end); t++ {
			sum += values[terms[t].a] * values[terms[t].b]
		}
		results[i] = sum
	}
}

// safeSize bounds values and adjoints. Underflow changes a value by under 1e-307, and so the log likelihood
// by that times its adjoint; the same holds for an adjoint and the counts. Below this size, that is nothing.
const safeSize = 1e250

func plainBackward(s *steps, values, adjoints []float64) (safe bool) {
	terms, t := s.terms, len(s.terms)-1
	for i := len(s.ends) - 1; i >= 0; i-- {
		adjoint, start := adjoints[int(s.inputs)+i], 0
		if !(adjoint < safeSize && values[int(s.inputs)+i] < safeSize) {
			return false
		}
		if i > 0 {
			start = int(s.ends[i-1])
		}
		for ; t >= start; t-- {
			term := terms[t]
			adjoints[term.a] += adjoint * values[term.b]
			adjoints[term.b] += adjoint * values[term.a]
		}
	}
	for _, adjoint := range adjoints[:s.inputs] {
		if !(adjoint < safeSize) {
			return false
		}
	}
	return true
}

func scaledForward(s *steps, values []Scaled) {
	terms, results, t := s.terms, values[s.inputs:], 0
	for i, end := range s.ends {
		var sum Scaled
		for ; t < int(end); t++ {
			sum = sum.addProduct(values[terms[t].a], values[terms[t].b])
		}
		results[i] = sum
	}
}

func scaledBackward(s *steps, values, adjoints []Scaled) bool {
	for value := int32(s.values() - 1); value >= s.inputs; value-- {
		adjoint := adjoints[value]
		for _, term := range s.termsOf(value) {
			adjoints[term.a] = adjoints[term.a].addProduct(adjoint, values[term.b])
			adjoints[term.b] = adjoints[term.b].addProduct(adjoint, values[term.a])
		}
	}
	return true
}
