package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file is the searcher's side of tabling, as an engine.Indexer.

// Call notes the variables of a call, and returns its key.
func (s *Searcher) Call(f term.Functor, args []Word) Word {
	if s.m.Slot(engine.SlotVariables) != term.Nil {
		refuse("a global variable could hide an index")
	}
	s.load()
	s.countStep()
	meant := s.unwrap(args)
	variables := s.variablesOf(args)
	isOpen := slices.ContainsFunc(variables, func(variable Word) bool { return s.placeOf(variable) < 0 })
	if isOpen && s.Blanks != Listed {
		variables = s.hideBlanks(args, false)
	}
	s.axes = s.axes[:0]
	for _, variable := range variables {
		if place := s.placeOf(variable); place >= 0 {
			s.axes = append(s.axes, s.live[place])
		}
	}
	inputs := len(s.axes)
	for _, variable := range variables {
		if inputs < len(variables) && s.placeOf(variable) < 0 {
			s.axes = append(s.axes, index{variable: variable})
		}
	}
	key := s.widen(s.intern(f, args, s.axes[:inputs]), args, s.axes[:inputs])
	s.noteCrowd(key, inputs, true)
	if term.HasBlanks(key) {
		s.refuseEndlessLabels(key, args, s.axes[:inputs])
		s.unhide()
		s.countBlanks()
		s.noteParts(key, meant)
	}
	s.note(callRecord, int32(inputs), s.axes)
	if s.firstCall == 0 {
		s.firstCall = key
	}
	return key
}

// intern stores a term with markers for some axes. An axis that is no longer an unbound variable needs none.
func (s *Searcher) intern(f term.Functor, args []Word, axes []index) Word {
	s.found = s.found[:0]
	for i, axis := range axes {
		if variable := axis.variable.Deref(); variable.IsVar() {
			*variable.Cell() = marker(i, axis.domain)
			s.found = append(s.found, variable)
		}
	}
	stored := s.store.InternCall(f, args)
	term.Unbind(s.found)
	return stored
}

// Begin gives a call's clauses its indexes, and terms for its blanks.
func (s *Searcher) Begin(key Word, args []Word) {
	call, _, _ := s.recordBefore(len(s.stack.S))
	s.live = s.appendIndexes(s.live[:0], call, int(call.number()))
	s.save()
	s.turns = 0
	for _, slot := range [...]engine.Slot{engine.SlotLazy, engine.SlotWatched} {
		if s.hasPairs(slot) {
			s.m.SetSlot(slot, term.Nil)
		}
	}
	if term.HasBlanks(key) {
		s.openArguments(call, key, args)
		s.noteParts(key, args)
	}
}

// Answer returns the answer and the path of the running clause, or a nil path if no values of its indexes fit together.
func (s *Searcher) Answer(key Word, height int) (answer Word, path []int32) {
	s.load()
	s.countStep()
	call, _, _ := s.recordBefore(height)
	inputs := int(call.number())
	s.values = append(s.values[:0], key)
	for i := inputs; i < call.count(); i++ {
		s.values = append(s.values, s.indexAt(call, i).variable)
	}
	values := s.values[1:]
	switch {
	case len(values) == 0:
		s.settleWatches()
	case term.HasBlanks(key):
		s.hideBlanks(values, true)
	default:
		// Only a call with blanks has templates that could fill those of its answer.
		s.force(values...)
	}
	if s.isWatching() {
		s.noteSightings(values)
	}
	s.axes, answer = s.appendIndexes(s.axes[:0], call, inputs), key
	if len(values) > 0 {
		s.addOutputs(values)
		answer = s.intern(term.FunctorOf(answerName, len(s.values)), s.values, s.axes)
		s.unhide()
		s.noteCrowd(answer, len(s.axes), false)
	}
	return answer, s.pathSince(height)
}

// addOutputs adds to the axes the indexes in some terms that are none of them yet.
func (s *Searcher) addOutputs(values []Word) {
	for _, variable := range s.variablesOf(values) {
		place := s.placeOf(variable)
		isIt := func(axis index) bool { return axis.variable.Deref() == variable }
		if place >= 0 && !slices.ContainsFunc(s.axes, isIt) {
			s.axes = append(s.axes, s.live[place])
		}
	}
}

// pathSince returns the shape, the items and any template that have been noted above a height, for a head with the
// present axes. Like the notes, the key of a shape has the last item first.
func (s *Searcher) pathSince(height int) []int32 {
	s.shapeKey, s.path = append(s.shapeKey[:0], uint64(len(s.live))), s.path[:0]
	for _, own := range s.live {
		s.shapeKey = append(s.shapeKey, uint64(s.size(own.domain)))
	}
	if !s.addUse(s.viewOf(s.axes)) {
		return nil
	}
	s.values = s.values[:0]
	for top := len(s.stack.S); top > height; {
		item, kind, before := s.recordBefore(top)
		top = before
		if kind == templateRecord {
			s.values = append(s.values, s.notedTerm(item))
		}
		if kind != tableRecord && kind != nodeRecord {
			continue
		}
		s.axes = s.appendIndexes(s.axes[:0], item, item.count())
		number, view := item.number(), s.viewOf(s.axes)
		if kind == tableRecord && view != identity {
			number, view = s.partOf(number, view), identity
		}
		if number == tensor.Absent || !s.addUse(view) {
			return nil
		}
		if kind == tableRecord {
			number = ^number
		}
		s.path = append(s.path, number)
	}
	s.path = append(s.path, s.shapeOf(s.shapeKey))
	slices.Reverse(s.path)
	if len(s.values) > 0 {
		s.path = s.withTemplate(s.path, s.values)
	}
	return s.path
}

// Return unifies the caller's variables with an answer, and notes its node.
func (s *Searcher) Return(node int32, answer Word, isComplete bool) bool {
	call, _, _ := s.recordBefore(len(s.stack.S))
	inputs := int(call.number())
	s.axes = s.appendIndexes(s.axes[:0], call, inputs)
	if call.count() > inputs {
		s.bindOutputs(call, answer.Args()[1:])
	}
	s.note(nodeRecord, node, s.axes)
	var support []domain
	if isComplete && inputs > 0 {
		support = s.supportOf(node)
	}
	if support == nil && len(s.axes) == inputs {
		return true
	}
	s.load()
	s.live = append(s.live, s.axes[inputs:]...)
	for i := 0; i < inputs && support != nil; i++ {
		if !s.narrow(s.axes[i].variable, support[i]) {
			return false
		}
	}
	s.save()
	return true
}

// bindOutputs adds the indexes that the values bring to the axes.
func (s *Searcher) bindOutputs(call record, values []Word) {
	var fresh freshVariables
	replace := func(numbered Word) Word {
		if !isMarker(numbered) {
			return fresh.of(&s.m.Heap, numbered.Number())
		}
		for len(s.axes) <= axisOf(numbered) {
			s.axes = append(s.axes, index{variable: s.m.NewVar()})
		}
		s.axes[axisOf(numbered)].domain = domainIn(numbered)
		return s.axes[axisOf(numbered)].variable
	}
	inputs := len(s.axes)
	for i, value := range values {
		// Unification might bind an index to the variable instead.
		s.m.Bind(s.indexAt(call, inputs+i).variable, s.build(value, lazily, replace))
	}
}

// supportOf returns, for each axis of a complete node, the values that any of its paths adds to. It is nil if those are
// all. The caller need not go on with the others.
func (s *Searcher) supportOf(node int32) []domain {
	last := s.tables.LastPath(node)
	if s.shapes[s.tables.Items(last)[0]].head == identity {
		return nil
	}
	if missing := int(node) + 1 - len(s.supports); missing > 0 {
		s.supports = append(vmem.Grow(s.supports, missing), make([]int32, missing)...)
	}
	if s.supports[node] == 0 {
		var heads []uint64
		for path := last; path != 0; path = s.tables.Previous(path) {
			heads = append(heads, uint64(s.shapes[s.tables.Items(path)[0]].head))
		}
		slices.Sort(heads)
		s.supports[node] = 1 + s.unionOfHeads(slices.Compact(heads))
	}
	return s.headUnions[s.supports[node]-1]
}
