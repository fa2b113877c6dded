package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/vmem"
	"github.com/refract-plp/refract/msw/unread"
)

// This file copies the proofs that a goal needs into the graph, children first.

type layout struct {
	Graph tensor.Graph
	// HasGaps says that some entries may have no explanation.
	HasGaps bool
	// answers has the stored answer of each node of the graph, and for the node of an open goal its call.
	answers []Word
	// templates numbers those of the tables' paths, and pathTemplates has that of each path of the graph, or 0.
	templates, pathTemplates []Word
	// HasBlanks says that some call has had one.
	HasBlanks bool
	// HasStreams says that some subgoals are none of the program's; see [unread.Stream].
	HasStreams bool
	// marks has for each node of the proofs 1 + its number in the graph, or unvisited or visiting.
	marks  []int32
	visits []visit
	// order is scratch space.
	order []int32
	overlaps
}

const unvisited, visiting = 0, -1

// visit is a place in a node's paths.
type visit struct{ node, path, item int32 }

func (l *layout) reset() {
	l.Graph.Reset()
	l.HasGaps, l.answers, l.marks = false, l.answers[:0], l.marks[:0]
	l.HasBlanks, l.templates, l.pathTemplates = false, l.templates[:0], l.pathTemplates[:0]
	l.HasStreams = false
	clear(l.checkedCalls)
}

// addGoal returns the node of a complete call. That of an open one is an extra node, with a path for each answer.
func (s *Searcher) addGoal(call Word) int32 {
	known := len(s.marks)
	s.marks = vmem.Grow(s.marks, s.tables.Nodes()-known)[:s.tables.Nodes()]
	clear(s.marks[known:])
	last := int32(tensor.Absent)
	for node := range s.tables.Answers(call) {
		s.addBelow(node)
		last = s.marks[node] - 1
	}
	if last == tensor.Absent || !term.IsOpen(call) {
		return last
	}
	for node := range s.tables.Answers(call) {
		s.Graph.AddPath(s.sumShape(s.axesOf(nil, s.tables.Goal(node))), 1)[0] = s.marks[node] - 1
		s.keepTemplate(0)
	}
	s.answers = append(s.answers, call)
	return s.Graph.EndNode()
}

func (s *Searcher) addBelow(top int32) {
	if s.marks[top] != unvisited {
		return
	}
	s.visits = s.visits[:0]
	s.enter(top)
	for len(s.visits) > 0 {
		at := &s.visits[len(s.visits)-1]
		if child := s.nextChild(at); child >= 0 {
			s.enter(child)
			continue
		}
		s.addNode(at.node)
		s.visits = s.visits[:len(s.visits)-1]
	}
}

func (s *Searcher) enter(node int32) {
	if s.marks[node] == visiting && len(s.chosen) > 0 {
		engine.Raise(errWideCycle)
	}
	if s.marks[node] == visiting {
		refuse("the explanation graph is cyclic")
	}
	s.marks[node] = visiting
	s.visits = append(vmem.Grow(s.visits, 1), visit{node: node, path: s.tables.LastPath(node)})
}

// nextChild moves a visit past the next child that is not in the graph, and returns that, or -1.
func (s *Searcher) nextChild(at *visit) int32 {
	for ; at.path != 0; at.path, at.item = s.tables.Previous(at.path), 0 {
		path, _ := s.splitPath(s.tables.Items(at.path))
		for int(at.item) < len(path)-1 {
			at.item++
			if child := path[at.item]; child >= 0 && s.marks[child] <= unvisited {
				return child
			}
		}
	}
	return -1
}

func (s *Searcher) addNode(node int32) {
	s.order = s.order[:0]
	for path := s.tables.LastPath(node); path != 0; path = s.tables.Previous(path) {
		s.order = append(s.order, path)
	}
	for i := len(s.order) - 1; i >= 0; i-- {
		path, template := s.splitPath(s.tables.Items(s.order[i]))
		s.keepTemplate(template)
		s.HasGaps = s.HasGaps || s.shapes[path[0]].hasViews
		items := s.Graph.AddPath(path[0], len(path)-1)
		for j, item := range path[1:] {
			if item < 0 {
				items[j] = item
				s.HasGaps = s.HasGaps || s.gapped[^item]
			} else {
				items[j] = s.marks[item] - 1
			}
		}
	}
	s.answers = append(vmem.Grow(s.answers, 1), s.tables.Goal(node))
	s.marks[node] = s.Graph.EndNode() + 1
	s.refuseOverlap(node)
	if s.Report != nil {
		s.noteNode(node)
	}
}

func (s *Searcher) keepTemplate(template Word) {
	if s.Blanks == Fillable {
		s.pathTemplates = append(vmem.Grow(s.pathTemplates, 1), template)
	}
}

// Subgoal returns the stored subgoal that an entry of the graph stands for.
func (s *Searcher) Subgoal(entry tensor.Entry) Word {
	answer := s.answers[entry.Node]
	if !term.IsOpen(answer) && answer.Functor().Atom() != answerName {
		return answer
	}
	var room [tensor.MostIndexes]domain
	var values [tensor.MostIndexes]Word
	axes, place := s.axesOf(room[:0], answer), entry.Place
	for i := len(axes) - 1; i >= 0; i-- {
		values[i] = s.members(axes[i])[place%s.size(axes[i])]
		place /= s.size(axes[i])
	}
	defer s.m.Reset(s.m.Mark())
	goal := s.instance(answer, func(marker Word) Word { return values[axisOf(marker)] })
	args := slices.Clone(goal.Args())
	for i, arg := range args {
		if arg.Is(unread.Carried) {
			args[i] = term.Blank
		}
	}
	return s.store.InternCall(goal.Functor(), args)
}

// IsSubgoal reports whether a node of the graph is one of the program's, and not made up by the search.
func (s *Searcher) IsSubgoal(node int32) bool { return s.code.twins[s.Predicate(node)] != nil }

// Sums reports whether a node of the graph stands for several ways of filling some blanks.
func (s *Searcher) Sums(node int32) bool { return term.HasBlanks(s.answers[node]) }

// MayMatch reports whether some entry of a node may unify with a pattern, which is left as it is.
func (s *Searcher) MayMatch(node int32, pattern Word) bool {
	defer s.m.Reset(s.m.Mark())
	return mayUnify(s.general(s.answers[node]), pattern.Deref())
}

// Predicate returns that of a node of the graph.
func (s *Searcher) Predicate(node int32) term.Functor {
	call, _ := partsOf(s.answers[node])
	return call.Functor()
}
