package library

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
)

// flagRange is the set of values that a flag takes.
type flagRange struct {
	words string
	holds func(value Word) bool
}

type flag struct {
	name, initial string
	flagRange
}

func atoms(names ...string) flagRange {
	return flagRange{strings.Join(names, " or "), func(v Word) bool { return v.IsAtom() && slices.Contains(names, v.Name()) }}
}

func sign(v Word) int {
	if v.IsFloat() {
		return cmp.Compare(v.Float(), 0)
	} else if v.IsInteger() {
		return v.Big().Sign()
	}
	return -1
}

func priorRange(words string, leastSign int) flagRange {
	return flagRange{"none, uniform, uniform(X) or X, with X " + words, func(v Word) bool {
		return atoms("none", "uniform").holds(v) || sign(v) >= leastSign || is(v, "uniform", 1) && sign(v.Arg(0)) >= leastSign
	}}
}

func isMessages(v Word) bool {
	for ; is(v, "+", 2) && isMessages(v.Arg(1)); v = v.Arg(0) {
	}
	return atoms("all", "none", "search", "em", "stats", "misc").holds(v)
}

const disabled = "$disabled"

var (
	onOff           = atoms("on", "off")
	positiveInteger = flagRange{"a positive integer", func(v Word) bool { return v.IsInt() && v.Int() > 0 }}
	positiveNumber  = flagRange{"a positive number", func(v Word) bool { return sign(v) > 0 }}
	stepLimit       = flagRange{"a positive integer or inf", func(v Word) bool { return positiveInteger.holds(v) || is(v, "inf", 0) }}
	flags           = []flag{
		{"clean_table", "on", onOff},
		{"daem", "off", atoms("off")},
		{"data_source", "data/1", flagRange{"none, data/1 or file(Name)", func(v Word) bool {
			return is(v, "none", 0) || is(v, "file", 1) && v.Arg(0).IsAtom() || v.Is(term.Slash) && is(v.Arg(0), "data", 0) && v.Arg(1) == term.Int(1)
		}}},
		{"default_sw", "uniform", flagRange{"none, uniform, random, noisy_u or f_geometric", func(v Word) bool {
			_, _, geometric := geometricSeries(v, 0)
			return geometric || atoms("none", "uniform", "random", "noisy_u").holds(v)
		}}},
		{"default_sw_a", disabled, priorRange("positive", 1)},
		{"default_sw_d", "0", priorRange("not negative", 0)},
		{"em_progress", "10", positiveInteger},
		{"epsilon", "0.0001", positiveNumber},
		{"error_on_cycle", "on", onOff},
		{"explicit_empty_expls", "on", onOff},
		{"fix_init_order", "on", onOff},
		{"force_gc", "on", onOff},
		{"init", "random", atoms("none", "noisy_u", "random")},
		{"learn_message", "all", flagRange{"all, none, or any of search, em, stats and misc joined by +", isMessages}},
		{"learn_mode", "ml", atoms("ml", "params")},
		{"log_scale", "off", onOff},
		{"max_iterate", "default", flagRange{"a positive integer, inf or default", func(v Word) bool {
			return v.IsInt() && v.Int() >= 0 || atoms("inf", "default").holds(v)
		}}},
		{"max_sample_steps", "1000000", stepLimit},
		{"max_search_steps", "500000000", stepLimit},
		{"restart", "1", positiveInteger},
		{"search_progress", "10", positiveInteger},
		{"sort_hindsight", "by_goal", atoms("by_goal", "by_prob")},
		{"std_ratio", "0.2", positiveNumber},
		{"verb", "none", atoms("none", "em", "graph", "full", "on", "off")},
		{"viterbi_mode", "ml", atoms("ml", "params")},
		{"warn", "off", onOff},
		{"warn_ignored_failure", "on", onOff},
	}
)

func findFlag(m *machine, name string) flag {
	if name == "default_sw_h" {
		name = "default_sw_d"
	}
	i := slices.IndexFunc(flags, func(f flag) bool { return f.name == name })
	if i < 0 {
		m.Explain(m.NewTerm("domain_error", term.Atom("prism_flag"), term.Atom(name)), "there is no flag "+name+"; show_prism_flags/0 lists them")
	}
	return flags[i]
}

// flag builds a flag's value.
func (s *Session) flag(m *machine, name string) Word {
	if _, known := s.flags[name]; !known {
		initial, _ := iso.Parse(m, name, findFlag(m, name).initial)
		s.flags[name] = term.NewRecord(initial.Term)
	}
	return s.flags[name].Build(&m.Heap)
}

func (s *Session) flagIs(m *machine, name, atom string) bool { return is(s.flag(m, name), atom, 0) }

func (s *Session) stepFlag(m *machine, name string) int {
	if limit := s.flag(m, name); limit.IsInt() {
		return limit.Int()
	}
	return engine.NoStepLimit
}

func (s *Session) setFlag(m *machine, name string, value Word) {
	f := findFlag(m, name)
	if !term.Ground(value) {
		m.InstantiationError()
	}
	if !f.holds(value) {
		m.Explain(m.NewTerm("domain_error", m.NewTerm("prism_flag_value", term.Atom(name)), value),
			fmt.Sprintf("the flag %s takes %s, not %s", name, f.words, m.Show(value)))
	}
	switch {
	case f.name == "default_sw_a":
		s.flags["default_sw_d"] = term.NewRecord(term.Atom(disabled))
	case f.name == "default_sw_d":
		s.flags["default_sw_a"] = term.NewRecord(term.Atom(disabled))
	case f.name == "max_iterate" && value == term.Int(0):
		value = term.Atom("inf")
	case is(value, "params", 0):
		value = term.Atom("ml")
	}
	s.flags[f.name] = term.NewRecord(value)
}

// SetFlag sets a flag to the term that a text holds.
func (s *Session) SetFlag(name, text string) error {
	m := s.Machine
	defer m.Reset(m.Mark())
	var err error
	thrown := m.Try(func() {
		value, fault := iso.Parse(m, name, text)
		if err = fault; err == nil {
			s.setFlag(m, name, value.Term)
		}
	})
	return errors.Join(thrown, err)
}

func (s *Session) defineFlags() {
	// set_prism_flag(+Name, +Value) sets a flag.
	s.program.Define("set_prism_flag", 2, func(m *machine, a []Word) bool {
		s.setFlag(m, m.AtomArg(a[0]), a[1])
		return true
	})
	// get_prism_flag(?Name, ?Value) reads a flag, or each in turn.
	s.program.Define("get_prism_flag", 2, func(m *machine, a []Word) bool {
		if !a[0].IsVar() {
			return m.Unify(a[1], s.flag(m, findFlag(m, m.AtomArg(a[0])).name))
		}
		return m.Solutions(len(flags), func(i int) bool {
			return m.Unify(m.Arg(0), term.Atom(flags[i].name)) && m.Unify(m.Arg(1), s.flag(m, flags[i].name))
		})
	})
	// reset_prism_flags gives every flag its default.
	s.program.Define("reset_prism_flags", 0, func(*machine, []Word) bool {
		clear(s.flags)
		return true
	})
}
