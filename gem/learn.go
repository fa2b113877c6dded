package gem

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// Switch is a range of parameters that form one distribution.
type Switch struct {
	First, Count int32
	Fixed        bool
}

// Of returns the switch's part of a vector with one number for each parameter.
func (s Switch) Of(vector []float64) []float64 { return vector[s.First : s.First+s.Count] }

// Goal is an observed node, and how often it was seen.
type Goal struct {
	Node  int32
	Count float64
	// Failure marks the node of the runs that were not seen. Count is then the number of those that were.
	Failure bool
}

// Problem is what to learn from. Its switches tile Theta, and Delta holds their pseudo counts.
// No parameter or pseudo count may be negative.
type Problem struct {
	Graph        *Graph
	Goals        []Goal
	Switches     []Switch
	Theta, Delta []float64
}

// Size returns the number of observations.
func (p *Problem) Size() (size float64) {
	for _, goal := range p.Goals {
		if !goal.Failure {
			size += goal.Count
		}
	}
	return size
}

// Init says where learning starts.
type Init uint8

// Learning starts from the problem's parameters, from random ones, or from nearly uniform ones.
const (
	InitNone Init = iota
	InitRandom
	InitNoisy
)

// Options control learning.
type Options struct {
	Init Init
	// StdRatio is the noise of InitNoisy. Learning has converged when an update gains at most Epsilon.
	StdRatio, Epsilon float64
	// MaxIterations 0 means no limit. Restarts counts the first run too.
	MaxIterations, Restarts int
	Seed                    uint64
	// Threads is the number of cores to use.
	Threads  int
	Progress func(restart, iteration int, score float64)
	// Stop is asked before each update.
	Stop func() bool
}

// Result is the best run of [Learner.Learn].
type Result struct {
	// Counts are the expected counts from which Theta was made.
	Theta, Counts                    []float64
	LogLikelihood, LogPrior, BIC, CS float64
	MAP, Converged                   bool
	Iterations, Parameters           int
	// Overlapping lists the goals whose probability is above 1.
	Overlapping []int
	// Failure is the probability of the failure goal, if there is one.
	Failure float64
}

// ErrStopped is the error of a run that Options.Stop has ended.
var ErrStopped = errors.New("learning was stopped")

// ZeroProbabilityError lists the goals that are impossible under the parameters.
type ZeroProbabilityError struct{ Goals []int }

func (e *ZeroProbabilityError) Error() string {
	return fmt.Sprintf("%d goals have probability 0", len(e.Goals))
}

// leastSuccess is the probability of success below which 1 - P(failure) has under six digits left.
const leastSuccess = 1e-9

// RareSuccessError says that the probability of failure is too close to 1, or above it.
type RareSuccessError struct {
	Failure    float64
	Iterations int
}

func (e *RareSuccessError) Error() string {
	return fmt.Sprintf("the probability of failure is %v", e.Failure)
}

// weigh returns what a goal adds to the log likelihood, and the derivative of that by the goal's probability.
// For failure the derivative makes the expected counts those of the unseen runs (Cussens, 2001).
func (g Goal) weigh(probability Scaled) (logLikelihood float64, adjoint Scaled) {
	if g.Failure {
		failure := min(probability.Float(), 1-leastSuccess)
		return -g.Count * math.Log1p(-failure), Scale(g.Count / (1 - failure))
	}
	return g.Count * probability.Log(), Scale(g.Count).Div(probability)
}

// Learner is a problem with its plan, which serves any number of runs.
type Learner struct {
	Problem
	expecter *expecter
}

// NewLearner plans a problem for so many cores.
func NewLearner(p Problem, threads int) *Learner {
	return &Learner{p, newExpecter(newPlan(p, blockSize, threads), threads)}
}

// Learn runs EM: for maximum likelihood, or for the posterior's mode if any pseudo count is positive. With a
// failure goal it is failure-adjusted EM, whose likelihood is conditional on success.
func (p *Learner) Learn(o Options) (Result, error) {
	var best Result
	for restart := range max(1, o.Restarts) {
		r, err := p.climb(p.start(o, restart), o, restart)
		if err != nil {
			return Result{}, err
		}
		if restart == 0 || r.score() > best.score() {
			best = r
		}
	}
	p.addScores(&best)
	return best, nil
}

func (r *Result) score() float64 { return r.LogLikelihood + r.LogPrior }

// start returns the parameters from which a run begins. Only the first can begin from the given ones.
func (p *Problem) start(o Options, restart int) []float64 {
	theta, random := slices.Clone(p.Theta), rand.New(rand.NewPCG(o.Seed, uint64(restart)))
	for _, s := range p.Switches {
		switch {
		case s.Fixed || o.Init == InitNone && restart == 0:
		case o.Init == InitNoisy:
			NoisyUniform(s.Of(theta), o.StdRatio, random)
		default:
			RandomDistribution(s.Of(theta), random)
		}
	}
	return theta
}

func (p *Learner) climb(theta []float64, o Options, restart int) (Result, error) {
	r := Result{Theta: theta, Counts: make([]float64, len(theta))}
	step := expectation{probabilities: make([]Scaled, len(p.Goals)), counts: make([]float64, len(theta))}
	for {
		if p.expecter.expect(theta, &step); math.IsInf(step.logLikelihood, -1) {
			return r, &ZeroProbabilityError{p.goalsWhere(&step, Scaled.IsZero)}
		}
		if i := slices.IndexFunc(p.Goals, func(g Goal) bool { return g.Failure }); i >= 0 {
			if r.Failure = step.probabilities[i].Float(); r.Failure > 1-leastSuccess {
				return r, &RareSuccessError{r.Failure, r.Iterations}
			}
		}
		before := r.score()
		r.LogLikelihood, r.LogPrior = step.logLikelihood, p.logPrior(theta)
		if o.Progress != nil {
			o.Progress(restart, r.Iterations, r.score())
		}
		// The first update also normalises, so a fall there does not mean that the top is reached.
		gain := r.score() - before
		r.Converged = r.Iterations > 0 && gain <= o.Epsilon && (r.Iterations > 1 || gain >= -o.Epsilon)
		if r.Converged || r.Iterations == o.MaxIterations && r.Iterations > 0 {
			r.Overlapping = p.goalsWhere(&step, Scaled.ExceedsOne)
			return r, nil
		}
		if o.Stop != nil && o.Stop() {
			return r, ErrStopped
		}
		r.Counts, step.counts = step.counts, r.Counts
		p.maximise(theta, r.Counts)
		r.Iterations++
	}
}

func (p *Problem) goalsWhere(e *expectation, holds func(Scaled) bool) (goals []int) {
	for i, probability := range e.probabilities {
		if holds(probability) && !p.Goals[i].Failure {
			goals = append(goals, i)
		}
	}
	return goals
}

// maximise is the M step. A switch that is never expected to be used keeps its parameters.
func (p *Problem) maximise(theta, counts []float64) {
	for _, s := range p.Switches {
		total := Sum(s.Of(counts)) + Sum(s.Of(p.Delta))
		for i := s.First; i < s.First+s.Count && !s.Fixed && total > 0; i++ {
			theta[i] = (counts[i] + p.Delta[i]) / total
		}
	}
}

func (p *Problem) logPrior(theta []float64) (logPrior float64) {
	for _, s := range p.Switches {
		for i := s.First; i < s.First+s.Count; i++ {
			// A fixed 0 would make every score minus infinity.
			if p.Delta[i] > 0 && (theta[i] > 0 || !s.Fixed) {
				logPrior += p.Delta[i] * Scale(theta[i]).Log()
			}
		}
	}
	return logPrior
}

// addScores computes BIC (Schwarz, 1978) and the score of Cheeseman and Stutz (1995).
func (p *Problem) addScores(r *Result) {
	r.MAP, r.Parameters = Sum(p.Delta) > 0, len(p.Theta)-len(p.Switches)
	r.BIC, r.CS = r.LogLikelihood-float64(r.Parameters)/2*math.Log(p.Size()), r.LogLikelihood
	for _, s := range p.Switches {
		alphas := Sum(s.Of(p.Delta)) + float64(s.Count)
		r.CS += logGamma(alphas) - logGamma(alphas+Sum(s.Of(r.Counts)))
		for i := s.First; i < s.First+s.Count; i++ {
			if alpha := p.Delta[i] + 1; r.Counts[i] > 0 && r.Theta[i] > 0 {
				r.CS += logGamma(alpha+r.Counts[i]) - logGamma(alpha) - r.Counts[i]*Scale(r.Theta[i]).Log()
			}
		}
	}
}

func logGamma(x float64) float64 {
	value, _ := math.Lgamma(x)
	return value
}
