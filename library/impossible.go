package library

import (
	"strings"

	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
)

// This file says why a goal has probability 0.

// nonZero reports whether the goal's value is not 0, and otherwise notes the cause.
func (q *inference) nonZero(value gem.Scaled) bool {
	if value.IsZero() {
		q.noteZero()
	}
	return !value.IsZero()
}

func (q *inference) noteZero() {
	// A best explanation has as few zeros as any. One that is selected already stays.
	if !q.selected {
		q.selectBest(1)
	}
	q.cause = q.ZeroCause(q.root, q.theta)
}

func (q *inference) warnOfZero() {
	q.noteZero()
	q.WarnImpossible(source.Pos{}, q.goal)
}

// condition returns the probability of the goal, and throws if that is 0.
func (q *inference) condition() gem.Scaled {
	p := q.probability()
	if !q.nonZero(p) {
		message := "cannot condition on " + q.Brief(q.goal) + ", which has probability 0: " + q.cause.Text(q.m)
		msw.RuntimeError(q.m, "zero_probability", strings.TrimSuffix(message, ": "))
	}
	return p
}

// WhyImpossible says why the goal of the last inference, which is given as text, has no explanation or probability 0.
func (s *Session) WhyImpossible(goal string) string {
	verdict := " has no explanation: "
	if s.cause.Explained() {
		verdict = " has probability 0: "
	}
	return strings.TrimSuffix(goal+verdict+s.cause.Text(s.Machine), ": ")
}

// WarnImpossible warns of that, with the goal's place if it has one.
func (s *Session) WarnImpossible(place source.Pos, goal Word) {
	const kind = "impossible"
	// Finding the cause costs a pass over the graph, which is wasted on a warning that is not shown.
	if s.warnings[kind] >= mostRepeats {
		return
	}
	message := s.WhyImpossible(s.Brief(goal))
	if place.Line > 0 {
		message = place.String() + ": " + message
	}
	s.warn(kind + ": " + message)
}
