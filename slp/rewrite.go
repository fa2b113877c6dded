package slp

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
)

// This file prints programs.

// tidy drops the digits that only multiplication has put at the end of a label.
func tidy(label float64) float64 {
	const digits = 15
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(label, 'g', digits, 64), 64)
	return rounded
}

func appendLabelled(text []byte, m *machine, label float64, head, body Word) []byte {
	own := syntax.AppendClause(nil, m.NewStruct(term.Neck, m.NewTerm(":", m.NewFloat(tidy(label)), head), body),
		m.Program.Ops)
	return append(text, bytes.Replace(own, []byte(":"), []byte(" : "), 1)...)
}

func (c *clause) isLabelled() bool { return c.pred != nil && c.pred.labelled }
func (c *clause) weight() float64  { return c.pred.labels()[c.place] }

// print writes every clause, and lets labelled write those that have labels.
func (p *Program) print(m *machine, text []byte, labelled func(text []byte, c *clause) []byte) []byte {
	for i, c := range p.clauses {
		if i > 0 && c.pred != p.clauses[i-1].pred {
			text = append(text, '\n')
		}
		mark := m.Mark()
		if c.isLabelled() {
			text = labelled(text, c)
		} else {
			text = syntax.AppendClause(text, c.text.Build(&m.Heap), m.Program.Ops)
		}
		m.Reset(mark)
	}
	return text
}

func (c *clause) appendTo(text []byte, m *machine) []byte {
	head, body := c.parts(m)
	return appendLabelled(text, m, c.weight(), head, body)
}

// Text returns the program with its present labels.
func (p *Program) Text(m *engine.Machine) []byte {
	return p.print(m, nil, func(text []byte, c *clause) []byte { return c.appendTo(text, m) })
}

// Unfold returns the program with its nth labelled clause replaced by the resolvents on its first labelled goal.
func (p *Program) Unfold(m *engine.Machine, n int) []byte {
	labelled := slices.DeleteFunc(slices.Clone(p.clauses), func(c *clause) bool { return !c.isLabelled() })
	if n < 1 || n > len(labelled) {
		m.Explain(m.NewTerm("domain_error", term.Atom("clause_number"), term.Int(n)),
			fmt.Sprintf("there is no clause %d: the program has %d labelled clauses, counted from 1", n, len(labelled)))
	}
	return p.print(m, nil, func(text []byte, c *clause) []byte {
		if c != labelled[n-1] {
			return c.appendTo(text, m)
		}
		return p.appendResolvents(text, m, c)
	})
}

func (p *Program) appendResolvents(text []byte, m *machine, c *clause) []byte {
	head, body := c.parts(m)
	goals := conjuncts(body)
	at := slices.IndexFunc(goals, func(goal Word) bool {
		return p.isStochastic(goal) && p.preds[goal.Functor()].labelled
	})
	if at < 0 {
		m.Explain(m.NewTerm("domain_error", term.Atom("unfoldable_clause"), head),
			fmt.Sprintf("%s: this clause has no labelled goal to unfold", c.pos))
	}
	start := len(text)
	for _, other := range p.preds[goals[at].Functor()].clauses {
		otherHead, otherBody := other.parts(m)
		resolvent := func(unifications ...Word) {
			all := slices.Concat(goals[:at], unifications, conjuncts(otherBody), goals[at+1:])
			text = appendLabelled(text, m, c.weight()*other.weight(), head, m.NewConjunction(all...))
		}
		// An earlier goal might notice a variable that has its value too soon.
		late := at > 0 && !p.monotone
		if m.Trial(goals[at], otherHead, func([]Word) {
			late = late || !term.Acyclic(otherHead)
			if !late {
				resolvent()
			}
		}) && late {
			resolvent(m.NewStruct(term.Equal, m.NewList(goals[at].Args()...), m.NewList(otherHead.Args()...)))
		}
	}
	if len(text) == start && len(c.pred.clauses) == 1 {
		return appendLabelled(text, m, 0, head, body)
	}
	return text
}

// Translate returns the program in PRISM's language.
func (p *Program) Translate(m *engine.Machine) []byte {
	const preamble = "% Each switch chooses a clause. In PRISM itself, " +
		"a goal that can call itself unchanged needs nonlin_prob.\n" +
		":- set_prism_flag(error_on_cycle, off).\n\n"
	for _, pred := range p.order {
		if pred.stochastic && !pred.labelled && len(pred.clauses) > 1 {
			m.Program.Warn("fresh draws: the translation has the same sums, but sampling it draws afresh in each " +
				"clause of " +
				m.Show(m.Indicator(pred.functor)) + " that fits a call")
		}
	}
	return p.print(m, []byte(preamble), func(text []byte, c *clause) []byte {
		f, name := c.pred.functor, c.pred.functor.Name()+"_clause"
		for p.preds[term.NewFunctor(name, f.Arity()+1)] != nil {
			name += "_"
		}
		chosen := func(choice, head Word) Word { return m.NewTerm(name, append([]Word{choice}, head.Args()...)...) }
		if c.place > 0 {
			return text
		}
		var labels []Word
		for _, label := range c.pred.labels() {
			labels = append(labels, m.NewFloat(tidy(label)))
		}
		general, choice := m.NewSkeleton(f), m.NewVar()
		clauses := []Word{m.NewTerm("values", m.Indicator(f), p.outcomes(m, c.pred), m.NewList(labels...)),
			m.NewStruct(term.Neck, general, m.NewConjunction(m.NewTerm("msw", m.Indicator(f), choice),
				chosen(choice, general)))}
		for i, own := range c.pred.clauses {
			head, body := own.parts(m)
			clauses = append(clauses, m.NewStruct(term.Neck, chosen(term.Int(i+1), head), body))
		}
		for _, t := range clauses {
			text = syntax.AppendClause(text, t, m.Program.Ops)
		}
		return text
	})
}
