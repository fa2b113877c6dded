package library

import (
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/foc"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

// declared holds the clauses of values/2 and values/3.
var declared = term.NewFunctor("$values", 2)

// mostOutcomes bounds what ranges may expand to.
const mostOutcomes = 1 << 25

// tabling is the program's p_table or p_not_table declarations.
type tabling struct {
	kind   string
	listed []term.Functor
}

func (t tabling) tabled(f term.Functor) bool {
	return slices.Contains(t.listed, f) == (t.kind == "p_table")
}

func (s *Session) defineDeclarations() {
	ops := s.program.Ops
	ops.Add(1160, "xfx", "times")
	ops.Add(1150, "fy", "p_table")
	ops.Add(1150, "fy", "p_not_table")
	for name := range strings.FieldsSeq("sample prob log_prob probf probfi probfo probfv probfio viterbi viterbif viterbig hindsight chindsight") {
		ops.Add(1150, "fx", name)
	}
	// prism(+File) replaces the model with that of File. prismn(+File) gives the whole file PRISM's reading of not/1 and ->/2.
	for name, reading := range map[string]foc.Reading{"prism": foc.Needed, "prismn": foc.Implications} {
		s.program.Define(name, 1, func(m *machine, a []Word) bool {
			if err := s.load(m, s.System.Locate(m.AtomArg(a[0])), reading, false); err != nil {
				iso.RaiseLoadError(m, a[0], err)
			}
			return true
		})
	}
	// expand_values(+List, -Outcomes) expands the ranges Min-Max and Min-Max@Step.
	s.program.Pure(func() {
		s.program.Define("expand_values", 2, func(m *machine, a []Word) bool { return m.Unify(a[1], m.NewList(expandValues(m, a[0])...)) })
	})
	// A probabilistic predicate is tabled in a search anyway, and its samples must not be remembered.
	s.Dialect.Untabled = s.Model.Probabilistic
	// get_values1(+Switch, -Outcomes) gives the outcomes of the first declaration that fits.
	s.program.Define("get_values1", 2, func(m *machine, a []Word) bool {
		if !term.Ground(a[0]) {
			m.InstantiationError()
		}
		return m.Unify(a[1], m.NewList(s.outcomes(m, a[0])...))
	})
	// is_prob_pred(?Name, ?Arity) and is_tabled_pred(?Name, ?Arity) find such predicates.
	for name, holds := range map[string]func(term.Functor) bool{"is_prob_pred": s.Model.Probabilistic, "is_tabled_pred": s.Model.Tabled} {
		s.program.Define(name, 2, func(m *machine, _ []Word) bool {
			s.Model.Refresh(m)
			preds := s.program.Preds()
			return m.Solutions(len(preds), func(i int) bool {
				f := preds[i].Functor
				return holds(f) && m.Unify(m.Arg(0), f.Atom()) && m.Unify(m.Arg(1), term.Int(f.Arity()))
			})
		})
	}
}

func (s *Session) expand(m *machine, clause Word, pos source.Pos) []Word {
	if s.reading != nil {
		if s.reading.Add(m, clause, pos); !is(clause, ":-", 1) && !is(clause, "?-", 1) {
			return nil
		}
	}
	clause = s.Dialect.Expand(m, clause)
	head, body := engine.SplitClause(clause)
	if is(clause, ":-", 1) {
		head = clause.Arg(0)
	}
	switch {
	case is(head, "p_table", 1) || is(head, "p_not_table", 1):
		if kind := head.Functor().Name(); s.tabling.kind == "" || s.tabling.kind == kind {
			s.tabling = tabling{kind, append(s.tabling.listed, iso.Indicators(m, head.Arg(0))...)}
			return nil
		}
		m.Explain(m.NewTerm("domain_error", term.Atom("table_declaration"), head), "a program may use p_table or p_not_table, but not both")
	case is(clause, ":-", 1) && (is(head, "target", 1) || is(head, "target", 2)):
		return nil
	case is(clause, ":-", 1) && is(head, "data", 1):
		return []Word{head}
	case is(clause, ":-", 1) && is(head, "disable_write_call", 0):
		s.unwatched = true
		return nil
	case is(head, "values", 2) || is(head, "values", 3) || is(head, "values_x", 2) || is(head, "values_x", 3):
		clauses := []Word{m.NewStruct(term.Neck, m.NewStruct(declared, head.Arg(0), head.Arg(1)), body)}
		if len(head.Args()) == 2 {
			return clauses
		}
		if !term.Ground(head.Arg(0)) || !term.Ground(head.Arg(2)) {
			s.warn(fmt.Sprintf("%s: the third argument of values/3 is ignored, since the declaration of %s has a "+
				"variable; use set_sw/2", pos, s.Brief(head.Arg(0))))
			return clauses
		}
		return append(clauses, m.NewTerm(":-", m.NewStruct(iso.EarlyDirective, m.NewTerm("$values_directive", head.Arg(2), head.Arg(0)))))
	}
	return []Word{clause}
}

// declareValues lets any number of files, or none, declare switches.
func declareValues(m *machine) { m.Declare(declared).Multifile = true }

func (s *Session) loaded(m *machine) error {
	s.Dialect.ClearTables()
	if err := s.compileNegations(m); err != nil {
		return err
	}
	if s.labelled != nil && s.starting {
		s.starting = false
		if err := m.Try(func() { s.labelled.Start(m) }); err != nil {
			return err
		}
	}
	return s.Model.Compile(m, func(f term.Functor) bool {
		if tabled, added := s.negations.added[f]; added {
			return tabled
		}
		return s.tabling.tabled(f)
	})
}

func (s *Session) outcomes(m *machine, name Word) []Word {
	list := m.NewVar()
	if !m.Once(m.NewStruct(declared, name, list)) {
		m.Explain(m.NewTerm("existence_error", term.Atom("outcome"), name), "the switch "+m.Show(name)+" has no values/2 declaration")
	}
	return expandValues(m, list.Deref())
}

func expandValues(m *machine, list Word) (outcomes []Word) {
	values := m.ListArg(list)
	if !slices.ContainsFunc(values, Word.IsCompound) {
		return values
	}
	for _, value := range values {
		span, step := value, term.Int(1)
		if is(value, "@", 2) {
			span, step = value.Arg(0), value.Arg(1)
		}
		if !span.Is(term.Minus) || !span.Arg(0).IsInt() || !span.Arg(1).IsInt() || !step.IsInt() || span.Arg(0).Int() > span.Arg(1).Int() {
			outcomes = append(outcomes, value)
			continue
		}
		low, high, by := span.Arg(0).Int(), span.Arg(1).Int(), positive(m, step)
		if len(outcomes)+(high-low)/by > mostOutcomes {
			m.ResourceError("outcomes")
		}
		if count := (high-low)/by + 1; count >= term.Large {
			outcomes = vmem.Grow(outcomes, count)
		}
		for n := low; n <= high; n += by {
			outcomes = append(outcomes, term.Int(n))
		}
	}
	return outcomes
}
