package dist

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// hugeCount is where the acceptance tests of gonum's samplers, which subtract terms of size x log x, lose their digits.
const hugeCount = 1e9

// smallMean is the mean up to which a count is drawn by inverting its distribution function.
const smallMean = 20

// standardGamma draws from Gamma(shape, 1) for a shape of at least 1.
func standardGamma(r *rand.Rand, shape float64) float64 {
	if shape < hugeCount {
		return max(Least, distuv.Gamma{Alpha: shape, Beta: 1, Src: r}.Rand())
	}
	// The cube root is Gaussian, with an error of the order 1/shape.
	root := 1 - 1/(9*shape) + r.NormFloat64()/(3*math.Sqrt(shape))
	return shape * root * root * root
}

// logStandardGamma draws the logarithm of a Gamma(shape, 1) variable, times a scale. A small shape uses that the
// variable is one of Gamma(shape + 1, 1) times U^(1/shape). The scale lets a caller keep that from overflowing.
func logStandardGamma(r *rand.Rand, shape, scale float64) float64 {
	if shape >= 1 {
		return scale * math.Log(standardGamma(r, shape))
	}
	return scale*math.Log(standardGamma(r, shape+1)) - r.ExpFloat64()*(scale/shape)
}

func sampleGamma(r *rand.Rand, p Params) Real {
	if p[0] < 1 {
		return Exp(logStandardGamma(r, max(p[0], Least), 1) - Log(p[1]))
	}
	return divided(standardGamma(r, p[0]), p[1])
}

func divided(standard, rate float64) Real {
	if x := standard / rate; x >= Least && x <= Most {
		return Real{X: x}
	}
	return Exp(math.Log(standard) - Log(rate))
}

func sampleBeta(r *rand.Rand, p Params) Real {
	scale := min(p[0], p[1])
	if scale < 1 {
		// Doubles are too coarse below Least to scale by, but there only the ratio of the shapes matters.
		if max(p[0], p[1]) < Least {
			return sampleBeta(r, Params{p[0] * 0x1p60, p[1] * 0x1p60})
		}
		return Share((logStandardGamma(r, p[0], scale) - logStandardGamma(r, p[1], scale)) / scale)
	}
	a, b := standardGamma(r, p[0]), standardGamma(r, p[1])
	if x := a / (a + b); x >= Least && x < AlmostOne {
		return Real{X: x}
	}
	return Share(math.Log(a) - math.Log(b))
}

func samplePoisson(r *rand.Rand, mean float64) float64 {
	switch {
	case mean > mostCount:
		return math.Round(mean * (1 + r.NormFloat64()/math.Sqrt(mean)))
	case mean > hugeCount:
		// Draw when the nth event comes, and then the few events between that time and the end.
		n := math.Floor(mean)
		time := standardGamma(r, n)
		if time <= mean {
			return n + samplePoisson(r, mean-time)
		}
		return n - 1 - sampleBinomial(r, n-1, (time-mean)/time)
	case mean > smallMean:
		return distuv.Poisson{Lambda: mean, Src: r}.Rand()
	}
	n, mass := 0.0, math.Exp(-mean)
	for left := r.Float64() - mass; left >= 0 && mass > 0; left -= mass {
		n++
		mass *= mean / n
	}
	return n
}

// sampleBinomial counts how many of n uniform numbers are below p. While many are, it draws the one whose rank is the
// mean, which leaves about the square root of that count to decide.
func sampleBinomial(r *rand.Rand, n, p float64) float64 {
	if p > 0.5 {
		return n - sampleBinomial(r, n, 1-p)
	}
	if n*p > smallMean {
		rank := math.Floor(n * p)
		at := sampleBeta(r, Params{rank, n + 1 - rank}).X
		if at <= p {
			return rank + sampleBinomial(r, n-rank, (p-at)/(1-at))
		}
		return rank - 1 - sampleBinomial(r, rank-1, (at-p)/at)
	}
	k, mass, odds := 0.0, math.Exp(n*math.Log1p(-p)), p/(1-p)
	for left := r.Float64() - mass; left >= 0 && mass > 0 && k < n; left -= mass {
		mass *= odds * (n - k) / (k + 1)
		k++
	}
	return k
}

func sampleGeometric(r *rand.Rand, p Params) float64 {
	return math.Floor(r.ExpFloat64() / -math.Log1p(-p[0]))
}

func sampleNegativeBinomial(r *rand.Rand, p Params) float64 {
	return samplePoisson(r, sampleGamma(r, Params{p[0], 1}).X*p[1]/(1-p[1]))
}

func sampleLaplace(r *rand.Rand, p Params) float64 {
	return p[0] + p[1]*(r.ExpFloat64()-r.ExpFloat64())
}

func sampleExponential(r *rand.Rand, p Params) Real { return divided(max(Least, r.ExpFloat64()), p[0]) }

func sampleUniformReal(r *rand.Rand, p Params) float64 {
	u := r.Float64()
	if width := p[1] - p[0]; width <= math.MaxFloat64 {
		return min(p[0]+width*u, p[1])
	}
	return p[0]*(1-u) + p[1]*u
}
