package library

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// view is one way to see a switch: its parameters, or its prior as pseudo counts (_d) or as alphas (_a).
type view struct {
	suffix string
	prior  bool
	// offset is what the view adds to a pseudo count.
	offset float64
}

var (
	parameters = view{}
	deltas     = view{"_d", true, 0}
	alphas     = view{"_a", true, 1}
	oldDeltas  = view{"_h", true, 0}
	byDefault  = term.Atom("default")
)

func (v view) fixed(sw *msw.Switch) *bool {
	if v.prior {
		return &sw.FixedPrior
	}
	return &sw.Fixed
}

func (v view) status(sw *msw.Switch) Word {
	if *v.fixed(sw) {
		return term.Atom("fixed")
	}
	return term.Atom("unfixed")
}

func (v view) numbers(m *machine, sw *msw.Switch) []float64 {
	if !v.prior {
		sw.CheckSet(m)
		return sw.Probs()
	}
	return shifted(sw.Deltas, v.offset)
}

func shifted(numbers []float64, by float64) []float64 {
	numbers = slices.Clone(numbers)
	for i := range numbers {
		numbers[i] += by
	}
	return numbers
}

func isDistribution(probs []float64) bool {
	return math.Abs(gem.Sum(probs)-1) <= 1e-6 && slices.Min(probs) >= 0
}

// setting checks a distribution or prior for a switch, and returns the action that stores it.
func (s *Session) setting(m *machine, v view, sw *msw.Switch, spec Word) func() {
	if !v.prior {
		probs := s.probabilities(m, spec, len(sw.Outcomes))
		if !isDistribution(probs) && s.flagIs(m, "error_on_invalid_distribution", "on") {
			if s.flagIs(m, "crf_enable", "off") {
				m.DomainError("distribution", spec)
			}
			s.warn(fmt.Sprintf("not a distribution: the parameters of the switch %s are %s, which add up to %.7g; "+
				"for log weights, set the flag error_on_invalid_distribution to off", m.Show(sw.Name), m.Show(spec), gem.Sum(probs)))
		}
		return func() { sw.SetProbs(probs) }
	}
	offset := v.offset
	if spec == byDefault {
		spec, offset = s.defaultPrior(m)
	}
	counts := s.pseudoCounts(m, spec, len(sw.Outcomes))
	return func() { sw.SetDeltas(shifted(counts, -offset)) }
}

func (s *Session) set(m *machine, v view, sw *msw.Switch, spec Word) bool {
	if store := s.setting(m, v, sw, spec); !*v.fixed(sw) {
		store()
	}
	return true
}

func (s *Session) initialise(m *machine, sw *msw.Switch) {
	if s.set(m, deltas, sw, byDefault); s.flagIs(m, "default_sw", "none") {
		s.someUnset = true
	} else {
		s.set(m, parameters, sw, byDefault)
	}
}

// matching returns the registered switches whose names unify with a pattern.
func (s *Session) matching(m *machine, pattern Word) (found []*msw.Switch) {
	if term.Ground(pattern) {
		if s.Model.Registered(pattern) != nil {
			found = append(found, s.Model.Switch(m, pattern))
		}
		return found
	}
	for _, sw := range s.Model.Switches() {
		if m.Unifiable(sw.Name, pattern) {
			found = append(found, s.Model.Switch(m, sw.Name))
		}
	}
	return found
}

func (s *Session) defineSwitches() {
	for _, v := range []view{parameters, deltas, alphas, oldDeltas} {
		s.defineSetting(v)
		s.defineGetting(v.suffix, v)
		s.defineSaving(v)
	}
	s.defineGetting("_pd", parameters, deltas)
	s.defineGetting("_b", parameters, deltas)
	s.defineGetting("_pa", parameters, alphas)
	// get_reg_sw_list(-Names) lists the registered switches.
	s.program.Define("get_reg_sw_list", 1, func(m *machine, a []Word) bool {
		return m.Unify(a[0], listOf(m, s.Model.Switches(), func(sw *msw.Switch) Word { return sw.Name }))
	})
}

func (s *Session) defineSetting(v view) {
	p := s.program
	optional := func(a []Word, i int, usual Word) Word {
		if i < len(a) {
			return a[i]
		}
		return usual
	}
	// set_sw(+Switch [, +Spec]) sets a switch that is not fixed.
	set := func(m *machine, a []Word) bool {
		return s.set(m, v, s.Model.Switch(m, a[0]), optional(a, 1, byDefault))
	}
	p.Define("set_sw"+v.suffix, 1, set)
	p.Define("set_sw"+v.suffix, 2, set)
	// set_sw_all([?Pattern [, +Spec]]) sets the registered switches that match.
	setAll := func(m *machine, a []Word) bool {
		for _, sw := range s.matching(m, optional(a, 0, m.NewVar())) {
			s.set(m, v, sw, optional(a, 1, byDefault))
		}
		return true
	}
	for arity := range 3 {
		p.Define("set_sw_all"+v.suffix, arity, setAll)
		p.Define("set_sw"+v.suffix+"_all", arity, setAll)
	}
	// fix_sw(+Switch, +Spec) sets a switch and keeps learning from changing it.
	p.Define("fix_sw"+v.suffix, 2, func(m *machine, a []Word) bool {
		sw := s.Model.Switch(m, a[0])
		s.setting(m, v, sw, a[1])()
		*v.fixed(sw) = true
		return true
	})
	// fix_sw(?Patterns) and unfix_sw(?Patterns) fix and free the registered switches that match.
	for name, fixed := range map[string]bool{"fix_sw": true, "unfix_sw": false} {
		p.Define(name+v.suffix, 1, func(m *machine, a []Word) bool {
			patterns := []Word{a[0]}
			if a[0].IsCons() {
				patterns = m.ListArg(a[0])
			}
			for _, pattern := range patterns {
				found := s.matching(m, pattern)
				if len(found) == 0 && fixed {
					s.warn("nothing to fix: no switch " + m.Show(pattern) + " has been used or set yet; fix_sw/2 sets and fixes one")
				}
				for _, sw := range found {
					*v.fixed(sw) = fixed
				}
			}
			return true
		})
	}
}

// defineGetting defines the forms of get_sw and show_sw for one or two views.
func (s *Session) defineGetting(suffix string, views ...view) {
	fields := func(m *machine, sw *msw.Switch) []Word {
		found := []Word{views[0].status(sw), m.NewList(sw.Outcomes...)}
		if len(views) > 1 {
			found[0] = listOf(m, views, func(v view) Word { return v.status(sw) })
		}
		for _, v := range views {
			found = append(found, floatList(m, v.numbers(m, sw)))
		}
		return found
	}
	define := func(arity int, answer func(m *machine, sw *msw.Switch) []Word) {
		s.program.Define("get_sw"+suffix, arity, func(m *machine, a []Word) bool {
			var found []*msw.Switch
			if arity == 1 {
				found = s.matching(m, m.NewVar())
			} else if term.Ground(a[0]) {
				found = append(found, s.Model.Switch(m, a[0]))
			} else {
				found = s.matching(m, a[0])
			}
			return m.Solutions(len(found), func(i int) bool {
				args := answer(m, found[i])
				for j, arg := range args {
					if !m.Unify(m.Arg(j), arg) {
						return false
					}
				}
				return args != nil
			})
		})
	}
	named := func(m *machine, sw *msw.Switch) []Word { return append([]Word{sw.Name}, fields(m, sw)...) }
	// get_sw(-switch(Name,Status,Outcomes,Numbers)), get_sw(?Name, -[Status,Outcomes,Numbers]), and the same
	// fields as arguments, with or without the expected counts of the last learning after them.
	define(1, func(m *machine, sw *msw.Switch) []Word { return []Word{m.NewTerm("switch", named(m, sw)...)} })
	define(2, func(m *machine, sw *msw.Switch) []Word { return []Word{sw.Name, m.NewList(fields(m, sw)...)} })
	define(3+len(views), named)
	define(4+len(views), func(m *machine, sw *msw.Switch) []Word {
		if sw.Expected == nil || slices.Contains(views, alphas) != sw.Variational {
			return nil
		}
		return append(named(m, sw), floatList(m, sw.Expected))
	})
	// show_sw([?Pattern]) prints the registered switches that match.
	s.program.Define("show_sw"+suffix, 0, func(m *machine, _ []Word) bool { return s.showSwitches(m, m.NewVar(), views) })
	s.program.Define("show_sw"+suffix, 1, func(m *machine, a []Word) bool { return s.showSwitches(m, a[0], views) })
}

func (s *Session) showSwitches(m *machine, pattern Word, views []view) bool {
	for _, sw := range s.matching(m, pattern) {
		var statuses []string
		columns := make([][]string, len(sw.Outcomes))
		for _, v := range views {
			ending, letter := "_p", "p"
			if v.prior {
				ending, letter = "_h", map[float64]string{0: "d", 1: "a"}[v.offset]
			}
			statuses = append(statuses, v.status(sw).Name()+ending)
			for i, number := range v.numbers(m, sw) {
				columns[i] = append(columns[i], fmt.Sprintf("%s: %.9f", letter, number))
			}
		}
		s.System.Print(m, 0, fmt.Sprintf("Switch %s: %s:", iso.Text(m, sw.Name, false), strings.Join(statuses, ",")))
		for i, outcome := range sw.Outcomes {
			s.System.Print(m, 0, fmt.Sprintf(" %s (%s)", iso.Text(m, outcome, false), strings.Join(columns[i], ", ")))
		}
		s.System.Print(m, 0, "\n")
	}
	return true
}
