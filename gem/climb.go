package gem

import (
	"math"
	"math/rand/v2"
)

// climbState is a run between two passes.
type climbState struct {
	Restart int
	// Point is what the next pass scores, and Source the counts from which it was made.
	Point, Source []float64
	Beta          float64
	// Scored counts the points accepted at this temperature.
	Scored int
	Leaps  leaps
	// Result has the last accepted point.
	Result Result
}

// climb is one run of the loop that the EM family shares.
type climb struct {
	climbState
	*Learner
	objective
	passes passes
	o      Options
	step   *expectation
}

func (p *Learner) newClimb(o Options, weights []float64) *climb {
	c := &climb{Learner: p, objective: pointEstimate{&p.Problem}, passes: p.all, o: o, step: p.newExpectation(weights)}
	if c.step.brief = true; o.Variational {
		c.objective = variational{&p.Problem}
	}
	if o.Viterbi {
		c.passes = p.best
	}
	c.o.Accelerated = o.Accelerated && !o.Variational && !o.Viterbi
	return c
}

func (c *climb) begin(theta []float64, restart int) {
	c.climbState = climbState{Restart: restart, Point: theta, Source: make([]float64, len(theta)), Beta: 1}
	if c.o.Annealing > 0 {
		c.Beta = c.o.Annealing
	}
	if c.o.Variational && !c.o.NoisyPrior {
		c.pass(c.passes, theta, c.step)
		if c.Point = c.Alphas(); !math.IsInf(c.step.logLikelihood, 0) {
			c.Point = c.update(nil, c.step.counts, c.Beta)
		}
	} else if c.o.Variational {
		random := rand.New(rand.NewPCG(c.o.Seed, uint64(restart)))
		c.Point = c.Alphas()
		for _, s := range c.Switches {
			for i := s.First; i < s.First+s.Count && !s.FixedPrior && !s.Fixed; i++ {
				c.Point[i] *= 1 + math.Abs(random.NormFloat64())*c.o.StdRatio/float64(s.Count)
			}
		}
	}
}

// passAt makes an E step, which also finds out whether any rank wants to stop.
func (c *climb) passAt(point []float64, beta float64) {
	c.step.stopping = 0
	if c.o.stopped() {
		c.step.stopping = 1
	}
	c.pass(c.passes, c.weights(point, beta), c.step)
}

// score makes one pass at the point.
func (c *climb) score() (r Result, err error) {
	c.passAt(c.Point, c.Beta)
	r = Result{Theta: c.Point, Counts: c.Source, Iterations: c.Result.Iterations, LogLikelihood: c.step.logLikelihood, LogPrior: c.prior(c.Point, c.Beta)}
	if r.Score = r.LogLikelihood + r.LogPrior; c.o.Variational {
		r.Theta, r.Alphas = c.Means(c.Point), c.Point
	}
	if math.IsInf(r.LogLikelihood, -1) {
		return r, &ZeroProbabilityError{c.step.oddGoals(Scaled.IsZero), r.Theta}
	}
	if r.Failure = c.step.failure; r.Failure > 1-leastSuccess {
		return r, &RareSuccessError{r.Failure, r.Iterations}
	}
	if !Scale(r.LogLikelihood + Sum(c.step.counts)).IsFinite() {
		return r, ErrUnbounded
	}
	if c.Beta == 1 && !c.o.Viterbi {
		r.Overlapping = c.step.oddGoals(Scaled.ExceedsOne)
	}
	return r, nil
}

// run gives note each state that it could be resumed from. A state's slices never change.
func (c *climb) run(note func(climbState)) error {
	for {
		note(c.climbState)
		r, err := c.score()
		refused := c.Leaps.Fallback != nil && (err != nil || r.Score < c.Result.Score)
		if err != nil && !refused {
			return err
		}
		if !refused {
			r.Converged = c.converged(r.Score)
			c.Result, c.Scored = r, c.Scored+1
		}
		c.o.note(c.Restart, r.Iterations, c.Result.Score)
		atLimit := c.o.MaxIterations > 0 && r.Iterations >= c.o.MaxIterations
		if r.Converged && c.Beta < 1 {
			if c.cool(atLimit) {
				continue
			}
			c.Result.Stopped = true
			return c.finish()
		}
		c.Result.Stopped = !r.Converged && c.step.stopping > 0
		if r.Converged || c.Result.Stopped || atLimit {
			return c.finish()
		}
		if c.Result.Iterations++; refused {
			c.Point = c.Leaps.retreat()
			continue
		}
		c.Source = cloned(c.step.counts)
		next := c.update(c.Point, c.Source, c.Beta)
		if c.o.Accelerated {
			next = c.Leaps.advance(&c.Problem, c.Point, next, c.Source, r.Score)
		}
		c.Point = next
	}
}

func (c *climb) converged(score float64) bool {
	// One update's gain says little of what a leap would gain.
	const shareOfLeap = 1e-3
	gain := score - c.Result.Score
	if c.o.Accelerated && (c.Leaps.Fallback != nil || gain > shareOfLeap*c.o.Epsilon) {
		return c.Leaps.Fallback == nil && c.Leaps.Start == nil && c.Scored > 1 && score-c.Leaps.StartScore <= c.o.Epsilon
	}
	// The first update also normalises, so a fall there does not mean that the top is reached.
	return c.Scored > 0 && gain <= c.o.Epsilon && (c.Scored > 1 || gain >= -c.o.Epsilon)
}

// finish gives a run that ends while it is still warm the score of its parameters.
func (c *climb) finish() error {
	if c.Beta == 1 {
		return nil
	}
	warm := c.Result
	if c.Beta, c.Point = 1, warm.Theta; c.o.Variational {
		c.Point = warm.Alphas
	}
	r, err := c.score()
	c.Result, c.Result.Stopped = r, warm.Stopped
	return err
}
