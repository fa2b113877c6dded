package indexed

import (
	"errors"

	"github.com/refract-plp/refract/engine"
)

// Work counts calls and answers, and those that an explicit search would have made in their place.
type Work struct {
	Steps, Explicit float64
	// Lists says that some index has been listed.
	Lists bool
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
