package indexed

import (
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file keeps calls from multiplying. After `msw(next(S), N), N \== S` each S leaves N another domain, and a call
// for each would repeat nearly all the work of the others. So once the calls that differ only in their domains have
// cost as much as one with all the values that the predicate has been given, that one serves for the rest, through a
// view.
//
// What it remembers lasts for one graph, so that a graph depends on its own goals alone.

type widening struct {
	// called has the first few domains that calls have had. A program with no more needs nothing else.
	called []calledDomain
	// widest has for the calls of a form the union of the domains on each axis.
	widest map[callForm][]domain
	// kin has the calls that are equal but for their domains, under their key with empty ones.
	kin map[Word]*kin
	// chosen has the domains that a call has got in place of its own. It must get the same if its clause runs again.
	chosen map[Word][]domain
}

// callForm is a hash of a call in which all ground parts are alike. Calls of one form have indexes in the same places.
type callForm struct {
	hash uint64
	axes int
}

func (s *Searcher) formOf(key Word, axes int) callForm {
	const prime = 0x100000001b3
	form := callForm{axes: axes}
	for pending := []Word{key}; len(pending) > 0; pending = pending[1:] {
		form.hash *= prime
		if t := pending[0]; t.IsNumbered() && isMarker(t) {
			form.hash ^= uint64(1 + axisOf(t))
		} else if t.IsCompound() && term.HasVariables(t) {
			form.hash ^= uint64(t.Functor())
			pending = append(pending, t.Args()...)
		}
	}
	return form
}

type kin struct {
	// entries counts those of the calls since the last wide one.
	entries float64
	// started has the keys of those that may be incomplete.
	started []Word
}

type calledDomain struct {
	functor term.Functor
	domain  domain
}

// errWideCycle ends a search with a cycle that a wide call may have made, as with the unary rules of a grammar.
var errWideCycle = errors.New("the explanation graph may be cyclic")

const fewDomains = 12

func (w *widening) reset() {
	w.called = w.called[:0]
	clear(w.widest)
	w.kin, w.chosen = nil, nil
}

// hasMany notes the domains of a call, and reports whether there have been many.
func (s *Searcher) hasMany(key Word, axes []index) bool {
	for _, axis := range axes {
		own := calledDomain{key.Functor(), axis.domain}
		if len(s.called) <= fewDomains && !slices.Contains(s.called, own) {
			s.called = append(s.called, own)
			s.addToWidest(key, axes)
		}
	}
	return len(s.called) > fewDomains
}

// addToWidest returns the new unions.
func (s *Searcher) addToWidest(key Word, axes []index) []domain {
	form, wide := s.formOf(key, len(axes)), make([]domain, len(axes))
	copy(wide, s.widest[form])
	for i, axis := range axes {
		wide[i] = s.union(wide[i], axis.domain)
	}
	s.widest[form] = wide
	return wide
}

// widen may give the axes of a call, which has some key, larger domains. It returns the key that results.
func (s *Searcher) widen(key Word, args []Word, axes []index) Word {
	if len(axes) == 0 || s.code.keepsDomains || !s.hasMany(key, axes) {
		return key
	}
	if s.chosen == nil {
		s.kin, s.chosen = map[Word]*kin{}, map[Word][]domain{}
	}
	wide, known := s.chosen[key]
	if !known && !s.tables.IsCalled(key) {
		wide = s.choose(key, args, axes)
	}
	if wide == nil {
		return key
	}
	s.chosen[key] = wide
	for i := range axes {
		axes[i].domain = wide[i]
	}
	return s.intern(key.Functor(), args, axes)
}

// choose returns the domains for a new call, or nil if it keeps its own.
func (s *Searcher) choose(key Word, args []Word, axes []index) []domain {
	f := key.Functor()
	wide := s.addToWidest(key, axes)
	bare, widened := slices.Clone(axes), slices.Clone(axes)
	entries, wideEntries := 1.0, 1.0
	for i, axis := range axes {
		bare[i].domain, widened[i].domain = empty, wide[i]
		entries *= float64(s.size(axis.domain))
		wideEntries *= float64(s.size(wide[i]))
	}
	others := s.kinOf(s.intern(f, args, bare))
	wideKey := s.intern(f, args, widened)
	others.started = slices.DeleteFunc(others.started, s.tables.IsComplete)
	switch {
	case len(others.started) > 0:
		// A call within its own kin would, if widened, take part in its own explanation.
	case s.tables.IsComplete(wideKey):
		return wide
	case others.entries+entries > wideEntries:
		others.entries, others.started = 0, append(others.started, wideKey)
		return wide
	}
	others.entries, others.started = others.entries+entries, append(others.started, key)
	return nil
}

func (w *widening) kinOf(bare Word) *kin {
	if w.kin[bare] == nil {
		w.kin[bare] = new(kin)
	}
	return w.kin[bare]
}
