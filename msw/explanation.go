package msw

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/vmem"
)

// Explanation is the graph of some goals, with the subgoal that each node stands for.
type Explanation struct {
	// Graph's parameters are those of [Model.Theta], unless it is made for learning.
	Graph gem.Graph
	// Roots has a node for each goal, or -1 if it has no explanation. An open goal's root is an extra node,
	// with a path for each answer.
	Roots []int32
	// Children counts the items that are nodes.
	Children int
	// Cause names, for some goals with no explanation, an undeclared outcome.
	Cause map[int]Cause
	// Cycle shows a subgoal that takes part in its own explanation, if there is one.
	Cycle string
	// Repeats says that some subgoal has several nodes, because an open and a bound call explain it differently.
	Repeats bool

	// An indexed search leaves one of these in place of the graph.
	query *indexedQuery
	plan  *tensor.Plan
	// hasGaps says that the plan may have goals or parameters that are in no explanation.
	hasGaps bool

	origin
	// steps counts those of an explicit search on one core.
	steps    int
	model    *Model
	learning bool
	// switches number the parameters of a graph for learning. Those that occur in it are its own.
	switches, own []*Switch
	// exported holds the ground terms that Goal has built.
	exported map[Word]Word
	// filled, unless nil, has the subgoal of each node on the heap.
	filled []Word
	closed bool
}

// origin is the search that an explanation comes from.
type origin struct {
	goals      *term.Pack
	conditions conditions
	// route and blanks are those that were asked for.
	route  Route
	blanks Blanks
	// repeatable says that the search had no side effect, and read nothing that can change but the conditions.
	repeatable bool
	// warning, unless empty, is given whenever the explanation is asked for.
	warning string
}

// Explain searches for all explanations of a goal, which must be a tabled probabilistic atom or msw/2.
// The result must be closed before the next search.
func (model *Model) Explain(m *engine.Machine, goal Word, route Route, blanks Blanks) *Explanation {
	model.refuseNesting(m)
	j := model.queryJob(m, goal, blanks)
	e := j.recallQuery(route)
	if e == nil {
		e = j.search(route)
	}
	model.open, e.closed = true, false
	e.warn()
	return e
}

// ExplainData makes the graph of such goals for [Explanation.Problem], and that of the goal failure unless that is 0.
// The two have the same switches. They keep no subgoals, and need no closing. The goals must not change afterwards.
// progress is told how many of them are done.
func (model *Model) ExplainData(m *engine.Machine, goals *term.Pack, failure Word, route Route,
	progress func(done int)) (observed, failed *Explanation) {
	model.refuseNesting(m)
	var failures *term.Pack
	if failure != 0 {
		failures = model.packer.Alone(failure)
	}
	observed, failed = model.recallData(m, goals, failures, route)
	if observed == nil {
		j := model.dataJob(m, goals)
		j.progress = progress
		observed = j.search(route)
	}
	// The old goals are the same, and need not be held as well.
	observed.goals = goals
	if failure != 0 && failed == nil {
		failed = model.dataJob(m, failures).search(route)
	}
	observed.warn()
	if observed.worthKeeping() {
		model.kept.observed = observed
	}
	if failed == nil {
		observed.Widen(nil)
		return observed, nil
	}
	if observed.warning == "" {
		failed.warn()
	}
	if failed.worthKeeping() {
		model.kept.failure = failed
	}
	failed.Widen(observed.Widen(failed.own))
	return observed, failed
}

func (model *Model) refuseNesting(m *engine.Machine) {
	if model.open {
		RuntimeError(m, "nested_inference", "an inference cannot start inside the search of another")
	}
}

func (j job) newExplanation() *Explanation {
	count := j.goals.Len()
	e := &Explanation{model: j.Model, learning: j.learning, Roots: vmem.Make[int32](count, count)}
	e.goals, e.conditions = j.goals, j.conditions(j.m)
	return e
}

// searching runs a search, which starts with empty tables. It leaves the subgoals in them if it reports success, unless
// the graph is for learning.
func (j job) searching(search func() bool) {
	j.open = true
	finished := false
	defer func() {
		j.open = false
		if j.learning || !finished {
			j.clear()
		}
	}()
	finished = search()
}

// explicit searches without indexes.
func (j job) explicit() *Explanation {
	s := j.newSearch()
	j.searching(func() bool {
		if err := j.m.Try(func() { s.finish(j.m, s.solveAll(j.m)) }); err != nil {
			engine.Raise(j.withBlowUp(err, Explicit))
		}
		return true
	})
	return s.Explanation
}

// explicitWithin is like explicit, but gives up after so many steps, at a side effect, or at an error.
func (j job) explicitWithin(allowance int) (e *Explanation, err error) {
	s := j.newSearch()
	j.searching(func() bool {
		var team []*searcher
		team, err = s.solveWithin(j, allowance)
		if err == nil {
			s.finish(j.m, team)
		}
		return err == nil
	})
	return s.Explanation, err
}

func (j job) newSearch() *search {
	tops := vmem.Make[int32](j.goals.Len(), j.goals.Len())
	return &search{Explanation: j.newExplanation(), progress: j.progress, mostSteps: j.mostSteps, tops: tops}
}

// finish writes the graph that some searchers have found.
func (s *search) finish(m *engine.Machine, team []*searcher) {
	e, model, learning := s.Explanation, s.model, s.learning
	var numbers []int32
	if learning {
		e.own = model.switchesOf(m, func(parameter int) bool {
			return slices.ContainsFunc(team, func(s *searcher) bool { return s.used[parameter] })
		})
		e.switches, numbers = e.own, model.denseNumbers(e.own)
	}
	s.write(team, numbers)
	if i := slices.IndexFunc(team, func(s *searcher) bool { return s.loop != 0 }); i >= 0 {
		e.warning = "undefined runs: the negated goal " + showStored(m, team[i].loop) + " calls itself for ever; " +
			"such runs are neither true nor false, so a goal and its negation may add up to less than 1"
	}
	e.repeatable = !slices.ContainsFunc(team, func(s *searcher) bool { return s.m.Unrepeatable })
}

func (e *Explanation) warn() {
	if e.warning != "" {
		e.model.program.Warn(e.warning)
	}
}

// Close ends the use of a query's subgoals. The graph stays valid until the next search.
func (e *Explanation) Close() {
	if e.closed {
		return
	}
	e.model.open, e.exported, e.closed = false, nil, true
	if e.worthKeeping() {
		e.model.kept.query = e
	} else {
		e.model.clear()
	}
}

// forLearning turns the closed explanation of a query into one of data, and returns it.
func (e *Explanation) forLearning(m *engine.Machine) *Explanation {
	if q := e.query; q != nil {
		root := q.root
		if e.Roots[0] < 0 {
			root = tensor.Absent
		}
		e.query, e.hasGaps = nil, true
		e.setPlan(job{Model: e.model, m: m}, tensor.NewPlanner(&q.Catalog).Blocks(&q.Graph, []int32{root}, 0))
		return e
	}
	e.own = e.Switches(m)
	e.switches, e.learning = e.own, true
	e.Renumber(e.model.denseNumbers(e.own))
	return e
}

// SubgoalKey returns a value that the nodes of one subgoal share.
func (e *Explanation) SubgoalKey(node int32) Word {
	if e.query != nil {
		return e.query.subgoal(node)
	}
	s := e.model.searchers[0]
	return s.tables.Goal(s.order[node])
}

// Goal builds a node's subgoal on the heap, with new variables. The terms that it returns share their
// ground parts, so the heap must not be reset or collected between calls.
func (e *Explanation) Goal(m *engine.Machine, node int32) Word {
	if e.filled != nil {
		return e.filled[node]
	}
	return e.GoalOf(m, e.SubgoalKey(node))
}

// GoalOf is like Goal, for a subgoal's key.
func (e *Explanation) GoalOf(m *engine.Machine, key Word) Word {
	return e.model.searchers[0].tables.Store().Export(&m.Heap, key, e.built())
}

func (e *Explanation) built() map[Word]Word {
	if e.exported == nil {
		e.exported = make(map[Word]Word, 2*min(e.Graph.Nodes(), 1<<10))
	}
	return e.exported
}

// Matches reports whether a node's subgoal unifies with a pattern.
func (e *Explanation) Matches(m *engine.Machine, node int32, pattern Word) bool {
	return e.matches(m, e.SubgoalKey(node), pattern)
}

func (e *Explanation) matches(m *engine.Machine, key, pattern Word) bool {
	if pattern = pattern.Deref(); !pattern.IsCompound() {
		return pattern.IsVar() || pattern.IsAtom() && pattern.Functor() == key.Functor()
	}
	if pattern.Functor() != key.Functor() {
		return false
	}
	defer m.Reset(m.Mark())
	return m.Unifiable(e.model.searchers[0].tables.Store().Instantiate(&m.Heap, e.Shortened(key, pattern)), pattern)
}

// Switches returns the switches that occur in the graph, in the standard order of their names.
func (e *Explanation) Switches(m *engine.Machine) []*Switch {
	if e.learning {
		return e.switches
	}
	if e.query != nil {
		return e.tableSwitches(m)
	}
	used := make([]bool, len(e.model.theta))
	for _, item := range e.Graph.Items {
		if item < 0 {
			used[^item] = true
		}
	}
	return e.model.switchesOf(m, func(parameter int) bool { return used[parameter] })
}

func (model *Model) switchesOf(m *engine.Machine, used func(parameter int) bool) (switches []*Switch) {
	for _, r := range model.ranges {
		for i := range r.outcomes {
			if !used(int(r.first) + i) {
				continue
			}
			if r.owner.First != r.first {
				RuntimeError(m, "outcomes_changed", "the outcomes of the switch "+m.Show(r.owner.Name)+" changed during the search")
			}
			switches = append(switches, r.owner)
			break
		}
	}
	slices.SortFunc(switches, func(a, b *Switch) int { return term.Compare(a.Name, b.Name) })
	return switches
}

// denseNumbers numbers the parameters of the switches in order, whatever their places in theta.
func (model *Model) denseNumbers(switches []*Switch) []int32 {
	numbers, next := make([]int32, len(model.theta)), int32(0)
	for _, s := range switches {
		for i := range s.Outcomes {
			numbers[int(s.First)+i] = next
			next++
		}
	}
	return numbers
}

// Problem makes the graph of data a learning problem, whose switches are those of [Explanation.Switches].
// counts has a number for each of the goals, which must have explanations.
func (e *Explanation) Problem(counts []float64) (problem gem.Problem) {
	e.Supply(&problem)
	parameters := 0
	for _, s := range e.switches {
		parameters += len(s.Outcomes)
	}
	problem.Theta, problem.Delta = vmem.Make[float64](0, parameters), vmem.Make[float64](0, parameters)
	for _, s := range e.switches {
		problem.Switches = append(problem.Switches, gem.Switch{First: int32(len(problem.Theta)), Count: int32(len(s.Outcomes)), Fixed: s.Fixed, FixedPrior: s.FixedPrior})
		problem.Theta, problem.Delta = append(problem.Theta, s.Probs()...), append(problem.Delta, s.Deltas...)
	}
	// The one more is for failure.
	problem.Goals = vmem.Make[gem.Goal](len(counts), len(counts)+1)
	for i, count := range counts {
		problem.Goals[i] = gem.Goal{Node: e.Roots[i], Count: count}
	}
	return problem
}

// Supply gives a problem the graph of data, or what stands in for it.
func (e *Explanation) Supply(problem *gem.Problem) {
	problem.Graph, problem.Sums = &e.Graph, nil
	if e.plan != nil {
		problem.Graph, problem.Sums = nil, e.plan
	}
}

// Widen renumbers the graph of data for its own switches and some more, in the standard order of their names.
func (e *Explanation) Widen(more []*Switch) []*Switch {
	all := e.own
	if len(more) > 0 {
		all = slices.Concat(e.own, more)
		slices.SortFunc(all, func(a, b *Switch) int { return term.Compare(a.Name, b.Name) })
		all = slices.Compact(all)
	}
	if slices.Equal(all, e.switches) {
		return all
	}
	wide, numbers := e.model.denseNumbers(all), []int32(nil)
	for _, s := range e.switches {
		numbers = append(numbers, wide[s.First:][:len(s.Outcomes)]...)
	}
	e.Renumber(numbers)
	e.switches = all
	return all
}

// Renumber gives each parameter of the graph a new number. From outside, it must follow [Model.Forget].
func (e *Explanation) Renumber(numbers []int32) {
	if e.plan != nil {
		e.plan.Renumber(numbers)
		return
	}
	for i, item := range e.Graph.Items {
		if item < 0 {
			e.Graph.Items[i] = ^numbers[^item]
		}
	}
}
