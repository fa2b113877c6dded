package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// Crowd is the argument in which indexes have piled up most. If the search then gives up, that is the one that
// somebody reads. An explicit search cannot tell, since there the unread arguments multiply too.
type Crowd struct {
	// Predicate is 0 if there is none. Argument is counted from 0.
	Predicate term.Functor
	Argument  int
	// InCall says that the indexes came with a call, and not with an answer.
	InCall  bool
	indexes int
}

// noteCrowd takes a stored call or answer with so many indexes.
func (s *Searcher) noteCrowd(stored Word, indexes int, inCall bool) {
	const few = 3
	if indexes <= max(few, s.Crowd.indexes) || s.Blanks == Listed {
		return
	}
	call, values := partsOf(stored)
	if s.code.twins[call.Functor()] == nil {
		return
	}
	counts := make([]int, len(call.Args()))
	for i, arg := range call.Args() {
		count := func(numbered Word) {
			if isMarker(numbered) {
				counts[i]++
			}
		}
		s.eachNumbered(arg, func(numbered Word) {
			count(numbered)
			if !isMarker(numbered) && values != nil {
				s.eachNumbered(values[numbered.Number()], count)
			}
		})
	}
	s.Crowd = Crowd{call.Functor(), slices.Index(counts, slices.Max(counts)), inCall, indexes}
}
