package gem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// normalisedLoss is minus the score of a problem that counts its observed goals as they were seen, and the goals of
// success negatively. Each parameter is its starting value times the exponential of a weight, divided by its switch's
// sum. So any weights give distributions, and a parameter that starts at 0 stays there.
type normalisedLoss struct {
	*Learner
	smoothLoss
	start, theta []float64
	step         *expectation
}

func (f *normalisedLoss) lossAt(weights []float64) float64 {
	copy(f.theta, f.start)
	for _, s := range f.Switches {
		if s.Fixed {
			continue
		}
		theta, greatest := s.Of(f.theta), floats.Max(s.Of(weights))
		for i, weight := range s.Of(weights) {
			theta[i] *= math.Exp(weight - greatest)
		}
		Normalise(theta)
	}
	f.all.expect(f.theta, f.step)
	loss := -f.step.logLikelihood
	for _, s := range f.Switches {
		if s.Fixed {
			continue
		}
		theta, counts := s.Of(f.theta), s.Of(f.step.counts)
		for i, pseudoCount := range s.Of(f.Delta) {
			if pseudoCount > 0 {
				counts[i] += pseudoCount
				loss -= pseudoCount * math.Log(theta[i])
			}
		}
		total := Sum(counts)
		for i := range theta {
			f.gradient[int(s.First)+i] = theta[i]*total - counts[i]
		}
	}
	return loss
}

// LearnNormalised maximises a likelihood given success where success has a graph and failure has none. The goals of
// success have negative counts, for which EM has no update, so it runs L-BFGS from Theta. The rival is another set
// of parameters, which is the result unless a better one is found.
func (p *Learner) LearnNormalised(o Options, rival []float64) (Result, error) {
	// L-BFGS goes on to a share of the gain at which EM stops, since it may creep before it speeds up.
	const shareOfEpsilon = 1e-5
	n := len(p.Theta)
	f := &normalisedLoss{Learner: p, start: p.Theta, theta: make([]float64, n), step: p.newExpectation(p.Weights())}
	f.smoothLoss = smoothLoss{compute: f.lossAt, gradient: make([]float64, n)}
	// Until the end, Theta holds the weights.
	r := Result{Theta: make([]float64, n)}
	if !math.IsInf(f.evaluate(r.Theta), 0) {
		f.minimise(&r, o, shareOfEpsilon*o.Epsilon, func() bool { return f.steepest() < flatSlope*max(1, f.loss) })
	}
	r.Score = -f.evaluate(r.Theta)
	r.Theta, r.LogLikelihood = slices.Clone(f.theta), f.step.logLikelihood

	f.start, f.at = rival, nil
	if score := -f.evaluate(make([]float64, n)); score >= r.Score-shareOfEpsilon*o.Epsilon {
		r.Score, r.Theta, r.LogLikelihood = score, slices.Clone(rival), f.step.logLikelihood
	}
	if math.IsInf(r.Score, 0) {
		return r, ErrUnbounded
	}
	r.LogPrior = r.Score - r.LogLikelihood
	return r, nil
}
