package gem

import (
	"math/rand/v2"

	"github.com/refract-plp/refract/internal/vmem"
)

// Sum adds numbers in order.
func Sum(numbers []float64) (total float64) {
	for _, x := range numbers {
		total += x
	}
	return total
}

// Normalise scales weights so that they add up to 1. It reports false, and changes nothing, if their sum is not positive.
func Normalise(weights []float64) bool {
	total := Sum(weights)
	for i := 0; i < len(weights) && total > 0; i++ {
		weights[i] /= total
	}
	return total > 0
}

// RandomDistribution fills dst with positive random probabilities.
func RandomDistribution(dst []float64, r *rand.Rand) {
	for i := range dst {
		dst[i] = 1 - r.Float64()
	}
	Normalise(dst)
}

// NoisyUniform fills dst with positive probabilities that differ from their mean by about stdRatio times it.
func NoisyUniform(dst []float64, stdRatio float64, r *rand.Rand) {
	const least = 1e-9
	for i := range dst {
		dst[i] = max(least, 1+stdRatio*r.NormFloat64())
	}
	Normalise(dst)
}

// cloned copies a vector of parameters. A large one gets huge pages, which are far quicker to touch for the first time.
func cloned(vector []float64) []float64 {
	return append(vmem.Make[float64](0, len(vector)), vector...)
}
