package bprolog

import (
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
)

func (d *Dialect) defineInspection() {
	p := d.program
	p.Define("portray_clause", 2, func(m *machine, a []Word) bool {
		term.CheckFinite(a[1])
		d.system.Print(m, a[0], string(syntax.AppendClause(nil, a[1], p.Ops)))
		return true
	})
	p.Define("$listed", 2, func(m *machine, a []Word) bool {
		var heads []Word
		for _, pred := range p.Preds() {
			if isVisible(pred) && (m.Unifiable(a[0], pred.Functor.Atom()) ||
				m.Unifiable(a[0], m.Indicator(pred.Functor))) {
				heads = append(heads, m.NewSkeleton(pred.Functor))
			}
		}
		return m.Unify(a[1], m.NewList(heads...))
	})
	p.Pure(func() {
		p.Define("$is_tabled", 1, func(m *machine, a []Word) bool {
			m.Unrepeatable = true
			return p.Pred(m.CallableArg(a[0])).Wrapper() != nil
		})
		p.Define("$properties", 2, func(m *machine, a []Word) bool {
			m.Unrepeatable = true
			pred := p.Lookup(m.CallableArg(a[0]))
			if pred == nil || !pred.Defined() {
				return false
			}
			names := []string{"defined", "compiled", "static", "built_in"}
			if pred.Dynamic {
				names = []string{"defined", "dynamic", "interpreted"}
			} else if pred.Kind == engine.User {
				names = names[:3]
			}
			properties := []Word{}
			for _, name := range names {
				properties = append(properties, term.Atom(name))
			}
			if pred.Kind == engine.User {
				properties = append(properties, m.NewTerm("number_of_clauses", term.Int(len(pred.Clauses()))))
			}
			return m.Unify(a[1], m.NewList(properties...))
		})
	})
}
