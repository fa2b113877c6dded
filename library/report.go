package library

import (
	"fmt"
	"math"
	"slices"

	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/cluster"
	"github.com/refract-plp/refract/msw"
)

// Request says what to learn from, and what else to estimate.
type Request struct {
	// Test may have no items.
	Data, Test Data
	// Diagnose asks for the learning curves and the worst goals.
	Diagnose bool
	// Checkpoint and Ranks may be nil. With several ranks, Data is this one's share, and nothing more can be estimated.
	Checkpoint *Checkpoint
	Ranks      cluster.Cluster
	// IgnoreFailure leaves out the correction that a model with failure/0 otherwise gets.
	IgnoreFailure bool
	// Folds of cross-validation and Replicates of the bootstrap may be 0.
	Folds, Replicates int
	// Level is the share of the replicates that an interval holds.
	Level float64
}

// Report is the outcome of learning.
type Report struct {
	LogLikelihood float64        `json:"log_likelihood"`
	Iterations    int            `json:"iterations"`
	Converged     bool           `json:"converged"`
	Switches      []SwitchReport `json:"switches"`
	// Failure is the probability of failure under the result, if learning corrected for it.
	Failure    *float64  `json:"failure_probability,omitempty"`
	FreeEnergy *float64  `json:"free_energy,omitempty"`
	Test       *HeldOut  `json:"test,omitempty"`
	Validation *HeldOut  `json:"cross_validation,omitempty"`
	Folds      []HeldOut `json:"folds,omitempty"`
	// Interrupted says that Ctrl-C ended the work, and that the rest is the best so far.
	Interrupted bool       `json:"interrupted,omitempty"`
	Diagnosis   *Diagnosis `json:"-"`
}

// Diagnosis is what helps to judge a result.
type Diagnosis struct {
	// Curves has the score of each run after each update.
	Curves [][]float64
	// Worst has the least probable goals.
	Worst []GoalReport
	// BIC penalises the log likelihood for the free parameters.
	BIC                      float64
	Parameters, Observations int
}

// GoalReport is an observed goal.
type GoalReport struct {
	Place, Goal string
	Count, Log  float64
}

func (l *trained) diagnose() *Diagnosis {
	const mostGoals = 10
	fit := l.learner.Evaluate(l.Theta, l.Weights())
	d := &Diagnosis{Curves: l.curves, Observations: int(l.Size())}
	// PRISM's statistics count fixed switches too, but those are not free.
	for _, own := range l.Switches {
		if !own.Fixed {
			d.Parameters += int(own.Count) - 1
		}
	}
	d.BIC = fit.LogLikelihood - float64(d.Parameters)/2*math.Log(l.Size())
	var worst []int
	for i, p := range fit.Probabilities[:len(l.counts)] {
		place := len(worst)
		for place > 0 && p.Compare(fit.Probabilities[worst[place-1]]) < 0 {
			place--
		}
		worst = slices.Insert(worst, place, i)
		worst = worst[:min(len(worst), mostGoals)]
	}
	for i, item := range l.firstItems(worst) {
		goal := worst[i]
		d.Worst = append(d.Worst, GoalReport{l.places.text(item), l.m.Show(l.goals.Build(goal, &l.m.Heap)),
			l.counts[goal], fit.Probabilities[goal].Log()})
	}
	return d
}

// HeldOut is the fit to data that was not learned from.
type HeldOut struct {
	// LogLikelihood is nil if some goal has probability 0.
	LogLikelihood *float64 `json:"log_likelihood"`
	Observations  int      `json:"observations"`
}

// SwitchReport is a switch that occurs in the explanations of the data. Terms are as writeq/1 shows them.
type SwitchReport struct {
	Name          string    `json:"name"`
	Outcomes      []string  `json:"outcomes"`
	Probabilities []float64 `json:"probabilities"`
	Alphas        []float64 `json:"alphas,omitempty"`
	Low           []float64 `json:"low,omitempty"`
	High          []float64 `json:"high,omitempty"`
	// NoCounts says that nothing in the data bears on the switch, so that its probabilities are not learned.
	NoCounts bool `json:"no_counts,omitempty"`
}

// Learn estimates the switches. With an error it returns a report too, if they were learned.
func (s *Session) Learn(r Request) (report *Report, err error) {
	m := s.Machine
	err = m.Try(func() {
		d, test := data{Data: r.Data, ranks: r.Ranks}, data{Data: r.Test}
		if d.failure, d.ignoreFailure = s.definesFailure() && !r.IgnoreFailure, r.IgnoreFailure; d.failure {
			s.report("the model defines failure/0, so learning corrects for the runs that failed; --ignore-failure turns this off")
		}
		mode := s.flag(m, "learn_mode").Name()
		if mode[:2] == "vb" {
			mode = "both" + mode[2:]
		}
		l := s.learn(m, d, mode, true, r.Checkpoint)
		if report = l.describeResult(); r.Diagnose {
			report.Diagnosis = l.diagnose()
		}
		if report.Interrupted = l.Stopped; l.Stopped {
			return
		}
		test.failure, test.ignoreFailure = d.failure, d.ignoreFailure
		if len(test.goalOf) > 0 {
			t := s.explainData(m, test)
			t.checkStart(gem.Options{Method: gem.Method{Variational: true}})
			learner := t.plan()
			l.warnOfUnlearnedInTest(t, learner.Counts(t.Theta, t.Weights()))
			fit := learner.Evaluate(t.Theta, t.Weights())
			report.Test = t.heldOut(fit, int(t.Size()))
		}
		defer s.enter(s.enter(updating))
		l.crossValidate(report, r.Folds)
		l.bootstrap(report, r)
	})
	if report != nil && (report.Interrupted || s.program.Interrupted()) {
		report.Interrupted = true
		s.program.ClearInterrupt()
	}
	return report, err
}

func (l *trained) describeResult() *Report {
	report := &Report{LogLikelihood: l.LogLikelihood, Iterations: l.Iterations, Converged: l.Converged, Switches: make([]SwitchReport, len(l.switches))}
	if l.failure {
		report.Failure = &l.Failure
	}
	if l.Variational {
		report.FreeEnergy = &l.Score
	}
	if l.Variational || l.Viterbi {
		report.LogLikelihood = l.learner.Evaluate(l.Theta, l.Weights()).LogLikelihood
	}
	for i, sw := range l.switches {
		report.Switches[i] = SwitchReport{Name: iso.Text(l.m, sw.Name, true), Probabilities: slices.Clone(sw.Probs())}
		report.Switches[i].NoCounts = l.Iterations > 0 && l.Switches[i].Uncounted(l.Counts)
		if l.Variational && !sw.Fixed {
			report.Switches[i].Alphas = shifted(sw.Deltas, 1)
		}
		for _, outcome := range sw.Outcomes {
			report.Switches[i].Outcomes = append(report.Switches[i].Outcomes, iso.Text(l.m, outcome, true))
		}
	}
	return report
}

func (t *training) heldOut(fit gem.Evaluation, observations int) *HeldOut {
	if fit.Impossible != nil {
		t.warn("impossible held-out data: a pseudo count, as in --set default_sw_d=0.1, keeps unseen outcomes possible; " +
			t.listImpossible("have probability 0", fit.Impossible, fit.Theta))
	}
	if math.IsInf(fit.LogLikelihood, 0) {
		return &HeldOut{nil, observations}
	}
	return &HeldOut{&fit.LogLikelihood, observations}
}

func (l *trained) crossValidate(report *Report, folds int) {
	if folds == 0 {
		return
	}
	size := int(l.Size())
	if folds > size {
		msw.RuntimeError(l.m, "invalid_argument", fmt.Sprintf("%d observations cannot be dealt into %d folds", size, folds))
	}
	fits, err := l.learner.CrossValidate(l.followUpdates(l.Options, folds*max(1, l.Restarts)), folds)
	l.must(err)
	var whole gem.Evaluation
	var uncounted []int
	for i, fit := range fits {
		report.Folds = append(report.Folds, *l.heldOut(fit.Evaluation, (size+folds-1-i)/folds))
		whole.LogLikelihood += fit.LogLikelihood
		uncounted = append(uncounted, fit.Uncounted...)
	}
	slices.Sort(uncounted)
	// A switch with pseudo counts gets its prior's distribution, which is what they are for.
	uncounted = slices.DeleteFunc(slices.Compact(uncounted), func(i int) bool { return l.HasPrior(l.Switches[i]) })
	l.warnOfUnlearned("a fold", uncounted)
	report.Validation = l.heldOut(whole, size)
}

func (l *trained) bootstrap(report *Report, r Request) {
	if r.Replicates == 0 {
		return
	}
	found, err := l.learner.Bootstrap(l.followUpdates(l.Options, r.Replicates), l.Theta, r.Replicates, r.Level)
	if l.must(err); found.Unconverged > 0 {
		l.warn(fmt.Sprintf("narrow intervals: %d of %d replicates have not converged; --max-iterations allows more updates", found.Unconverged, r.Replicates))
	}
	l.warnOfStillIntervals(found)
	for i, own := range l.Switches {
		report.Switches[i].Low, report.Switches[i].High = own.Of(found.Low), own.Of(found.High)
	}
}
