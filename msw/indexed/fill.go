package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file fills in the blanks of one explanation. It goes through it in the order of a run, and unifies the open
// arguments of each call with the head of the template of the path that explains it.

// Filling is an explanation as a tree, whose last node is the goal. Each node has one path.
type Filling struct {
	Graph gem.Graph
	// Goals has each node's subgoal, on the heap.
	Goals []Word
}

type filler struct {
	*Searcher
	// on is the machine that gets the subgoals, and built has the ground terms that are on its heap.
	on        *engine.Machine
	built     map[Word]Word
	selection *tensor.Selection
	// Until the end, the nodes are numbered in the order of the run, and some are rests, whose goals are 0.
	Filling
	tasks []task
	// cells and variables are scratch space.
	cells     []Word
	variables freshVariables
}

// task is a derivation with the open arguments of its call, or else a goal that has been put off.
type task struct {
	*gem.Derivation
	term Word
	// item is the place in the parent's path that is to name it.
	item int
}

// Fill takes an explanation among those selected for a goal, which must have been searched as [Fillable]. It builds on
// the heap of the goal's machine, and binds nothing in the goal. built is as for [term.Store.Export].
func (s *Searcher) Fill(m *engine.Machine, goal Word, selection *tensor.Selection, top *gem.Derivation,
	built map[Word]Word) Filling {
	f := &filler{Searcher: s, on: m, built: built, selection: selection}
	f.Graph.PathStart = []int32{0}
	first := task{top, 0, -1}
	if term.IsOpen(s.firstCall) {
		f.Goals, f.Graph.Items, f.Graph.PathStart = []Word{goal}, []int32{0}, []int32{0, 1}
		first = task{top.Children[0], f.openParts(goal.Deref()), 0}
	}
	for f.tasks = append(f.tasks, first); len(f.tasks) > 0; {
		next := f.tasks[len(f.tasks)-1]
		f.tasks = f.tasks[:len(f.tasks)-1]
		if next.Derivation == nil {
			f.runBuilder(next.term)
		} else {
			f.visit(next)
		}
	}
	return f.childrenFirst()
}

// openParts copies the open arguments of the goal.
func (f *filler) openParts(goal Word) Word {
	var parts []Word
	for i, arg := range f.firstCall.Args() {
		if term.IsOpen(arg) {
			parts = append(parts, goal.Arg(i))
		}
	}
	return f.on.Copy(f.on.NewStruct(term.FunctorOf(partsName, len(parts)), parts...))
}

func (f *filler) callOf(d *gem.Derivation) Word {
	call, _ := partsOf(f.answers[f.selection.Entries[d.Node].Node])
	return call
}

func (f *filler) visit(own task) {
	call, items := f.callOf(own.Derivation), f.selection.Graph.Path(own.Path)
	var rest []Word
	if source, values := f.selection.Origin(own.Path); f.pathTemplates[source] != 0 {
		rest = f.instantiate(f.pathTemplates[source], values).Args()
	}
	if term.HasBlanks(call) {
		f.unify(own.term, rest[0])
		rest = rest[1:]
	}
	if call.Is(anyDraw) {
		f.Graph.Items[own.item] = items[0]
		return
	}
	if own.item >= 0 {
		f.Graph.Items[own.item] = int32(len(f.Goals))
	}
	f.Goals = append(vmem.Grow(f.Goals, 1), f.subgoal(own, call))
	first := len(f.Graph.Items)
	f.Graph.Items = append(vmem.Grow(f.Graph.Items, len(items)), items...)
	f.Graph.PathStart = append(vmem.Grow(f.Graph.PathStart, 1), int32(len(f.Graph.Items)))
	f.addTasks(own.Children, first, rest)
}

// addTasks takes the children of the path whose items start at some place, and the body of its template.
func (f *filler) addTasks(children []*gem.Derivation, first int, body []Word) {
	waiting := len(f.tasks)
	f.tasks = vmem.Grow(f.tasks, len(children)+len(body))
	addBuilders := func() {
		for ; len(body) > 0 && body[0].Functor().Atom() != partsName; body = body[1:] {
			f.tasks = append(f.tasks, task{term: body[0]})
		}
	}
	for item := first; item < len(f.Graph.Items); item++ {
		if f.Graph.Items[item] < 0 {
			continue
		}
		child := task{Derivation: children[0], item: item}
		children = children[1:]
		if term.HasBlanks(f.callOf(child.Derivation)) {
			addBuilders()
			child.term, body = body[0], body[1:]
		}
		f.tasks = append(f.tasks, child)
	}
	addBuilders()
	slices.Reverse(f.tasks[waiting:])
}

func (f *filler) subgoal(own task, call Word) Word {
	if call.Functor().Atom() == restName {
		return 0
	}
	if !term.HasBlanks(call) {
		return f.export(f.Subgoal(f.selection.Entries[own.Node]))
	}
	goal, parts := f.on.NewStruct(call.Functor(), call.Args()...), own.term.Args()
	args := goal.Args()
	for i, arg := range args {
		if term.IsOpen(arg) {
			args[i], parts = parts[0], parts[1:]
		} else {
			args[i] = f.export(arg)
		}
	}
	return goal
}

func (f *filler) export(stored Word) Word {
	if !stored.HasCells() {
		return stored
	}
	return f.store.Export(&f.on.Heap, stored, f.built)
}

// instantiate builds a template for some values of its path's indexes.
func (f *filler) instantiate(template Word, values []int32) Word {
	root := f.on.NewVar()
	*root.Cell() = template
	f.variables = f.variables[:0]
	for f.cells = append(f.cells[:0], root); len(f.cells) > 0; {
		at := f.cells[len(f.cells)-1].Cell()
		f.cells = f.cells[:len(f.cells)-1]
		switch t := *at; {
		case !term.HasVariables(t):
			*at = f.export(t)
		case !t.IsNumbered():
			*at = f.on.NewStruct(t.Functor(), t.Args()...)
			for i := range t.Args() {
				f.cells = append(f.cells, f.on.Top-Word(i+1)*term.CellSize)
			}
		case isMarker(t):
			*at = f.members(domainIn(t))[values[axisOf(t)]]
		default:
			*at = f.variables.of(&f.on.Heap, t.Number())
		}
	}
	return *root.Cell()
}

// unify throws rather than show a wrong instance.
func (f *filler) unify(a, b Word) {
	if !f.on.Unify(a, b) {
		f.on.Explain(f.on.NewTerm("system_error", term.Atom("filling")),
			"system_error: an explanation does not fit its goal; set the flag indexed_search to off")
	}
}

// runBuilder runs a goal that has been put off. The machine cannot, since it might collect the subgoals so far.
func (f *filler) runBuilder(goal Word) {
	m := f.on
	switch goal.Functor().Name() {
	case "append":
		f.unify(goal.Arg(2), m.NewListWithTail(m.ListArg(goal.Arg(0)), goal.Arg(1)))
	case "reverse":
		elements := m.ListArg(goal.Arg(0))
		slices.Reverse(elements)
		f.unify(goal.Arg(1), m.NewList(elements...))
	case "=..":
		parts := m.ListArg(goal.Arg(1))
		if len(parts) > 1 {
			parts[0] = m.NewStruct(term.FunctorOf(parts[0], len(parts)-1), parts[1:]...)
		}
		f.unify(goal.Arg(0), parts[0])
	default:
		f.unify(goal.Arg(0), goal.Arg(1))
	}
}

// childrenFirst numbers the nodes backwards, and writes each rest into the path that has it.
func (f *filler) childrenFirst() Filling {
	numbers := vmem.Make[int32](len(f.Goals), len(f.Goals))
	g := gem.Graph{NodeStart: vmem.Make[int32](1, len(f.Goals)+1), PathStart: vmem.Make[int32](1, len(f.Goals)+1)}
	g.Items = vmem.Make[int32](0, len(f.Graph.Items))
	goals := vmem.Make[Word](0, len(f.Goals))
	var pending []int32
	expand := func(node int32) {
		for _, item := range slices.Backward(f.Graph.Path(node)) {
			pending = append(pending, item)
		}
	}
	for node, goal := range slices.Backward(f.Goals) {
		if goal == 0 {
			continue
		}
		for expand(int32(node)); len(pending) > 0; {
			item := pending[len(pending)-1]
			pending = pending[:len(pending)-1]
			switch {
			case item < 0:
				g.Items = append(g.Items, item)
			case f.Goals[item] == 0:
				expand(item)
			default:
				g.Items = append(g.Items, numbers[item])
			}
		}
		numbers[node] = int32(len(goals))
		goals = append(goals, goal)
		g.NodeStart, g.PathStart = append(g.NodeStart, int32(len(goals))), append(g.PathStart, int32(len(g.Items)))
	}
	return Filling{g, goals}
}
