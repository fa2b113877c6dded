package iso

import (
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

var (
	plainly = syntax.Options{NumberVars: true}
	quoted  = syntax.Options{NumberVars: true, Quoted: true}
)

// Text returns a term as write/1 or, with quotes, as writeq/1 shows it.
func Text(m *machine, t Word, quotes bool) string {
	return string(syntax.Append(nil, t, m.Program.Ops, syntax.Options{NumberVars: true, Quoted: quotes}))
}

func (s *System) write(m *machine, to, t Word, o syntax.Options, end string) bool {
	o.ISO = s.program.Syntax.ISO
	return s.writable(m, to, false).put(m, append(syntax.Append(nil, t, s.program.Ops, o), end...))
}

func (s *System) defineTermIO() {
	for name, o := range map[string]syntax.Options{"write": plainly, "writeq": quoted,
		"write_canonical": {Quoted: true, IgnoreOps: true}} {
		s.defineOnStream(name, 1, func(m *machine, to Word, a []Word) bool { return s.write(m, to, a[0], o, "") })
	}
	s.defineOnStream("write_term", 2, func(m *machine, to Word, a []Word) bool {
		return s.write(m, to, a[0], writeOptions(m, a[1]), "")
	})
	s.defineOnStream("read", 1, func(m *machine, from Word, a []Word) bool { return s.read(m, from, a[0], term.Nil) })
	s.defineOnStream("read_term", 2, func(m *machine, from Word, a []Word) bool { return s.read(m, from, a[0], a[1]) })
	s.program.Define("op", 3, op)
	s.program.Define("current_op", 3, currentOp)
	s.program.Define("char_conversion", 2, func(m *machine, a []Word) bool {
		from, to, flags := convertedArg(m, a[0]), convertedArg(m, a[1]), &s.program.Syntax
		if flags.Conversions == nil {
			flags.Conversions = map[rune]rune{}
		}
		flags.Conversions[from] = to
		return true
	})
	s.program.Define("current_char_conversion", 2, currentConversion)
}

func convertedArg(m *machine, t Word) rune {
	if !t.IsVar() && !isCharacter(t) {
		m.RepresentationError("character")
	}
	return characterArg(m, t)
}

// currentConversion lists the first 256 characters, and any other that is converted.
func currentConversion(m *machine, a []Word) bool {
	conversions := m.Program.Syntax.Conversions
	characters := slices.Collect(maps.Keys(conversions))
	for r := range rune(256) {
		characters = append(characters, r)
	}
	for _, t := range a {
		if !t.IsVar() {
			characters = append(characters, characterArg(m, t))
		}
	}
	slices.Sort(characters)
	characters = slices.Compact(characters)
	return m.Solutions(len(characters), func(i int) bool {
		to, converted := conversions[characters[i]]
		if !converted {
			to = characters[i]
		}
		return m.Unify(m.Arg(0), characterAtom(characters[i])) && m.Unify(m.Arg(1), characterAtom(to))
	})
}

func writeOptions(m *machine, list Word) (o syntax.Options) {
	eachOption(m, list, "write_option", func(name string, value Word) bool {
		switch name {
		case "max_depth":
			o.MaxDepth = natural(m, value)
			return true
		case "variable_names":
			o.VarNames = map[Word]string{}
			for _, pair := range slices.Backward(m.ListArg(value)) {
				if !pair.Is(term.Equal) {
					return false
				}
				o.VarNames[pair.Arg(1)] = m.AtomArg(pair.Arg(0))
			}
			return true
		}
		flag := map[string]*bool{"quoted": &o.Quoted, "ignore_ops": &o.IgnoreOps, "numbervars": &o.NumberVars}[name]
		return flag != nil && truth(m, value, flag)
	})
	return o
}

func syntaxError(m *machine, message string) {
	m.Error(m.NewTerm("syntax_error", term.Atom(strings.TrimPrefix(message, "syntax error: "))))
}

func (s *System) read(m *machine, from, t, options Word) bool {
	st := s.readable(m, from, false)
	eachOption(m, options, "read_option", func(name string, _ Word) bool {
		return name == "variables" || name == "variable_names" || name == "singletons"
	})
	clause, err := syntax.NewReader(st, st.path, s.program.Ops, &s.program.Syntax).Read(&m.Heap)
	var fault *source.Diagnostic
	if errors.As(err, &fault) {
		syntaxError(m, fault.Message)
	} else if errors.Is(err, io.EOF) {
		clause.Term, st.past, err = endOfFile, true, nil
	}
	st.check(m, err)
	for _, option := range m.ListArg(options) {
		var found []Word
		name := option.Functor().Name()
		for _, v := range clause.Vars {
			if name == "variable_names" || v.Count == 1 {
				found = append(found, m.NewStruct(term.Equal, term.Atom(v.Name), v.Word))
			}
		}
		if name == "variables" {
			found = term.Variables(clause.Term)
		}
		if !m.Unify(option.Arg(0), m.NewList(found...)) {
			return false
		}
	}
	return m.Unify(t, clause.Term)
}

// Parse reads a text that holds one term, with or without a full stop.
func Parse(m *machine, name, text string) (syntax.Clause, error) {
	reader := syntax.NewReader(strings.NewReader(text+"\n."), name, m.Program.Ops, &m.Program.Syntax)
	clause, err := reader.Read(&m.Heap)
	var fault *source.Diagnostic
	if errors.As(err, &fault) {
		source.Quote(text, fault)
		return clause, fault
	}
	// All that may follow is the added full stop, which alone is a fault on the added line.
	_, err = reader.Read(&m.Heap)
	if errors.Is(err, io.EOF) || errors.As(err, &fault) && fault.Message == syntax.Empty {
		return clause, nil
	}
	return clause, &source.Diagnostic{Pos: clause.Pos, Message: "syntax error: more text follows this term's full stop"}
}

var operatorKinds = []string{"xfx", "xfy", "yfx", "fy", "fx", "xf", "yf"}

func op(m *machine, a []Word) bool {
	priority, kind, names := m.IntArg(a[0]), m.AtomArg(a[1]), []Word{a[2]}
	if priority < 0 || priority > 1200 {
		m.DomainError("operator_priority", a[0])
	}
	if !slices.Contains(operatorKinds, kind) {
		m.DomainError("operator_specifier", a[1])
	}
	if !a[2].IsAtom() || a[2] == term.Nil && !m.Program.Syntax.ISO {
		names = m.ListArg(a[2])
	}
	for _, atom := range names {
		name := m.AtomArg(atom)
		if name == "," {
			m.PermissionError("modify", "operator", atom)
		}
		clashes := slices.ContainsFunc(m.Program.Ops.All(), func(old syntax.Op) bool {
			return old.Name == name && old.Kind[0] != 'f' && kind[0] != 'f' && len(old.Kind) != len(kind)
		})
		if name == "[]" || name == "{}" || priority > 0 &&
			(clashes || name == "|" && (len(kind) < 3 || priority <= 1000)) {
			m.PermissionError("create", "operator", atom)
		}
	}
	for _, atom := range names {
		m.Program.Ops.Add(priority, kind, atom.Name())
	}
	return true
}

func currentOp(m *machine, a []Word) bool {
	switch {
	case !a[0].IsVar() && (!a[0].IsInt() || uint(a[0].Int()) > 1200):
		m.DomainError("operator_priority", a[0])
	case !a[1].IsVar() && !slices.Contains(operatorKinds, m.AtomArg(a[1])):
		m.DomainError("operator_specifier", a[1])
	case !a[2].IsVar():
		m.AtomArg(a[2])
	}
	ops := m.Program.Ops.All()
	return m.Solutions(len(ops), func(i int) bool {
		return m.Unify(m.Arg(2), term.Atom(ops[i].Name)) && m.Unify(m.Arg(1), term.Atom(ops[i].Kind)) &&
			m.Unify(m.Arg(0), term.Int(ops[i].Priority))
	})
}
