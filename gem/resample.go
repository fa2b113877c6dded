package gem

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// This file learns again on the same plan, with the goals weighted anew.

const mostObservations = 100_000_000

// ErrTooManyObservations is the error of a method that treats each observation apart.
var ErrTooManyObservations = fmt.Errorf("this needs data of at most %d observations", mostObservations)

// observations lists each goal as often as it was seen.
func (p *Problem) observations() (goals []int32) {
	for i, goal := range p.Goals {
		for n := 0.0; n < goal.Count && !goal.Failure; n++ {
			goals = append(goals, int32(i))
		}
	}
	return goals
}

// withFailure gives the failure goal the number of the others' observations.
func (p *Problem) withFailure(weights []float64) []float64 {
	if i := slices.IndexFunc(p.Goals, func(g Goal) bool { return g.Failure }); i >= 0 {
		weights[i] = 0
		weights[i] = Sum(weights)
	}
	return weights
}

func (p *Learner) relearn(o Options, theta, weights []float64) (Result, error) {
	r, err := p.learn(o, theta, p.withFailure(weights))
	if err == nil && r.Stopped {
		err = ErrStopped
	}
	return r, err
}

// Intervals are percentile bootstrap intervals for each parameter.
type Intervals struct {
	Low, High []float64
	// Unconverged counts the replicates that stopped at the limit of updates.
	Unconverged int
}

// Bootstrap learns from so many resamplings of the observations. Each starts from the estimate, so that hidden
// states keep their names. level is the share of the results that an interval holds. A replicate that gives a switch
// no counts allows any value for it, so it counts as 0 for the low end and as 1 for the high one.
func (p *Learner) Bootstrap(o Options, estimate []float64, replicates int, level float64) (Intervals, error) {
	o.Init, o.Restarts, o.Annealing, o.NoisyPrior = InitNone, 1, 0, false
	results, found := make([][]float64, len(estimate)), Intervals{}
	for replicate := range replicates {
		source, weights := rand.NewPCG(o.Seed, 1<<62+uint64(replicate)), make([]float64, len(p.Goals))
		left, among := p.Size(), p.Size()
		for i, goal := range p.Goals {
			if goal.Failure || left == 0 {
				continue
			}
			if weights[i] = left; goal.Count < among {
				weights[i] = distuv.Binomial{N: left, P: goal.Count / among, Src: source}.Rand()
			}
			left, among = left-weights[i], among-goal.Count
		}
		r, err := p.relearn(o, estimate, weights)
		if err != nil {
			return found, err
		}
		for _, s := range p.Switches {
			if s.Uncounted(r.Counts) {
				continue
			}
			for i := s.First; i < s.First+s.Count; i++ {
				results[i] = append(results[i], r.Theta[i])
			}
		}
		if !r.Converged {
			found.Unconverged++
		}
	}
	for _, values := range results {
		slices.Sort(values)
		unknown := replicates - len(values)
		lows := slices.Concat(make([]float64, unknown), values)
		highs := slices.Concat(values, slices.Repeat([]float64{1}, unknown))
		found.Low = append(found.Low, stat.Quantile((1-level)/2, stat.Empirical, lows, nil))
		found.High = append(found.High, stat.Quantile((1+level)/2, stat.Empirical, highs, nil))
	}
	return found, nil
}

// Fold is the score of some held-out observations.
type Fold struct {
	Evaluation
	// Uncounted lists the switches that these observations use, and that the others gave no counts.
	Uncounted []int
}

// CrossValidate deals the observations at random into folds, and scores each on what the others give.
func (p *Learner) CrossValidate(o Options, folds int) ([]Fold, error) {
	if p.Size() > mostObservations {
		return nil, ErrTooManyObservations
	}
	observations, scores := p.observations(), make([]Fold, folds)
	rand.New(rand.NewPCG(o.Seed, 1<<61)).Shuffle(len(observations), func(i, j int) {
		observations[i], observations[j] = observations[j], observations[i]
	})
	for fold := range folds {
		kept, held := p.Weights(), make([]float64, len(p.Goals))
		for i := fold; i < len(observations); i += folds {
			kept[observations[i]]--
			held[observations[i]]++
		}
		r, err := p.relearn(o, p.Theta, kept)
		if err != nil {
			return nil, err
		}
		e := p.newExpectation(p.withFailure(held))
		p.pass(p.all, r.Theta, e)
		scores[fold].Evaluation = Evaluation{LogLikelihood: e.logLikelihood, Impossible: e.oddGoals(Scaled.IsZero)}
		if scores[fold].Impossible != nil {
			scores[fold].Theta = r.Theta
		}
		for i, s := range p.Switches {
			if s.Uncounted(r.Counts) && !s.Uncounted(e.counts) {
				scores[fold].Uncounted = append(scores[fold].Uncounted, i)
			}
		}
	}
	return scores, nil
}
