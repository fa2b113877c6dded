package msw

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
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

	model    *Model
	learning bool
	switches []*Switch
	// exported holds the ground terms that Goal has built.
	exported map[Word]Word
	closed   bool
}

// Explain searches for all explanations of a goal, which must be a tabled probabilistic atom or msw/2.
// The result must be closed before the next search.
func (model *Model) Explain(m *engine.Machine, goal Word) *Explanation {
	goals := new(term.Pack)
	goals.Add(goal)
	return model.explain(m, goals, false, func(int) {})
}

// ExplainData makes the graph of such goals for [Explanation.Problem]. It keeps no subgoals, and needs no
// closing. progress is told how many goals are done.
func (model *Model) ExplainData(m *engine.Machine, goals *term.Pack, progress func(done int)) *Explanation {
	e := model.explain(m, goals, true, progress)
	e.Close()
	return e
}

func (model *Model) explain(m *engine.Machine, goals *term.Pack, learning bool, progress func(done int)) *Explanation {
	if model.open {
		RuntimeError(m, "nested_inference", "an inference cannot start inside the search of another")
	}
	count := goals.Len()
	e := &Explanation{model: model, learning: learning, Roots: vmem.Make[int32](count, count), Cause: map[int]Cause{}}
	model.open = true
	finished := false
	defer func() {
		if !finished {
			e.Close()
		}
	}()
	s := &search{Explanation: e, goals: goals, progress: progress, mostSteps: model.MostSteps(m)}
	s.tops = vmem.Make[int32](count, count)
	team := s.solveAll(m)
	var numbers []int32
	if learning {
		e.switches = model.switchesOf(m, func(parameter int) bool {
			return slices.ContainsFunc(team, func(s *searcher) bool { return s.used[parameter] })
		})
		numbers = model.denseNumbers(e.switches)
	}
	s.write(team, numbers)
	if i := slices.IndexFunc(team, func(s *searcher) bool { return s.loop != 0 }); i >= 0 {
		model.program.Warn("undefined runs: the negated goal " + showStored(m, team[i].loop) + " calls itself for ever; " +
			"such runs are neither true nor false, so a goal and its negation may add up to less than 1")
	}
	finished = true
	return e
}

// Close frees the subgoals. The graph stays valid.
func (e *Explanation) Close() {
	if !e.closed {
		e.model.clear()
		e.model.open, e.exported, e.closed = false, nil, true
	}
}

func (e *Explanation) stored(node int32) (*term.Store, Word) {
	s := e.model.searchers[0]
	return s.tables.Store(), s.tables.Goal(s.order[node])
}

// SubgoalKey returns a value that the nodes of one subgoal share.
func (e *Explanation) SubgoalKey(node int32) Word {
	_, goal := e.stored(node)
	return goal
}

// Goal builds a node's subgoal on the heap, with new variables. The terms that it returns share their
// ground parts, so the heap must not be reset or collected between calls.
func (e *Explanation) Goal(m *engine.Machine, node int32) Word {
	if e.exported == nil {
		e.exported = map[Word]Word{}
	}
	store, goal := e.stored(node)
	return store.Export(&m.Heap, goal, e.exported)
}

// Matches reports whether a node's subgoal unifies with a pattern.
func (e *Explanation) Matches(m *engine.Machine, node int32, pattern Word) bool {
	store, goal := e.stored(node)
	if pattern = pattern.Deref(); !pattern.IsCompound() {
		return pattern.IsVar() || pattern.IsAtom() && pattern.Functor() == goal.Functor()
	}
	defer m.Reset(m.Mark())
	return m.Unifiable(store.Instantiate(&m.Heap, goal), pattern)
}

// Switches returns the switches that occur in the graph, in the standard order of their names.
func (e *Explanation) Switches(m *engine.Machine) []*Switch {
	if e.learning {
		return e.switches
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
// counts has a number for each of the first goals, which must have explanations.
func (e *Explanation) Problem(counts []float64) (problem gem.Problem) {
	problem.Graph = &e.Graph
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

// Widen renumbers the graph of data for more switches, in the standard order of their names.
func (e *Explanation) Widen(more []*Switch) []*Switch {
	all := slices.Concat(e.switches, more)
	slices.SortFunc(all, func(a, b *Switch) int { return term.Compare(a.Name, b.Name) })
	all = slices.Compact(all)
	wide, numbers := e.model.denseNumbers(all), []int32(nil)
	for _, s := range e.switches {
		numbers = append(numbers, wide[s.First:][:len(s.Outcomes)]...)
	}
	for i, item := range e.Graph.Items {
		if item < 0 {
			e.Graph.Items[i] = ^numbers[^item]
		}
	}
	e.switches = all
	return all
}
