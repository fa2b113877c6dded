package dist

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// SampleDirichlet draws shares that add up to 1, for positive shapes.
func SampleDirichlet(r *rand.Rand, shapes []float64) []Real {
	logs, scale := make([]float64, len(shapes)), max(Least, min(1, slices.Min(shapes)))
	for i, shape := range shapes {
		logs[i] = logStandardGamma(r, max(shape, Least), scale)
	}
	largest := floats.MaxIdx(logs)
	top := logs[largest]
	for i := range logs {
		logs[i] = max(leastLog, (logs[i]-top)/scale)
	}
	shares := make([]Real, len(shapes))
	if len(shapes) == 1 {
		shares[0].X = 1
		return shares
	}
	// The largest share comes from the sum of the others, which keeps its distance from 1.
	logs[largest] = impossible
	logOthers := floats.LogSumExp(logs)
	logTotal := math.Log1p(math.Exp(logOthers))
	for i, log := range logs {
		shares[i] = Exp(log - logTotal)
	}
	shares[largest] = Share(-logOthers)
	return shares
}

// LogDirichlet is the logarithm of the density of all shares but one. It is that of independent Gamma variables,
// given their sum. It is NaN where one share of 0 is a pole and another is a zero.
func LogDirichlet(shares []Real, shapes []float64) float64 {
	const rounding = 1e-6
	sum, whole := floats.Sum(shapes), 0.0
	logSum := Log(sum)
	total := -logSum - gammaTerm(sum, sum, logSum)
	for i, x := range shares {
		if x.X < 0 {
			return impossible
		}
		total += logSum + gammaTerm(shapes[i], sum*x.X, logSum+x.Log())
		whole += x.X
	}
	if math.Abs(whole-1) > rounding {
		return impossible
	}
	return total
}

// SampleMultinomial draws how often each outcome comes in n trials. logs has the logarithms of the probabilities.
func SampleMultinomial(r *rand.Rand, n float64, logs []float64) []float64 {
	// Each count is binomial, given those before it. Its probability is among the outcomes that are left.
	counts, left := make([]float64, len(logs)), 0.0
	for i, log := range slices.Backward(logs) {
		own := math.Exp(log)
		left += own
		counts[i] = when(own > 0, own/left)
	}
	for i, p := range counts {
		counts[i] = sampleBinomial(r, n, p)
		n -= counts[i]
	}
	return counts
}

// LogMultinomial is the logarithm of the probability of some counts: that of independent Poisson counts, given their
// sum.
func LogMultinomial(counts []float64, n float64, logs []float64) float64 {
	if floats.Sum(counts) != n || slices.ContainsFunc(counts, func(x float64) bool { return !isCount(x) }) {
		return impossible
	}
	logN := math.Log(n)
	total := -poissonTerm(n, n, logN)
	for i, x := range counts {
		total += poissonTerm(x, n*math.Exp(logs[i]), logN+logs[i])
	}
	return total
}
