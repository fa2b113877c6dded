package gem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// CRFOptions control the learning of a conditional random field.
type CRFOptions struct {
	// Penalty times half the sum of the squared weights is taken from the conditional log likelihood.
	Penalty float64
	// Descent is "" for L-BFGS, or how steepest descent finds its step: none, annealing, backtrack or golden.
	Descent string
	// Rate is the step of none, and the first of annealing and backtrack. Annealing has halved it after HalfLife updates.
	Rate, HalfLife float64
	// Backtracking multiplies the step by Shrink until it gains the share Enough of what the slope promises.
	Shrink, Enough float64
	// Golden-section search looks for a step up to Reach.
	Reach float64
}

// field is the loss of a CRF. Its problem counts labelled goals as they were seen, and their partition goals negatively.
type field struct {
	*Learner
	smoothLoss
	penalty         float64
	features, theta []float64
	step            *expectation
}

func (f *field) lossAt(weights []float64) float64 {
	for i, weight := range weights {
		f.theta[i] = math.Exp(weight * f.features[i])
	}
	f.all.expect(f.theta, f.step)
	loss := -f.step.logLikelihood
	for _, s := range f.Switches {
		for i := s.First; i < s.First+s.Count && !s.Fixed; i++ {
			loss += f.penalty / 2 * weights[i] * weights[i]
			f.gradient[i] = f.penalty*weights[i] - f.features[i]*f.step.counts[i]
		}
	}
	return loss
}

func (p *Learner) newField(penalty float64) *field {
	n := len(p.Theta)
	f := &field{Learner: p, penalty: penalty, features: p.Alphas(), theta: make([]float64, n)}
	f.step = p.newExpectation(p.Weights())
	f.smoothLoss = smoothLoss{compute: f.lossAt, gradient: make([]float64, n)}
	return f
}

// LearnCRF maximises the penalised conditional log likelihood, from the log weights in Theta. The alphas are the
// values of the features.
func (p *Learner) LearnCRF(o Options, c CRFOptions) (Result, error) {
	f, r := p.newField(c.Penalty), Result{Theta: slices.Clone(p.Theta), Parameters: len(p.Theta)}
	switch {
	case math.IsInf(f.evaluate(r.Theta), 0):
		return r, ErrUnbounded
	case len(r.Theta) == 0:
		r.Converged = true
	case c.Descent == "":
		f.minimise(&r, o, o.Epsilon, func() bool { return f.steepest() < flatSlope })
	default:
		f.descend(&r, o, c)
	}
	if r.Score = -f.evaluate(r.Theta); math.IsInf(r.Score, 0) {
		return r, ErrUnbounded
	}
	r.LogLikelihood = f.step.logLikelihood
	return r, nil
}

func (f *field) descend(r *Result, o Options, c CRFOptions) {
	for !r.Converged && (o.MaxIterations == 0 || r.Iterations < o.MaxIterations) && !r.Stopped {
		before := f.evaluate(r.Theta)
		gradient, next := slices.Clone(f.gradient), make([]float64, len(r.Theta))
		after := func(rate float64) float64 { return f.evaluate(floats.AddScaledTo(next, r.Theta, -rate, gradient)) }
		rate := c.Rate
		switch c.Descent {
		case "annealing":
			rate *= c.HalfLife / (c.HalfLife + float64(r.Iterations))
		case "backtrack":
			promised := c.Enough * floats.Dot(gradient, gradient)
			// The loss is never negative, so a step that would have to gain more than all of it needs no pass. On much
			// data such steps have huge weights, whose passes are the slowest.
			for f.penalty >= 0 && before > 0 && rate*promised > before {
				rate *= c.Shrink
			}
			for rate > 0 && after(rate) > before-rate*promised && !o.stopped() {
				rate *= c.Shrink
			}
		case "golden":
			rate = goldenSection(after, c.Reach)
		}
		loss := after(rate)
		r.Theta, r.Iterations, r.Converged, r.Stopped = next, r.Iterations+1, math.Abs(before-loss) <= o.Epsilon, o.stopped()
		if o.note(0, r.Iterations, -loss); math.IsInf(loss, 0) {
			return
		}
	}
}

// goldenSection returns where a convex function is least between 0 and high.
func goldenSection(f func(float64) float64, high float64) float64 {
	const mostSteps, precision = 100, 1e-3
	low, a, b := 0.0, high-high/math.Phi, high/math.Phi
	fa, fb := f(a), f(b)
	for i := 0; i < mostSteps && high-low > precision*high; i++ {
		if fa <= fb {
			high, b, fb = b, a, fa
			a = high - (high-low)/math.Phi
			fa = f(a)
		} else {
			low, a, fa = a, b, fb
			b = low + (high-low)/math.Phi
			fb = f(b)
		}
	}
	return a
}
