package gem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/refract-plp/refract/internal/dist"
)

// objective is what a method adds to the passes. A point is parameters, or alphas; beta is the inverse temperature.
type objective interface {
	// weights gives what the passes use as parameters.
	weights(point []float64, beta float64) []float64
	// prior is what the score adds to the log likelihood under those weights.
	prior(point []float64, beta float64) float64
	// update is the M step.
	update(point, counts []float64, beta float64) []float64
}

// pointEstimate maximises the likelihood or the posterior.
type pointEstimate struct{ *Problem }

func (pointEstimate) weights(theta []float64, beta float64) []float64 {
	if beta == 1 {
		return theta
	}
	weights := make([]float64, len(theta))
	for i := range theta {
		weights[i] = math.Pow(theta[i], beta)
	}
	return weights
}

func (p pointEstimate) prior(theta []float64, beta float64) (logPrior float64) {
	for _, s := range p.Switches {
		for i := s.First; i < s.First+s.Count; i++ {
			// A fixed 0 would make every score minus infinity.
			if p.Delta[i] > 0 && (theta[i] > 0 || !s.Fixed) {
				logPrior += p.Delta[i] * Scale(theta[i]).Log()
			}
		}
	}
	return beta * logPrior
}

func (p pointEstimate) update(theta, counts []float64, _ float64) []float64 {
	theta = cloned(theta)
	for _, s := range p.Switches {
		total := Sum(s.Of(counts)) + Sum(s.Of(p.Delta))
		for i := s.First; i < s.First+s.Count && !s.Fixed && total > 0; i++ {
			theta[i] = (counts[i] + p.Delta[i]) / total
		}
	}
	p.keepUncounted(theta, counts)
	return theta
}

// variational maximises the free energy (Sato, Kameya and Kurihara, 2009). A fixed switch is a constant.
type variational struct{ *Problem }

func (p variational) weights(alphas []float64, beta float64) []float64 {
	// A tiny alpha must not make an outcome impossible.
	const leastLog = -700
	weights := pointEstimate{}.weights(slices.Clone(p.Theta), beta)
	for _, s := range p.Switches {
		whole := digamma(Sum(s.Of(alphas)))
		for i := s.First; i < s.First+s.Count && !s.Fixed; i++ {
			weights[i] = math.Exp(max(leastLog, beta*(digamma(alphas[i])-whole)))
		}
	}
	return weights
}

// prior is minus the divergence of the posterior from the tempered prior.
func (p variational) prior(alphas []float64, beta float64) (total float64) {
	for _, s := range p.Switches {
		if s.Fixed {
			continue
		}
		sum := Sum(s.Of(alphas))
		whole := digamma(sum)
		total += dist.LogGamma(beta*Sum(s.Of(p.Delta))+float64(s.Count)) - dist.LogGamma(sum)
		for i := s.First; i < s.First+s.Count; i++ {
			before := beta*p.Delta[i] + 1
			total += dist.LogGamma(alphas[i]) - dist.LogGamma(before) + (before-alphas[i])*(digamma(alphas[i])-whole)
		}
	}
	return total
}

func (p variational) update(_, counts []float64, beta float64) []float64 {
	alphas := p.Alphas()
	for _, s := range p.Switches {
		for i := s.First; i < s.First+s.Count && !s.Fixed && !s.FixedPrior; i++ {
			alphas[i] = beta*(p.Delta[i]+counts[i]) + 1
		}
	}
	return alphas
}

// digamma shifts its argument to where gonum's series has all the digits of a double.
func digamma(x float64) (value float64) {
	for ; x < 20; x++ {
		value -= 1 / x
	}
	return value + mathext.Digamma(x)
}

// Means returns the parameters that some alphas expect. A fixed switch keeps its own.
func (p *Problem) Means(alphas []float64) []float64 {
	theta := slices.Clone(p.Theta)
	for _, s := range p.Switches {
		if !s.Fixed {
			copy(s.Of(theta), s.Of(alphas))
			Normalise(s.Of(theta))
		}
	}
	return theta
}
