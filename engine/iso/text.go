package iso

import (
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// atomicText returns the text of an atom or a number.
func atomicText(m *machine, t Word) string {
	if t.IsNumber() {
		return Text(m, t, false)
	} else if t.IsCompound() {
		m.TypeError("atomic", t)
	}
	return m.AtomArg(t)
}

func listText(m *machine, list Word, element func(*machine, Word) rune) string {
	return string(appendListText(nil, m, list, element))
}

func appendListText(text []byte, m *machine, list Word, element func(*machine, Word) rune) []byte {
	m.LengthArg(list)
	for list = list.Deref(); list.IsCons(); list = list.Arg(1) {
		text = utf8.AppendRune(text, element(m, list.Arg(0)))
	}
	return text
}

// AnyText takes an atom, a number, or a list of codes or characters.
func AnyText(m *machine, t Word) string {
	if !t.IsCons() && t != term.Nil {
		return atomicText(m, t)
	}
	return listText(m, t, func(m *machine, element Word) rune {
		if element.IsInteger() {
			return codeArg(m, element)
		}
		return characterArg(m, element)
	})
}

func checkAtoms(m *machine, terms ...Word) {
	for _, t := range terms {
		if !t.IsVar() {
			m.AtomArg(t)
		}
	}
}

func defineText(p *engine.Program) {
	p.Define("atom_length", 2, func(m *machine, a []Word) bool {
		n := utf8.RuneCountInString(m.AtomArg(a[0]))
		return (a[1].IsVar() || natural(m, a[1]) == n) && m.Unify(a[1], term.Int(n))
	})
	p.Define("char_code", 2, func(m *machine, a []Word) bool {
		if a[0].IsVar() {
			return m.Unify(a[0], characterAtom(codeArg(m, a[1])))
		}
		r := characterArg(m, a[0])
		return (a[1].IsVar() || codeArg(m, a[1]) == r) && m.Unify(a[1], term.Int(int(r)))
	})
	defineSpelling(p, "chars", (*term.Heap).NewChars, characterArg)
	defineSpelling(p, "codes", (*term.Heap).NewCodes, func(m *machine, t Word) rune {
		if m.Program.Syntax.ISO && !t.IsVar() && !t.IsInteger() {
			m.RepresentationError("character_code")
		}
		return codeArg(m, t)
	})
	p.Define("atom_concat", 3, atomConcat)
	p.Define("sub_atom", 5, subAtom)
}

func defineSpelling(p *engine.Program, unit string, spell func(*term.Heap, string) Word,
	element func(*machine, Word) rune) {
	p.Define("atom_"+unit, 2, func(m *machine, a []Word) bool {
		if a[0].IsVar() {
			var room [64]byte
			return m.Unify(a[0], term.AtomOf(appendListText(room[:0], m, a[1], element)))
		}
		return m.Unify(a[1], spell(&m.Heap, m.AtomArg(a[0])))
	})
	p.Define("number_"+unit, 2, func(m *machine, a []Word) bool {
		known, _ := a[1].Elements()
		for _, t := range known {
			if !t.IsVar() {
				element(m, t)
			}
		}
		checkPartialList(m, a[1])
		if !a[0].IsVar() && !a[0].IsNumber() {
			m.TypeError("number", a[0])
		}
		if a[0].IsNumber() && !term.Ground(a[1]) {
			return m.Unify(a[1], spell(&m.Heap, Text(m, a[0], false)))
		}
		n, ok := syntax.ParseNumber(&m.Heap, listText(m, a[1], element), m.Program.Syntax.ISO)
		if !ok {
			syntaxError(m, "illegal_number")
		}
		return m.Unify(a[0], n)
	})
}

func atomConcat(m *machine, a []Word) bool {
	checkAtoms(m, a...)
	if a[2].IsVar() {
		return m.Unify(a[2], term.Atom(m.AtomArg(a[0])+m.AtomArg(a[1])))
	}
	whole := a[2].Name()
	if a[0].IsAtom() {
		rest, found := strings.CutPrefix(whole, a[0].Name())
		return found && m.Unify(a[1], term.Atom(rest))
	}
	if a[1].IsAtom() {
		rest, found := strings.CutSuffix(whole, a[1].Name())
		return found && m.Unify(a[0], term.Atom(rest))
	}
	return m.Solutions(len(whole)+1, func(i int) bool {
		return (i == len(whole) || utf8.RuneStart(whole[i])) && m.Unify(m.Arg(0), term.Atom(whole[:i])) &&
			m.Unify(m.Arg(1), term.Atom(whole[i:]))
	})
}

func subAtom(m *machine, a []Word) bool {
	text := []rune(m.AtomArg(a[0]))
	checkAtoms(m, a[4])
	known := func(t Word) int {
		if t.IsVar() {
			return -1
		}
		return natural(m, t)
	}
	n, before, size, after := len(text), known(a[1]), known(a[2]), known(a[3])
	if a[4].IsAtom() {
		size = utf8.RuneCountInString(a[4].Name())
	}
	try := func(before, size int) bool {
		if before < 0 || size < 0 || before > n || size > n-before {
			return false
		}
		part := string(text[before : before+size])
		return (m.Arg(4).IsVar() || m.Arg(4).Name() == part) && m.Unify(m.Arg(1), term.Int(before)) &&
			m.Unify(m.Arg(2), term.Int(size)) && m.Unify(m.Arg(3), term.Int(n-before-size)) &&
			m.Unify(m.Arg(4), term.Atom(part))
	}
	switch {
	case before >= 0 && size >= 0:
		return try(before, size)
	case before >= 0 && after >= 0:
		return try(before, n-before-after)
	case size >= 0 && after >= 0:
		return try(n-size-after, size)
	case before >= 0:
		return m.Solutions(n-before+1, func(i int) bool { return try(before, i) })
	case size >= 0:
		return m.Solutions(n-size+1, func(i int) bool { return try(i, size) })
	case after >= 0:
		return m.Solutions(n-after+1, func(i int) bool { return try(i, n-after-i) })
	}
	return m.Solutions((n+1)*(n+1), func(i int) bool { return try(i/(n+1), i%(n+1)) })
}

func numberOrAtom(m *machine, text string) Word {
	if n, ok := syntax.ParseNumber(&m.Heap, text, false); ok {
		return n
	}
	return term.Atom(text)
}

func (s *System) defineConversions() {
	p := s.program
	p.Define("name", 2, func(m *machine, a []Word) bool {
		if a[0].IsVar() {
			return m.Unify(a[0], numberOrAtom(m, listText(m, a[1], codeArg)))
		}
		return m.Unify(a[1], m.NewCodes(atomicText(m, a[0])))
	})
	p.Define("atom_number", 2, func(m *machine, a []Word) bool {
		if a[0].IsVar() {
			return m.Unify(a[0], term.Atom(atomicText(m, a[1])))
		}
		n := numberOrAtom(m, m.AtomArg(a[0]))
		return n.IsNumber() && m.Unify(a[1], n)
	})
	p.Define("atomic_list_concat", 3, atomicListConcat)
	// Writing and parsing depend on the operators.
	p.Define("term2atom", 2, func(m *machine, a []Word) bool {
		m.Unrepeatable = true
		return m.Unify(a[1], term.Atom(Text(m, a[0], true)))
	})
	parseAtom := func(m *machine, a []Word) bool {
		m.Unrepeatable = true
		clause, err := Parse(m, "", m.AtomArg(a[0]))
		var fault *source.Diagnostic
		if errors.As(err, &fault) {
			syntaxError(m, fault.Message)
		}
		var names []Word
		for _, v := range clause.Vars {
			names = append(names, m.NewStruct(term.Equal, term.Atom(v.Name), v.Word))
		}
		return m.Unify(a[1], clause.Term) && (len(a) == 2 || m.Unify(a[2], m.NewList(names...)))
	}
	p.Define("parse_atom", 2, parseAtom)
	p.Define("parse_atom", 3, parseAtom)
}

func atomicListConcat(m *machine, a []Word) bool {
	separator := atomicText(m, a[1])
	if !term.Ground(a[0]) && separator != "" {
		var atoms []Word
		for part := range strings.SplitSeq(atomicText(m, a[2]), separator) {
			atoms = append(atoms, term.Atom(part))
		}
		return m.Unify(a[0], m.NewList(atoms...))
	}
	var parts []string
	for _, part := range m.ListArg(a[0]) {
		parts = append(parts, atomicText(m, part))
	}
	return m.Unify(a[2], term.Atom(strings.Join(parts, separator)))
}
