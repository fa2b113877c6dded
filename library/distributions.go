package library

import (
	"fmt"
	"math"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// anySize stands for a number of outcomes that the distribution itself must give.
const anySize = -1

func (s *Session) defineDistributions() {
	// expand_probs(+Distribution, [+Size,] -Probs) and expand_pseudo_counts(+Spec, [+Size,] -Counts) give lists of numbers.
	for name, expand := range map[string]func(*machine, Word, int) []float64{"expand_probs": s.probabilities, "expand_pseudo_counts": s.pseudoCounts} {
		s.program.Define(name, 2, func(m *machine, a []Word) bool { return m.Unify(a[1], floatList(m, expand(m, a[0], anySize))) })
		s.program.Define(name, 3, func(m *machine, a []Word) bool {
			if positive(m, a[1]) > mostOutcomes {
				m.ResourceError("outcomes")
			}
			return m.Unify(a[2], floatList(m, expand(m, a[0], a[1].Int())))
		})
	}
}

// joined returns the numbers of a list or of a chain of one operator, and nil if it holds anything else.
func joined(m *machine, spec Word, operator string) (numbers []float64) {
	terms, end := spec.Elements()
	if end != term.Nil {
		terms = nil
		for pending := []Word{spec}; len(pending) > 0 && len(pending) < mostOutcomes; {
			t := pending[len(pending)-1]
			if pending = pending[:len(pending)-1]; is(t, operator, 2) {
				pending = append(pending, t.Arg(1), t.Arg(0))
			} else {
				terms = append(terms, t)
			}
		}
	}
	if len(terms) == 0 || !terms[0].IsNumber() {
		return nil
	}
	numbers = make([]float64, 0, len(terms))
	for _, t := range terms {
		if !t.IsNumber() || math.IsInf(m.FloatArg(t), 0) {
			return nil
		}
		numbers = append(numbers, m.FloatArg(t))
	}
	return numbers
}

func checkSize(m *machine, spec Word, numbers []float64, size int) []float64 {
	if size != anySize && len(numbers) != size {
		msw.RuntimeError(m, "unmatched_distribution", fmt.Sprintf("%s has %d numbers, but there are %d outcomes", m.Show(spec), len(numbers), size))
	}
	return numbers
}

// geometricSeries reads f_geometric(Base, Order), either of which may be left out, after skip other arguments.
func geometricSeries(spec Word, skip int) (base float64, ascending, ok bool) {
	if !spec.IsCallable() || spec.Functor().Name() != "f_geometric" || len(spec.Args()) > skip+2 {
		return 0, false, false
	}
	base, ok = 2, true
	if len(spec.Args()) > skip {
		if base = 0; spec.Arg(skip).IsFloat() {
			base = spec.Arg(skip).Float()
		} else if spec.Arg(skip).IsInt() {
			base = float64(spec.Arg(skip).Int())
		}
	}
	if len(spec.Args()) > skip+1 {
		ascending, ok = is(spec.Arg(skip+1), "asc", 0), atoms("asc", "desc").holds(spec.Arg(skip+1))
	}
	return base, ascending, ok && base > 1
}

// fillSeries gives the last number the value top if ascending, and else the first.
func fillSeries(numbers []float64, top, base float64, ascending bool) {
	for i := range numbers {
		numbers[i] = top / math.Pow(base, float64(i))
	}
	if ascending {
		slices.Reverse(numbers)
	}
}

func (s *Session) probabilities(m *machine, spec Word, size int) []float64 {
	if !term.Ground(spec) {
		m.InstantiationError()
	}
	if is(spec, "default", 0) {
		if spec = s.flag(m, "default_sw"); is(spec, "none", 0) {
			msw.RuntimeError(m, "default_distribution_unavailable", "there is no default distribution while the flag default_sw is none")
		}
	}
	if spec.IsNumber() && size != 1 {
		m.DomainError("distribution", spec)
	}
	if numbers := joined(m, spec, "+"); numbers != nil {
		return checkSize(m, spec, numbers, size)
	}
	if ratio := joined(m, spec, ":"); ratio != nil && slices.Min(ratio) >= 0 && gem.Normalise(ratio) {
		return checkSize(m, spec, ratio, size)
	}
	probs := make([]float64, max(size, 0))
	switch base, ascending, geometric := geometricSeries(spec, 0); {
	case size == anySize:
		m.DomainError("distribution", spec)
	case is(spec, "random", 0):
		gem.RandomDistribution(probs, s.Model.Rand)
	case is(spec, "noisy_u", 0):
		gem.NoisyUniform(probs, m.FloatArg(s.flag(m, "std_ratio")), s.Model.Rand)
	case is(spec, "uniform", 0):
		return slices.Repeat([]float64{1 / float64(size)}, size)
	case geometric:
		fillSeries(probs, 1, base, ascending)
		gem.Normalise(probs)
	default:
		m.DomainError("distribution", spec)
	}
	return probs
}

// defaultPrior returns the flag in force, and by how much its numbers exceed pseudo counts.
func (s *Session) defaultPrior(m *machine) (spec Word, offset float64) {
	if spec = s.flag(m, "default_sw_d"); is(spec, disabled, 0) {
		spec, offset = s.flag(m, "default_sw_a"), 1
	}
	if is(spec, "none", 0) {
		return term.Int(0), 0
	}
	return spec, offset
}

func (s *Session) pseudoCounts(m *machine, spec Word, size int) []float64 {
	if !term.Ground(spec) {
		m.InstantiationError()
	}
	if is(spec, "default", 0) {
		spec, _ = s.defaultPrior(m)
	}
	counts, scale, skip := make([]float64, max(size, 0)), 1.0, 0
	if (is(spec, "uniform", 1) || is(spec, "f_geometric", 2) || is(spec, "f_geometric", 3)) && spec.Arg(0).IsNumber() {
		scale, skip = m.FloatArg(spec.Arg(0)), 1
	}
	switch base, ascending, geometric := geometricSeries(spec, skip); {
	case spec.IsCons() && joined(m, spec, "") != nil:
		counts = checkSize(m, spec, joined(m, spec, ""), size)
	case spec.IsNumber():
		fillSeries(counts, m.FloatArg(spec), 1, false)
	case is(spec, "uniform", skip):
		fillSeries(counts, scale/float64(size), 1, false)
	case geometric:
		fillSeries(counts, scale*math.Pow(base, float64(size-1)), base, ascending)
	default:
		counts = nil
	}
	// PRISM lets a list be negative, for CRFs. Learning checks again.
	if len(counts) == 0 || !(slices.Min(counts) >= 0) && (!spec.IsCons() || s.flagIs(m, "crf_enable", "off")) || math.IsInf(slices.Max(counts), 0) {
		m.DomainError("hyperparameters", spec)
	}
	return counts
}
