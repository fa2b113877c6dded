package library

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/cluster"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
)

// This file turns observations into a problem for gem, and gem's errors into words.

// data is a list of observations, with their places if they come from a file.
type data struct {
	items  []Word
	places []source.Pos
	// failure asks for the correction for failure, which the item failure also does unless ignoreFailure is set.
	failure, ignoreFailure bool
	// kind says what cycles the graph may have.
	kind kind
	// resetPriors gives each switch the default prior once the search has registered it.
	resetPriors bool
	// ranks has the rest of the data, if it is not nil.
	ranks       cluster.Cluster
	fingerprint string
}

var failureGoal = term.Atom("failure")

// definesFailure reports whether the present model has failure/0. That of an earlier one does not count.
func (s *Session) definesFailure() bool {
	pred := s.program.Pred(failureGoal.Functor())
	return pred.Defined() && (!s.inheritance.isRetired(pred) || s.Model.Probabilistic(pred.Functor))
}

func (d *data) team() cluster.Cluster { return cmp.Or[cluster.Cluster](d.ranks, cluster.Single{}) }

func (d *data) place(i int) string {
	if d.places != nil {
		return d.places[i].String()
	}
	return fmt.Sprintf("item %d", i+1)
}

func (s *Session) readData(m *machine, path string) (d data, err error) {
	defer s.enter(s.enter(loading))
	err = s.System.ReadTerms(m, path, func(c syntax.Clause) { d.items, d.places = append(d.items, c.Term), append(d.places, c.Pos) })
	return d, err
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

func (d *data) refuseEmpty(m *machine) {
	m.Explain(m.NewTerm("domain_error", term.Atom("observed_data"), m.NewList(d.items...)), "there is no data to learn from")
}

// observations returns the goals other than failure, with their counts and their places among the items.
func (s *Session) observations(m *machine, d data) (goals []Word, counts []float64, items []int) {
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

const mostListed = 100

// listing joins the faults of several goals into one message.
func listing(what string, faults []string) string {
	message := fmt.Sprintf("%d of the goals %s:\n  %s", len(faults), what, strings.Join(faults[:min(len(faults), mostListed)], "\n  "))
	if len(faults) > mostListed {
		message += fmt.Sprintf("\n  and %d more", len(faults)-mostListed)
	}
	return message
}

func listedData(m *machine, list Word) data {
	items, end := list.Elements()
	if end.IsVar() {
		m.InstantiationError()
	} else if end != term.Nil {
		m.DomainError("observed_data", list)
	}
	return data{items: items}
}

// training is data with its graph.
type training struct {
	*Session
	m *machine
	data
	gem.Problem
	explanation *msw.Explanation
	switches    []*msw.Switch
	// goals are the observed ones, and origins their places among the items. firsts has the first of each that is distinct.
	goals           []Word
	origins, firsts []int
	began, searched time.Time
}

func (s *Session) explainData(m *machine, d data) *training {
	defer s.progress("", 0, 0, "")
	defer s.enter(s.enter(searching))
	s.cleanTables(m)
	if d.ranks = d.team(); d.ranks.Size() > 1 {
		s.checkSameInput(m, d)
	}
	t := &training{Session: s, m: m, data: d, began: time.Now()}
	// The ranks need the number of all observations, and whether any has the item failure.
	totals := []float64{0, 0}
	if d.failure || !d.ignoreFailure && slices.ContainsFunc(d.items, isFailure) {
		totals[1] = 1
	}
	var counts []float64
	s.together(m, d.ranks, func() { t.goals, counts, t.origins = s.observations(m, d) })
	totals[0] = gem.Sum(counts)
	d.ranks.Sum(totals)
	if t.failure = totals[1] > 0; totals[0] == 0 {
		d.refuseEmpty(m)
	}
	if s.together(m, d.ranks, func() { t.search(len(counts)) }); d.ranks.Size() > 1 {
		t.shareSwitches()
	}
	e := t.explanation
	if d.resetPriors {
		for _, sw := range s.Model.Switches() {
			s.set(m, deltas, sw, byDefault)
		}
	}
	t.Problem, t.firsts = e.Problem(counts)
	// A failure goal with no explanation has probability 0, and needs no correction.
	if failure := e.Roots[len(counts):]; len(failure) > 0 && failure[0] >= 0 {
		t.Goals = append(t.Goals, gem.Goal{Node: failure[0], Count: totals[0], Failure: true})
	}
	fromFirst(d.ranks, t.Theta)
	t.searched = time.Now()
	return t
}

// search explains the observed goals, and on the first rank failure too.
func (t *training) search(observed int) {
	m := t.m
	if t.failure && t.ranks.Rank() == 0 {
		t.checkSearchable(m, failureGoal)
		t.goals = append(t.goals, failureGoal)
	}
	t.progress("search", 0, len(t.goals), "")
	e := t.Model.ExplainData(m, t.goals, func(done int) { t.progress("search", done, len(t.goals), "") })
	t.checkCycles(m, e, t.kind)
	t.explanation, t.switches = e, e.Switches(m)
	var unexplained []string
	for i, root := range e.Roots[:observed] {
		if root < 0 && len(unexplained) >= mostListed {
			unexplained = append(unexplained, "")
		} else if root < 0 {
			unexplained = append(unexplained, strings.TrimSuffix(t.describe(i)+": "+e.Cause[i].Text(m), ": "))
		}
	}
	if unexplained != nil {
		msw.RuntimeError(m, "explanation_not_found", listing("cannot be explained", unexplained))
	}
}

func (t *training) describe(goal int) string {
	return t.place(t.origins[goal]) + ": " + t.Brief(t.goals[goal])
}

// listDistinct describes some goals of the problem.
func (t *training) listDistinct(what string, distinct []int) string {
	var lines []string
	for _, i := range distinct {
		lines = append(lines, t.describe(t.firsts[i]))
	}
	return listing(what, lines)
}

// listImpossible describes goals of the problem that have probability 0, the first few with the outcomes to blame.
func (t *training) listImpossible(what string, distinct []int, theta []float64) string {
	// Each costs a pass over the whole graph.
	const mostBlamed = 3
	var lines []string
	for n, i := range distinct {
		line := t.describe(t.firsts[i])
		if n < mostBlamed {
			line = strings.TrimSuffix(line+": "+t.explanation.ZeroCause(t.Goals[i].Node, theta).Text(t.m), ": ")
		}
		lines = append(lines, line)
	}
	return listing(what, lines)
}

func (t *training) refuseFailure(method string) {
	if t.failure {
		msw.RuntimeError(t.m, "failure_not_supported", method+" cannot correct for failure; only EM can")
	}
}

func (t *training) plan() *gem.Learner {
	defer t.enter(t.enter(planning))
	learner := gem.NewLearner(t.Problem, t.options.Threads)
	learner.Team = t.ranks
	return learner
}

// must raises what a learner has returned.
func (t *training) must(err error) {
	var impossible *gem.ZeroProbabilityError
	var rare *gem.RareSuccessError
	switch t.progress("", 0, 0, ""); {
	case err == nil:
	case errors.As(err, &rare):
		rareSuccess(t.m, rare)
	case errors.As(err, &impossible) && impossible.Goals == nil && t.ranks.Size() > 1:
		// Another rank has the goals, and reports them.
	case errors.As(err, &impossible):
		msw.RuntimeError(t.m, "zero_probability", t.listImpossible("cannot happen under the fixed or starting parameters", impossible.Goals, impossible.Theta))
	case errors.Is(err, gem.ErrStopped):
		engine.Raise(engine.ErrInterrupted)
	case errors.Is(err, gem.ErrUnbounded):
		msw.RuntimeError(t.m, "invalid_numeric_value", "a probability, an expected count or a loss has become infinite; "+
			"look for a cycle that is never left, or lower the learning rate")
	default:
		t.m.Explain(t.m.NewTerm("resource_error", term.Atom("data")), "resource_error: "+err.Error())
	}
}

func rareSuccess(m *machine, rare *gem.RareSuccessError) {
	state := fmt.Sprintf("after %d updates the probability of failure is %s", rare.Iterations, syntax.FormatFloat(rare.Failure))
	if gem.Scale(rare.Failure).ExceedsOne() {
		msw.RuntimeError(m, "failure_above_one", state+", so its explanations overlap; they must exclude each other")
	}
	msw.RuntimeError(m, "success_too_rare", state+": success is so rare that 1 - P(failure) has lost its digits, and the likelihood "+
		"would be wrong; start from parameters under which success is likelier, with set_sw/2 and the flag init set to none")
}
