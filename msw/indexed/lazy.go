package indexed

import (
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw/unread"
)

// This file hands stored terms with blanks to clauses. Building such a term whole, with a variable for each blank,
// would take time in its size at every call. So a lazy variable stands for it: a plain unbound variable, which a list
// pairs with its pattern. Given [a,_,b,_], the clause
//
//	text([W|Ws], Last) :- msw(next(Last), C), msw(emit(C), W), text(Ws, C).
//
// sees [a|Ws], and Ws is lazy with the pattern [_,b,_]. The next call has that pattern in its key again.
//
// If a unification binds a lazy variable, its pattern is matched afterwards. Before an ordinary goal can see one, it is
// forced, which binds it to its pattern.

// pairing is the functor of such a list: a variable, its pattern, and the rest.
var pairing = term.NewFunctor("$pairing", 3)

// pair is an element of one. Its variable may have been bound since.
type pair struct{ variable, pattern Word }

// pairs visits the list in one of the machine's slots.
func (s *Searcher) pairs(slot engine.Slot) func(yield func(pair) bool) {
	return func(yield func(pair) bool) {
		for list := s.m.Slot(slot); list != term.Nil; {
			parts := list.Args()
			if !yield(pair{parts[0], parts[1]}) {
				return
			}
			list = parts[2]
		}
	}
}

func (s *Searcher) hasPairs(slot engine.Slot) bool { return s.m.Slot(slot) != term.Nil }

func (s *Searcher) addPair(slot engine.Slot, own pair) {
	s.m.SetSlot(slot, s.m.NewStruct(pairing, own.variable, own.pattern, s.m.Slot(slot)))
}

// takePairs removes from a list the pairs that pass a test, and appends them to others.
func (s *Searcher) takePairs(taken []pair, slot engine.Slot, passes func(pair) bool) []pair {
	before := len(taken)
	s.keptPairs = s.keptPairs[:0]
	for own := range s.pairs(slot) {
		if passes(own) {
			taken = append(taken, own)
		} else {
			s.keptPairs = append(s.keptPairs, own)
		}
	}
	if len(taken) > before {
		list := term.Nil
		for _, own := range s.keptPairs {
			list = s.m.NewStruct(pairing, own.variable, own.pattern, list)
		}
		s.m.SetSlot(slot, list)
	}
	return taken
}

// isHole reports whether a stored term stands for a variable alone, and so has nothing to be matched.
func isHole(pattern Word) bool {
	return pattern == term.Blank || pattern.Is(watchFunctor) || pattern.Is(unread.Carried)
}

// standIn returns a new variable for a stored term that has blanks and no other variables.
func (s *Searcher) standIn(pattern Word) Word {
	variable := s.m.NewVar()
	switch {
	case pattern.Is(watchFunctor):
		s.addPair(engine.SlotWatched, pair{variable, pattern})
	case !isHole(pattern):
		s.addPair(engine.SlotLazy, pair{variable, pattern})
	}
	return variable
}

// expand builds the top of such a term.
func (s *Searcher) expand(pattern Word) Word {
	if isHole(pattern) {
		return s.standIn(pattern)
	}
	top := s.m.NewStruct(pattern.Functor(), pattern.Args()...)
	args := top.Args()
	for i, arg := range args {
		if term.HasBlanks(arg) {
			args[i] = s.standIn(arg)
		}
	}
	return top
}

// expandLazy shows the top of a dereferenced term, if it is a lazy variable.
func (s *Searcher) expandLazy(t Word) {
	if !t.IsVar() {
		return
	}
	var room [1]pair
	for _, own := range s.takePairs(room[:0], engine.SlotLazy, func(own pair) bool { return own.variable == t }) {
		s.m.Bind(t, s.expand(own.pattern))
	}
}

// force leaves no lazy variable in some terms. The lazy variables must be settled.
func (s *Searcher) force(terms ...Word) {
	if !s.hasPairs(engine.SlotLazy) {
		return
	}
	variables := s.markVariables(terms)
	lazies := s.takePairs(nil, engine.SlotLazy, func(own pair) bool { return own.variable.Cell().IsNumbered() })
	term.Unbind(variables)
	for _, own := range lazies {
		s.m.Bind(own.variable, s.build(own.pattern, wholly, nil))
	}
}

func isBound(own pair) bool { return *own.variable.Cell() != own.variable }

// settleLazies follows unifications. It leaves the lazy variables unbound and distinct, and none of them in what an
// index has become.
func (s *Searcher) settleLazies() bool {
	for {
		s.unmatched = s.takePairs(s.unmatched[:0], engine.SlotLazy, isBound)
		if len(s.unmatched) == 0 {
			break
		}
		if !s.matchPatterns() {
			return false
		}
	}
	for _, own := range s.live {
		if *own.variable.Cell() != own.variable {
			s.force(own.variable)
		}
	}
	for _, own := range s.live {
		s.forceIfLazy(own.variable)
	}
	return true
}

// forceIfLazy is for an index that a lazy variable has been bound to, and that has so become lazy itself.
func (s *Searcher) forceIfLazy(variable Word) {
	if s.isLazy(variable) {
		s.force(variable)
	}
}

func (s *Searcher) isLazy(variable Word) bool {
	for own := range s.pairs(engine.SlotLazy) {
		if own.variable == variable {
			return true
		}
	}
	return false
}

// matchPatterns unifies each unmatched term with its pattern. That may bind more lazy variables.
func (s *Searcher) matchPatterns() bool {
	for len(s.unmatched) > 0 {
		last := len(s.unmatched) - 1
		t, pattern := s.unmatched[last].variable.Deref(), s.unmatched[last].pattern
		s.unmatched = s.unmatched[:last]
		switch {
		case !term.HasBlanks(pattern):
			if !s.m.Unify(t, pattern) {
				return false
			}
		case pattern.Is(watchFunctor):
			s.addPair(engine.SlotWatched, pair{t, pattern})
		case isHole(pattern):
		case t.IsVar() && s.isLazy(t):
			s.m.Bind(t, s.expand(pattern))
		case t.IsVar():
			s.addPair(engine.SlotLazy, pair{t, pattern})
		case !t.IsCompound() || t.Functor() != pattern.Functor():
			return false
		default:
			for i, part := range pattern.Args() {
				s.unmatched = append(s.unmatched, pair{t.Arg(i), part})
			}
		}
	}
	return true
}

// looksAtTops reports whether a goal tests no more than the principal functors of its arguments.
func (c *compiler) looksAtTops(goal Word) bool {
	if !goal.IsCompound() {
		return false
	}
	if pred := c.m.Program.Lookup(goal.Functor()); pred == nil || pred.Kind == engine.User {
		return false
	}
	switch goal.Functor().Name() {
	case "var", "nonvar", "atom", "atomic", "number", "integer", "compound":
		return len(goal.Args()) == 1
	case "==", `\==`, `\=`:
		return len(goal.Args()) == 2 && (goal.Arg(0).IsAtomic() || goal.Arg(1).IsAtomic())
	}
	return false
}

// show makes sure that an ordinary goal sees no lazy variable. seen has its variables that may be bound.
func (s *Searcher) show(at *site, seen, goal Word) {
	if !at.looksAtTops {
		s.force(seen)
		return
	}
	for i := range goal.Args() {
		s.expandLazy(goal.Arg(i))
	}
}
