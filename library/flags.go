package library

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/slp"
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
	return flagRange{strings.Join(names, " or "), func(v Word) bool {
		return v.IsAtom() && slices.Contains(names, v.Name())
	}}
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
		return atoms("none", "uniform").holds(v) || sign(v) >= leastSign ||
			is(v, "uniform", 1) && sign(v.Arg(0)) >= leastSign
	}}
}

func joinedNames(others []string, names ...string) flagRange {
	return flagRange{strings.Join(others, ", ") + ", all, or any of " + strings.Join(names, ", ") + " joined by +",
		func(v Word) bool { return atoms(others...).holds(v) || namesOf(v, names) != nil }}
}

func numbers(words string, holds func(x float64) bool) flagRange {
	return flagRange{words, func(v Word) bool {
		return v.IsInt() && holds(float64(v.Int())) || v.IsFloat() && holds(v.Float())
	}}
}

func integersFrom(least int) flagRange {
	return flagRange{fmt.Sprint("an integer of at least ", least), func(v Word) bool {
		return v.IsInt() && v.Int() >= least
	}}
}

func (r flagRange) or(names ...string) flagRange {
	return flagRange{r.words + " or " + strings.Join(names, " or "), func(v Word) bool {
		return r.holds(v) || atoms(names...).holds(v)
	}}
}

const disabled = "$disabled"

var (
	onOff           = atoms("on", "off")
	positiveInteger = integersFrom(1)
	anyNumber       = numbers("a number", func(float64) bool { return true })
	positiveNumber  = numbers("a positive number", func(x float64) bool { return x > 0 })
	notNegative     = numbers("a number that is not negative", func(x float64) bool { return x >= 0 })
	fraction        = numbers("a number between 0 and 1", func(x float64) bool { return x > 0 && x < 1 })
	heldOutShare    = numbers("a number from 0 up to 1", func(x float64) bool { return x >= 0 && x < 1 }).or("default")
	flags           = []flag{
		{"accelerate", "off", onOff},
		{"clean_table", "on", onOff},
		{"crf_annealing_weight", "1.0", numbers("a number of at least 1", func(x float64) bool { return x >= 1 })},
		{"crf_enable", "on", onOff},
		{"crf_epsilon", "1.0", notNegative},
		{"crf_golden_b", "1.0", positiveNumber},
		{"crf_init", "zero", atoms("none", "noisy_u", "random", "zero")},
		{"crf_learn_mode", "lbfgs", atoms("fg", "lbfgs")},
		{"crf_learning_rate", "backtrack", atoms("none", "annealing", "backtrack", "golden")},
		{"crf_ls_c1", "0.5", fraction},
		{"crf_ls_rho", "0.5", fraction},
		{"crf_penalty", "0.0", anyNumber},
		{"daem", "off", onOff},
		{"data_source", "data/1", flagRange{"none, data/1 or file(Name)", func(v Word) bool {
			return is(v, "none", 0) || is(v, "file", 1) && v.Arg(0).IsAtom() ||
				v.Is(term.Slash) && is(v.Arg(0), "data", 0) && v.Arg(1) == term.Int(1)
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
		{"error_on_invalid_distribution", "on", onOff},
		{"explicit_empty_expls", "on", onOff},
		{"fail_on_outcomes", "on", onOff},
		{"fix_init_order", "on", onOff},
		{"force_gc", "on", onOff},
		{"indexed_search", "auto", atoms("auto", "on", "off")},
		{"init", "random", atoms("none", "noisy_u", "random")},
		{"itemp_init", "0.1", numbers("a number above 0 and at most 1", func(x float64) bool {
			return x > 0 && x <= 1
		})},
		{"itemp_rate", "1.5", numbers("a number above 1", func(x float64) bool { return x > 1 })},
		{"learn_message", "all", joinedNames([]string{"none"}, learnMessages...)},
		{"learn_mode", "ml", atoms("ml", "vb", "both", "ml_vt", "vb_vt", "both_vt")},
		{"log_scale", "off", onOff},
		{"log_viterbi", "off", onOff},
		{"max_iterate", "default", integersFrom(0).or("inf", "default")},
		{"max_sample_steps", "1000000", positiveInteger.or("inf")},
		{"max_search_steps", "500000000", positiveInteger.or("inf")},
		{"mcmc_b", "1000", integersFrom(0)},
		{"mcmc_e", "2000", integersFrom(0)},
		{"mcmc_message", "all", joinedNames([]string{"none"}, mcmcMessages...)},
		{"mcmc_progress", "100", positiveInteger},
		{"mcmc_s", "5", positiveInteger},
		{"num_minibatch", "1", positiveInteger},
		{"rank_loss", "hinge", atoms("hinge", "square", "exp", "log")},
		{"rank_loss_c", "1.0", notNegative},
		{"rerank", "10", positiveInteger},
		{"reset_hparams", "on", onOff},
		{"restart", "1", positiveInteger},
		{"scaling", "none", atoms("none", "const", "layer", "log_exp")},
		{"scaling_factor", "8.0", positiveNumber},
		{"scc_debug_level", "0", integersFrom(0)},
		{"search_progress", "10", positiveInteger},
		{"sgd_adadelta_epsilon", "1.0e-8", notNegative},
		{"sgd_adadelta_gamma", "0.95", notNegative},
		{"sgd_adam_beta", "0.9", notNegative},
		{"sgd_adam_epsilon", "1.0e-8", notNegative},
		{"sgd_adam_gamma", "0.999", notNegative},
		{"sgd_goal_valid_ratio", "default", heldOutShare},
		{"sgd_learning_rate", "0.0001", anyNumber},
		{"sgd_loss", "default", flagRange{"an atom or a compound", Word.IsCallable}},
		{"sgd_minibatch_size", "default", positiveInteger.or("default")},
		{"sgd_optimizer", "adam", atoms("sgd", "adadelta", "adam")},
		{"sgd_patience", "default", integersFrom(0).or("default")},
		{"sgd_valid_ratio", "default", heldOutShare},
		{"sgd_weight_decay", "0.01", anyNumber},
		{"show_itemp", "off", onOff},
		{"slp_effort", fmt.Sprint(slp.DefaultEffort), positiveInteger},
		{"sort_hindsight", "by_goal", atoms("by_goal", "by_prob")},
		{"std_ratio", "0.2", positiveNumber},
		{"verb", "none", atoms("none", "em", "graph", "full")},
		{"viterbi_mode", "ml", atoms("ml", "vb")},
		{"warn", "off", onOff},
		{"warn_ignored_failure", "on", onOff},
		{"write_call_events", "all", joinedNames([]string{"none", "off"}, allEvents...)},
	}
	learnMessages = []string{"search", "em", "stats", "misc"}
	mcmcMessages  = []string{"search", "em", "mcmc", "stats", "misc"}

	oldFlagNames = map[string]string{"default_sw_h": "default_sw_d", "sgd_penalty": "sgd_weight_decay"}
	// oldValues gives today's word for a flag's old one.
	oldValues = map[[2]string]string{{"learn_mode", "params"}: "ml", {"learn_mode", "hparams"}: "vb",
		{"viterbi_mode", "params"}:  "ml",
		{"viterbi_mode", "hparams"}: "vb", {"verb", "off"}: "none", {"verb", "on"}: "full", {"max_iterate", "0"}: "inf"}
	deletedFlags = []string{"avg_branch", "avg_layer", "smooth", "dynamic_default_sw", "dynamic_default_sw_h",
		"reduce_copy", "params_after_vbem"}
)

func findFlag(m *machine, name string) flag {
	i := slices.IndexFunc(flags, func(f flag) bool { return f.name == cmp.Or(oldFlagNames[name], name) })
	if i >= 0 {
		return flags[i]
	}
	message := "there is no flag " + name + "; show_prism_flags/0 lists them"
	if slices.Contains(deletedFlags, name) {
		message = "the flag " + name + " was deleted from PRISM; remove it, or use --lenient"
	}
	m.Explain(m.NewTerm("domain_error", term.Atom("prism_flag"), term.Atom(name)), message)
	return flag{}
}

// flag builds a flag's value.
func (s *Session) flag(m *machine, name string) Word {
	value, known := s.flags[name]
	if !known {
		initial, _ := iso.Parse(m, name, findFlag(m, name).initial)
		value = term.NewRecord(initial.Term)
		s.flags[name] = value
	}
	return value.Build(&m.Heap)
}

func (s *Session) flagIs(m *machine, name, atom string) bool { return is(s.flag(m, name), atom, 0) }

func (s *Session) stepFlag(m *machine, name string) int {
	if limit := s.flag(m, name); limit.IsInt() {
		return limit.Int()
	}
	return engine.NoStepLimit
}

// setFlag checks a flag's value and stores it in a set of flags.
func (s *Session) setFlag(m *machine, into map[string]term.Record, name string, value Word) {
	if s.options.Lenient && slices.Contains(deletedFlags, name) {
		s.report("warning: going on without the flag " + name + ", which was deleted from PRISM")
		return
	}
	f := findFlag(m, name)
	if !term.Ground(value) {
		m.InstantiationError()
	}
	if word, old := oldValues[[2]string{f.name, m.Show(value)}]; old {
		value = term.Atom(word)
	}
	if !f.holds(value) {
		m.Explain(m.NewTerm("domain_error", m.NewTerm("prism_flag_value", term.Atom(name)), value),
			fmt.Sprintf("the flag %s takes %s, not %s", name, f.words, m.Show(value)))
	}
	switch f.name {
	case "default_sw_a":
		into["default_sw_d"] = term.NewRecord(term.Atom(disabled))
	case "default_sw_d":
		into["default_sw_a"] = term.NewRecord(term.Atom(disabled))
	}
	into[f.name] = term.NewRecord(value)
}

// SetFlag sets a flag to the term that a text holds. The flag goes back to that value, and not to its default, when
// another model is loaded.
func (s *Session) SetFlag(name, text string) error {
	m := s.Machine
	defer m.Reset(m.Mark())
	var err error
	thrown := m.Try(func() {
		value, fault := iso.Parse(m, name, text)
		if fault != nil {
			err = fault
			return
		}
		set := map[string]term.Record{}
		s.setFlag(m, set, name, value.Term)
		maps.Copy(s.flags, set)
		maps.Copy(s.hostFlags, set)
	})
	return errors.Join(thrown, err)
}

func (s *Session) defineFlags() {
	// set_prism_flag(+Name, +Value) sets a flag.
	s.program.Define("set_prism_flag", 2, func(m *machine, a []Word) bool {
		s.setFlag(m, s.flags, m.AtomArg(a[0]), a[1])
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

func (s *Session) floatFlag(m *machine, name string) float64 { return m.FloatArg(s.flag(m, name)) }
