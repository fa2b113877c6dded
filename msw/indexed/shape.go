package indexed

import (
	"slices"

	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/numbering"
)

// The key of a shape has the number of its indexes and their sizes, and then the head and the items. Each of those is a
// word with its view and the number of its indexes, and then those.

type shapeList struct {
	shapeNumbers numbering.Table
	shapes       []shape
	// headUnions has the result of supportOf for a list of heads.
	headNumbers numbering.Table
	headUnions  [][]domain
}

// shape is what the searcher keeps beside a tensor.Shape.
type shape struct {
	// head is its view, and views are those of the items.
	head     int32
	views    []int32
	hasViews bool
}

// addUse adds the last result of viewOf to the key. It reports false if the view is empty.
func (s *Searcher) addUse(view int32) bool {
	s.shapeKey = append(s.shapeKey, uint64(uint32(view))<<32|uint64(len(s.shown)))
	for _, place := range s.shown {
		s.shapeKey = append(s.shapeKey, uint64(place))
	}
	return view == identity || !s.allViews[view].isEmpty
}

func (s *Searcher) shapeOf(key []uint64) int32 {
	number, isNew := s.shapeNumbers.Number(key)
	if !isNew {
		return number
	}
	made, own := &tensor.Shape{}, shape{}
	for _, size := range key[1:][:key[0]] {
		made.Sizes = append(made.Sizes, int32(size))
	}
	var uses []tensor.Use
	var views []int32
	for key = key[1+key[0]:]; len(key) > 0; {
		view, count := int32(key[0]>>32), uint32(key[0])
		var use tensor.Use
		var sizes []int32
		for _, place := range key[1:][:count] {
			use.Indexes, sizes = append(use.Indexes, tensor.Index(place)), append(sizes, made.Sizes[place])
		}
		checkedVolume(sizes)
		if view != identity {
			use.View, own.hasViews = &s.allViews[view].View, true
		}
		uses, views, key = append(uses, use), append(views, view), key[1+count:]
	}
	made.Head, made.Items = uses[0], uses[1:]
	own.head, own.views = views[0], views[1:]
	slices.Reverse(made.Items)
	slices.Reverse(own.views)
	s.Shapes, s.shapes = append(s.Shapes, made), append(s.shapes, own)
	return number
}

// sumShape returns the shape of a path that sums over all entries of a node.
func (s *Searcher) sumShape(axes []domain) int32 {
	s.shapeKey = append(s.shapeKey[:0], uint64(len(axes)))
	for _, axis := range axes {
		s.shapeKey = append(s.shapeKey, uint64(s.size(axis)))
	}
	s.shown = s.shown[:0]
	s.addUse(identity)
	for i := range axes {
		s.shown = append(s.shown, tensor.Index(i))
	}
	s.addUse(identity)
	return s.shapeOf(s.shapeKey)
}

// factShape returns the shape of a path that gives all entries of a node the value 1.
func (s *Searcher) factShape(axes []index) int32 {
	s.shapeKey, s.shown = append(s.shapeKey[:0], uint64(len(axes))), s.shown[:0]
	for i, axis := range axes {
		s.shapeKey = append(s.shapeKey, uint64(s.size(axis.domain)))
		s.shown = append(s.shown, tensor.Index(i))
	}
	s.addUse(identity)
	return s.shapeOf(s.shapeKey)
}

// unionOfHeads takes the views of a node's heads, and returns the number of their union.
func (s *Searcher) unionOfHeads(heads []uint64) int32 {
	number, isNew := s.headNumbers.Number(heads)
	if isNew {
		s.headUnions = append(s.headUnions, s.valuesShown(heads))
	}
	return number
}

func (s *Searcher) valuesShown(heads []uint64) (support []domain) {
	if slices.ContainsFunc(heads, func(head uint64) bool { return int32(head) == identity }) {
		return nil
	}
	axes := s.allViews[heads[0]].axes
	values := make([][]Word, len(axes))
	for _, head := range heads {
		for _, entry := range s.allViews[head].Entries {
			for i := len(axes) - 1; i >= 0 && entry != tensor.Absent; i-- {
				values[i] = append(values[i], s.members(axes[i])[entry%s.size(axes[i])])
				entry /= s.size(axes[i])
			}
		}
	}
	for _, own := range values {
		support = append(support, s.unionOf(own))
	}
	if slices.Equal(support, axes) {
		return nil
	}
	return support
}
