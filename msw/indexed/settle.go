package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file brings the live indexes up to date after unifications. They are then distinct unbound variables again, with
// at least two values each.

// settle is the built-in that follows unifications.
func (s *Searcher) settle() bool {
	s.load()
	switch {
	case s.hasPairs(engine.SlotLazy) && !s.settleLazies():
		return false
	case s.firstBound() < 0:
		return s.listHidden()
	case s.probing:
		return s.checkUniform() && s.listHidden()
	}
	return s.update()
}

// update settles the loaded indexes and saves them. A built-in must return its result, since it may leave a choice.
func (s *Searcher) update() bool {
	s.loaded = 0
	for i := s.firstBound(); i >= 0; i = s.firstBound() {
		bound := s.live[i]
		value := bound.variable.Deref()
		if value.IsVar() {
			s.live = slices.Delete(s.live, i, i+1)
			if !s.narrow(value, bound.domain) {
				return false
			}
			continue
		}
		variables, blocks := s.fit(value, bound.domain)
		s.live = slices.Delete(s.live, i, i+1)
		if len(blocks) != 1 {
			return s.chooseBlock(slices.Clone(variables), blocks)
		}
		if !s.narrowAll(variables, blocks[0]) {
			return false
		}
	}
	s.save()
	return s.listHidden()
}

// listHidden lists the indexes that have got into a pending dif/2 or a global variable, where a goal could read them
// without naming them. A built-in must return its result.
func (s *Searcher) listHidden() bool {
	if !s.m.HidesTerms() {
		return true
	}
	for _, holder := range s.m.Hidden() {
		if holder == term.Nil {
			continue
		}
		first, indexes, _ := s.indexesIn(holder)
		if indexes > 0 && s.probing {
			return s.request(split{index: first, listedAt: s.guard})
		}
		if indexes > 0 {
			return s.list(first, nil, s.listHidden)
		}
	}
	return true
}

func (s *Searcher) chooseBlock(variables []Word, blocks []block) bool {
	s.save()
	return s.m.Solutions(len(blocks), func(i int) bool {
		s.load()
		return s.narrowAll(variables, blocks[i]) && s.update()
	})
}

func (s *Searcher) narrowAll(variables []Word, to block) bool {
	for i, variable := range variables {
		if !s.narrow(variable, to[i]) {
			return false
		}
	}
	return true
}

// narrow makes an unbound variable a live index, if it is none yet, within a domain. With one value left it binds it.
func (s *Searcher) narrow(variable Word, to domain) bool {
	s.loaded = 0
	i := s.placeOf(variable)
	if i < 0 {
		i = len(s.live)
		s.live = append(s.live, index{variable, to})
	}
	to = s.intersection(s.live[i].domain, to)
	s.live[i].domain = to
	if s.size(to) == 1 {
		s.live = slices.Delete(s.live, i, i+1)
		return s.m.Unify(variable, s.members(to)[0])
	}
	return to != empty
}

// list binds a live index to each of its values in turn, and goes on. The site may be nil. A built-in must return
// its result.
func (s *Searcher) list(own index, at *site, then func() bool) bool {
	s.noteListing(at, own)
	s.Work.Lists = true
	values := s.members(own.domain)
	return s.m.Solutions(len(values), func(i int) bool {
		s.load()
		place := s.placeOf(own.variable)
		s.live = slices.Delete(s.live, place, place+1)
		s.save()
		return s.m.Unify(own.variable, values[i]) && then()
	})
}
