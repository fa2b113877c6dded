package blog

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/dist"
)

// vectors is a distribution over matrices with its parameters given. logDensity gets only matrices with so many cells,
// and is a density of so many of them.
type vectors struct {
	cells, densities int
	sample           func(r *rand.Rand) value
	logDensity       func(x value) float64
}

type family struct {
	// params is a signature without its result.
	params string
	make   func(a []value) (vectors, error)
}

func column(cells []float64) value { return matrixValue(1, cells) }

var multivariate = map[string]*family{
	"MultivarGaussian":          {"MM", gaussian},
	"IsotropicMultivarGaussian": {"MR", isotropicGaussian},
	"Dirichlet":                 {"M", dirichlet},
	"Multinomial":               {"IM", multinomial},
	"UniformVector":             {"M+", uniformVector},
	"InverseWishart":            {"MR", inverseWishart},
}

func dirichlet(a []value) (vectors, error) {
	alphas := a[0].ref.cells
	if floats.Min(alphas) <= 0 {
		return vectors{}, errors.New("its alphas must be positive")
	}
	afford(len(alphas), 64, "cells of a matrix")
	spread, given := slices.Clone(alphas), a[0].ref.reals()
	dist.SpreadShapes(given, spread)
	// The normalising constant is proportional to each tiny alpha, and to the reciprocal of a tiny sum.
	var sum dist.Real
	correction := 0.0
	if a[0].ref.beyond != nil {
		for _, alpha := range given {
			correction += alpha.Log() - dist.Log(alpha.X)
			sum = add(sum, alpha)
		}
		correction -= sum.Log() - dist.Log(floats.Sum(alphas))
	}
	return vectors{
		cells: len(alphas), densities: len(alphas) - 1,
		sample: func(r *rand.Rand) value {
			shares := dist.SampleDirichlet(r, spread)
			return realMatrix(1, len(shares), func(i int) dist.Real { return shares[i] })
		},
		logDensity: func(x value) float64 { return dist.LogDirichlet(x.ref.reals(), alphas) + correction },
	}, nil
}

func multinomial(a []value) (vectors, error) {
	n, weights := a[0].n, a[1].ref.cells
	if n < 0 || floats.Min(weights) < 0 || floats.Max(weights) == 0 {
		return vectors{}, errors.New("its count and its weights must not be negative, nor all weights 0")
	}
	afford(len(weights), 32, "cells of a matrix")
	logs := logShares(a[1].ref.reals())
	return vectors{
		cells:      len(weights),
		sample:     func(r *rand.Rand) value { return column(dist.SampleMultinomial(r, n, logs)) },
		logDensity: func(x value) float64 { return dist.LogMultinomial(x.ref.cells, n, logs) },
	}, nil
}

func uniformVector(a []value) (vectors, error) {
	var ranges []dist.Params
	for _, m := range a {
		for ends := range slices.Chunk(m.ref.cells, 2) {
			if len(ends) != 2 || dist.UniformReal.Check(dist.Params(ends)) != nil {
				return vectors{}, errors.New("each of its rows must have a lower and an upper end")
			}
			ranges = append(ranges, dist.Params(ends))
		}
	}
	return vectors{
		cells: len(ranges), densities: len(ranges),
		sample: func(r *rand.Rand) value {
			return filled(float64(len(ranges)), 1, func(i, _ int) float64 { return dist.UniformReal.Sample(r, ranges[i]) })
		},
		logDensity: func(x value) (total float64) {
			for i, cell := range x.ref.cells {
				total += dist.UniformReal.LogDensity(cell, ranges[i])
			}
			return total
		},
	}, nil
}

func (c *compiler) multivariate(e *syntax.Expr, args []*syntax.Expr, t *valueType) *distribution {
	f := multivariate[e.Name]
	types, parts := overload{signature: f.params + "M"}.params(len(args)), make([]expression, len(args))
	checkResult(e, t, matrixType)
	if len(types) != len(args) {
		fail(e.Pos, fmt.Sprintf("%s takes %d parameters, not %d", e.Name, len(types), len(args)))
	}
	for i, arg := range args {
		parts[i] = c.as(arg, types[i])
	}
	values := tupleOf(parts)
	given := func(w *world) (d vectors) {
		if a := values(w).ref.items; !slices.ContainsFunc(a, value.isNull) {
			var err error
			d, err = f.make(a)
			if err != nil {
				fail(e.Pos, e.Name+": "+err.Error())
			}
		}
		return d
	}
	if allConstant(parts) {
		d := given(nil)
		given = func(*world) vectors { return d }
	}
	continuous, owner := e.Name != "Multinomial", c.within.index
	sample := func(w *world) value {
		d := given(w)
		if d.sample == nil {
			return null
		}
		w.spend(d.cells)
		if continuous {
			w.notes.drawsReal[owner] = true
		}
		return d.sample(w.random.Rand)
	}
	score := func(w *world, v value) mass {
		d := given(w)
		if d.sample == nil || v.isNull() {
			return indicator(d.sample == nil && v.isNull())
		}
		if len(v.ref.cells) != d.cells {
			fail(e.Pos, fmt.Sprintf("%s gives %d numbers, but a value has %d", e.Name, d.cells, len(v.ref.cells)))
		}
		w.spend(d.cells)
		return mass{1, d.logDensity(v), d.densities}
	}
	return &distribution{continuous: continuous, sample: sample, score: score}
}
