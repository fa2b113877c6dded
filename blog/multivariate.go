package blog

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/dist"
)

// vectors is a distribution over matrices with its parameters given. logDensity gets only matrices with so many cells.
type vectors struct {
	cells      int
	sample     func(r *rand.Rand) value
	logDensity func(x value) float64
}

type family struct {
	// params is a signature without its result.
	params string
	make   func(a []value) (vectors, error)
}

func column(cells []float64) value { return matrixValue(1, cells) }

func symmetric(v value) (*mat.SymDense, *mat.Cholesky, error) {
	var factors mat.Cholesky
	if v.ref.rows() == v.ref.columns && mat.EqualApprox(dense(v), dense(v).T(), 1e-8) {
		if m := mat.NewSymDense(v.ref.columns, v.ref.cells); factors.Factorize(m) {
			return m, &factors, nil
		}
	}
	return nil, nil, errors.New("its matrix must be symmetric and positive definite")
}

func gaussian(mean, covariance value) (vectors, error) {
	_, factors, err := symmetric(covariance)
	if mu := mean.ref.cells; err == nil && len(mu) == covariance.ref.columns {
		return vectors{len(mu), func(r *rand.Rand) value { return column(distmv.NormalRand(nil, mu, factors, r)) },
			func(x value) float64 { return distmv.NormalLogProb(x.ref.cells, mu, factors) }}, nil
	} else if err == nil {
		err = errors.New("its mean and its covariance differ in size")
	}
	return vectors{}, err
}

func inverse(factors *mat.Cholesky) *mat.SymDense {
	var m mat.SymDense
	// A poor condition costs digits, and still gives the inverse.
	_ = factors.InverseTo(&m)
	return &m
}

var multivariate = map[string]*family{
	"MultivarGaussian": {"MM", func(a []value) (vectors, error) { return gaussian(a[0], a[1]) }},
	"IsotropicMultivarGaussian": {"MR", func(a []value) (vectors, error) {
		n := float64(len(a[0].ref.cells))
		return gaussian(a[0], filled(n, n, func(i, j int) float64 { return truth(i == j).n * a[1].n }))
	}},
	"Dirichlet": {"M", func(a []value) (vectors, error) {
		alphas := a[0].ref.cells
		if floats.Min(alphas) <= 0 {
			return vectors{}, errors.New("its alphas must be positive")
		}
		return vectors{len(alphas), func(r *rand.Rand) value { return column(distmv.NewDirichlet(alphas, r).Rand(nil)) }, func(x value) float64 {
			if floats.Min(x.ref.cells) <= 0 || math.Abs(floats.Sum(x.ref.cells)-1) > 1e-6 {
				return math.Inf(-1)
			}
			return distmv.NewDirichlet(alphas, nil).LogProb(x.ref.cells)
		}}, nil
	}},
	"Multinomial":    {"IM", multinomial},
	"UniformVector":  {"M+", uniformVector},
	"InverseWishart": {"MR", inverseWishart},
}

func multinomial(a []value) (vectors, error) {
	weights, binomial := a[1].ref.cells, dist.Named("Binomial")
	if a[0].n < 0 || floats.Min(weights) < 0 || floats.Max(weights) == 0 {
		return vectors{}, errors.New("its count and its weights must not be negative, nor all weights 0")
	}
	// Each count is binomial, given those before it.
	each := func(count func(i int, p dist.Params) float64) (left float64) {
		left = a[0].n
		for i, weight := range weights {
			left -= count(i, dist.Params{max(0, left), weight / max(floats.Sum(weights[i:]), math.SmallestNonzeroFloat64)})
		}
		return left
	}
	return vectors{len(weights), func(r *rand.Rand) value {
		counts := make([]float64, len(weights))
		each(func(i int, p dist.Params) float64 { counts[i] = binomial.Sample(r, p); return counts[i] })
		return column(counts)
	}, func(x value) (total float64) {
		each(func(i int, p dist.Params) float64 {
			total += binomial.LogDensity(x.ref.cells[i], p)
			return x.ref.cells[i]
		})
		return total
	}}, nil
}

func uniformVector(a []value) (vectors, error) {
	var ranges []dist.Params
	uniform := dist.Named("UniformReal")
	for _, m := range a {
		for ends := range slices.Chunk(m.ref.cells, 2) {
			if len(ends) != 2 || uniform.Check(dist.Params(ends)) != nil {
				return vectors{}, errors.New("each of its rows must have a lower and an upper end")
			}
			ranges = append(ranges, dist.Params(ends))
		}
	}
	return vectors{len(ranges), func(r *rand.Rand) value {
		return filled(float64(len(ranges)), 1, func(i, _ int) float64 { return uniform.Sample(r, ranges[i]) })
	}, func(x value) (total float64) {
		for i, cell := range x.ref.cells {
			total += uniform.LogDensity(cell, ranges[i])
		}
		return total
	}}, nil
}

func inverseWishart(a []value) (vectors, error) {
	_, scale, err := symmetric(a[0])
	n, freedom := a[0].ref.columns, a[1].n
	if err != nil || freedom <= float64(n-1) {
		return vectors{}, errors.Join(err, errors.New("its degrees of freedom must be above its size minus 1"))
	}
	wishart := func(r rand.Source) *distmat.Wishart {
		w, _ := distmat.NewWishart(inverse(scale), freedom, r)
		return w
	}
	return vectors{n * n, func(r *rand.Rand) value {
		var factors mat.Cholesky
		wishart(r).RandCholTo(&factors)
		return fromMatrix(inverse(&factors))
	}, func(x value) float64 {
		_, factors, err := symmetric(x)
		if err != nil {
			return math.Inf(-1)
		}
		return wishart(nil).LogProbSym(inverse(factors)) - float64(n+1)*factors.LogDet()
	}}, nil
}

func (c *compiler) multivariate(e *syntax.Expr, args []*syntax.Expr, t *valueType) *distribution {
	f := multivariate[e.Name]
	types, parts := overload{signature: f.params + "M"}.params(len(args)), make([]expression, len(args))
	if checkResult(e, t, matrixType); len(types) != len(args) {
		fail(e.Pos, fmt.Sprintf("%s takes %d parameters, not %d", e.Name, len(types), len(args)))
	}
	for i, arg := range args {
		parts[i] = c.as(arg, types[i])
	}
	values := tupleOf(parts)
	given := func(w *world) (d vectors) {
		if a := values(w).ref.items; !slices.ContainsFunc(a, value.isNull) {
			var err error
			if d, err = f.make(a); err != nil {
				fail(e.Pos, e.Name+": "+err.Error())
			}
		}
		return d
	}
	if allConstant(parts) {
		d := given(nil)
		given = func(*world) vectors { return d }
	}
	return &distribution{continuous: e.Name != "Multinomial", sample: func(w *world) value {
		if d := given(w); d.sample != nil {
			return d.sample(w.random.Rand)
		}
		return null
	}, score: func(w *world, v value) mass {
		d := given(w)
		if d.sample == nil || v.isNull() {
			return indicator(d.sample == nil && v.isNull())
		} else if len(v.ref.cells) != d.cells {
			fail(e.Pos, fmt.Sprintf("%s gives %d numbers, but a value has %d", e.Name, d.cells, len(v.ref.cells)))
		}
		return mass{1, d.logDensity(v)}
	}}
}
