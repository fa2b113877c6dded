package slp

import (
	"bytes"
	"errors"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// A tape holds the choices of one attempt. The nth call of a labelled predicate in a derivation takes the nth choice
// that was drawn for that predicate, so derivations that part at an unlabelled clause meet the same choices. With
//
//	turn(left) :- flip(heads).
//	turn(right) :- flip(tails).
//
// the first clause draws flip/1, and if it fails the second finds that same side. Each refutation is then open to an
// attempt with just the product of its labels. Refutations exclude each other if no tape admits two, and the share of
// attempts that end in an atom is then the sum over its refutations.
type tape struct {
	// tracks has an entry for each predicate, and used lists those that hold choices.
	tracks []track
	used   []int
	// calls lists the predicates whose choices the present derivation has read. Its length is the tape's position.
	calls []int
	// running says that an attempt is under way.
	running bool
}

type track struct {
	choices []Word
	read    int
}

// hasNext reports whether a predicate's next choice has been drawn.
func (t *tape) hasNext(pred int) bool { return t.tracks[pred].read < len(t.tracks[pred].choices) }

// next reads a predicate's next choice, which is fresh if none has been drawn.
func (t *tape) next(pred int, fresh Word) Word {
	own := &t.tracks[pred]
	if len(own.choices) == 0 {
		t.used = append(t.used, pred)
	}
	if !t.hasNext(pred) {
		own.choices = append(own.choices, fresh)
	}
	t.calls = append(t.calls, pred)
	own.read++
	return own.choices[own.read-1]
}

func (t *tape) rewind(position int) {
	for len(t.calls) > position {
		last := len(t.calls) - 1
		t.tracks[t.calls[last]].read--
		t.calls = t.calls[:last]
	}
}

func (t *tape) erase() {
	for _, pred := range t.used {
		t.tracks[pred] = track{choices: t.tracks[pred].choices[:0]}
	}
	t.used, t.calls = t.used[:0], t.calls[:0]
}

var outside = term.Atom("outside")

// defineTape defines what the clauses for sampling call. PRISM's predicates search those same clauses, with no tape.
func defineTape(program *engine.Program, current func(m *machine) *Program) {
	// '$slp_outside' holds if a call is to start an attempt, and '$slp_attempt'(+Goal) makes one.
	program.Define("$slp_outside", 0, func(m *machine, _ []Word) bool {
		return !m.Searching() && !current(m).tape.running
	})
	program.Define("$slp_attempt", 1, func(m *machine, a []Word) bool {
		t := &current(m).tape
		t.erase()
		t.running = true
		defer func() { t.running = false }()
		return m.Once(a[0])
	})
	// '$slp_choice'(+Predicate, +Fresh, -Choice) reads the tape. If there is none, the choice is outside.
	program.Define("$slp_choice", 3, func(m *machine, a []Word) bool {
		if m.Searching() {
			return m.Unify(a[2], a[1])
		}
		t := &current(m).tape
		if !t.running {
			return m.Unify(a[2], outside)
		}
		return m.Unify(a[2], t.next(a[0].Deref().Int(), a[1].Deref()))
	})
	program.Define("$slp_position", 1, func(m *machine, a []Word) bool {
		return m.Unify(a[0], term.Int(len(current(m).tape.calls)))
	})
	program.Define("$slp_rewind", 1, func(m *machine, a []Word) bool {
		current(m).tape.rewind(a[0].Deref().Int())
		return true
	})
	// '$slp_later'(+Goal, +Site, -I) gives the distinct answers of a background goal after its first.
	program.Define("$slp_later", 3, func(m *machine, a []Word) bool {
		return eachAnswer(m, current(m).laterAnswers(m, a[0], a[1].Deref().Int()), 2)
	})
}

// laterAnswers runs a background goal again. One that then draws, throws or does not end has no sum to agree with,
// so from there on its place in the program gives first answers only.
func (p *Program) laterAnswers(m *machine, goal Word, site int) []term.Record {
	const mostSteps = 200_000
	if p.firstOnly[site] {
		return nil
	}
	state := p.model.State()
	left := m.LimitSteps(mostSteps)
	found, err := answers(m, goal, goal, false)
	m.LimitSteps(left)
	if errors.Is(err, engine.ErrInterrupted) {
		engine.Raise(err)
	}
	if err != nil || !bytes.Equal(state, p.model.State()) {
		p.firstOnly[site] = true
		m.Program.Warn("first answer only: " + p.sites[site] +
			" draws, throws or does not end when it is asked for more")
		return nil
	}
	return found[min(1, len(found)):]
}
