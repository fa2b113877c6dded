// Package tensor computes with explanation graphs whose nodes are tensors. It knows no Prolog term.
//
// An index stands for all outcomes of a draw at once. A node has a number, called an entry, for each combination of
// its indexes, and so stands for that many nodes of an explicit graph. A path is a product of tables of parameters and
// of other nodes, summed over the indexes that its node lacks. One step of a hidden Markov model is one path:
//
//	text[last] = sum over c of next[last, c] * emit[c] * rest[c]
//
// A [Planner] turns such paths into products of two tensors at a time, the cheap ones first: here emit * rest, place by
// place, and then the matrix next times that vector. It does so once for each form of path. Goals are dealt into blocks
// that fit in cache, and the like operations of a block run as one call of a kernel, so that the vectors of many goals
// meet a matrix together.
//
// Each tensor has one binary exponent for all its entries. That fails where entries drift too far apart, which the
// backward pass detects; the block then runs again with an exponent for each entry. The same plan gives best
// explanations, as maxima of logarithms, and tells what has any explanation at all.
//
// A node that only sums a table over one axis is planned as a table of totals, which a pass works out once.
//
// A [Plan] serves learning. It hands the blocks whose tensors are tiny to gem, as explicit graphs. An [Evaluator]
// serves queries on one goal, and can write out the part of the explicit graph that a query wants to show.
//
// This package is not part of Refract's offered API.
package tensor

import "github.com/refract-plp/refract/internal/vmem"

// Index is the number of an index within its path.
type Index = uint8

// MostIndexes is the most indexes that a path may have.
const MostIndexes = 32

// Absent stands for a parameter or an entry that does not exist.
const Absent = -1

// Table has a parameter, or Absent, for each combination of the values on its axes. The last axis varies fastest.
type Table struct{ Sizes, Parameters []int32 }

// View says which entry of a node, if any, each combination of some indexes names. No two name the same.
type View struct {
	// Sizes are those of the node's axes.
	Sizes, Entries []int32
}

// Use is the place of a table or a node in a path.
type Use struct {
	// Indexes are distinct. They are the axes, unless there is a view. A table never has one.
	Indexes []Index
	View    *View
}

// Shape is all that is to know of a path, but for its items. It does not say which of those are tables, so the records
// of a survey have one shape wherever their blanks are.
type Shape struct {
	// Sizes has the number of values of each index.
	Sizes []int32
	// Head is the node that the path adds to.
	Head  Use
	Items []Use
}

func (s *Shape) nodeSizes() []int32 {
	if s.Head.View != nil {
		return s.Head.View.Sizes
	}
	return pick(s.Sizes, s.Head.Indexes)
}

// cellOf returns where an entry of the head's node lies in its tensor.
func (s *Shape) cellOf(entry int32) int32 {
	if s.Head.View != nil {
		return cellOf(s.Head.View.Sizes, entry)
	}
	if n := len(s.Head.Indexes); n > 1 {
		last := s.Sizes[s.Head.Indexes[n-1]]
		return entry/last*padded(last) + entry%last
	}
	return entry
}

// Catalog holds what many graphs share. It only grows.
type Catalog struct {
	Tables []*Table
	Shapes []*Shape
}

// Graph has no cycle, and its nodes are numbered children first. Its zero value must be reset before use.
type Graph struct {
	// Node n has the paths from nodeStart[n] up to nodeStart[n+1], and likewise a path has cells.
	nodeStart, pathStart []int32
	// cells has for each path the number of its shape, and then its items. An item is a node, or if negative the
	// table ^item.
	cells []int32
}

// Reset empties the graph.
func (g *Graph) Reset() {
	g.nodeStart = append(g.nodeStart[:0], 0)
	g.pathStart = append(g.pathStart[:0], 0)
	g.cells = g.cells[:0]
}

// AddPath gives the next node a path. The caller fills the result with its items.
func (g *Graph) AddPath(shape int32, items int) []int32 {
	at := len(g.cells)
	g.cells = vmem.Grow(g.cells, 1+items)[:at+1+items]
	g.cells[at] = shape
	g.pathStart = append(vmem.Grow(g.pathStart, 1), int32(len(g.cells)))
	return g.cells[at+1:]
}

// EndNode makes a node of the paths since the last one, and returns its number.
func (g *Graph) EndNode() int32 {
	g.nodeStart = append(vmem.Grow(g.nodeStart, 1), int32(len(g.pathStart)-1))
	return int32(g.Nodes() - 1)
}

// Nodes returns the number of nodes.
func (g *Graph) Nodes() int { return len(g.nodeStart) - 1 }

func (g *Graph) paths(node int32) (from, to int32) { return g.nodeStart[node], g.nodeStart[node+1] }

func (g *Graph) path(path int32) (shape int32, items []int32) {
	cells := g.cells[g.pathStart[path]:g.pathStart[path+1]]
	return cells[0], cells[1:]
}

// EachTable visits the tables of every path.
func (g *Graph) EachTable(visit func(table int32)) {
	for path := range int32(len(g.pathStart) - 1) {
		_, items := g.path(path)
		for _, item := range items {
			if item < 0 {
				visit(^item)
			}
		}
	}
}
