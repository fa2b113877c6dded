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
	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/msw"
)

// This file turns observations into a problem for gem, and gem's errors into words.

// data is observations, with what to make of them.
type data struct {
	Data
	// failure asks for the correction for failure, which the item failure also does unless ignoreFailure is set.
	failure, ignoreFailure bool
	// kind says what cycles the graph may have.
	kind kind
	// explicit says that the method needs every node of the graph.
	explicit bool
	// resetPriors gives each switch the default prior once the search has registered it.
	resetPriors bool
	// ranks has the rest of the data, if it is not nil.
	ranks cluster.Cluster
}

// definesFailure reports whether the present model has failure/0. That of an earlier one does not count.
func (s *Session) definesFailure() bool {
	pred := s.program.Pred(failureGoal.Functor())
	return pred.Defined() && (!s.inheritance.isRetired(pred) || s.Model.Probabilistic(pred.Functor))
}

func (d *data) team() cluster.Cluster { return cmp.Or[cluster.Cluster](d.ranks, cluster.Single{}) }

// readTerms leaves the terms of a file on the heap.
func (s *Session) readTerms(m *machine, path string) (terms []Word, where places, err error) {
	defer s.enter(s.enter(loading))
	err = s.System.ReadTerms(m, path, func(c syntax.Clause) {
		where.add(len(terms), c.Pos)
		terms = append(terms, c.Term)
	})
	return terms, where, err
}

func (s *Session) readData(m *machine, path string) (d Data, err error) {
	defer s.enter(s.enter(loading))
	mark := m.Mark()
	err = s.System.ReadTerms(m, path, func(c syntax.Clause) {
		d.Add(c.Term, c.Pos)
		m.Reset(mark)
	})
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

func (d *data) refuseEmpty(m *machine) {
	items := m.NewList(slices.Repeat([]Word{failureGoal}, len(d.goalOf))...)
	m.Explain(m.NewTerm("domain_error", term.Atom("observed_data"), items), "there is no data to learn from")
}

// checkItems throws if a goal cannot be searched, or a count is wrong.
func (s *Session) checkItems(m *machine, d *Data) {
	s.Model.Refresh(m)
	// Whether a goal can be searched depends on its predicate alone.
	refused, allSearchable := map[term.Functor]bool{}, true
	for i, last := 0, term.Functor(0); i < len(d.counts); i++ {
		f := d.goals.Functor(i)
		if i > 0 && f == last {
			continue
		}
		last = f
		if _, known := refused[f]; !known {
			mark := m.Mark()
			refused[f] = m.Try(func() { s.checkSearchable(m, d.goals.Build(i, &m.Heap)) }) != nil
			allSearchable = allSearchable && !refused[f]
			m.Reset(mark)
		}
	}
	if !allSearchable || d.badCounts != nil {
		s.refuseItems(m, d, refused)
	}
}

// refuseItems throws the error of the first wrong item, with a message that lists all of them.
func (s *Session) refuseItems(m *machine, d *Data, refused map[term.Functor]bool) {
	var first *engine.Exception
	var lines []string
	wrong, badCounts := 0, d.badCounts
	for item, goal := range d.goalOf {
		var count *term.Record
		if len(badCounts) > 0 && badCounts[0].item == item {
			count, badCounts = &badCounts[0].count, badCounts[1:]
		} else if goal == failureItem || !refused[d.goals.Functor(int(goal))] {
			continue
		}
		wrong++
		if wrong > mostListed {
			continue
		}
		err := m.Try(func() {
			s.checkSearchable(m, d.goals.Build(int(goal), &m.Heap))
			positive(m, count.Build(&m.Heap))
		})
		if first == nil && !errors.As(err, &first) {
			engine.Raise(err)
		}
		lines = append(lines, d.places.text(item)+": "+err.Error())
	}
	first.Message = listing("cannot be learned from", lines, wrong)
	engine.Raise(first)
}

const mostListed = 100

// listing joins the faults of so many goals, of which it is given the first, into one message.
func listing(what string, faults []string, all int) string {
	message := fmt.Sprintf("%d of the goals %s:\n  %s", all, what, strings.Join(faults, "\n  "))
	if all > len(faults) {
		message += fmt.Sprintf("\n  and %d more", all-len(faults))
	}
	return message
}

// training is data with its graph.
type training struct {
	*Session
	m *machine
	data
	gem.Problem
	// explanation is that of the observed goals, and failed that of failure, or nil. The problem has the goals of both,
	// and the graph of the first.
	explanation, failed *msw.Explanation
	switches            []*msw.Switch
	began, searched     time.Time
}

func (s *Session) explainData(m *machine, d data) *training {
	defer s.progress("", 0, 0, "")
	defer s.enter(s.enter(searching))
	s.cleanTables(m)
	if d.ranks = d.team(); d.ranks.Size() > 1 {
		s.checkSameInput(m, d)
	}
	// A rank may have no items.
	d.goals = cmp.Or(d.goals, new(term.Pack))
	d.goals.Trim()
	t := &training{Session: s, m: m, data: d, began: time.Now()}
	// The ranks need the number of all observations, and whether any has the item failure.
	totals := []float64{0, 0}
	if d.failure || !d.ignoreFailure && d.hasFailure {
		totals[1] = 1
	}
	s.together(m, d.ranks, func() { s.checkItems(m, &d.Data) })
	totals[0] = gem.Sum(d.counts)
	d.ranks.Sum(totals)
	if t.failure = totals[1] > 0; totals[0] == 0 {
		d.refuseEmpty(m)
	}
	s.together(m, d.ranks, t.search)
	if d.ranks.Size() > 1 {
		t.shareSwitches()
	}
	if d.resetPriors {
		for _, sw := range s.Model.Switches() {
			s.set(m, deltas, sw, byDefault)
		}
	}
	t.Problem = t.explanation.Problem(d.counts)
	if t.failed != nil {
		t.Goals = append(t.Goals, gem.Goal{Node: t.failed.Roots[0], Count: totals[0], Failure: true})
	}
	fromFirst(d.ranks, t.Theta)
	t.searched = time.Now()
	return t
}

// search explains the observed goals, and on the first rank failure too.
func (t *training) search() {
	m := t.m
	var failure Word
	if t.failure && t.ranks.Rank() == 0 {
		failure = failureGoal
		t.checkSearchable(m, failure)
	}
	route := t.route(m)
	if t.explicit {
		route = msw.Explicit
	}
	planned := t.Model.Planning
	t.explanation, t.failed = t.Model.ExplainData(m, t.goals, failure, route, t.followSearch(t.goals.Len()))
	t.phases.notePlanning(t.Model.Planning - planned)
	t.checkCycles(m, t.explanation, t.kind)
	t.switches = t.explanation.Switches(m)
	// A failure goal with no explanation has probability 0, and needs no correction.
	if t.failed != nil && t.failed.Roots[0] < 0 {
		t.failed = nil
	} else if t.failed != nil {
		t.checkCycles(m, t.failed, t.kind)
	}
	t.refuseUnexplained()
}

func (t *training) refuseUnexplained() {
	e := t.explanation
	var lines []string
	unexplained := 0
	for item, goal := range t.goalOf {
		if goal == failureItem || e.Roots[goal] >= 0 {
			continue
		}
		unexplained++
		if unexplained <= mostListed {
			lines = append(lines, strings.TrimSuffix(t.describe(item)+": "+e.Cause[int(goal)].Text(t.m), ": "))
		}
	}
	if unexplained > 0 {
		msw.RuntimeError(t.m, "explanation_not_found", listing("cannot be explained", lines, unexplained))
	}
}

// describe gives an item's place and goal.
func (t *training) describe(item int) string {
	defer t.m.Reset(t.m.Mark())
	return t.places.text(item) + ": " + t.Brief(t.goals.Build(int(t.goalOf[item]), &t.m.Heap))
}

// describeGoals describes the first few of some goals of the problem.
func (t *training) describeGoals(goals []int) (lines []string) {
	for _, item := range t.firstItems(goals[:min(len(goals), mostListed)]) {
		lines = append(lines, t.describe(item))
	}
	return lines
}

// listImpossible describes goals of the problem that have probability 0, the first few with the outcomes to blame.
func (t *training) listImpossible(what string, goals []int, theta []float64) string {
	// Each costs a pass over the whole graph.
	const mostBlamed = 3
	lines := t.describeGoals(goals)
	for i, goal := range goals[:min(len(goals), mostBlamed)] {
		cause := t.explanation.ZeroCause(t.Goals[goal].Node, theta)
		lines[i] = strings.TrimSuffix(lines[i]+": "+cause.Text(t.m), ": ")
	}
	return listing(what, lines, len(goals))
}

func (t *training) refuseFailure(method string) {
	if t.failure {
		msw.RuntimeError(t.m, "failure_not_supported", method+" cannot correct for failure; only EM can")
	}
}

func (t *training) plan() *gem.Learner {
	defer t.enter(t.enter(planning))
	threads := t.options.Threads
	observed := t.Problem
	observed.Goals = t.Goals[:len(t.counts)]
	var learner *gem.Learner
	if t.failed == nil {
		learner = gem.NewLearner(observed, threads)
	} else {
		failure := t.Problem
		failure.Goals = t.Goals[len(t.counts):]
		t.failed.Supply(&failure)
		// The plan of one goal is made on one core, so the others can plan the data meanwhile.
		problems, parts := []gem.Problem{failure, observed}, make([]*gem.Learner, 2)
		parallel.Each(threads, len(parts), func(_, i int) { parts[i] = gem.NewLearner(problems[i], threads) })
		learner = gem.Join(parts[1], parts[0], threads)
	}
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
