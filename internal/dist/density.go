package dist

import "math"

var impossible = math.Inf(-1)

const logRootTwoPi = 0.918938533204672741780329736406

// largeCount is where formulas with LogGamma begin to lose digits, as their terms of size x log x cancel.
const largeCount = 1e4

func isCount(x float64) bool { return x >= 0 && x == math.Trunc(x) }

// power is the logarithm of a power, with 0^0 = 1.
func power(logBase, exponent float64) float64 { return when(exponent != 0, exponent*logBase) }

// poissonTerm is the logarithm of mean^x e^-mean / x! for any real x above -1. The logarithm of the mean comes beside
// it, since the mean may have underflowed. The densities of large counts and shapes are all ratios of such terms.
//
// For a large x, Stirling's series leaves x log(x/mean) + mean - x. Near the mode that is summed as a series in
// v = (x - mean) / (x + mean), by log(x/mean) = 2 (v + v^3/3 + v^5/5 + ...), so that nothing cancels.
func poissonTerm(x, mean, logMean float64) float64 {
	if x < largeCount {
		return power(logMean, x) - mean - LogGamma(x+1)
	}
	deviance := x*(math.Log(x)-logMean) + (mean - x)
	if v := (x - mean) / 2 / (x/2 + mean/2); math.Abs(v) < 0.1 {
		deviance = (x - mean) * v
		term := 2 * v * x
		for odd := 3.0; odd < 20; odd += 2 {
			term *= v * v
			deviance += term / odd
		}
	}
	return -deviance - logRootTwoPi - math.Log(x)/2 - 1/(12*x)
}

func logPoisson(x float64, p Params) float64 {
	if !isCount(x) {
		return impossible
	}
	return poissonTerm(x, p[0], Log(p[0]))
}

// binomialTerm is the logarithm of the binomial probability of real numbers of successes and failures.
func binomialTerm(successes, failures, p float64) float64 {
	n, logP, logQ := successes+failures, Log(p), math.Log1p(-p)
	switch {
	case successes == 0 || failures == 0:
		return power(logP, successes) + power(logQ, failures)
	case n < largeCount:
		return LogGamma(n+1) - LogGamma(successes+1) - LogGamma(failures+1) + successes*logP + failures*logQ
	}
	logN := math.Log(n)
	return poissonTerm(successes, n*p, logN+logP) + poissonTerm(failures, n*(1-p), logN+logQ) - poissonTerm(n, n, logN)
}

func logBinomial(x float64, p Params) float64 {
	if !isCount(x) || x > p[0] {
		return impossible
	}
	return binomialTerm(x, p[0]-x, p[1])
}

func logGeometric(x float64, p Params) float64 {
	if !isCount(x) {
		return impossible
	}
	return Log(p[0]) + power(math.Log1p(-p[0]), x)
}

func logNegativeBinomial(x float64, p Params) float64 {
	if !isCount(x) {
		return impossible
	}
	return Log(p[0]) - Log(p[0]+x) + binomialTerm(x, p[0], p[1])
}

func uniformIntProbability(x float64, p Params) float64 {
	return when(x >= p[0] && x <= p[1] && isWhole(x), 1/(p[1]-p[0]+1))
}

func logGaussian(x float64, p Params) float64 {
	z := (x - p[0]) / math.Sqrt(p[1])
	return -z/2*z - logRootTwoPi - Log(p[1])/2
}

func logLaplace(x float64, p Params) float64 {
	return -math.Abs(x/2-p[0]/2)/p[1]*2 - math.Ln2 - Log(p[1])
}

func logUniformReal(x float64, p Params) float64 {
	if x < p[0] || x > p[1] {
		return impossible
	}
	if width := p[1] - p[0]; width <= math.MaxFloat64 {
		return -Log(width)
	}
	return -math.Log(p[1]/2-p[0]/2) - math.Ln2
}

func logExponential(x Real, p Params) float64 {
	if x.Beyond == 0 && x.X >= 0 {
		return Log(p[0]) - p[0]*x.X
	}
	return logGammaDensity(x, Params{1, p[0]})
}

// gammaTerm is the logarithm of the density at x of Gamma(shape, 1).
func gammaTerm(shape, x, logX float64) float64 {
	if shape < largeCount {
		return power(logX, shape-1) - x - LogGamma(shape)
	}
	return poissonTerm(shape-1, x, logX)
}

func logGammaDensity(x Real, p Params) float64 {
	if x.X < 0 {
		return impossible
	}
	logRate := Log(p[1])
	scaled, logScaled := x.X*p[1], x.Log()+logRate
	if x.Beyond != 0 {
		scaled = math.Exp(logScaled)
	}
	return logRate + gammaTerm(p[0], scaled, logScaled)
}

// logBeta is LogDirichlet for two shares.
func logBeta(x Real, p Params) float64 {
	if x.X < 0 || x.X > 1 {
		return impossible
	}
	sum := p[0] + p[1]
	logSum := Log(sum)
	first := gammaTerm(p[0], sum*x.X, logSum+x.Log())
	second := gammaTerm(p[1], sum*(1-x.X), logSum+x.LogComplement())
	return first + second + logSum - gammaTerm(sum, sum, logSum)
}
