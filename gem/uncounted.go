package gem

import (
	"math"
	"math/rand/v2"
	"slices"
)

// This file is about what the data does not tell: switches that get no counts, and switches whose use is hidden.

// Uncounted reports whether a switch that could be learned got nothing to learn from.
func (s Switch) Uncounted(counts []float64) bool {
	return !s.Fixed && s.Count > 1 && Sum(s.Of(counts)) == 0
}

// HasPrior reports whether a switch has any pseudo count.
func (p *Problem) HasPrior(s Switch) bool {
	return slices.ContainsFunc(s.Of(p.Delta), func(delta float64) bool { return delta != 0 })
}

// keepUncounted gives each switch with neither counts nor pseudo counts the distribution that it had before learning,
// since its random start means nothing.
func (p *Problem) keepUncounted(theta, counts []float64) {
	for _, s := range p.Switches {
		if s.Uncounted(counts) && !p.HasPrior(s) {
			p.keep(s, theta)
		}
	}
}

// keep gives a switch the distribution that it had before learning, or the uniform one if it had none.
func (p *Problem) keep(s Switch, theta []float64) {
	const tolerance = 1e-6
	before := s.Of(p.Theta)
	if slices.Min(before) >= 0 && math.Abs(Sum(before)-1) <= tolerance {
		copy(s.Of(theta), before)
		return
	}
	for i := range before {
		s.Of(theta)[i] = 1 / float64(s.Count)
	}
}

// Usage returns how often the observed goals are expected to draw from each switch, at a random point that the seed
// picks. The answer for a switch is the same at every point only if the data shows where that switch is used.
func (p *Learner) Usage(seed uint64) []float64 {
	scaled := p.scaled()
	defer func(before bool) { *scaled = before }(*scaled)
	theta, random := make([]float64, len(p.Theta)), rand.New(rand.NewPCG(seed, 0))
	for _, s := range p.Switches {
		// Uneven distributions show a dependence more clearly.
		for i := range s.Count {
			s.Of(theta)[i] = math.Exp(2 * random.NormFloat64())
		}
		Normalise(s.Of(theta))
	}
	weights := p.Weights()
	for i, goal := range p.Goals {
		if goal.Failure {
			weights[i] = 0
		}
	}
	counts, usage := p.Counts(theta, weights), make([]float64, len(p.Switches))
	for i, s := range p.Switches {
		usage[i] = Sum(s.Of(counts))
	}
	return usage
}
