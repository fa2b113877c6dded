package indexed

import (
	"github.com/refract-plp/refract/engine/term"
)

// In a stored call or answer, a marker stands for an index. It has the index's domain and its axis in the node. The
// call's indexes are the first axes, and those that the answer brings follow.
//
// An answer is its call, if that has no other variables. Otherwise it is '$answer'(Call, Value...), with the value of
// each.

const (
	markerBit = 1 << 48
	axisBits  = 8
)

var answerName = term.Atom("$answer")

// marker returns what the store takes for a variable, so that no term with one is handed to a machine as it is.
func marker(axis int, of domain) Word { return term.Numbered(markerBit | int(of)<<axisBits | axis) }

func isMarker(numbered Word) bool { return numbered.Number()&markerBit != 0 }

func axisOf(marker Word) int { return marker.Number() & (1<<axisBits - 1) }

func domainIn(marker Word) domain { return domain(marker.Number() &^ markerBit >> axisBits) }

// partsOf returns an answer's call and its values.
func partsOf(answer Word) (call Word, values []Word) {
	if answer.Functor().Atom() != answerName {
		return answer, nil
	}
	return answer.Args()[0], answer.Args()[1:]
}

// depth says how much is built of a stored term that has blanks and no other variables.
type depth uint8

const (
	// unbuilt leaves it in the store, so the result is not for the machine.
	unbuilt depth = iota
	lazily
	wholly
)

// substitute is build for a term that is only compared or interned.
func (s *Searcher) substitute(stored Word, replace func(numbered Word) Word) Word {
	return s.build(stored, unbuilt, replace)
}

// build makes a stored term on the heap, with a term for each marker and each numbered variable. Its ground parts stay
// in the store.
func (s *Searcher) build(stored Word, blanks depth, replace func(numbered Word) Word) Word {
	if !term.IsOpen(stored) {
		return stored
	}
	root := s.m.NewVar()
	*root.Cell() = stored
	// replace may come here again, and leaves the stack as it finds it.
	floor := len(s.pending)
	for s.pending = append(s.pending, root); len(s.pending) > floor; {
		at := s.pending[len(s.pending)-1]
		s.pending = s.pending[:len(s.pending)-1]
		switch t := *at.Cell(); {
		case t.IsNumbered():
			*at.Cell() = replace(t)
		case term.HasVariables(t):
			*at.Cell() = s.copyTop(t)
		case blanks == unbuilt || !term.HasBlanks(t):
		case blanks == lazily || isHole(t):
			*at.Cell() = s.standIn(t)
		default:
			*at.Cell() = s.copyTop(t)
		}
	}
	return *root.Cell()
}

// copyTop copies the cells of a stored compound, and makes them pending.
func (s *Searcher) copyTop(t Word) Word {
	copied := s.m.NewStruct(t.Functor(), t.Args()...)
	for i := range t.Args() {
		s.pending = append(s.pending, s.m.Top-Word(i+1)*term.CellSize)
	}
	return copied
}

// eachNumbered visits the markers and numbered variables of a stored term.
func (s *Searcher) eachNumbered(stored Word, visit func(numbered Word)) {
	floor := len(s.pending)
	for s.pending = append(s.pending, stored); len(s.pending) > floor; {
		t := s.pending[len(s.pending)-1]
		s.pending = s.pending[:len(s.pending)-1]
		if t.IsNumbered() {
			visit(t)
		} else if term.HasVariables(t) {
			s.pending = append(s.pending, t.Args()...)
		}
	}
}

func (s *Searcher) hasMarker(stored Word) (has bool) {
	s.eachNumbered(stored, func(numbered Word) { has = has || isMarker(numbered) })
	return has
}

// axesOf appends the domains of a stored answer's axes to an empty list.
func (s *Searcher) axesOf(axes []domain, answer Word) []domain {
	s.eachNumbered(answer, func(numbered Word) {
		if !isMarker(numbered) {
			return
		}
		for len(axes) <= axisOf(numbered) {
			axes = append(axes, empty)
		}
		axes[axisOf(numbered)] = domainIn(numbered)
	})
	return axes
}

// freshVariables gives each numbered variable of a stored term a new one.
type freshVariables []Word

func (f *freshVariables) of(h *term.Heap, number int) Word {
	for len(*f) <= number {
		*f = append(*f, h.NewVar())
	}
	return (*f)[number]
}

// instance builds the subgoal of an answer, with a term for each marker.
func (s *Searcher) instance(answer Word, replace func(marker Word) Word) Word {
	call, values := partsOf(answer)
	var fresh freshVariables
	inValue := func(numbered Word) Word {
		if isMarker(numbered) {
			return replace(numbered)
		}
		return fresh.of(&s.m.Heap, numbered.Number())
	}
	return s.substitute(call, func(numbered Word) Word {
		if isMarker(numbered) || values == nil {
			return inValue(numbered)
		}
		return s.substitute(values[numbered.Number()], inValue)
	})
}

// general builds the subgoal of an answer with a variable for each index.
func (s *Searcher) general(answer Word) Word {
	var indexes freshVariables
	return s.instance(answer, func(marker Word) Word { return indexes.of(&s.m.Heap, axisOf(marker)) })
}
