package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file deals with the goals that need the value of an index.

// read is the built-in before an ordinary goal, of which seen has the variables that may be bound. It binds passed if
// it has run the goal itself.
func (s *Searcher) read(at *site, seen, goal, passed Word) bool {
	s.load()
	s.show(at, seen, goal)
	first, indexes, others := s.indexesIn(seen)
	switch {
	case indexes == 0:
		return true
	case indexes == 1 && others == 0 && at.isTest:
		if verdict, known := s.test(goal, first); known {
			return s.m.Unify(passed, term.True) && s.keep(first, verdict)
		}
	}
	if at.onlyMoves != nil && at.onlyMoves(s, goal) {
		return true
	}
	if s.probing {
		return s.request(split{index: first, listedAt: at})
	}
	return s.list(first, at, func() bool { return s.read(at, seen, goal, passed) })
}

// indexesIn counts the live indexes in a term, and its other variables. It returns the oldest index, since the newer
// ones are likelier to be passed on.
func (s *Searcher) indexesIn(t Word) (first index, indexes, others int) {
	if len(s.live) == 0 {
		return first, 0, 0
	}
	variables := s.variablesOf([]Word{t})
	for _, own := range slices.Backward(s.live) {
		// A probe does not bring the indexes up to date, so one may be known by another variable.
		if slices.Contains(variables, own.variable.Deref()) {
			first = own
			indexes++
		}
	}
	return first, indexes, len(variables) - indexes
}

// test returns the values of an index for which a goal holds, and those for which it fails, unless the goal is too
// large to remember. Its other variables are used nowhere else.
func (s *Searcher) test(goal Word, own index) (verdict [2]domain, known bool) {
	const longest = 64
	s.begin()
	s.put(int32(own.domain))
	variable := own.variable.Deref()
	s.variables = append(s.variables, variable)
	if !s.encode(goal, longest) {
		return verdict, false
	}
	number, isNew := s.tests.Number(s.key)
	if isNew {
		defer term.Unbind([]Word{variable})
		s.verdicts = append(s.verdicts, s.divide(own.domain, func(member Word) bool {
			*variable.Cell() = member
			return s.holds(goal)
		}))
		s.verdictsMayChange = s.verdictsMayChange || s.m.Unrepeatable
	}
	return s.verdicts[number], true
}

func (s *Searcher) holds(goal Word) bool {
	q := s.m.Query(goal)
	found, err := q.Next()
	q.Close()
	if err != nil {
		engine.Raise(err)
	}
	return found
}

// keep narrows an index to the values that have passed a test.
func (s *Searcher) keep(own index, verdict [2]domain) bool {
	passed, failed := verdict[0], verdict[1]
	switch {
	case passed == empty || failed == empty:
		return passed != empty
	case s.probing:
		return s.request(split{index: own, parts: verdict})
	}
	return s.narrow(own.variable, passed) && s.update()
}
