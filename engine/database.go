package engine

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

func (p *Program) defineDatabase() {
	for _, name := range []string{"assert", "assertz", "asserta"} {
		p.Define(name, 1, func(m *Machine, a []Word) bool {
			head, _ := SplitClause(a[0])
			f := m.CallableArg(head)
			clause := m.compile(a[0], p.Pred)
			m.insert(m.dynamic(f), clause, name == "asserta")
			return true
		})
	}
	p.Pure(func() { p.Define("clause", 2, clause) })
	p.Define("retract", 1, retract)
	p.Define("retractall", 1, retractAll)
	p.Define("abolish", 1, abolish)
}

// Declare returns the user's own, defined predicate with the functor.
func (m *Machine) Declare(f term.Functor) *Pred {
	if f.Arity() > MaxPredicateArity {
		m.RepresentationError("max_arity")
	}
	pred := m.Program.Pred(f)
	switch {
	case pred.Kind == User || pred.Dynamic:
	case pred.Kind == System:
		m.refuseChange(f)
	default:
		own := &Pred{Functor: f, arity: f.Arity(), original: pred}
		m.Program.replace(pred, own)
		pred = own
	}
	pred.defined = true
	return pred
}

func (m *Machine) refuseChange(f term.Functor) {
	m.PermissionError("modify", "static_procedure", m.Indicator(f))
}

// dynamic returns a predicate that a running program may change.
func (m *Machine) dynamic(f term.Functor) *Pred {
	if pred := m.Program.Lookup(f); pred != nil && pred.Kind == User && pred.defined && !pred.Dynamic {
		m.refuseChange(f)
	}
	pred := m.Declare(f)
	pred.Dynamic = true
	return pred
}

// AddClause adds a clause of a consulted file.
func (m *Machine) AddClause(t Word, pos source.Pos) *Clause {
	head, _ := SplitClause(t)
	f := m.CallableArg(head)
	clause := m.compile(t, m.Program.Pred)
	clause.Pos = pos
	m.insert(m.Declare(f), clause, false)
	return clause
}

// AddPrivate adds a clause to a predicate from [NewPrivate]. Its body calls what resolve returns.
func (m *Machine) AddPrivate(pred *Pred, t Word, resolve func(term.Functor) *Pred) {
	clause := m.compile(t, resolve)
	m.insert(pred, clause, false)
	// A private clause is never erased, so it would stay on the account after its predicate has gone.
	m.Program.clauseBytes -= clause.bytes()
}

func (c *Clause) bytes() int64 {
	const overhead = 128
	size := overhead + len(c.keys)*cell
	if c.rule != nil {
		size += overhead + len(c.rule.code)*instructionSize + c.rule.source.Size()*cell
	}
	return int64(size)
}

func (m *Machine) insert(pred *Pred, clause *Clause, first bool) {
	p := m.Program
	if p.clauseBytes+clause.bytes() > p.budget.Free() {
		panic(vmem.ErrLimit)
	}
	p.clauseBytes += clause.bytes()
	p.generation++
	clause.added, pred.changed = p.generation, p.generation
	p.dropSelector(pred)
	pred.noteKeys(clause)
	if clause.isRule() {
		pred.rules++
	}
	const mostSearched = 256
	held := first && (len(m.pins) > mostSearched || slices.ContainsFunc(m.pins, func(held pin) bool {
		return held.pred == pred || held.try != nil
	}))
	pred.eachList(clause, func(l *clauseList) { l.add(clause, first, held) })
}

// Erase removes a clause of a predicate. Calls that are running still see it.
func (p *Program) Erase(pred *Pred, clause *Clause) {
	if isErased(clause) {
		return
	}
	p.clauseBytes -= clause.bytes()
	p.generation++
	clause.erased, pred.changed = p.generation, p.generation
	p.dropSelector(pred)
	pred.eachList(clause, (*clauseList).noteErased)
	if clause.isRule() {
		pred.rules--
	}
	if slices.ContainsFunc(clause.code(), func(i instruction) bool { return i.op == opAllocate }) {
		p.retired = append(p.retired, clause.rule)
	}
}

// eachClause gives one solution for each clause that unifies with the term that parts returns.
func (m *Machine) eachClause(pred *Pred, parts func() (head, body Word), then func(*Clause)) bool {
	head, _ := parts()
	clauses, generation := m.Program.candidates(pred, head.Args()), m.Program.generation
	for len(clauses) > 0 && !clauses[len(clauses)-1].mayMatch(head) {
		clauses = clauses[:len(clauses)-1]
	}
	return m.Solutions(len(clauses), func(i int) bool {
		head, body := parts()
		if !clauses[i].visibleAt(generation) || !clauses[i].mayMatch(head) {
			return false
		}
		ownHead, ownBody := clauses[i].Term(&m.Heap)
		if !m.Unify(head, ownHead) || !m.Unify(body, ownBody) {
			return false
		}
		then(clauses[i])
		return true
	})
}

func (c *Clause) mayMatch(head Word) bool {
	for i, arg := range head.Args() {
		if key := keyOf(arg); key != 0 && c.keys[i] != 0 && key != c.keys[i] {
			return false
		}
	}
	return true
}

func clause(m *Machine, a []Word) bool {
	pred := m.Program.Lookup(m.CallableArg(a[0]))
	if !a[1].IsVar() {
		m.CallableArg(a[1])
	}
	// The library's clauses are not the user's, who may yet define that name.
	if pred == nil || pred.Kind == Library && !pred.Dynamic {
		return false
	}
	if (pred.Kind != User || m.Program.Syntax.ISO && pred.defined) && !pred.Dynamic {
		m.PermissionError("access", "private_procedure", m.Indicator(pred.Functor))
	}
	return m.eachClause(pred, func() (Word, Word) { return m.Arg(0), m.Arg(1) }, func(*Clause) {})
}

// erasable returns the dynamic predicate with the functor, or nil if it is undefined.
func (m *Machine) erasable(f term.Functor) *Pred {
	pred := m.Program.Lookup(f)
	if pred == nil || !pred.defined || pred.Kind == Library && !pred.Dynamic {
		return nil
	}
	if !pred.Dynamic {
		m.refuseChange(f)
	}
	return pred
}

func retract(m *Machine, a []Word) bool {
	head, _ := SplitClause(a[0])
	pred := m.erasable(m.CallableArg(head))
	return pred != nil && m.eachClause(pred,
		func() (Word, Word) { return SplitClause(m.Arg(0)) },
		func(c *Clause) { m.Program.Erase(pred, c) })
}

func retractAll(m *Machine, a []Word) bool {
	pred, mark := m.dynamic(m.CallableArg(a[0])), m.Mark()
	for _, clause := range m.Program.candidates(pred, a[0].Args()) {
		if isErased(clause) || !clause.mayMatch(a[0]) {
			continue
		}
		if head, _ := clause.Term(&m.Heap); m.Unifiable(head, a[0]) {
			m.Program.Erase(pred, clause)
		}
		m.Reset(mark)
	}
	return true
}

func abolish(m *Machine, a []Word) bool {
	if a[0].Is(term.Slash) && a[0].Arg(1).IsVar() {
		m.InstantiationError()
	}
	if pred := m.erasable(m.IndicatorArg(a[0])); pred != nil {
		m.Program.Wipe(pred)
	}
	return true
}
