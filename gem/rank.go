package gem

import (
	"math"
	"slices"
)

// RankOptions control learning to rank.
type RankOptions struct {
	// Lists hold goals of the problem, best first.
	Lists [][]int
	// Loss is hinge, square, exp or log; the first two have a Margin. Optimiser is sgd, adam or adadelta.
	Loss, Optimiser string
	Margin          float64
	Batches         int
	// Decay times half the sum of the squared weights is added to the loss.
	Rate, Decay float64
	// Momentum and Memory are the decays of the mean gradient and of the mean square. Floor keeps the latter from 0.
	Momentum, Memory, Floor float64
}

// pairLoss takes how far the worse goal's log probability is above the better one's.
func (o *RankOptions) pairLoss(z float64) (loss, slope float64) {
	switch {
	case o.Loss == "exp":
		return math.Exp(z), math.Exp(z)
	case o.Loss == "log":
		return max(z, 0) + math.Log1p(math.Exp(-math.Abs(z))), 1 / (1 + math.Exp(-z))
	case z+o.Margin <= 0:
		return 0, 0
	case o.Loss == "square":
		return (z + o.Margin) * (z + o.Margin), 2 * (z + o.Margin)
	}
	return z + o.Margin, 1
}

// softmax returns the parameters for some weights.
func (p *Problem) softmax(weights []float64) []float64 {
	theta := slices.Clone(p.Theta)
	for _, s := range p.Switches {
		if s.Fixed {
			continue
		}
		top := slices.Max(s.Of(weights))
		for i := s.First; i < s.First+s.Count; i++ {
			theta[i] = math.Exp(weights[i] - top)
		}
		Normalise(s.Of(theta))
	}
	return theta
}

// rankLoss returns the loss of some lists, and its gradient by the weights.
func (p *Learner) rankLoss(o *RankOptions, lists [][]int, weights []float64) (loss float64, gradient []float64, err error) {
	theta := p.softmax(weights)
	fit, step := p.Evaluate(theta, p.Weights()), p.newExpectation(make([]float64, len(p.Goals)))
	if fit.Impossible != nil {
		return 0, nil, &ZeroProbabilityError{fit.Impossible, theta}
	}
	for _, list := range lists {
		for i := 1; i < len(list); i++ {
			own, slope := o.pairLoss(fit.Probabilities[list[i]].Div(fit.Probabilities[list[i-1]]).Log())
			loss += own
			step.weights[list[i]] += slope
			step.weights[list[i-1]] -= slope
		}
	}
	if !Scale(loss).IsFinite() {
		return 0, nil, ErrUnbounded
	}
	p.all.expect(theta, step)
	gradient = make([]float64, len(weights))
	for _, s := range p.Switches {
		total := Sum(s.Of(step.counts))
		for i := s.First; i < s.First+s.Count && !s.Fixed; i++ {
			loss += o.Decay / 2 * weights[i] * weights[i]
			gradient[i] = step.counts[i] - total*theta[i] + o.Decay*weights[i]
		}
	}
	return loss, gradient, nil
}

// LearnRanking minimises a pairwise loss on an acyclic problem. An iteration goes through every batch, and the
// score is minus its loss.
func (p *Learner) LearnRanking(o Options, ranking RankOptions) (best Result, err error) {
	for restart := 0; restart < max(1, o.Restarts) && !best.Stopped; restart++ {
		r, err := p.rankFrom(p.start(p.Theta, o, restart), o, &ranking, restart)
		if err != nil {
			return r, err
		}
		if restart == 0 || r.Score > best.Score {
			best = r
		}
		best.Stopped = r.Stopped
	}
	return best, nil
}

func (p *Learner) rankFrom(weights []float64, o Options, ranking *RankOptions, restart int) (Result, error) {
	// A parameter of 0 starts a little above it.
	const least = 1e-12
	for i := range weights {
		weights[i] = math.Log(max(weights[i], least))
	}
	r, lists := Result{Score: math.Inf(-1), Parameters: len(p.Theta) - len(p.Switches)}, ranking.Lists
	batches, first, second := min(ranking.Batches, len(lists)), make([]float64, len(weights)), make([]float64, len(weights))
	for ; !r.Converged && !r.Stopped && (o.MaxIterations == 0 || r.Iterations < o.MaxIterations); r.Iterations++ {
		score := 0.0
		for batch := range batches {
			loss, gradient, err := p.rankLoss(ranking, lists[batch*len(lists)/batches:(batch+1)*len(lists)/batches], weights)
			if err != nil {
				return r, err
			}
			score -= loss
			for i, slope := range gradient {
				weights[i] -= ranking.step(slope, &first[i], &second[i], float64(r.Iterations*batches+batch+1))
			}
		}
		r.Converged, r.Score, r.Stopped = math.Abs(score-r.Score) <= o.Epsilon, score, o.stopped()
		o.note(restart, r.Iterations, score)
	}
	if r.Theta = p.softmax(weights); !Scale(Sum(r.Theta)).IsFinite() {
		return r, ErrUnbounded
	}
	p.keepUncounted(r.Theta, p.Counts(r.Theta, p.Weights()))
	return r, nil
}

// step returns how far a weight moves down its slope, and updates the two averages that the optimiser keeps for it.
func (o *RankOptions) step(slope float64, first, squares *float64, updates float64) float64 {
	if o.Optimiser == "sgd" || slope == 0 && *squares == 0 {
		return o.Rate * slope
	}
	*squares = o.Memory**squares + (1-o.Memory)*slope*slope
	if o.Optimiser == "adadelta" {
		step := math.Sqrt((*first+o.Floor)/(*squares+o.Floor)) * slope
		*first = o.Memory**first + (1-o.Memory)*step*step
		return step
	}
	*first = o.Momentum**first + (1-o.Momentum)*slope
	return o.Rate * *first / (1 - math.Pow(o.Momentum, updates)) / (math.Sqrt(*squares/(1-math.Pow(o.Memory, updates))) + o.Floor)
}
