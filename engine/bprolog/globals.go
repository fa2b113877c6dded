package bprolog

import (
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// defineGlobals defines B-Prolog's variables, named by an atom and a number, and those that backtracking restores.
func (d *Dialect) defineGlobals() {
	p := d.program
	name := func(m *machine, a []Word) term.Functor {
		m.AtomArg(a[0])
		if m.IntArg(a[1]) < 0 || m.IntArg(a[1]) > term.MaxArity {
			m.DomainError("arity", a[1])
		}
		return term.FunctorOf(a[0], a[1].Int())
	}
	p.Define("global_set", 3, func(m *machine, a []Word) bool {
		d.globals[name(m, a)] = term.NewRecord(a[2])
		return true
	})
	p.Define("global_del", 2, func(m *machine, a []Word) bool {
		delete(d.globals, name(m, a))
		return true
	})
	p.Pure(func() {
		p.Define("global_get", 3, func(m *machine, a []Word) bool {
			m.Unrepeatable = true
			value, set := d.globals[name(m, a)]
			return set && m.Unify(a[2], value.Build(&m.Heap))
		})
	})
	// Each variable is a cell Name=Value in the machine's list.
	find := func(m *machine, name Word) Word {
		if !term.Ground(name) {
			m.InstantiationError()
		}
		for rest := m.Slot(engine.SlotVariables); rest.IsCons(); rest = rest.Arg(1) {
			if term.Identical(rest.Arg(0).Arg(0), name) {
				return rest.Arg(0)
			}
		}
		return 0
	}
	p.Define("global_heap_set", 2, func(m *machine, a []Word) bool {
		if cell := find(m, a[0]); cell != 0 {
			m.SetArg(cell, 1, a[1])
		} else {
			m.SetSlot(engine.SlotVariables, m.NewStruct(term.Dot, m.NewStruct(term.Equal, a...),
				m.Slot(engine.SlotVariables)))
		}
		return true
	})
	p.Define("global_heap_get", 2, func(m *machine, a []Word) bool {
		cell := find(m, a[0])
		return cell != 0 && m.Unify(a[1], cell.Arg(1))
	})
}
