package tensor

import "github.com/refract-plp/refract/internal/numbering"

// skeletons gives one number to the shapes that differ only in which items are tables. Totals are tables to the
// planner, so the records of a survey have one form, wherever their blanks are.
type skeletons struct {
	numbers numbering.Table
	// ofShape has a number for each shape, and shapes a shape for each number.
	ofShape []int32
	shapes  []*Shape
	views   map[*View]int
}

// update numbers the shapes that are new.
func (s *skeletons) update(catalog *Catalog) {
	var key []uint64
	addUse := func(use Use) {
		if s.views[use.View] == 0 {
			s.views[use.View] = 1 + len(s.views)
		}
		key = append(key, uint64(s.views[use.View])<<32|uint64(len(use.Indexes)))
		for _, index := range use.Indexes {
			key = append(key, uint64(index))
		}
	}
	for _, shape := range catalog.Shapes[len(s.ofShape):] {
		key = key[:0]
		for _, size := range shape.Sizes {
			key = append(key, uint64(size))
		}
		addUse(shape.Head)
		for _, use := range shape.Items {
			addUse(use)
		}
		number, isNew := s.numbers.Number(key)
		if isNew {
			s.shapes = append(s.shapes, shape)
		}
		s.ofShape = append(s.ofShape, number)
	}
}
