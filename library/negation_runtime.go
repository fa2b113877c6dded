package library

import (
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// defineNegationRuntime defines what compiled negations call; package foc says what each means.
func (s *Session) defineNegationRuntime() {
	s.program.Define("foc_differ", 4, differ)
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

// differ is decided unless making the terms equal would constrain a variable that is not local.
func differ(m *machine, a []Word) bool {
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
	if !decided {
		undecided(m, a[3], fmt.Sprintf("whether %s equals %s depends on an unbound variable", m.Show(a[1]), m.Show(a[2])))
	}
	return !unifies
}

func undecided(m *machine, where Word, test string) {
	place := ""
	for _, pred := range m.Program.Preds() {
		if pred.Kind == engine.User && term.Identical(where, m.Indicator(pred.Functor)) && len(pred.Clauses()) > 0 {
			place = pred.Clauses()[0].Pos.String() + ": "
		}
	}
	m.Explain(term.Atom("instantiation_error"), fmt.Sprintf("%sinstantiation_error: under a negation in %s, %s", place, m.Show(where), test))
}
