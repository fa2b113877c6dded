package indexed

import (
	"errors"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// Work counts calls and answers, and those that an explicit search would have made in their place.
type Work struct {
	Steps, Explicit float64
	// Lists says that some index has been listed.
	Lists bool
	// Sums says that blanks have come together, whose fillings an explicit search would have multiplied, or that a
	// given result has been matched before the calls that make it.
	Sums bool
	// Goals is the number that the present one stands for. The searcher reads it, and counts the rest.
	Goals float64
	// gaps counts the empty entries of new tables, and outcomes those that draws have not had to list.
	gaps, outcomes float64
}

// ErrEnough ends a search that was only to show its work. The searcher may be used again after it.
var ErrEnough = errors.New("enough work has been seen")

func (s *Searcher) countStep() {
	if s.MostWork > 0 {
		s.count(1, 1)
	}
}

// countTurn counts a turn of a loop, which stands for a call and its answer, and costs far less.
func (s *Searcher) countTurn() {
	if s.MostWork > 0 {
		s.count(1.0/3, 2)
	}
}

// countBlanks counts a call with blanks. They come together if its clause has others, or has been given some.
func (s *Searcher) countBlanks() {
	s.HasBlanks = true
	if s.MostWork == 0 || s.firstCall == 0 {
		return
	}
	key, height := s.tables.Generator(s.m)
	s.Work.Sums = s.Work.Sums || term.HasBlanks(key)
	for top := len(s.stack.S); top > height && !s.Work.Sums; {
		item, kind, before := s.recordBefore(top)
		s.Work.Sums = kind == nodeRecord && term.HasBlanks(s.tables.Goal(item.number()))
		top = before
	}
}

// countGaps ends a trial that keeps making tables which are mostly empty, as a walk over ever more states does.
func (s *Searcher) countGaps(gaps int) {
	const affordable, gapsForEachOutcome = 1 << 18, 4
	if s.MostWork > 0 && s.Work.gaps > affordable+gapsForEachOutcome*s.Work.outcomes*s.Work.Goals {
		refuse("its switches have too few outcomes in common")
	}
	s.Work.gaps += float64(gaps)
}

func (s *Searcher) count(steps, explicit float64) {
	if s.Work.Steps >= float64(s.MostWork) {
		engine.Raise(ErrEnough)
	}
	for _, own := range s.live {
		explicit *= float64(s.size(own.domain))
	}
	s.Work.Steps += steps
	s.Work.Explicit += explicit
}
