package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw/unread"
)

// This file finds the variables that need no answers. One that occurs once in a call, and that nothing can reach after
// the call, is a blank in the key. All ways of filling it are then paths of one node:
//
//	tagged([W|Ws], [T|Ts], Last) :- msw(tag(Last), T), msw(word(T), W), tagged(Ws, Ts, T).
//
// If the tags are a blank, the clause gets a new variable for them. No goal after the last call has Ts, and no answer
// has to show it, so it is a blank too. With `Ts \== []` after that call it would be read, and have its answers.

// Blanks says what a search does with variables that nobody reads.
type Blanks uint8

const (
	// Summed makes them blanks. Its subgoals may be made up, so it is for sums alone.
	Summed Blanks = iota
	// Shown keeps to the program's own subgoals.
	Shown
	// Fillable also keeps what [Searcher.Fill] needs.
	Fillable
	// Listed gives them answers like any other.
	Listed
)

// role is what is to become of a variable of a call or an answer.
type role struct {
	// pattern is what the store gets in its place, unless it is needed.
	pattern  Word
	isNeeded bool
}

// blankScratch is scratch space.
type blankScratch struct {
	roles []role
	// undecided counts the roles that are not needed.
	undecided int
	// hidden has the variables whose cells hold their patterns.
	hidden               []Word
	keptPairs, unmatched []pair
}

// unwrap replaces the arguments that the compiler has found to be unread by new variables. A sink so becomes a blank
// whoever holds it, and a carried argument keeps its mark around one. It returns them as the clause means them.
func (s *Searcher) unwrap(args []Word) (meant []Word) {
	meant = args
	for i, arg := range args {
		if !arg.Is(unread.Sink) && !arg.Is(unread.Carried) {
			continue
		}
		if &meant[0] == &args[0] {
			meant = slices.Clone(args)
		}
		meant[i], args[i] = arg.Arg(len(arg.Args())-1), s.m.NewVar()
		if arg.Is(unread.Carried) {
			args[i] = s.m.NewStruct(unread.Carried, arg.Arg(0), args[i])
		}
	}
	return meant
}

// hideBlanks writes patterns into those variables of some terms that need no answers, and returns the others. They
// stay hidden until the caller unbinds them. In an answer nothing comes after the terms.
func (s *Searcher) hideBlanks(terms []Word, isAnswer bool) (needed []Word) {
	s.settleWatches()
	variables := s.markVariables(terms)
	s.assignRoles(variables, isAnswer)
	isRead := func(own pair) bool { return s.roleOf(own) != nil && s.roleOf(own).isNeeded }
	if read := s.takePairs(nil, engine.SlotLazy, isRead); len(read) > 0 {
		term.Unbind(variables)
		for _, own := range read {
			s.m.Bind(own.variable, s.build(own.pattern, wholly, nil))
		}
		return s.hideBlanks(terms, isAnswer)
	}
	// The callee takes over those that are passed on.
	isPassed := func(own pair) bool { return s.roleOf(own) != nil && !s.roleOf(own).isNeeded }
	s.unmatched = s.takePairs(s.unmatched[:0], engine.SlotLazy, isPassed)
	s.unmatched = s.takePairs(s.unmatched[:0], engine.SlotWatched, isPassed)
	needed = variables[:0]
	for i, variable := range variables {
		if s.roles[i].isNeeded {
			*variable.Cell() = variable
			needed = append(needed, variable)
		} else {
			*variable.Cell() = s.roles[i].pattern
			s.hidden = append(s.hidden, variable)
		}
	}
	return needed
}

func (s *Searcher) unhide() {
	term.Unbind(s.hidden)
	s.hidden = s.hidden[:0]
}

// roleOf returns nil unless the pair's variable is marked.
func (s *Searcher) roleOf(own pair) *role {
	if mark := own.variable.Deref(); mark.IsNumbered() {
		return &s.roles[mark.Number()]
	}
	return nil
}

// assignRoles takes the variables that markVariables has just marked.
func (s *Searcher) assignRoles(variables []Word, isAnswer bool) {
	s.roles, s.undecided = s.roles[:0], len(variables)
	for range variables {
		s.roles = append(s.roles, role{pattern: term.Blank})
	}
	for _, mark := range s.repeated {
		s.need(mark)
	}
	for _, own := range s.live {
		s.need(own.variable.Deref())
	}
	for own := range s.pairs(engine.SlotLazy) {
		if r := s.roleOf(own); r != nil {
			r.pattern = own.pattern
		}
	}
	for own := range s.pairs(engine.SlotWatched) {
		if r := s.roleOf(own); r != nil && r.pattern == term.Blank {
			r.pattern = own.pattern
		} else {
			s.needAll(own.variable)
		}
	}
	if !isAnswer {
		s.needLiving()
	}
}

// need takes a dereferenced term, which may be the mark of a variable.
func (s *Searcher) need(t Word) {
	if t.IsNumbered() && !s.roles[t.Number()].isNeeded {
		s.roles[t.Number()].isNeeded = true
		s.undecided--
	}
}

// needAll needs the marked variables of a term, and reports whether any others are left.
func (s *Searcher) needAll(t Word) bool {
	steps := 0
	for s.pending = append(s.pending[:0], t); len(s.pending) > 0 && s.undecided > 0; {
		t, s.pending = s.pending[len(s.pending)-1].Deref(), s.pending[:len(s.pending)-1]
		s.need(t)
		if t.IsCompound() && !s.store.Owns(t) {
			steps++
			s.checkFinite(steps)
			s.pending = append(s.pending, t.Args()...)
		}
	}
	s.pending = s.pending[:0]
	s.charge(steps)
	return s.undecided > 0
}

// needLiving needs the variables that a later goal can reach, or that the running call has to answer.
func (s *Searcher) needLiving() {
	if s.undecided == 0 || s.firstCall == 0 {
		return
	}
	for t := range s.m.Continuation {
		if !s.needAll(t) {
			return
		}
	}
	_, height := s.tables.Generator(s.m)
	call, _, _ := s.recordBefore(height)
	for i := int(call.number()); i < call.count(); i++ {
		s.needAll(s.indexAt(call, i).variable)
	}
}

// openArguments gives the clauses of a call new terms for the arguments that have blanks.
func (s *Searcher) openArguments(call record, key Word, args []Word) {
	variableOf := func(numbered Word) Word {
		if isMarker(numbered) {
			return s.indexAt(call, axisOf(numbered)).variable
		}
		return s.indexAt(call, int(call.number())+numbered.Number()).variable
	}
	for i, arg := range key.Args() {
		switch {
		case !term.HasBlanks(arg):
		case term.HasVariables(arg):
			args[i] = s.build(arg, lazily, variableOf)
		default:
			args[i] = s.expand(arg)
		}
	}
}

// mayUnify reports whether two terms may have a common instance. It takes every variable for a blank.
func mayUnify(a, b Word) bool {
	var pairs term.Pairs
	for more := true; more; a, b, more = pairs.Next() {
		switch {
		case a == b || a.IsVar() || b.IsVar() || isHole(a) || isHole(b):
		case a.Is(unread.Piece) || b.Is(unread.Piece):
			// Two different pieces may stand for one result.
		case a.IsCompound() && b.IsCompound() && a.Functor() == b.Functor():
			pairs.Descend(a, b)
		case a.IsCompound() || b.IsCompound() || !term.Identical(a, b):
			return false
		}
	}
	return true
}
