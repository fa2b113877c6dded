package engine

import "github.com/refract-plp/refract/engine/term"

// A pending dif/2 lists two variables, one of which must be bound before its terms can become equal. A
// machine that has had any looks at all of them before each call and cut. That costs other programs nothing,
// as attributed variables would.
var difference = term.NewFunctor("$dif", 4)

// separate returns a list of pending differences with one for two terms, if they need it. It returns 0 if they are equal.
func (m *Machine) separate(a, b, pending Word) Word {
	var watched [2]Word
	if !m.Trial(a, b, func(bound []Word) {
		if len(bound) > 0 {
			if watched[0], watched[1] = bound[0], bound[0].Deref(); !watched[1].IsVar() {
				watched[1] = watched[0]
			}
		}
	}) {
		return pending
	}
	if watched[0] == 0 {
		return 0
	}
	return m.NewStruct(term.Dot, m.NewStruct(difference, watched[0], watched[1], a, b), pending)
}

func dif(m *Machine, a []Word) bool {
	pending := m.separate(a[0], a[1], m.Slot(slotDifferences))
	if pending != 0 && pending != m.Slot(slotDifferences) {
		m.SetSlot(slotDifferences, pending)
		m.constrained, m.checkAt = true, 0
	}
	return pending != 0
}

func isStirred(d Word) bool {
	return !d.Arg(0).IsVar() || !d.Arg(1).IsVar() || d.Args()[0] != d.Arg(0) || d.Args()[1] != d.Arg(1)
}

// consistent reports whether the pending differences still hold, and brings them up to date.
func (m *Machine) consistent() bool {
	rest := m.Slot(slotDifferences)
	for rest.IsCons() && !isStirred(rest.Arg(0)) {
		rest = rest.Arg(1)
	}
	if !rest.IsCons() {
		return true
	}
	pending := term.Nil
	for rest = m.Slot(slotDifferences); rest.IsCons() && pending != 0; rest = rest.Arg(1) {
		if d := rest.Arg(0); isStirred(d) {
			pending = m.separate(d.Arg(2), d.Arg(3), pending)
		} else {
			pending = m.NewStruct(term.Dot, d, pending)
		}
	}
	if pending != 0 {
		m.SetSlot(slotDifferences, pending)
	}
	return pending != 0
}

// Differences returns the pending calls of dif/2.
func (m *Machine) Differences() (goals []Word) {
	for rest := m.Slot(slotDifferences); rest.IsCons(); rest = rest.Arg(1) {
		goals = append(goals, m.NewTerm("dif", rest.Arg(0).Arg(2), rest.Arg(0).Arg(3)))
	}
	return goals
}

// refuseConstrainedCall keeps a pending difference from pruning a table that other calls will share.
func (m *Machine) refuseConstrainedCall(pred *Pred) {
	if pending := m.Differences(); len(pending) > 0 {
		m.current = pred
		m.Explain(term.Atom("instantiation_error"), "instantiation_error: "+m.Show(pending[0])+" is still undecided at a call or an answer of the tabled predicate "+
			m.Show(m.Indicator(pred.Functor))+"; test the terms when they are known")
	}
}
