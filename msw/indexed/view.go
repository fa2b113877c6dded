package indexed

import (
	"slices"

	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/numbering"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file relates the axes that an item had when it was noted to the indexes that its clause ends with. Meanwhile an
// axis may have been narrowed, bound, or taken apart.

// identity is the view of axes that are still distinct indexes, with all their values.
const identity = -1

type views struct {
	viewNumbers numbering.Table
	allViews    []*view
	// parts has the table, or Absent, for the part of a table that a view shows.
	partNumbers numbering.Table
	parts       []int32
	// shown is the result of viewOf.
	shown []tensor.Index
}

type view struct {
	tensor.View
	// axes are the domains of the item, and sizes those of the indexes that remain.
	axes  []domain
	sizes []int32
	// isEmpty says that it names no entry.
	isEmpty bool
}

// viewOf returns the number of a view, and leaves its indexes in shown, as places among the live ones.
func (s *Searcher) viewOf(axes []index) int32 {
	s.shown = s.shown[:0]
	for _, axis := range axes {
		place := s.placeOf(axis.variable.Deref())
		if place < 0 || s.live[place].domain != axis.domain || slices.Contains(s.shown, tensor.Index(place)) {
			return s.changedView(axes)
		}
		s.shown = append(s.shown, tensor.Index(place))
	}
	return identity
}

func (s *Searcher) changedView(axes []index) int32 {
	s.begin()
	s.put(int32(len(axes)))
	for _, axis := range axes {
		s.put(int32(axis.domain))
		s.mustEncode(axis.variable)
	}
	s.shown = s.shown[:0]
	for _, variable := range s.variables {
		place := s.placeOf(variable)
		s.put(int32(s.live[place].domain))
		s.shown = append(s.shown, tensor.Index(place))
	}
	number, isNew := s.viewNumbers.Number(s.key)
	if isNew {
		s.allViews = append(s.allViews, s.newView(axes))
	}
	return number
}

func (s *Searcher) newView(axes []index) *view {
	v := &view{isEmpty: true}
	for _, axis := range axes {
		v.axes, v.Sizes = append(v.axes, axis.domain), append(v.Sizes, s.size(axis.domain))
	}
	var indexes []index
	for _, place := range s.shown {
		indexes, v.sizes = append(indexes, s.live[place]), append(v.sizes, s.size(s.live[place].domain))
	}
	v.Entries = vmem.Make[int32](0, checkedVolume(v.sizes))
	checkedVolume(v.Sizes)
	s.eachCombination(indexes, func() {
		entry := s.entryOf(axes)
		v.Entries, v.isEmpty = append(v.Entries, entry), v.isEmpty && entry == tensor.Absent
	})
	return v
}

func checkedVolume(sizes []int32) int {
	volume := 1
	for _, size := range sizes {
		volume *= int(size)
		if volume > tensor.MostEntries {
			refuse("a call or its answer has too many indexes")
		}
	}
	return volume
}

// entryOf returns the entry that some ground axes name, or Absent.
func (s *Searcher) entryOf(axes []index) (entry int32) {
	for _, axis := range axes {
		place := s.place(axis.domain, axis.variable)
		if place < 0 {
			return tensor.Absent
		}
		entry = entry*s.size(axis.domain) + place
	}
	return entry
}

// partOf returns the table that a view shows of another, or Absent.
func (s *Searcher) partOf(table, of int32) int32 {
	number, isNew := s.partNumbers.Number([]uint64{uint64(table), uint64(of)})
	if isNew {
		v, whole := s.allViews[of], s.Tables[table].Parameters
		parameters := slices.Clone(v.Entries)
		for i, entry := range parameters {
			if entry != tensor.Absent {
				parameters[i] = whole[entry]
			}
		}
		s.parts = append(s.parts, s.addTable(v.sizes, parameters))
	}
	return s.parts[number]
}
