package engine

import "github.com/refract-plp/refract/engine/term"

var (
	caret      = term.NewFunctor("^", 2)
	lengthAtom = term.Atom("length")
)

// IsSubscript reports whether a term is B-Prolog's T^[I, ...] or T^length.
func IsSubscript(t Word) bool { return t.Is(caret) && (t.Arg(1).IsCons() || t.Arg(1) == lengthAtom) }

// mostNestedSubscripts bounds the recursion on subscripts within subscripts.
const mostNestedSubscripts = 1000

// Subscript returns the part of a list or structure that a subscript names, or its length.
func (m *Machine) Subscript(t Word) Word {
	if t.Arg(1) != lengthAtom {
		compound, i := m.Locate(t)
		return compound.Arg(i)
	}
	whole := t.Arg(0)
	if whole.IsCons() || whole == term.Nil {
		return term.Int(len(m.ListArg(whole)))
	}
	return term.Int(len(m.checked(whole, "compound", Word.IsCompound).Args()))
}

// Locate returns the compound, and the argument of it, that T^[I, ...] names.
func (m *Machine) Locate(t Word) (compound Word, argument int) {
	if m.subscripts++; m.subscripts > mostNestedSubscripts {
		m.subscripts = 0
		m.ResourceError("subscript_nesting")
	}
	defer func() { m.subscripts = max(0, m.subscripts-1) }()
	part := t.Arg(0)
	if IsSubscript(part) {
		part = m.Subscript(part)
	}
	for _, index := range m.ListArg(t.Arg(1)) {
		compound, argument = m.checked(part, "compound", Word.IsCompound), m.IntArg(m.Eval(index))-1
		isList := compound.IsCons()
		for ; isList && argument > 0 && compound.IsCons(); argument-- {
			m.step()
			compound = compound.Arg(1)
		}
		if argument < 0 || isList != compound.IsCons() || argument >= len(compound.Args()) {
			m.DomainError("index_in_range", m.Eval(index))
		}
		part = compound.Arg(argument)
	}
	return compound, argument
}
