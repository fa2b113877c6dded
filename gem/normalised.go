package gem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// normalisedLoss is minus the score of a problem that counts its observed goals as they were seen, and the goals of
// success negatively. Each parameter is its starting value times the exponential of a weight, divided by its switch's
// sum. So any weights give distributions, and a parameter that starts at 0 stays there.
type normalisedLoss struct {
	*Learner
	start, theta []float64
	step         *expectation
	// at is the last point, with its loss and gradient.
	at, gradient []float64
	loss         float64
}

func (f *normalisedLoss) evaluate(weights []float64) float64 {
	if slices.Equal(weights, f.at) {
		return f.loss
	}
	f.at = append(f.at[:0], weights...)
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
	f.loss = -f.step.logLikelihood
	for _, s := range f.Switches {
		if s.Fixed {
			continue
		}
		theta, counts := s.Of(f.theta), s.Of(f.step.counts)
		for i, pseudoCount := range s.Of(f.Delta) {
			if pseudoCount > 0 {
				counts[i] += pseudoCount
				f.loss -= pseudoCount * math.Log(theta[i])
			}
		}
		total := Sum(counts)
		for i := range theta {
			f.gradient[int(s.First)+i] = theta[i]*total - counts[i]
		}
	}
	if !Scale(f.loss + Sum(f.gradient)).IsFinite() {
		f.loss = math.Inf(1)
	}
	return f.loss
}

// LearnNormalised maximises a likelihood given success where success has a graph and failure has none. The goals of
// success have negative counts, for which EM has no update, so it runs L-BFGS from Theta. The rival is another set
// of parameters, which is the result unless a better one is found.
func (p *Learner) LearnNormalised(o Options, rival []float64) (Result, error) {
	// L-BFGS goes on to a share of the gain at which EM stops, since it may creep before it speeds up.
	const patience, shareOfEpsilon, flat = 3, 1e-5, 1e-4
	n := len(p.Theta)
	f := &normalisedLoss{Learner: p, start: p.Theta, theta: make([]float64, n), gradient: make([]float64, n),
		step: p.newExpectation(p.Weights())}
	var r Result
	weights := make([]float64, n)
	if !math.IsInf(f.evaluate(weights), 0) {
		found, err := optimize.Minimize(optimize.Problem{
			Func: f.evaluate,
			Grad: func(gradient, weights []float64) {
				f.evaluate(weights)
				copy(gradient, f.gradient)
			},
			Status: func() (optimize.Status, error) {
				r.Stopped = o.stopped()
				if r.Stopped {
					return optimize.Failure, ErrStopped
				}
				return optimize.NotTerminated, nil
			},
		}, weights, &optimize.Settings{
			MajorIterations: o.MaxIterations + min(1, o.MaxIterations),
			Converger:       &optimize.FunctionConverge{Absolute: shareOfEpsilon * o.Epsilon, Iterations: patience},
		}, &optimize.LBFGS{})
		if found != nil && !math.IsInf(found.F, 0) {
			weights, r.Iterations = found.X, max(0, found.MajorIterations-1)
			f.evaluate(weights)
			// A line search also fails when rounding hides what is left to gain.
			isFlat := floats.Norm(f.gradient, math.Inf(1)) < flat*max(1, f.loss)
			r.Converged = !r.Stopped && (err == nil && found.Status != optimize.IterationLimit || isFlat)
		}
	}
	r.Score = -f.evaluate(weights)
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
