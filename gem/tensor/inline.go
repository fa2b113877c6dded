package tensor

import "slices"

// This file writes the paths of some children into their parents. A helper predicate then costs nothing, and the
// attributes of a record become one product.

// outline is what decides whether a node is written into its parents.
type outline struct {
	// inlinable says that it may be. closed says that it would leave nothing but tables there.
	inlinable, closed bool
	// It would bring so many factors, levels of nodes and new indexes.
	axes, factors, depth, summed uint8
	// totals is the table that it comes to, or 0.
	totals int32
}

// fits reports whether a node can be written into a path of so many items.
func (o outline) fits(use *Use, items int) bool {
	return o.inlinable && use.View == nil && (o.axes >= 2 || o.factors <= 1 || items-1+int(o.factors) <= mostMultiplied)
}

const mostInlinedDepth = 32

// A form's key starts with the shape of its path. Each item that is no table adds a word with its place in the high
// half. The low half is opaque, or else starts the key of a child that is written in. endOfPath follows the items.
const (
	opaque    = 1<<32 - 1
	endOfPath = ^uint64(0)
	// onlyTotals follows the shape of a node that is a table of totals.
	onlyTotals = endOfPath - 1
)

// outlineNodes takes a test for nodes that must have values of their own, or nil.
func (p *Planner) outlineNodes(kept func(node int32) bool) {
	p.outlines = resized(p.outlines, p.graph.Nodes())
	for node := range int32(len(p.outlines)) {
		p.outlines[node] = outline{}
		from, to := p.graph.paths(node)
		if to != from+1 {
			continue
		}
		isKept := kept != nil && kept(node)
		if totals := p.totalsOf(from); totals != 0 {
			p.outlines[node] = outline{inlinable: !isKept, closed: true, factors: 1, totals: totals}
		} else if !isKept {
			p.outlines[node] = p.outline(from)
		}
	}
}

func (p *Planner) outline(path int32) outline {
	number, items := p.graph.path(path)
	shape := p.catalog.Shapes[number]
	axes := len(shape.Head.Indexes)
	factors, depth := 0, 0
	summed, closed := len(shape.Sizes)-axes, true
	for i := range shape.Items {
		use := &shape.Items[i]
		if items[i] < 0 || !p.outlines[items[i]].fits(use, len(items)) {
			factors++
			closed = closed && items[i] < 0
			continue
		}
		child := p.outlines[items[i]]
		factors += int(child.factors)
		summed += int(child.summed)
		depth = max(depth, int(child.depth))
		closed = closed && child.closed
	}
	// A node that sums over an index has done work that its parents share, unless it is a matrix of parameters alone,
	// which costs more to make than to use.
	worthwhile := len(shape.Sizes) == axes || axes >= 2 && closed
	// One place in a product is left for the parent's own table.
	fits := factors < mostMultiplied && depth < mostInlinedDepth && summed <= MostIndexes
	return outline{
		inlinable: shape.Head.View == nil && worthwhile && fits, closed: closed,
		axes: uint8(axes), factors: uint8(factors), depth: uint8(depth + 1), summed: uint8(summed),
	}
}

// flatten adds a path's form to the key, and its factors to the operands: a table's number, or the complement of a
// node's. room is the number of indexes that children may still bring. A vector is written only into a node's sole
// path, since several paths are cheapest if they have the same form.
func (p *Planner) flatten(path int32, place uint64, sole bool, room int) {
	number, items := p.graph.path(path)
	p.key = append(p.key, place<<32|uint64(number))
	uses := p.catalog.Shapes[number].Items
	for i, item := range items {
		if item < 0 {
			p.operands = append(p.operands, ^item)
			continue
		}
		child := p.outlines[item]
		switch fits := child.fits(&uses[i], len(items)); {
		case fits && child.totals != 0:
			p.operands = append(p.operands, child.totals)
		case fits && (sole || child.axes >= 2) && int(child.summed) <= room:
			room -= int(child.summed)
			p.flatten(p.graph.nodeStart[item], uint64(i), true, int(child.summed))
		default:
			p.key = append(p.key, uint64(i)<<32|opaque)
			p.operands = append(p.operands, ^item)
		}
	}
	p.key = append(p.key, endOfPath)
}

// flattenTotals is flatten for a table of totals that must have a value of its own.
func (p *Planner) flattenTotals(path, totals int32) {
	number, _ := p.graph.path(path)
	p.key, p.operands = append(p.key, uint64(number), onlyTotals), append(p.operands, totals)
}

// roomForIndexes is what a path's own indexes leave of an indexSet, beside noLane.
const roomForIndexes = noLane - MostIndexes

func (p *Planner) formOf(key []uint64) *form {
	number, isNew := p.formNumbers.Number(key)
	if isNew {
		p.forms = append(p.forms, p.newForm(key))
	}
	return p.forms[number]
}

func (p *Planner) newForm(key []uint64) *form {
	shape := p.catalog.Shapes[key[0]]
	f := &form{nodeSizes: shape.nodeSizes(), summed: map[uint64]*recipe{}}
	if key[1] == onlyTotals {
		f.sizes, f.head.Indexes = f.nodeSizes, indexSet(1<<len(f.nodeSizes)-1).list()
		f.factors = []factor{{Use{Indexes: f.head.Indexes}, true}}
		return f
	}
	f.sizes, f.head = slices.Clone(shape.Sizes), shape.Head
	p.addFactors(f, key, indexSet(1<<len(shape.Sizes)-1).list())
	return f
}

// addFactors reads a path off a key, and returns the rest. names has the form's index for each of the path's.
func (p *Planner) addFactors(f *form, key []uint64, names []Index) []uint64 {
	shape, key := p.catalog.Shapes[uint32(key[0])], key[1:]
	for place, use := range shape.Items {
		own := factor{use, key[0]>>32 != uint64(place)}
		own.Indexes = make([]Index, len(use.Indexes))
		for i, index := range use.Indexes {
			own.Indexes[i] = names[index]
		}
		switch {
		case own.isTable:
			f.factors = append(f.factors, own)
		case uint32(key[0]) == opaque:
			f.factors, key = append(f.factors, own), key[1:]
		default:
			key = p.addFactors(f, key, f.namesOf(p.catalog.Shapes[uint32(key[0])], own.Indexes))
		}
	}
	return key[1:]
}

// namesOf gives the indexes of a child's path the names of its axes, or new ones.
func (f *form) namesOf(child *Shape, axes []Index) []Index {
	names := make([]Index, len(child.Sizes))
	for index, size := range child.Sizes {
		if axis := slices.Index(child.Head.Indexes, Index(index)); axis >= 0 {
			names[index] = axes[axis]
		} else {
			names[index] = Index(len(f.sizes))
			f.sizes = append(f.sizes, size)
		}
	}
	return names
}
