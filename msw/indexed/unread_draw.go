package indexed

import "github.com/refract-plp/refract/engine/term"

// This file makes a draw whose outcome nobody reads a call of the tabled predicate '$any'(Name, Outcome), which only
// draws. Its node is summed once for all who use it, and a clause with many such draws needs no index for each.

var anyDraw = term.NewFunctor("$any", 2)

// drawOrSum is msw/2. Its arguments are in the machine's registers.
func (s *Searcher) drawOrSum(at *site, name, outcome Word) bool {
	s.load()
	s.force(name, outcome)
	outcome = outcome.Deref()
	// A pending dif/2 or a global variable could read the outcome without naming it.
	maySum := s.Blanks != Listed && outcome.IsVar() && s.placeOf(outcome) < 0 && !s.m.HidesTerms()
	if !maySum || !s.isUnread(outcome) {
		return s.draw(at, name, outcome)
	}
	return s.noteKnownSum(name, outcome) || s.m.JumpTo(s.code.anyDraw)
}

// isUnread reports whether nothing after the running goal can reach an unbound variable.
func (s *Searcher) isUnread(variable Word) bool {
	s.roles, s.undecided = append(s.roles[:0], role{}), 1
	*variable.Cell() = term.Numbered(0)
	s.needLiving()
	*variable.Cell() = variable
	return s.undecided > 0
}

// noteKnownSum does what the call would, if that has been made before, in a fraction of its time. Otherwise it reports
// false.
func (s *Searcher) noteKnownSum(name, outcome Word) bool {
	if s.isWatching() {
		return false
	}
	own := s.drawOf(name, outcome, false)
	if own.graph != s.graphs {
		own.graph, own.sum = s.graphs, s.intern(anyDraw, []Word{name, term.Blank}, s.axes)
	}
	node := s.tables.SoleAnswer(own.sum)
	if node < 0 || s.supportOf(node) != nil {
		return false
	}
	s.countBlanks()
	s.noteParts(own.sum, []Word{name, outcome})
	s.note(nodeRecord, node, s.axes)
	return true
}
