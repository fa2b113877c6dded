package indexed

import (
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/numbering"
)

// This file prepares for a guard: a condition, or what comes before a cut. A guard commits for all values of an index
// at once, so they must agree. It is first run as a probe, which stops at the first goal on which they do not, and says
// how to split the domain. The search then takes each part in turn, and probes again.

type probe struct {
	probing bool
	guard   *site
	// choices is their number when the probe began.
	choices int
	// wanted is the split that the probe has asked for. Its variable is 0 if there is none.
	wanted split
	// shapeSplits has the parts of a domain that have some shape or value, and those that do not.
	shapeKeys   numbering.Table
	shapeSplits [][2]domain
}

type split struct {
	index
	// parts are two domains. If the functor is not 0, the members of the first have it, and are taken apart.
	parts   [2]domain
	functor term.Functor
	// listedAt, unless nil, is a goal for which the index must be listed instead.
	listedAt *site
}

// beginProbe is the built-in before a probe. It fails if none of the guard's terms has an index.
func (s *Searcher) beginProbe(guard *site, terms []Word) bool {
	s.load()
	if len(s.live) == 0 {
		return false
	}
	for _, variable := range s.variablesOf(terms) {
		if s.placeOf(variable) >= 0 {
			s.probing, s.choices, s.guard = true, s.m.Choices(), guard
			return true
		}
	}
	return false
}

// request ends the probe. A built-in must return its result.
func (s *Searcher) request(wanted split) bool {
	s.wanted = wanted
	s.m.CutTo(s.choices)
	return false
}

// checkUniform looks at the indexes that a probe has bound.
func (s *Searcher) checkUniform() bool {
	for i, own := range s.live {
		value := own.variable.Deref()
		if value.IsVar() {
			for _, other := range s.live[:i] {
				if other.variable.Deref() == value {
					return s.request(split{index: other, listedAt: s.guard})
				}
			}
			continue
		}
		variables, blocks := s.fit(value, own.domain)
		if len(blocks) == 0 {
			return false
		}
		return s.request(s.splitBy(own, value, len(variables) == 0))
	}
	return true
}

// splitBy parts the members that are a ground term from the others, or those that have the functor of an open one.
func (s *Searcher) splitBy(own index, value Word, isGround bool) split {
	wanted := split{index: own}
	key := []uint64{uint64(own.domain), 0, 0}
	if isGround {
		key[1] = uint64(s.place(own.domain, value))
	} else {
		wanted.functor = value.Functor()
		key[2] = uint64(wanted.functor)
	}
	number, isNew := s.shapeKeys.Number(key)
	if isNew {
		s.shapeSplits = append(s.shapeSplits, s.divide(own.domain, func(member Word) bool {
			if isGround {
				return term.Identical(member, value)
			}
			return member.IsCompound() && member.Functor() == wanted.functor
		}))
	}
	wanted.parts = s.shapeSplits[number]
	return wanted
}

// endProbe is the built-in after a probe. It binds again if it has made a split, each part of which needs another
// probe.
func (s *Searcher) endProbe(again Word) bool {
	wanted := s.wanted
	s.probing, s.wanted = false, split{}
	if wanted.variable == 0 {
		return true
	}
	s.m.Unify(again, term.True)
	if wanted.listedAt != nil {
		return s.list(wanted.index, wanted.listedAt, func() bool { return true })
	}
	return s.m.Solutions(len(wanted.parts), func(i int) bool {
		s.load()
		if !s.narrow(wanted.variable, wanted.parts[i]) {
			return false
		}
		if i == 0 && wanted.functor != 0 {
			s.m.Unify(wanted.variable, s.m.NewSkeleton(wanted.functor))
		}
		return s.update()
	})
}
