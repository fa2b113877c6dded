package library

import (
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/foc"
	"github.com/refract-plp/refract/msw"
)

// origin is how the model was loaded, and the numbers that its own text gave the switches.
type origin struct {
	path      string
	reading   foc.Reading
	hasLabels bool
	given     map[*msw.Switch][]float64
}

func numbersOf(sw *msw.Switch) []float64 { return slices.Concat(sw.Probs(), sw.Deltas) }

func (o *origin) note(model *msw.Model) {
	if o.given != nil {
		return
	}
	o.given = map[*msw.Switch][]float64{}
	for _, sw := range model.Switches() {
		o.given[sw] = numbersOf(sw)
	}
}

func (s *Session) defineMake() {
	// make loads the model again. A switch that has been changed since keeps its numbers, unless its outcomes are new.
	s.program.Define("make", 0, func(m *machine, _ []Word) bool {
		from, changed := s.origin, map[*msw.Switch][]float64{}
		if from.path == "" {
			msw.RuntimeError(m, "no_model", "no model has been loaded")
		}
		old := s.Model.Switches()
		for _, sw := range old {
			if !sw.Unset && !slices.Equal(numbersOf(sw), from.given[sw]) {
				changed[sw] = numbersOf(sw)
			}
		}
		err := s.loadModel(m, origin{path: from.path, reading: from.reading, hasLabels: from.hasLabels}, false)
		for _, sw := range old {
			kept, numbers := false, changed[sw]
			if numbers == nil {
				continue
			}
			// A switch that is no longer declared throws.
			_ = m.Try(func() {
				now := s.Model.Switch(m, sw.Name)
				if now == sw || !now.Fixed && slices.Equal(now.Outcomes, sw.Outcomes) {
					now.SetProbs(numbers)
					now.SetDeltas(numbers[len(sw.Outcomes):])
					kept = true
				}
			})
			if !kept {
				s.warn("parameters dropped: the switch " + m.Show(sw.Name) +
					" is now fixed, has other outcomes or is gone")
			}
		}
		if err != nil {
			iso.RaiseLoadError(m, term.Atom(from.path), err)
		}
		return true
	})
}

// Names returns the predicates and switches whose names start with a prefix.
func (s *Session) Names(prefix string, onlySwitches bool) (names []string) {
	for _, pred := range s.program.Preds() {
		if name := pred.Functor.Name(); !onlySwitches && pred.Defined() && !strings.HasPrefix(name, "$") {
			names = append(names, name)
		}
	}
	defer s.Machine.Reset(s.Machine.Mark())
	for _, sw := range s.Model.Switches() {
		names = append(names, s.Machine.Show(sw.Name))
	}
	for _, d := range s.declarations(s.Machine) {
		if d.name.IsCallable() {
			names = append(names, d.name.Functor().Name())
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, prefix) })
	slices.Sort(names)
	return slices.Compact(names)
}
