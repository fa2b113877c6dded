package library

import (
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// defineNegationRuntime defines what compiled negations call; package foc says what each means.
func (s *Session) defineNegationRuntime() {
	s.program.Define("foc_differ", 4, s.mayDiffer)
	s.program.Define("foc_differ_now", 4, s.mustDiffer)
	s.program.Define("foc_settle", 0, s.settle)
	s.program.Define("foc_is_ground", 1, func(m *machine, a []Word) bool { return m.IsGround(a[0]) })
	s.program.Define("foc_copy", 2, copyOpenTerms)
	s.program.Define("foc_ground", 3, func(m *machine, a []Word) bool {
		if !m.IsGround(a[0]) {
			undecided(m, a[2], fmt.Sprintf("%s has an unbound variable in %s", m.Show(a[1]), m.Show(a[0])))
		}
		return true
	})
	s.program.Define("foc_once", 2, func(m *machine, a []Word) bool {
		found, missing := m.NewStruct(term.Equal, a[1], term.True), m.NewStruct(term.Equal, a[1], term.Atom("false"))
		return m.Jump(m.NewStruct(term.Or, m.NewStruct(term.If, a[0], found), missing))
	})
}

// copyOpenTerms copies a list of terms, and shares those that are ground, which may be long inputs.
func copyOpenTerms(m *machine, a []Word) bool {
	terms := m.ListArg(a[0])
	var places []int
	var open []Word
	for i, t := range terms {
		if !m.IsGround(t) {
			places, open = append(places, i), append(open, t)
		}
	}
	if open == nil {
		return m.Unify(a[0], a[1])
	}
	for i, copied := range m.ListArg(m.Copy(m.NewList(open...))) {
		terms[places[i]] = copied
	}
	return m.Unify(m.NewList(terms...), a[1])
}

// differs reports whether two terms differ for all values of some locals. That is decided unless making them
// equal would constrain a variable that is not local.
func differs(m *machine, a []Word) (differ, decided bool) {
	decided, locals := true, term.Variables(a[0])
	unifies := m.Trial(a[1], a[2], func(bound []Word) {
		for _, v := range bound {
			// Binding an outer variable to a local one constrains nothing, the first time.
			if i := slices.Index(locals, v.Deref()); i >= 0 && !slices.Contains(locals, v) {
				locals[i] = v
			} else if !slices.Contains(locals, v) {
				decided = false
			}
		}
	})
	return !unifies, decided
}

// mustDiffer cannot wait. In a probabilistic goal it takes terms that can still become equal for equal, as PRISM does.
func (s *Session) mustDiffer(m *machine, a []Word) bool {
	const kind = "open negation"
	differ, decided := differs(m, a)
	if decided {
		return differ
	}
	m.NoteEffect()
	where := a[3].Deref()
	if !m.Searching() && !s.Model.Probabilistic(m.IndicatorArg(where)) {
		undecided(m, where, fmt.Sprintf("whether %s equals %s depends on an unbound variable", m.Show(a[1]),
			m.Show(a[2])))
	}
	if s.warnings[kind] == 0 {
		s.warn(fmt.Sprintf("%s: %s%s compares %s with %s under a negation that was called with an unbound variable. "+
			"As in PRISM, the variable gets the value that makes them equal, so the goal and its negation may not add "+
			"up to 1",
			kind, placeOf(m, where), m.Show(where), m.Show(a[1]), m.Show(a[2])))
		// Once is enough, also among the findings of check, which warn does not count.
		s.warnings[kind] = 1
	}
	return false
}

// mayDiffer puts off an undecided test until the end of the negation, except where tables would lose it.
func (s *Session) mayDiffer(m *machine, a []Word) bool {
	differ, decided := differs(m, a)
	if decided || m.Searching() {
		return differ || !decided && s.mustDiffer(m, a)
	}
	m.SetSlot(engine.SlotDoubts, m.NewStruct(term.Dot, m.NewTerm("doubt", a...), m.Slot(engine.SlotDoubts)))
	return true
}

func (s *Session) settle(m *machine, _ []Word) bool {
	doubts := m.Slot(engine.SlotDoubts)
	if doubts == term.Nil {
		return true
	}
	m.SetSlot(engine.SlotDoubts, term.Nil)
	all := m.ListArg(doubts)
	return !slices.ContainsFunc(all, func(doubt Word) bool {
		differ, decided := differs(m, doubt.Args())
		return decided && !differ
	}) && !slices.ContainsFunc(all, func(doubt Word) bool { return !s.mustDiffer(m, doubt.Args()) })
}

// placeOf returns the start of a message about the predicate with an indicator.
func placeOf(m *machine, where Word) string {
	pred := m.Program.Lookup(m.IndicatorArg(where))
	if pred == nil || pred.Kind != engine.User || len(pred.Clauses()) == 0 {
		return ""
	}
	return pred.Clauses()[0].Pos.String() + ": "
}

func undecided(m *machine, where Word, test string) {
	m.Explain(term.Atom("instantiation_error"),
		fmt.Sprintf("%sinstantiation_error: under a negation in %s, %s", placeOf(m, where), m.Show(where), test))
}
