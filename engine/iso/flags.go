package iso

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// LeastMemoryLimit leaves the system room to report that the limit is reached.
const LeastMemoryLimit = 16 << 20

// ignoredFlags tune B-Prolog's compiler, collector and warnings.
var ignoredFlags = []string{"compiling", "action_warning", "gc", "gc_threshold", "redefined", "redefine_builtin",
	"contiguous_warning",
	"stratified_warning", "warning", "redefine_warning", "singleton", "macro_expansion"}

func (s *System) flags() [][2]Word {
	onOff := map[bool]string{true: "on", false: "off"}
	flags := [][2]Word{
		{term.Atom("max_arity"), term.Int(term.MaxArity)},
		{term.Atom("memory_limit"), term.Int(int(s.program.MemoryLimit))},
	}
	for _, flag := range [][2]string{{"bounded", "false"}, {"integer_rounding_function", "toward_zero"},
		{"char_conversion", onOff[s.program.Syntax.ConvertsCharacters]},
		{"debug", onOff[s.debug]}, {"unknown", cmp.Or(s.program.Unknown, "error")},
		{"iso", strconv.FormatBool(s.program.Syntax.ISO)},
		{"double_quotes", cmp.Or(s.program.Syntax.DoubleQuotes, "codes")}} {
		flags = append(flags, [2]Word{term.Atom(flag[0]), term.Atom(flag[1])})
	}
	return flags
}

func (s *System) flag(m *machine, name Word) Word {
	m.AtomArg(name)
	for _, flag := range s.flags() {
		if flag[0] == name {
			return flag[1]
		}
	}
	m.DomainError("prolog_flag", name)
	return 0
}

func (s *System) defineFlags() {
	s.program.Define("current_prolog_flag", 2, func(m *machine, a []Word) bool {
		if !a[0].IsVar() {
			return m.Unify(a[1], s.flag(m, a[0]))
		}
		flags := s.flags()
		return m.Solutions(len(flags), func(i int) bool {
			return m.Unify(m.Arg(0), flags[i][0]) && m.Unify(m.Arg(1), flags[i][1])
		})
	})
	s.program.Define("set_prolog_flag", 2, s.setFlag)
	s.program.Define("current_predicate", 1, currentPredicate)
}

func (s *System) setFlag(m *machine, a []Word) bool {
	if a[1].IsVar() {
		m.InstantiationError()
	}
	if slices.Contains(ignoredFlags, m.AtomArg(a[0])) {
		return true
	}
	valid, word := s.flag(m, a[0]) == a[1], ""
	switch a[0].Name() {
	case "double_quotes":
		valid = oneOf(m, a[1], &s.program.Syntax.DoubleQuotes, "codes", "chars", "atom")
	case "unknown":
		valid = oneOf(m, a[1], &s.program.Unknown, "error", "fail", "warning")
	case "iso", "debug", "char_conversion":
		valid = oneOf(m, a[1], &word, "on", "off") || a[0].Name() == "iso" && oneOf(m, a[1], &word, "true", "false")
		if valid {
			flags := &s.program.Syntax
			toggles := map[string]*bool{"iso": &flags.ISO, "debug": &s.debug,
				"char_conversion": &flags.ConvertsCharacters}
			*toggles[a[0].Name()] = word == "on" || word == "true"
		}
	case "memory_limit":
		valid = a[1].IsInt() && a[1].Int() >= LeastMemoryLimit
		if valid {
			s.program.SetMemoryLimit(int64(a[1].Int()))
		}
	default:
		if !valid {
			m.PermissionError("modify", "flag", a[0])
		}
	}
	if !valid {
		m.DomainError("flag_value", m.NewTerm("+", a[0], a[1]))
	}
	return true
}

func currentPredicate(m *machine, a []Word) bool {
	pattern := a[0]
	if !pattern.IsVar() && (!pattern.Is(term.Slash) || !pattern.Arg(0).IsVar() && !pattern.Arg(0).IsAtom() ||
		!pattern.Arg(1).IsVar() && (!pattern.Arg(1).IsInteger() || pattern.Arg(1).Big().Sign() < 0)) {
		m.TypeError("predicate_indicator", pattern)
	}
	var found []term.Functor
	for _, pred := range m.Program.Preds() {
		if pred.Kind == engine.User && pred.Defined() && m.Unifiable(pattern, m.Indicator(pred.Functor)) {
			found = append(found, pred.Functor)
		}
	}
	return m.Solutions(len(found), func(i int) bool { return m.Unify(m.Arg(0), m.Indicator(found[i])) })
}
