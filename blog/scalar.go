package blog

import (
	"fmt"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/dist"
)

// scalarCall is a distribution of package dist, with its arguments.
type scalarCall struct {
	*dist.Scalar
	call *syntax.Expr
	// params gives the checked parameters. The first is null if any is.
	params  func(w *world) (first, second value)
	missing value
	// owner is the index of the random function.
	owner int
}

func (c *compiler) scalar(e *syntax.Expr, s *dist.Scalar, args []*syntax.Expr, t *valueType) *distribution {
	switch {
	case len(args) != len(s.Parameters):
		fail(e.Pos, fmt.Sprintf("%s takes %d parameters, not %d", e.Name, len(s.Parameters), len(args)))
	case e.Name == "BooleanDistrib" || s == dist.Flip && t == booleanType:
		checkResult(e, t, booleanType)
	case s.Discrete:
		checkResult(e, t, integerType)
	default:
		checkResult(e, t, realType)
	}
	parts := []expression{constantOf(realType, value{}), constantOf(realType, value{})}
	for i, arg := range args {
		parts[i] = c.as(arg, realType)
	}
	// A parameter is no part of a value.
	c.reads = nil
	first, second := parts[0].eval, parts[1].eval
	own := &scalarCall{Scalar: s, call: e, missing: c.missing(t), owner: c.within.index}
	own.params = func(w *world) (value, value) {
		a, b := first(w), second(w)
		if a.isNull() || b.isNull() {
			return null, null
		}
		if err := s.Check(dist.Params{a.n, b.n}); err != nil {
			fail(e.Pos, err.Error())
		}
		return a, b
	}
	if allConstant(parts) {
		a, b := own.params(nil)
		own.params = func(*world) (value, value) { return a, b }
		if a.ref == nil && b.ref == nil {
			if table := scalarTable(s, dist.Params{a.n, b.n}); table != nil {
				d := table.distribution()
				// A share of the table may have underflowed.
				d.score = own.score
				return d
			}
		}
	}
	d := &distribution{continuous: !s.Discrete, sample: own.sample, score: own.score, support: own.support}
	d.constant = allConstant(parts)
	if s == dist.Flip {
		d.sample, d.tabulate = own.flip, own.flipTable
	}
	return d
}

func (s *scalarCall) sample(w *world) value {
	a, b := s.params(w)
	if a.isNull() {
		return s.missing
	}
	if !s.Discrete {
		w.notes.drawsReal[s.owner] = true
	}
	return realValue(s.SampleGiven(w.random.Rand, [2]dist.Real{a.real(), b.real()}))
}

func (s *scalarCall) score(w *world, v value) mass {
	a, b := s.params(w)
	var log float64
	switch p := (dist.Params{a.n, b.n}); {
	case a.isNull() || v.isNull():
		return indicator(a.isNull() && v == s.missing)
	case a.ref != nil || b.ref != nil || v.ref != nil:
		log = s.LogDensityGiven(v.real(), [2]dist.Real{a.real(), b.real()})
	case s.Probability != nil:
		return mass{factor: s.Probability(v.n, p)}
	default:
		log = s.LogDensity(v.n, p)
	}
	if s.Discrete {
		return probabilityOf(log)
	}
	return mass{1, log, 1}
}

func (s *scalarCall) support(w *world) []value {
	a, b := s.params(w)
	switch {
	case a.isNull():
		return []value{s.missing}
	case s.Range == nil && s.Discrete && s.score(w, value{}) == (mass{factor: 1}) && s.score(w, yes).factor == 0:
		// A count that is certain to be 0, such as that of Poisson(0).
		return []value{{}}
	case s.Range == nil:
		return nil
	}
	low, high := s.Range(dist.Params{a.n, b.n})
	if high-low > mostVariables {
		fail(s.call.Pos, "this distribution has too many values to enumerate")
	}
	values := roomFor([]value(nil), int(high-low)+1, "values to enumerate")
	for ; low <= high; low++ {
		values = append(values, value{n: low})
	}
	w.spend(len(values))
	return values
}

// flip draws with a probability that the world decides.
func (s *scalarCall) flip(w *world) value {
	p, _ := s.params(w)
	word := w.random.word()
	if p.isNull() {
		return s.missing
	}
	return truth(word < wordsFor(p.n))
}

func (s *scalarCall) flipTable(w *world) *weighted {
	p, _ := s.params(w)
	if p.isNull() {
		return &weighted{values: []value{s.missing}}
	}
	return &weighted{values: []value{yes, no}, limits: []uint64{wordsFor(p.n)}}
}
