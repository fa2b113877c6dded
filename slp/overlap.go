package slp

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file looks for refutations that do not exclude each other. That cannot be decided in general, so it tries
// tapes: what it finds is certain, and a rare overlap may escape it.

// derivation is a resolvent that waits for its turn on a tape.
type derivation struct {
	text term.Record
	// pred is that of the first goal, if it is the user's. finished says that there is no goal.
	pred     *predicate
	finished bool
	// parameter is the label of the last step, or -1, and position is that of the tape after it.
	parameter int32
	position  int
	// fork describes the last background goal that had several answers in that step.
	fork string
}

type overlapSearch struct {
	*Program
	m      *machine
	labels []float64
	tape   tape
	random *rand.Rand
	work   int
}

// findOverlap describes the place where two refutations of a goal part although one tape admits both, or returns "".
func (p *Program) findOverlap(m *machine, goal Word, effort int) (fork string) {
	const mostTapes = 1000
	s := &overlapSearch{Program: p, m: m, labels: p.theta(), tape: tape{tracks: make([]track, len(p.order))},
		random: rand.New(rand.NewPCG(1, 1))}
	p.describing = true
	defer func() { p.describing = false }()
	// A goal that throws is left to the work that the user asked for.
	err := m.Try(func() {
		start := s.derivation(m.NewList(goal), -1)
		for tapes := 0; tapes < mostTapes && s.work < effort && fork == ""; tapes++ {
			fork = s.tryTape(start, s.work+effort/4)
		}
	})
	if errors.Is(err, engine.ErrInterrupted) {
		engine.Raise(err)
	}
	return fork
}

func (s *overlapSearch) derivation(goals Word, parameter int32) derivation {
	d := derivation{finished: goals == term.Nil, parameter: parameter, fork: s.lastFork}
	if !d.finished {
		d.text = term.NewRecord(s.m.NewStruct(term.Minus, term.Nil, goals))
		d.pred = s.preds[goals.Arg(0).Functor()]
	}
	return d
}

// tryTape follows every derivation that a new tape admits, depth first, up to the second refutation.
func (s *overlapSearch) tryTape(start derivation, mostWork int) (fork string) {
	// One step through many background answers may take all the work, and is then the likeliest to overlap.
	const leastSteps = 20
	s.tape.erase()
	// older counts the derivations that were waiting when the first refutation was found.
	refuted, older := false, 0
	for waiting, steps := []derivation{start}, 0; len(waiting) > 0; steps++ {
		d := waiting[len(waiting)-1]
		waiting = waiting[:len(waiting)-1]
		if len(waiting) < older {
			older, fork = len(waiting), d.fork
		}
		switch {
		case d.finished && refuted:
			return fork
		case d.finished:
			refuted, older = true, len(waiting)
		case s.work >= mostWork && steps >= leastSteps:
			return ""
		default:
			waiting = append(waiting, s.step(d)...)
		}
	}
	return ""
}

// step returns the ways on from a derivation, the last first. A new choice is drawn among the clauses that fit, or
// few tapes would refute an unlikely goal at all.
func (s *overlapSearch) step(d derivation) (next []derivation) {
	s.tape.rewind(d.position)
	s.work += s.resolve(s.m, d.text, func(parameter int32, _, goals Word) {
		if parameter < 0 || s.labels[parameter] > 0 {
			next = append(next, s.derivation(goals, parameter))
		}
	})
	if len(next) > 0 && next[0].parameter >= 0 {
		fresh := next[s.random.IntN(len(next))].parameter
		chosen := int32(s.tape.next(d.pred.number, term.Int(int(fresh))).Int())
		next = slices.DeleteFunc(next, func(d derivation) bool { return d.parameter != chosen })
	}
	for i := range next {
		next[i].position = len(s.tape.calls)
	}
	slices.Reverse(next)
	return next
}

func (p *Program) mayHaveForked() bool { return p.firstFork != "" || p.mayHideForks }

// warnOfOverlap warns, once for a program, if a goal has refutations that do not exclude each other. Its sum may
// show that already.
func (p *Program) warnOfOverlap(m *machine, goal Word, sum float64) {
	const effort = 4000
	if !p.mayHaveForked() || p.overlaps {
		return
	}
	fork := p.findOverlap(m, goal, effort)
	if fork == "" && sum > 1+rounding {
		fork = p.firstFork
	}
	if fork != "" {
		p.overlaps = true
		m.Program.Warn("several answers: " + fork +
			", and they do not exclude each other. Each counts as a refutation, " +
			"so a sum can pass 1 and a bound may not hold; sampling takes only the first")
	}
}
