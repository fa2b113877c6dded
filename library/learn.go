package library

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
)

// defaultIterations is what the value default of max_iterate means.
const defaultIterations = 10000

// data is a list of observations, with their places if they come from a file.
type data struct {
	items  []Word
	places []source.Pos
	// failure asks for the correction for failure, which the item failure also does unless ignoreFailure is set.
	failure, ignoreFailure bool
}

var failureGoal = term.Atom("failure")

func (s *Session) definesFailure() bool { return s.program.Pred(failureGoal.Functor()).Defined() }

func (d *data) place(i int) string {
	if d.places != nil {
		return d.places[i].String()
	}
	return fmt.Sprintf("item %d", i+1)
}

// Report is the outcome of learning.
type Report struct {
	LogLikelihood float64        `json:"log_likelihood"`
	Iterations    int            `json:"iterations"`
	Converged     bool           `json:"converged"`
	Switches      []SwitchReport `json:"switches"`
	// Failure is the probability of failure under the result, if learning corrected for it.
	Failure *float64 `json:"failure_probability,omitempty"`
}

// SwitchReport is a switch that occurs in the explanations of the data. Terms are as writeq/1 shows them.
type SwitchReport struct {
	Name          string    `json:"name"`
	Outcomes      []string  `json:"outcomes"`
	Probabilities []float64 `json:"probabilities"`
}

// LearnFile learns from a file of goals. If the model defines failure/0 it corrects for failure, unless told to ignore it.
func (s *Session) LearnFile(path string, ignoreFailure bool) (report Report, err error) {
	m := s.Machine
	thrown := m.Try(func() {
		var d data
		if d, err = s.readData(m, path); err != nil {
			return
		}
		if d.failure, d.ignoreFailure = s.definesFailure() && !ignoreFailure, ignoreFailure; d.failure {
			s.report("the model defines failure/0, so learning corrects for the runs that failed; --ignore-failure turns this off")
		}
		result, switches := s.learn(m, d)
		report = Report{result.LogLikelihood, result.Iterations, result.Converged, make([]SwitchReport, len(switches)), nil}
		if d.failure {
			report.Failure = &result.Failure
		}
		for i, sw := range switches {
			report.Switches[i] = SwitchReport{Name: iso.Text(m, sw.Name, true), Probabilities: slices.Clone(sw.Probs())}
			for _, outcome := range sw.Outcomes {
				report.Switches[i].Outcomes = append(report.Switches[i].Outcomes, iso.Text(m, outcome, true))
			}
		}
	})
	return report, errors.Join(thrown, err)
}

func (s *Session) readData(m *machine, path string) (d data, err error) {
	defer s.enter(s.enter(loading))
	err = s.System.ReadTerms(m, path, func(c syntax.Clause) { d.items, d.places = append(d.items, c.Term), append(d.places, c.Pos) })
	return d, err
}

func (s *Session) defineLearning() {
	// learn(+Goals) estimates the parameters from Goal, count(Goal, N) and (N times Goal).
	s.program.Define("learn", 1, func(m *machine, a []Word) bool {
		items, end := a[0].Elements()
		if end.IsVar() {
			m.InstantiationError()
		} else if end != term.Nil {
			m.DomainError("observed_data", a[0])
		}
		return s.learnAndSay(m, data{items: items})
	})
	// learn takes the goals from the file that data/1 or the flag data_source names.
	s.program.Define("learn", 0, func(m *machine, _ []Word) bool {
		file := s.dataFile(m)
		d, err := s.readData(m, m.AtomArg(file))
		if err != nil {
			iso.FileError(m, file, err)
		}
		return s.learnAndSay(m, d)
	})
	s.defineStatistics()
}

func (s *Session) dataFile(m *machine) Word {
	setting, goal := s.flag(m, "data_source"), m.NewTerm("data", m.NewVar())
	if is(setting, "file", 1) {
		return setting.Arg(0)
	}
	if is(setting, "none", 0) || !s.program.Pred(goal.Functor()).Defined() || !m.Once(goal) {
		msw.RuntimeError(m, "data_source_not_found", "learn/0 has no data: name a file with data/1 or the flag data_source")
	}
	return goal.Arg(0)
}

func (s *Session) learnAndSay(m *machine, d data) bool {
	if s.definesFailure() && len(d.items) > 0 && !slices.ContainsFunc(d.items, isFailure) && s.flagIs(m, "warn_ignored_failure", "on") {
		s.warn("failure ignored: the model defines failure/0, but the data leaves it out, so the estimate is not corrected for " +
			"the runs that failed; write learn([failure|Goals])")
	}
	result, _ := s.learn(m, d)
	if wanted := namesOf(s.flag(m, "learn_message"), learnMessages); slices.Contains(wanted, "em") || slices.Contains(wanted, "stats") {
		ending := "converged"
		if !result.Converged {
			ending = "stopped at max_iterate"
		}
		s.report(fmt.Sprintf("learn: %s after %d updates; log likelihood %s", ending, result.Iterations, syntax.FormatFloat(result.LogLikelihood)))
	}
	return true
}

// observation takes an item of data apart.
func observation(item Word) (goal, count Word) {
	if is(item, "count", 2) || is(item, "goal", 2) {
		return item.Arg(0), item.Arg(1)
	} else if is(item, "times", 2) {
		return item.Arg(1), item.Arg(0)
	}
	return item, term.Int(1)
}

func isFailure(item Word) bool {
	goal, _ := observation(item)
	return goal == failureGoal
}

// observations returns the goals other than failure, with their counts and their places among the items.
func (s *Session) observations(m *machine, d data) (goals []Word, counts []float64, items []int) {
	if !slices.ContainsFunc(d.items, func(item Word) bool { return !isFailure(item) }) {
		m.Explain(m.NewTerm("domain_error", term.Atom("observed_data"), m.NewList(d.items...)), "there is no data to learn from")
	}
	s.Model.Refresh(m)
	var first *engine.Exception
	var faults []string
	for i, item := range d.items {
		goal, count := observation(item)
		if goal == failureGoal {
			continue
		}
		err := m.Try(func() {
			s.checkSearchable(m, goal)
			goals, counts, items = append(goals, goal), append(counts, float64(positive(m, count))), append(items, i)
		})
		if err != nil {
			if faults = append(faults, d.place(i)+": "+err.Error()); first == nil {
				errors.As(err, &first)
			}
		}
	}
	if first != nil {
		first.Message = listing("cannot be learned from", faults)
		engine.Raise(first)
	}
	return goals, counts, items
}

// listing joins the faults of several goals into one message.
func listing(what string, faults []string) string {
	const mostListed = 100
	message := fmt.Sprintf("%d of the goals %s:\n  %s", len(faults), what, strings.Join(faults[:min(len(faults), mostListed)], "\n  "))
	if len(faults) > mostListed {
		message += fmt.Sprintf("\n  and %d more", len(faults)-mostListed)
	}
	return message
}

func (s *Session) learn(m *machine, d data) (gem.Result, []*msw.Switch) {
	defer s.progress("", 0, 0, "")
	defer s.enter(s.enter(searching))
	s.cleanTables(m)
	start := time.Now()
	goals, counts, items := s.observations(m, d)
	if d.failure || !d.ignoreFailure && slices.ContainsFunc(d.items, isFailure) {
		s.checkSearchable(m, failureGoal)
		goals = append(goals, failureGoal)
	}
	s.progress("search", 0, len(goals), "")
	e := s.Model.ExplainData(m, goals, func(done int) { s.progress("search", done, len(goals), "") })
	describe := func(i int) string { return d.place(items[i]) + ": " + m.Show(goals[i]) }
	var unexplained []string
	for i, root := range e.Roots[:len(counts)] {
		if root < 0 {
			unexplained = append(unexplained, strings.TrimSuffix(describe(i)+": "+e.Cause[i], ": "))
		}
	}
	if unexplained != nil {
		msw.RuntimeError(m, "explanation_not_found", listing("cannot be explained", unexplained))
	}
	problem, firsts := e.Problem(counts)
	// A failure goal with no explanation has probability 0, and needs no correction.
	if failure := e.Roots[len(counts):]; len(failure) > 0 && failure[0] >= 0 {
		problem.Goals = append(problem.Goals, gem.Goal{Node: failure[0], Count: problem.Size(), Failure: true})
	}
	searched, options, switches := time.Now(), s.learningOptions(m), e.Switches(m)
	checkStart(m, switches, options)
	describeAll := func(distinct []int) (lines []string) {
		for _, i := range distinct {
			lines = append(lines, describe(firsts[i]))
		}
		return lines
	}
	s.enter(planning)
	learner := gem.NewLearner(problem, s.options.Threads)
	s.enter(updating)
	result, err := learner.Learn(options)
	s.enter(running)
	var impossible *gem.ZeroProbabilityError
	var rare *gem.RareSuccessError
	if errors.As(err, &rare) {
		rareSuccess(m, rare)
	} else if errors.As(err, &impossible) {
		msw.RuntimeError(m, "zero_probability", listing("cannot happen under the fixed or starting parameters", describeAll(impossible.Goals)))
	} else if err != nil {
		engine.Raise(engine.ErrInterrupted)
	}
	if result.Overlapping != nil {
		s.warn("probability above 1: explanations overlap, so the estimate is not valid; " + listing("are affected", describeAll(result.Overlapping)))
	}
	for _, sw := range s.Model.Switches() {
		sw.Expected = nil
	}
	for i, sw := range switches {
		sw.SetProbs(problem.Switches[i].Of(result.Theta))
		sw.Expected = problem.Switches[i].Of(result.Counts)
	}
	s.statistics.noteGraph(e)
	s.statistics.noteLearning(&problem, &result, searched.Sub(start), time.Since(searched))
	s.statistics.noteGoals(m, &problem, goals, firsts)
	return result, switches
}

func rareSuccess(m *machine, rare *gem.RareSuccessError) {
	state := fmt.Sprintf("after %d updates the probability of failure is %s", rare.Iterations, syntax.FormatFloat(rare.Failure))
	if gem.Scale(rare.Failure).ExceedsOne() {
		msw.RuntimeError(m, "failure_above_one", state+", so its explanations overlap; they must exclude each other")
	}
	msw.RuntimeError(m, "success_too_rare", state+": success is so rare that 1 - P(failure) has lost its digits, and the likelihood "+
		"would be wrong; start from parameters under which success is likelier, with set_sw/2 and the flag init set to none")
}

func checkStart(m *machine, switches []*msw.Switch, o gem.Options) {
	for _, sw := range switches {
		if (sw.Fixed || o.Init == gem.InitNone) && slices.Min(parameters.numbers(m, sw)) < 0 {
			msw.RuntimeError(m, "invalid_distribution", "the switch "+m.Show(sw.Name)+" has a negative parameter")
		}
		if slices.Min(sw.Deltas) < 0 {
			msw.RuntimeError(m, "invalid_pseudo_counts", "the switch "+m.Show(sw.Name)+" has a negative pseudo count, that is an alpha below 1")
		}
	}
}

func (s *Session) learningOptions(m *machine) gem.Options {
	o := gem.Options{
		Init:     map[string]gem.Init{"none": gem.InitNone, "random": gem.InitRandom, "noisy_u": gem.InitNoisy}[s.flag(m, "init").Name()],
		StdRatio: m.FloatArg(s.flag(m, "std_ratio")), Epsilon: m.FloatArg(s.flag(m, "epsilon")), Restarts: s.flag(m, "restart").Int(),
		Seed: s.Model.Rand.Uint64(), Stop: s.program.Interrupted,
	}
	if limit := s.flag(m, "max_iterate"); limit.IsInt() {
		o.MaxIterations = limit.Int()
	} else if limit == byDefault {
		o.MaxIterations = defaultIterations
	}
	if s.options.Progress != nil {
		o.Progress = func(restart, iteration int, score float64) {
			s.progress("EM", iteration, 0, fmt.Sprintf("run %d of %d, score %.6f", restart+1, o.Restarts, score))
		}
	}
	return o
}
