package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// encoder writes terms as lists of words, which variants share wherever they lie. Those are the keys under which a
// searcher remembers all that it has worked out.
type encoder struct {
	key []uint64
	// variables has those of the terms so far, in order. The key has their numbers.
	variables []Word
	unread    []Word
}

// longestKey is the size beyond which a term is not worth remembering.
const longestKey = 1 << 10

func (e *encoder) begin() { e.key, e.variables = e.key[:0], e.variables[:0] }

func (e *encoder) put(number int32) { e.key = append(e.key, uint64(number)) }

// encode adds a term in prefix order. It reports false if the key would pass a length.
func (e *encoder) encode(t Word, longest int) bool {
	e.unread = e.unread[:0]
	for len(e.key) < longest {
		t = t.Deref()
		switch {
		case !t.HasCells():
			e.key = append(e.key, uint64(t))
		case t.IsVar():
			number := slices.Index(e.variables, t)
			if number < 0 {
				number = len(e.variables)
				e.variables = append(e.variables, t)
			}
			e.key = append(e.key, uint64(term.Numbered(number)))
		case t.IsCompound():
			e.key = append(e.key, uint64(t.Functor()))
			for _, arg := range slices.Backward(t.Args()) {
				e.unread = append(e.unread, arg)
			}
		default:
			e.key = append(e.key, uint64(t.Tag()))
			for _, cell := range t.Raw() {
				e.key = append(e.key, uint64(cell))
			}
		}
		if len(e.unread) == 0 {
			return true
		}
		t, e.unread = e.unread[len(e.unread)-1], e.unread[:len(e.unread)-1]
	}
	return false
}

// mustEncode is for the terms that a search cannot do without.
func (e *encoder) mustEncode(t Word) {
	if !e.encode(t, longestKey) {
		refuse("a switch or an outcome is a very large term")
	}
}

// variablesOf lists the distinct variables of some terms, from left to right. Stored terms have none, so the long
// inputs of a search take no time. The result is valid until the next call.
func (s *Searcher) variablesOf(terms []Word) []Word {
	term.Unbind(s.markVariables(terms))
	return s.found
}

// markVariables is like variablesOf, but leaves each variable numbered. repeated gets the marks that it meets again.
func (s *Searcher) markVariables(terms []Word) []Word {
	s.found, s.repeated = s.found[:0], s.repeated[:0]
	steps := 0
	for _, t := range terms {
		for s.pending = s.pending[:0]; ; t, s.pending = s.pending[len(s.pending)-1], s.pending[:len(s.pending)-1] {
			t = t.Deref()
			switch {
			case t.IsVar():
				*t.Cell() = term.Numbered(len(s.found))
				s.found = append(s.found, t)
			case t.IsNumbered():
				s.repeated = append(s.repeated, t)
			case t.IsCompound() && !s.store.Owns(t):
				steps++
				s.checkFinite(steps)
				for _, arg := range slices.Backward(t.Args()) {
					s.pending = append(s.pending, arg)
				}
			}
			if len(s.pending) == 0 {
				break
			}
		}
	}
	s.charge(steps)
	return s.found
}

// checkFinite ends a walk that has met more compounds than the heap can hold.
func (s *Searcher) checkFinite(steps int) {
	const many = 1 << 22
	if steps > many && Word(steps)*term.CellSize > s.m.Top-s.base {
		refuse("a term is cyclic or very large")
	}
}

// charge counts the walk of a large term as steps, so that terms which grow for ever meet the limit soon.
func (s *Searcher) charge(compounds int) {
	const small = 16
	if compounds > small {
		s.m.LimitSteps(max(0, s.m.LimitSteps(0)-compounds/4))
	}
}

// eachCombination binds some variables to all combinations of their values in turn, the last varying fastest.
func (s *Searcher) eachCombination(indexes []index, visit func()) {
	if len(indexes) == 0 {
		visit()
		return
	}
	variable := indexes[0].variable
	defer term.Unbind([]Word{variable})
	for _, value := range s.members(indexes[0].domain) {
		*variable.Cell() = value
		s.eachCombination(indexes[1:], visit)
	}
}
