package gem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// flatSlope is the slope below which a point counts as a minimum of a loss of size 1.
const flatSlope = 1e-4

// smoothLoss is a loss whose gradient comes from the same pass. An optimiser asks for the two apart, so it remembers
// the last point.
type smoothLoss struct {
	// compute returns the loss at a point, and fills gradient.
	compute      func(weights []float64) float64
	at, gradient []float64
	loss         float64
}

// evaluate returns infinity where the loss or its gradient is no number.
func (f *smoothLoss) evaluate(weights []float64) float64 {
	if slices.Equal(weights, f.at) {
		return f.loss
	}
	f.at = append(f.at[:0], weights...)
	f.loss = f.compute(weights)
	if !Scale(f.loss + Sum(f.gradient)).IsFinite() {
		f.loss = math.Inf(1)
	}
	return f.loss
}

// steepest returns the largest slope at the last point.
func (f *smoothLoss) steepest() float64 { return floats.Norm(f.gradient, math.Inf(1)) }

// stepReporter passes the steps of an optimiser on as updates.
type stepReporter struct{ options *Options }

// Init does nothing.
func (stepReporter) Init() error { return nil }

// Record reports a step. The optimiser counts its start as the first.
func (r stepReporter) Record(at *optimize.Location, op optimize.Operation, stats *optimize.Stats) error {
	if op == optimize.MajorIteration && stats.MajorIterations > 1 {
		r.options.note(0, stats.MajorIterations-1, -at.F)
	}
	return nil
}

// minimise runs L-BFGS from the weights in r.Theta until a few steps gain at most leastGain, and leaves the best
// weights there. A line search also fails when rounding hides what is left to gain, so isFlat judges such an end.
func (f *smoothLoss) minimise(r *Result, o Options, leastGain float64, isFlat func() bool) {
	const patience = 3
	problem := optimize.Problem{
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
	}
	settings := &optimize.Settings{
		MajorIterations: o.MaxIterations + min(1, o.MaxIterations),
		Converger:       &optimize.FunctionConverge{Absolute: leastGain, Iterations: patience},
		Recorder:        stepReporter{&o},
	}
	found, err := optimize.Minimize(problem, r.Theta, settings, &optimize.LBFGS{})
	if found == nil || math.IsInf(found.F, 0) {
		return
	}
	r.Theta, r.Iterations = found.X, max(0, found.MajorIterations-1)
	f.evaluate(r.Theta)
	r.Converged = !r.Stopped && (err == nil && found.Status != optimize.IterationLimit || isFlat())
}
