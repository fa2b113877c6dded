package gem

import (
	"math"
	"math/rand/v2"
	"slices"
)

// This file takes annealing from one temperature to the next.
//
// A high temperature makes hidden states identical, and EM never parts identical states. So each temperature starts a
// little off the last one's maximum. Not every direction leads away from it: two states of a chain part only if the noise
// also makes them likelier to last. The final temperature therefore tries several directions for a few updates each.

const finalTrials, updatesOfTrial = 8, 4

// cool starts the next temperature, with noise unless no update is left to undo that. It reports false, and changes
// nothing, if learning is stopped meanwhile.
func (c *climb) cool(atLimit bool) bool {
	beta, point := min(1, c.Beta*c.o.Cooling), c.Point
	// The noise depends on nothing that a checkpoint lacks.
	random := rand.New(rand.NewPCG(c.o.Seed+math.Float64bits(beta), uint64(c.Restart)))
	switch {
	case atLimit:
	case beta < 1:
		point = c.withNoise(random)
	default:
		point = c.bestOfTrials(random)
		if point == nil {
			return false
		}
	}
	c.Beta, c.Point = beta, point
	c.Scored, c.Leaps = 0, leaps{}
	return true
}

// bestOfTrials returns the noisy point from which a few updates gain the most, or nil if learning is stopped.
func (c *climb) bestOfTrials(random *rand.Rand) []float64 {
	best, bestScore := c.Point, math.Inf(-1)
	for range finalTrials {
		start := c.withNoise(random)
		point, score := start, 0.0
		for range updatesOfTrial {
			c.passAt(point, 1)
			if c.step.stopping > 0 {
				return nil
			}
			score = c.step.logLikelihood + c.prior(point, 1)
			point = c.update(point, c.step.counts, 1)
		}
		if score > bestScore {
			best, bestScore = start, score
		}
	}
	return best
}

func (c *climb) withNoise(random *rand.Rand) []float64 {
	point := slices.Clone(c.Point)
	for _, s := range c.Switches {
		if s.Fixed || s.Uncounted(c.Source) || c.o.Variational && s.FixedPrior {
			continue
		}
		own := s.Of(point)
		for i := range own {
			own[i] *= math.Exp(c.o.StdRatio * random.NormFloat64())
		}
		if !c.o.Variational {
			Normalise(own)
		}
	}
	return point
}
