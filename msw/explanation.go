package msw

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
)

// Explanation is the graph of some goals, with the subgoal that each node stands for.
type Explanation struct {
	// Graph's parameters are those of [Model.Theta].
	Graph gem.Graph
	// Roots has a node for each goal, or -1 if it has no explanation. An open goal's root is an extra node,
	// with a path for each answer.
	Roots []int32
	// Cause names, for some goals with no explanation, an undeclared outcome.
	Cause map[int]string

	model *Model
	goals []Word // stored
	// exported holds the ground terms that Goal has built.
	exported map[Word]Word
	closed   bool
}

// Close frees the subgoals. The graph stays valid.
func (e *Explanation) Close() {
	if !e.closed {
		e.model.tables.Clear()
		e.model.search, e.goals, e.exported, e.closed = nil, nil, nil, true
	}
}

// Goal builds a node's subgoal on the heap, with new variables. The terms that it returns share their
// ground parts, so the heap must not be reset or collected between calls.
func (e *Explanation) Goal(m *engine.Machine, node int32) Word {
	if e.exported == nil {
		e.exported = map[Word]Word{}
	}
	return e.model.tables.Store().Export(&m.Heap, e.goals[node], e.exported)
}

// Matches reports whether a node's subgoal unifies with a pattern.
func (e *Explanation) Matches(m *engine.Machine, node int32, pattern Word) bool {
	if pattern = pattern.Deref(); !pattern.IsCompound() {
		return pattern.IsVar() || pattern.IsAtom() && pattern.Functor() == e.goals[node].Functor()
	}
	defer m.Reset(m.Mark())
	return m.Unifiable(e.model.tables.Store().Instantiate(&m.Heap, e.goals[node]), pattern)
}

// States of a proof node during layout; a node that is laid out has 1 + its number in the graph.
const (
	unvisited int32 = -iota
	visiting
)

// layout copies the proofs that the goals need into the graph, depth first.
type layout struct {
	*Explanation
	proofs *engine.Proofs
	states []int32
	stack  []visit
	paths  []int32
}

// visit is a place in a node's paths, which are walked from last to first.
type visit struct{ node, path, left int32 }

func (e *Explanation) layOut(m *engine.Machine, tops []top) {
	proofs := &e.model.tables.Proofs
	paths, items := proofs.Size()
	nodes, answers := proofs.Nodes()+len(tops), 0
	for _, t := range tops {
		answers += len(t.answers)
	}
	e.goals = make([]Word, 0, nodes)
	e.Graph = gem.Graph{NodeStart: make([]int32, 1, nodes+1), PathStart: make([]int32, 1, paths+answers+1), Items: make([]int32, 0, items+answers)}
	l := layout{Explanation: e, proofs: proofs, states: make([]int32, proofs.Nodes())}
	openRoots := map[Word]int32{}
	for i, t := range tops {
		for _, answer := range slices.Backward(t.answers) {
			l.place(m, answer)
		}
		root, known := openRoots[t.goal]
		switch {
		case len(t.answers) == 0:
			root = -1
		case !term.HasVariables(t.goal):
			root = l.states[t.answers[0]] - 1
		case !known:
			for _, answer := range t.answers {
				l.addPath([]int32{answer})
			}
			root = l.addNode(t.goal)
			openRoots[t.goal] = root
		}
		e.Roots[i] = root
	}
	e.model.tables.ClearProofs()
}

func (l *layout) begin(node int32) {
	path := l.proofs.LastPath(node)
	l.states[node], l.stack = visiting, append(l.stack, visit{node, path, int32(len(l.proofs.Items(path)))})
}

// place lays out a node after all that it depends on.
func (l *layout) place(m *engine.Machine, root int32) {
	if l.states[root] == unvisited {
		l.begin(root)
	}
	for len(l.stack) > 0 {
		at := &l.stack[len(l.stack)-1]
		if at.left == 0 {
			if at.path = l.proofs.Previous(at.path); at.path != 0 {
				at.left = int32(len(l.proofs.Items(at.path)))
			} else {
				l.finish(at.node)
			}
			continue
		}
		at.left--
		switch child := l.proofs.Items(at.path)[at.left]; {
		case child < 0:
		case l.states[child] == unvisited:
			l.begin(child)
		case l.states[child] == visiting:
			RuntimeError(m, "cycle_detected", "the explanation graph is cyclic: "+l.model.show(m, l.proofs.Goal(child))+" takes part in its own explanation")
		}
	}
}

func (l *layout) finish(node int32) {
	l.stack, l.paths = l.stack[:len(l.stack)-1], l.paths[:0]
	for path := l.proofs.LastPath(node); path != 0; path = l.proofs.Previous(path) {
		l.paths = append(l.paths, path)
	}
	for _, path := range slices.Backward(l.paths) {
		l.addPath(l.proofs.Items(path))
	}
	l.states[node] = 1 + l.addNode(l.proofs.Goal(node))
}

func (l *layout) addPath(items []int32) {
	g := &l.Graph
	for _, item := range items {
		if item >= 0 {
			item = l.states[item] - 1
		}
		g.Items = append(g.Items, item)
	}
	g.PathStart = append(g.PathStart, int32(len(g.Items)))
}

func (l *layout) addNode(goal Word) int32 {
	l.Graph.NodeStart = append(l.Graph.NodeStart, int32(len(l.Graph.PathStart)-1))
	l.goals = append(l.goals, goal)
	return int32(len(l.goals) - 1)
}

// Switches returns the switches that occur in the graph, in the standard order of their names.
func (e *Explanation) Switches(m *engine.Machine) []*Switch {
	var switches []*Switch
	seen := map[*Switch]bool{}
	used := make([]bool, len(e.model.theta))
	for _, item := range e.Graph.Items {
		if item >= 0 || used[^item] {
			continue
		}
		used[^item] = true
		s, outcome := e.model.Instance(^item)
		if s.First+int32(outcome) != ^item {
			RuntimeError(m, "outcomes_changed", "the outcomes of the switch "+m.Show(s.Name)+" changed during the search")
		}
		if !seen[s] {
			seen[s], switches = true, append(switches, s)
		}
	}
	slices.SortFunc(switches, func(a, b *Switch) int { return term.Compare(a.Name, b.Name) })
	return switches
}

// Problem makes the graph a learning problem over its own switches, which it returns in the problem's order.
// It renumbers the graph's parameters. counts has a number for each of the first goals, which must have explanations.
// Variant goals become one goal of the problem, and firsts says where each of those first stood.
func (e *Explanation) Problem(m *engine.Machine, counts []float64) (problem gem.Problem, switches []*Switch, firsts []int) {
	problem, switches = gem.Problem{Graph: &e.Graph}, e.Switches(m)
	dense := make([]int32, len(e.model.theta))
	for _, s := range switches {
		first := int32(len(problem.Theta))
		for i := range int32(len(s.Outcomes)) {
			dense[s.First+i] = first + i
		}
		problem.Switches = append(problem.Switches, gem.Switch{First: first, Count: int32(len(s.Outcomes)), Fixed: s.Fixed})
		problem.Theta, problem.Delta = append(problem.Theta, s.Probs()...), append(problem.Delta, s.Deltas...)
	}
	for i, item := range e.Graph.Items {
		if item < 0 {
			e.Graph.Items[i] = ^dense[^item]
		}
	}
	places := map[int32]int{}
	for i, root := range e.Roots[:len(counts)] {
		if _, seen := places[root]; !seen {
			places[root] = len(problem.Goals)
			problem.Goals, firsts = append(problem.Goals, gem.Goal{Node: root}), append(firsts, i)
		}
		problem.Goals[places[root]].Count += counts[i]
	}
	return problem, switches, firsts
}
