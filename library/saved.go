package library

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// defineSaving defines save_sw([+File]) and restore_sw([+File]) for a view.
func (s *Session) defineSaving(v view) {
	usual := term.Atom("Saved_SW" + strings.ToUpper(v.suffix))
	for verb, act := range map[string]func(*machine, view, string) error{"save": s.save, "restore": s.restore} {
		for arity := range 2 {
			s.program.Define(verb+"_sw"+v.suffix, arity, func(m *machine, a []Word) bool {
				file := append(slices.Clone(a), usual)[0]
				if err := act(m, v, m.AtomArg(file)); err != nil {
					iso.FileError(m, file, err)
				}
				return true
			})
		}
	}
}

// SaveSwitches replaces a file with the parameters of all registered switches.
func (s *Session) SaveSwitches(path string) (err error) {
	thrown := s.Machine.Try(func() { err = s.save(s.Machine, parameters, path) })
	return errors.Join(thrown, err)
}

// RestoreSwitches reads parameters that were saved.
func (s *Session) RestoreSwitches(path string) (err error) {
	thrown := s.Machine.Try(func() { err = s.restore(s.Machine, parameters, path) })
	return errors.Join(thrown, err)
}

// savedNumber has PRISM's 16 digits, or 17 where those would not read back exactly.
func savedNumber(x float64) string {
	text := strconv.FormatFloat(x, 'e', 15, 64)
	if back, err := strconv.ParseFloat(text, 64); err != nil || back != x {
		return strconv.FormatFloat(x, 'e', 16, 64)
	}
	return text
}

func (s *Session) save(m *machine, v view, path string) error {
	var text []byte
	for _, sw := range s.matching(m, m.NewVar()) {
		var numbers []string
		for _, x := range v.numbers(m, sw) {
			numbers = append(numbers, savedNumber(x))
		}
		start := m.NewTerm("switch", sw.Name, v.status(sw), m.NewList(sw.Outcomes...))
		text = syntax.Append(text, start, s.program.Ops, syntax.Options{Quoted: true})
		text = fmt.Appendf(text[:len(text)-1], ",[%s]).\n", strings.Join(numbers, ","))
	}
	return s.System.Files.WriteBytes(path, text)
}

// restore checks the whole file before it changes any switch.
func (s *Session) restore(m *machine, v view, path string) error {
	var stores []func()
	var faults []error
	err := s.System.ReadTerms(m, path, func(c syntax.Clause) {
		fault := m.Try(func() {
			if !is(c.Term, "switch", 4) {
				m.DomainError("saved_switch", c.Term)
			}
			sw := s.Model.Switch(m, c.Term.Arg(0))
			if store := s.setting(m, v, sw, c.Term.Arg(3)); !*v.fixed(sw) {
				stores = append(stores, store)
			}
			if !term.Identical(c.Term.Arg(2), m.NewList(sw.Outcomes...)) {
				s.warn(fmt.Sprintf("outcomes differ: at %s the switch %s was saved with %s; its numbers are taken in order",
					c.Pos, m.Show(sw.Name), m.Show(c.Term.Arg(2))))
			}
		})
		if fault != nil {
			faults = append(faults, &source.Diagnostic{Pos: c.Pos, Message: fault.Error()})
		}
	})
	if err = errors.Join(append(faults, err)...); err == nil {
		for _, store := range stores {
			store()
		}
	}
	return err
}
