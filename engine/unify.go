package engine

import "slices"

// mostUnifiedDirectly is how many pairs of compounds are unified by recursion, which is quick but cannot see a cycle.
const mostUnifiedDirectly = 256

// Unify unifies two terms. After a failure some bindings may remain until the machine backtracks.
func (m *Machine) Unify(a, b Word) bool {
	switch a, b = a.Deref(), b.Deref(); {
	case a == b:
	case a.IsVar() && (!b.IsVar() || b < a):
		m.bind(a, b)
	case b.IsVar():
		m.bind(b, a)
	default:
		return a.Tag() == b.Tag() && a.HasCells() && m.unifyCells(a, b, mostUnifiedDirectly) >= 0
	}
	return true
}

// unifyCells unifies two terms that have cells and the same tag. It returns what is left of the allowance, or -1 on failure.
func (m *Machine) unifyCells(a, b Word, allowance int) int {
	if allowance == 0 || !a.IsCompound() {
		if m.unifyAny(a, b) {
			return allowance
		}
		return -1
	}
	if a.Functor() != b.Functor() || m.bothStored(a, b) {
		return -1
	}
	allowance--
	others := b.Args()
	for i, a := range a.Args() {
		switch a, b := a.Deref(), others[i].Deref(); {
		case a == b:
		case a.IsVar() && (!b.IsVar() || b < a):
			m.bind(a, b)
		case b.IsVar():
			m.bind(b, a)
		case a.Tag() != b.Tag() || !a.HasCells():
			return -1
		default:
			if allowance = m.unifyCells(a, b, allowance); allowance < 0 {
				return -1
			}
		}
	}
	return allowance
}

// bothStored reports whether two terms are interned, and so are equal only if they are the same word.
func (m *Machine) bothStored(a, b Word) bool {
	return m.tables != nil && m.tables.store.Owns(a) && m.tables.store.Owns(b)
}

// unifyAny unifies terms of any depth, cyclic ones too.
func (m *Machine) unifyAny(a, b Word) bool {
	m.pairs.Reset()
	for more := true; more; a, b, more = m.pairs.Next() {
		switch {
		case a == b:
		case a.IsVar() && (!b.IsVar() || b < a):
			m.bind(a, b)
		case b.IsVar():
			m.bind(b, a)
		case a.Tag() != b.Tag() || !a.HasCells():
			return false
		case !a.IsCompound():
			if !slices.Equal(a.Raw(), b.Raw()) {
				return false
			}
		case a.Functor() != b.Functor() || m.bothStored(a, b):
			return false
		default:
			m.pairs.Descend(a, b)
		}
	}
	return true
}

// Unifiable reports whether two terms unify, and binds nothing.
func (m *Machine) Unifiable(a, b Word) bool { return m.Trial(a, b, nil) }

// Trial is like Unifiable. If the terms unify, inspect sees the variables that were bound, before they are freed.
func (m *Machine) Trial(a, b Word, inspect func(bound []Word)) bool {
	older, height := m.older, len(m.trail.S)
	m.older = m.Top
	unifies := m.Unify(a, b)
	if unifies && inspect != nil {
		inspect(m.trail.S[height:])
	}
	m.undo(height)
	m.older = older
	return unifies
}
