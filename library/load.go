package library

import (
	"maps"
	"path/filepath"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/foc"
	"github.com/refract-plp/refract/slp"
)

// Load makes a file the model. A file with syntax errors leaves the old model as it was.
// The prefix prismn: asks for PRISM's reading of negations and conditionals.
func (s *Session) Load(path string) error {
	path, reading := readingOf(path, foc.Needed)
	clear(s.warnings)
	// What the host has prepared before its first model is meant for that model.
	return s.loadModel(s.Machine, origin{path: path, reading: reading}, s.origin.path != "")
}

// load is prism/1: it loads a model in place of the present one.
func (s *Session) load(m *machine, path string, reading foc.Reading, hasLabels bool) error {
	return s.loadModel(m, origin{path: path, reading: reading, hasLabels: hasLabels}, true)
}

// loadModel replaces the switches and their declarations with those of a file, and loads its predicates. If it is
// another model, the flags and the probabilistic predicates of the present one go too.
func (s *Session) loadModel(m *machine, from origin, isAnother bool) error {
	defer s.enter(s.enter(loading))
	var labelled *slp.Program
	if from.hasLabels || strings.EqualFold(filepath.Ext(from.path), ".slp") {
		labelled, from.reading = slp.New(s.Model, s.program.Ops, s.route), foc.Needed
	}
	defer func() { s.reading = nil }()
	defer func() { s.origin.note(s.Model) }()
	s.inspection.reading = fileInspection{}
	return s.System.Consult(m, from.path, func() {
		if isAnother {
			s.flags = maps.Clone(s.hostFlags)
			s.uncoverSettings()
		}
		if isAnother || s.origin.path == "" {
			s.inherit(isAnother)
		}
		s.origin = from
		s.stochastic = stochastic{reading: labelled}
		s.program.Wipe(s.program.Pred(declared))
		declareValues(m)
		// A driver may have stood in for msw/2 while it prepared the model.
		if pred := s.program.Pred(mswTerm); pred.Kind == engine.User {
			s.program.Wipe(pred)
		}
		s.Model.Reset()
		s.posterior = nil
		s.negations.begun = s.program.Generation()
		s.tabling, s.statistics, s.negations.next, s.unwatched = tabling{}, statistics{}, from.reading, false
	})
}

// uncoverSettings removes the facts that hide a built-in such as set_sw/2. One model's slip would otherwise take the
// effect from the next one's directives, with no warning.
func (s *Session) uncoverSettings() {
	for _, pred := range s.program.Preds() {
		hasOnlyFacts := !pred.HasRules() && !pred.IsGo()
		if pred.HidesLibrary() && hasOnlyFacts && startsWithAny(pred.Functor.Name(), settingNames) {
			s.program.Wipe(pred)
		}
	}
}

// inheritance has the predicates that were there before the model, and that no file has defined since. They stay
// callable, because the program that called prism/1 goes on. As in PRISM, those that made up an earlier model are
// retired: they are no longer probabilistic, unless the present model calls them.
type inheritance struct {
	retired map[term.Functor]bool
	// generation is that of the database when the map was last brought up to date.
	generation uint64
}

func (h inheritance) has(f term.Functor) bool {
	_, inherited := h.retired[f]
	return inherited
}

func (h inheritance) isRetired(pred *engine.Pred) bool {
	return h.retired[pred.Functor] && (!pred.Dynamic || pred.Changed() <= h.generation)
}

// inherit notes the present predicates, and may retire those of the present model.
func (s *Session) inherit(retires bool) {
	old := s.inheritance
	s.inheritance = inheritance{map[term.Functor]bool{}, s.program.Generation()}
	for _, pred := range s.program.Preds() {
		if f := pred.Functor; pred.Kind == engine.User && pred.Defined() {
			s.inheritance.retired[f] = old.isRetired(pred) || retires && s.Model.Probabilistic(f) && !old.has(f)
		}
	}
}

// finishLoading runs when the clauses of a file or a text have been added.
func (s *Session) finishLoading(m *machine, isAddition bool) error {
	h := &s.inheritance
	maps.DeleteFunc(h.retired, func(f term.Functor, _ bool) bool { return s.program.Pred(f).Changed() > h.generation })
	if isAddition {
		// A predicate that gains a clause keeps the reading of its negations.
		s.negations.begun = s.program.Generation()
	}
	s.Model.Retire(func(pred *engine.Pred) bool { return s.inheritance.isRetired(pred) })
	err := s.loaded(m)
	h.generation = s.program.Generation()
	if err != nil {
		s.inspection.reading = fileInspection{}
		return err
	}
	return m.Try(func() { s.inspectRules(m) })
}

// extend prepares a predicate that has clauses for more from a text.
func (s *Session) extend(m *machine, pred *engine.Pred) {
	isProbabilistic := s.Model.Probabilistic(pred.Functor)
	switch {
	case s.inheritance.isRetired(pred) && !isProbabilistic:
		s.program.Wipe(pred)
	case isProbabilistic && s.labelled != nil && pred.Clauses()[0].Pos.File == s.origin.path:
		name := m.Indicator(pred.Functor)
		m.Explain(m.NewTerm("permission_error", term.Atom("modify"), term.Atom("labelled_procedure"), name),
			"a clause cannot be added to "+m.Show(name)+", which belongs to a stochastic logic program; edit its file")
	}
}
