package gem

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/refract-plp/refract/internal/dist"
)

// Init says where learning starts.
type Init uint8

// Learning starts from the problem's parameters, from random ones, or from nearly uniform ones.
const (
	InitNone Init = iota
	InitRandom
	InitNoisy
)

// Method says what learning maximises. Its zero value is EM, for the likelihood or, if any pseudo count is
// positive, the posterior. With a failure goal the likelihood is conditional on success; no other method allows one.
type Method struct {
	// Variational learns Dirichlet posteriors. Viterbi counts only each goal's best explanation.
	Variational, Viterbi bool
	// Annealing, if between 0 and 1, is the first inverse temperature. Each convergence multiplies it by Cooling, up to 1.
	Annealing, Cooling float64
	// Accelerated extrapolates EM's updates.
	Accelerated bool
}

// Options control learning.
type Options struct {
	Method
	Init Init
	// StdRatio is the noise of InitNoisy and of annealing. Learning has converged when an update gains at most Epsilon.
	StdRatio, Epsilon float64
	// MaxIterations 0 means no limit. Restarts counts the first run too.
	MaxIterations, Restarts int
	Seed                    uint64
	// NoisyPrior starts a variational run from the prior with a little noise, whatever Init says.
	NoisyPrior bool
	Progress   func(restart, iteration int, score float64)
	// Stop is asked before each update.
	Stop func() bool
	// Note is given the state before each pass of Learn, and Resume goes on from one. Both may be nil.
	Note   func(State)
	Resume *State
}

func (o *Options) stopped() bool { return o.Stop != nil && o.Stop() }

func (o *Options) note(restart, iteration int, score float64) {
	if o.Progress != nil {
		o.Progress(restart, iteration, score)
	}
}

// Result is the best run of a learner.
type Result struct {
	// Counts are the expected counts from which Theta was made. After variational learning Theta is the mean of Alphas.
	Theta, Counts, Alphas []float64
	// Score is what was maximised: for variational learning, the free energy.
	Score, LogLikelihood, LogPrior, BIC, CS float64
	MAP, Converged                          bool
	// Stopped says that Options.Stop ended learning, and that this is the best so far.
	Stopped                bool
	Iterations, Parameters int
	// Overlapping lists the goals whose probability is above 1.
	Overlapping []int
	// Failure is the probability of the failure goal, if there is one.
	Failure float64
}

var (
	// ErrStopped is the error of work that Options.Stop has ended with no result.
	ErrStopped = errors.New("learning was stopped")
	// ErrUnbounded says that a probability, an expected count or a loss is infinite.
	ErrUnbounded = errors.New("a sum has no bound")
)

// ZeroProbabilityError lists the goals that are impossible under the parameters.
type ZeroProbabilityError struct {
	Goals []int
	Theta []float64
}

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

// Learn runs a method of the EM family.
func (p *Learner) Learn(o Options) (Result, error) { return p.learn(o, p.Theta, p.Weights()) }

// State is where learning stands between two passes. Checkpoints store it by the names of its fields.
type State struct {
	Seed uint64
	Run  climbState
	// Best is the best of the runs before. Scaled says that the passes have given up plain doubles.
	Best   Result
	Scaled bool
}

// scaled points to whether the passes have given up plain doubles.
func (p *Learner) scaled() *bool {
	switch own := p.all.(type) {
	case *expecter:
		return &own.scaled
	case *joined:
		return &own.scaled
	}
	return new(bool)
}

// Signature is the log likelihood at an arbitrary point, which checkpoints store. It depends on the explanations and
// counts of the goals, and not on how they are shared among a team.
func (p *Learner) Signature() float64 {
	const goldenRatio = 1.618033988749895
	scaled, theta := p.scaled(), make([]float64, len(p.Theta))
	defer func(before bool) { *scaled = before }(*scaled)
	for i := range theta {
		theta[i] = 1 + math.Mod(float64(i)*goldenRatio, 1)
	}
	for _, sw := range p.Switches {
		Normalise(sw.Of(theta))
	}
	return p.Evaluate(theta, p.Weights()).LogLikelihood
}

func (p *Learner) learn(o Options, theta, weights []float64) (best Result, err error) {
	first, scaled := 0, p.scaled()
	if o.Resume != nil {
		first, best, o.Seed, *scaled = o.Resume.Run.Restart, o.Resume.Best, o.Resume.Seed, o.Resume.Scaled
	}
	for restart := first; restart < max(1, o.Restarts) && !best.Stopped; restart++ {
		c := p.newClimb(o, weights)
		if o.Resume != nil && restart == first {
			c.climbState = o.Resume.Run
		} else {
			c.begin(p.start(theta, o, restart), restart)
		}
		if err := c.run(func(run climbState) {
			if o.Note != nil {
				o.Note(State{o.Seed, run, best, *scaled})
			}
		}); err != nil {
			return Result{}, err
		}
		if restart == 0 || c.Result.Score > best.Score {
			best = c.Result
		}
		best.Stopped = c.Result.Stopped
	}
	if best.Iterations > 0 {
		// EM's updates have done this. Variational ones have not, nor those of a checkpoint from an early release.
		best.Theta = slices.Clone(best.Theta)
		p.keepUncounted(best.Theta, best.Counts)
	}
	best.Parameters = len(p.Theta) - len(p.Switches)
	if best.Converged = best.Converged && !best.Stopped; !o.Variational {
		p.addScores(&best)
	}
	return best, nil
}

// start returns the parameters from which a run begins. Only the first can begin from the given ones.
func (p *Problem) start(given []float64, o Options, restart int) []float64 {
	theta, random := slices.Clone(given), rand.New(rand.NewPCG(o.Seed, uint64(restart)))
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

// addScores computes BIC (Schwarz, 1978) and the score of Cheeseman and Stutz (1995).
func (p *Problem) addScores(r *Result) {
	r.MAP = Sum(p.Delta) > 0
	r.BIC, r.CS = r.LogLikelihood-float64(r.Parameters)/2*math.Log(p.Size()), r.LogLikelihood
	for _, s := range p.Switches {
		alphas := Sum(s.Of(p.Delta)) + float64(s.Count)
		r.CS += dist.LogGamma(alphas) - dist.LogGamma(alphas+Sum(s.Of(r.Counts)))
		for i := s.First; i < s.First+s.Count; i++ {
			if alpha := p.Delta[i] + 1; r.Counts[i] > 0 && r.Theta[i] > 0 {
				r.CS += dist.LogGamma(alpha+r.Counts[i]) - dist.LogGamma(alpha) - r.Counts[i]*Scale(r.Theta[i]).Log()
			}
		}
	}
}
