package library

import (
	"errors"
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
)

// This file reads saved switches back.

// WithSaved does some work under the parameters of a file, and then warns of the switches that it has used and
// that the file lacks.
func (s *Session) WithSaved(path string, work func() error) (err error) {
	m := s.Machine
	r := &restoring{Session: s, m: m, view: parameters, strict: true}
	thrown := m.Try(func() { err = r.read(path) })
	if err := errors.Join(thrown, err); err != nil {
		return err
	}
	if len(r.found) == 0 {
		return errors.New(path + " has no saved switches; learn --out writes them")
	}
	s.Model.ForgetUse()
	err = work()
	missing := slices.DeleteFunc(s.Model.Switches(), func(sw *msw.Switch) bool {
		return !sw.Used() || r.found[sw] || sw.Fixed || len(sw.Outcomes) == 1
	})
	if len(missing) > 0 {
		s.warn("not saved: " + path + " lacks " + nameSwitches(m, missing) + ", so the model's own probabilities were used")
	}
	return err
}

// restore is restore_sw/1.
func (s *Session) restore(m *machine, v view, path string) error {
	r := &restoring{Session: s, m: m, view: v}
	err := r.read(path)
	if err == nil && len(r.found) == 0 {
		s.warn("nothing restored: " + path + " has no saved switches")
	}
	return err
}

// restoring is the reading of one file.
type restoring struct {
	*Session
	m    *machine
	view view
	// strict refuses outcomes that have other names than the model's. PRISM's programs may count on their order.
	strict bool
	found  map[*msw.Switch]bool
	stores []func()
}

// read checks the whole file before it changes any switch.
func (r *restoring) read(path string) error {
	r.found = map[*msw.Switch]bool{}
	files := r.System.Files
	if !r.view.prior {
		files.Reading = files.Restoring
	}
	file, err := files.Open(path)
	if err != nil {
		return err
	}
	var faults []error
	err = r.System.ReadFile(r.m, file, func(c syntax.Clause) {
		if fault := r.m.Try(func() { r.readSwitch(c) }); fault != nil {
			faults = append(faults, &source.Diagnostic{Pos: c.Pos, Message: fault.Error()})
		}
	})
	if err := errors.Join(append(faults, err)...); err != nil {
		return err
	}
	for _, store := range r.stores {
		store()
	}
	return nil
}

func (r *restoring) readSwitch(c syntax.Clause) {
	m := r.m
	if !is(c.Term, "switch", 4) {
		m.DomainError("saved_switch", c.Term)
	}
	sw := r.Model.Switch(m, c.Term.Arg(0))
	if r.found[sw] {
		r.warn(fmt.Sprintf("saved twice: at %s the switch %s comes again, and the later numbers are taken", c.Pos, m.Show(sw.Name)))
	}
	r.found[sw] = true
	numbers := r.inOrderOf(sw, c)
	store := r.setting(m, r.view, sw, numbers)
	if !*r.view.fixed(sw) {
		r.stores = append(r.stores, func() {
			store()
			// A zero that was saved is no more the user's than one that has just been learned.
			sw.Learned = sw.Learned || !r.view.prior
		})
	} else if r.strict && !slices.Equal(r.probabilities(m, numbers, len(sw.Outcomes)), sw.Probs()) {
		r.warn(fmt.Sprintf("fixed switch: the model fixes %s, so its numbers at %s are not used", m.Show(sw.Name), c.Pos))
	}
}

// inOrderOf returns a saved switch's numbers in the order in which the model declares their outcomes.
func (r *restoring) inOrderOf(sw *msw.Switch, c syntax.Clause) Word {
	m, listed, spec := r.m, c.Term.Arg(2), c.Term.Arg(3)
	declared := m.NewList(sw.Outcomes...)
	if term.Identical(listed, declared) {
		return spec
	}
	var saved []Word
	if _, end := listed.Elements(); end == term.Nil {
		saved = expandValues(m, listed)
	}
	places := r.placesAmong(saved, sw.Outcomes)
	if len(saved) == len(places) && !slices.Contains(places, -1) {
		read := r.probabilities
		if r.view.prior {
			read = r.pseudoCounts
		}
		numbers := read(m, spec, len(saved))
		return listOf(m, places, func(place int) Word { return m.NewFloat(numbers[place]) })
	}
	difference := fmt.Sprintf("the switch %s was saved with the outcomes %s, and the model declares %s",
		m.Show(sw.Name), m.Show(listed), m.Show(declared))
	// Going by position is a fair guess only if outcomes have been renamed, and none has moved.
	moved := false
	for i, place := range places {
		moved = moved || place >= 0 && place != i
	}
	if r.strict || moved || saved != nil && len(saved) != len(places) {
		m.Explain(m.NewTerm("domain_error", term.Atom("saved_outcomes"), listed), difference+r.firstUnmatched(saved, sw.Outcomes))
	}
	r.warn(fmt.Sprintf("outcomes differ: at %s %s; its numbers are taken in order", c.Pos, difference))
	return spec
}

// placesAmong gives for each wanted outcome its place among some others, or -1. Repeats are paired in order.
func (r *restoring) placesAmong(others, wanted []Word) []int {
	free := map[string][]int{}
	for place, outcome := range others {
		text := r.Text(outcome)
		free[text] = append(free[text], place)
	}
	places := slices.Repeat([]int{-1}, len(wanted))
	for i, outcome := range wanted {
		if text := r.Text(outcome); len(free[text]) > 0 {
			places[i], free[text] = free[text][0], free[text][1:]
		}
	}
	return places
}

// firstUnmatched names one outcome that differs, since long lists are shown only in part.
func (r *restoring) firstUnmatched(saved, declared []Word) string {
	if i := slices.Index(r.placesAmong(saved, declared), -1); i >= 0 {
		return "; the file has no number for " + r.m.Show(declared[i])
	}
	return "; the model lacks " + r.m.Show(saved[slices.Index(r.placesAmong(declared, saved), -1)])
}
