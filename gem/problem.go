package gem

import (
	"math"
	"slices"
)

// Switch is a range of parameters that form one distribution.
type Switch struct {
	First, Count int32
	// Fixed keeps the parameters as they are, and FixedPrior keeps variational Bayes from changing the alphas.
	Fixed, FixedPrior bool
}

// Of returns the switch's part of a vector with one number for each parameter.
func (s Switch) Of(vector []float64) []float64 { return vector[s.First : s.First+s.Count] }

// Goal is an observed node, and how often it was seen.
type Goal struct {
	Node  int32
	Count float64
	// Failure marks the node of the runs that were not seen. Count is then the number of those that were. Such goals come last.
	Failure bool
}

// Problem is what to learn from. Its switches tile Theta, and Delta holds their pseudo counts.
// No parameter may be negative. Pseudo counts are above -1, and negative only for Bayesian methods.
type Problem struct {
	// Sums, unless nil, stands in for the graph.
	Graph        *Graph
	Sums         Sums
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

// Weights returns the count of each goal.
func (p *Problem) Weights() []float64 {
	weights := make([]float64, len(p.Goals))
	for i, goal := range p.Goals {
		weights[i] = goal.Count
	}
	return weights
}

// Alphas returns the parameters of the Dirichlet priors.
func (p *Problem) Alphas() []float64 {
	alphas := slices.Clone(p.Delta)
	for i := range alphas {
		alphas[i]++
	}
	return alphas
}

// weigh returns what a goal adds to the log likelihood, and the derivative of that by the goal's probability.
// For failure the derivative makes the expected counts those of the unseen runs (Cussens, 2001).
func (g Goal) weigh(probability Scaled) (logLikelihood float64, adjoint Scaled) {
	switch {
	case g.Count == 0:
		return 0, Scaled{}
	case g.Failure:
		failure := min(probability.Float(), 1-leastSuccess)
		return -g.Count * math.Log1p(-failure), Scale(g.Count / (1 - failure))
	}
	return g.Count * probability.Log(), Scale(g.Count).Div(probability)
}

// passes computes the probabilities of a problem's goals and the expected counts of its parameters.
type passes interface {
	expect(theta []float64, into *expectation)
}

// Learner is a problem with its plan, which serves any number of runs.
type Learner struct {
	Problem
	// all sums over the explanations of a goal, and best takes the most probable.
	all, best passes
	// Team has the other goals, if the problem is a share of a larger one.
	Team Team
}

// NewLearner plans a problem for so many cores.
func NewLearner(p Problem, threads int) *Learner {
	if p.Sums != nil {
		return &Learner{p, summedPasses{p.Sums, p.Goals, false}, summedPasses{p.Sums, p.Goals, true}, Alone{}}
	}
	if p.Graph.Cyclic {
		return &Learner{p, &cyclicPasses{p, false}, &cyclicPasses{p, true}, Alone{}}
	}
	pl := newPlan(p, blockSizeFor(p.Graph), threads)
	return &Learner{p, newExpecter(pl, threads, false), newExpecter(pl, threads, true), Alone{}}
}

func (p *Problem) newExpectation(weights []float64) *expectation {
	return &expectation{weights: weights, probabilities: make([]Scaled, len(p.Goals)), counts: make([]float64, len(p.Theta), len(p.Theta)+3)}
}

func (e *expectation) oddGoals(holds func(Scaled) bool) (goals []int) {
	for _, i := range e.odd {
		if holds(e.probabilities[i]) {
			goals = append(goals, i)
		}
	}
	slices.Sort(goals)
	return goals
}

// Evaluation is how well some parameters fit some goals.
type Evaluation struct {
	LogLikelihood float64
	Probabilities []Scaled
	// Impossible lists the goals that count and have probability 0.
	Impossible []int
	// Theta is the parameters that were scored.
	Theta []float64
}

// Evaluate scores parameters on the goals, each counted by its weight.
func (p *Learner) Evaluate(theta, weights []float64) Evaluation {
	e := p.newExpectation(weights)
	p.pass(p.all, theta, e)
	return Evaluation{e.logLikelihood, e.probabilities, e.oddGoals(Scaled.IsZero), theta}
}

// Counts returns the expected counts of the parameters in the goals, each counted by its weight.
func (p *Learner) Counts(theta, weights []float64) []float64 {
	e := p.newExpectation(weights)
	e.brief = true
	p.pass(p.all, theta, e)
	return e.counts
}
