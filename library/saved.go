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
