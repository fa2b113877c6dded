package indexed

import (
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem/tensor"
)

// This file finds out what becomes of some variables of a goal, without giving them answers. A watched variable is a
// blank with a label, and a clause that fills it adds to its path a fact that shows the label and the value. The share
// of that fact in the goal is the posterior of the value.
//
// A watched variable that becomes a list hands its label on to the elements, each with its position.

var (
	// watchFunctor is that of a label: the variable's number, a position, what it watches there, and a blank.
	watchFunctor = term.NewFunctor("$watched", 4)
	// sightingFunctor is that of the facts: the same three, and the value.
	sightingFunctor = term.NewFunctor("$sighting", 4)
	// watcher is the tabled predicate whose clause watches the variables, and calls the goal.
	watcher = term.NewFunctor("$watcher", 0)

	element = term.Atom("element")
	tail    = term.Atom("tail")
)

// Sighting is a value that a watched variable has in some explanations.
type Sighting struct {
	// Variable is its place among the watched ones.
	Variable int
	// Value, which is stored, is the element at a position if IsElement is set. Otherwise it is all that the variable
	// has from that position on, and at position 0 the variable itself.
	Position  int
	IsElement bool
	Value     Word
}

// SolveWatching is like [Searcher.Solve], and watches the variables of a list. Both are on the machine's heap.
func (s *Searcher) SolveWatching(goal, variables Word) int32 {
	s.twinOf(goal)
	s.watchedGoal, s.watchedVariables = goal, variables
	return s.solve(s.code.private[watcher], watcher.Atom())
}

// beginWatching is the built-in of the watcher's clause.
func (s *Searcher) beginWatching() bool {
	variables, _ := s.watchedVariables.Elements()
	for i, variable := range variables {
		s.watch(variable, term.Int(i), 0, tail)
	}
	return s.m.JumpWith(s.twinOf(s.watchedGoal), s.watchedGoal.Args())
}

func (s *Searcher) isWatching() bool { return s.hasPairs(engine.SlotWatched) }

func (s *Searcher) watch(t, variable Word, position int, part Word) {
	label := s.store.InternCall(watchFunctor, []Word{variable, term.Int(position), part, term.Blank})
	s.addPair(engine.SlotWatched, pair{t, label})
}

// settleWatches leaves no lazy variable in what is watched, and labels the elements of lists.
func (s *Searcher) settleWatches() {
	for s.isWatching() {
		before := s.m.Slot(engine.SlotWatched)
		var watched []Word
		for own := range s.pairs(engine.SlotWatched) {
			watched = append(watched, own.variable)
		}
		s.force(watched...)
		isList := func(own pair) bool { return own.pattern.Arg(2) == tail && own.variable.Deref().IsCons() }
		for _, own := range s.takePairs(nil, engine.SlotWatched, isList) {
			s.watchElements(own.variable.Deref(), own.pattern)
		}
		if s.m.Slot(engine.SlotWatched) == before {
			return
		}
	}
}

func (s *Searcher) watchElements(list, label Word) {
	elements, end := list.Elements()
	if end.IsCons() {
		refuse("a term is cyclic")
	}
	first := label.Arg(1).Int()
	for i, own := range elements {
		s.watch(own, label.Arg(0), first+i, element)
	}
	s.watch(end, label.Arg(0), first+len(elements), tail)
}

// refuseEndlessLabels takes a call whose blanks are hidden. If it comes within itself but for the position of a list,
// as it does where a left-recursive rule lists itself before its parts, every later position would get a call too.
func (s *Searcher) refuseEndlessLabels(key Word, args []Word, axes []index) {
	hasLabels := false
	for _, variable := range s.hidden {
		if label := *variable.Cell(); label.Is(watchFunctor) && label.Arg(2) == tail {
			*variable.Cell(), hasLabels = term.Blank, true
		}
	}
	if !hasLabels {
		return
	}
	if s.labelled == nil {
		s.labelled = map[Word]Word{}
	}
	bare := s.intern(key.Functor(), args, axes)
	if other := s.labelled[bare]; other != 0 && other != key && !s.tables.IsComplete(other) {
		refuse(s.m.Show(s.m.Indicator(key.Functor())) + " adds to the list before it calls itself on the same input")
	}
	s.labelled[bare] = key
}

// noteSightings ends a clause. values are those of its answer, in which the variables that it hands back are hidden.
func (s *Searcher) noteSightings(values []Word) {
	s.roles, s.undecided = s.roles[:0], 0
	variables := s.markVariables(values)
	for _, variable := range variables {
		s.roles = append(s.roles, role{isNeeded: s.placeOf(variable) >= 0})
		if s.placeOf(variable) < 0 {
			s.undecided++
		}
	}
	open := s.undecided
	for own := range s.pairs(engine.SlotWatched) {
		s.needAll(own.variable)
	}
	term.Unbind(variables)
	if s.undecided < open {
		refuse("a part of a variable is filled after the call that has begun it")
	}
	for own := range s.pairs(engine.SlotWatched) {
		s.noteSighting(own.pattern, own.variable)
	}
}

func (s *Searcher) noteSighting(label, value Word) {
	var axes []index
	for _, variable := range s.variablesOf([]Word{value}) {
		if place := s.placeOf(variable); place >= 0 {
			axes = append(axes, s.live[place])
		}
	}
	fact := s.intern(sightingFunctor, []Word{label.Arg(0), label.Arg(1), label.Arg(2), value}, axes)
	s.note(nodeRecord, s.tables.Fact(fact, []int32{s.factShape(axes)}), axes)
}

// IsSighting reports whether a node of the graph is such a fact.
func (s *Searcher) IsSighting(node int32) bool { return s.answers[node].Is(sightingFunctor) }

// Sighting returns what an entry of such a node shows.
func (s *Searcher) Sighting(entry tensor.Entry) Sighting {
	fact := s.answers[entry.Node]
	value := fact.Arg(3)
	switch {
	case value.IsNumbered() && isMarker(value):
		value = s.members(domainIn(value))[entry.Place]
	case term.HasVariables(value):
		value = s.Subgoal(entry).Arg(3)
	}
	return Sighting{fact.Arg(0).Int(), fact.Arg(1).Int(), fact.Arg(2) == element, value}
}
