package tensor

import (
	"slices"

	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file writes blocks of tiny tensors out as explicit graphs, which gem plans. A chain of two states fills a
// quarter of each register, and if it is one long goal, it also calls a kernel for every four products.
//
// The parameters of such a graph are the cells of the images. So totals and renumbering need nothing more.

// WriteOut makes routines of the blocks that are quicker so. It depends on the blocks alone. Support cannot follow it.
func (p *Plan) WriteOut() { p.writeOut((*Block).isQuickerWrittenOut) }

func (p *Plan) writeOut(wanted func(*Block) bool) {
	blocks := slices.DeleteFunc(slices.Concat(p.shares...), func(b *Block) bool { return !wanted(b) })
	writers := make([]*graphWriter, max(1, p.threads))
	parallel.Each(len(writers), len(blocks), func(worker, i int) {
		if writers[worker] == nil {
			writers[worker] = &graphWriter{images: &p.images, maker: gem.NewRoutineMaker(len(p.images.parameters))}
		}
		writers[worker].write(blocks[i])
	})
}

// isQuickerWrittenOut reports whether a routine would gain enough to pay for its making within some tens of passes.
func (b *Block) isQuickerWrittenOut() bool {
	// The times of a step, of each of its operations and of a routine's term, forwards and backwards. They are about
	// nanoseconds, and BenchmarkChains shows them.
	const stepTime, operationTime, termTime, leastGain = 55, 9, 2, 2
	// The graph takes some twenty bytes for each term, until the routine is made.
	const mostTerms = 1 << 25
	time, terms := 0.0, 0.0
	for _, s := range b.steps {
		time += stepTime + operationTime*float64(s.count)
		terms += s.terms * float64(s.count)
	}
	return terms < mostTerms && leastGain*termTime*terms < time
}

// graphWriter writes the steps of a block as a graph, with a node for each entry that is a sum.
type graphWriter struct {
	*Block
	images *images
	maker  *gem.RoutineMaker
	graph  gem.Graph
	// entries has one for each cell of the values.
	entries []monomial
}

// monomial is a node times a parameter. An entry that is no more than that needs no node of its own, which leaves the
// paths of a chain as an explicit search would find them. The zero value stands for an entry with no explanation.
type monomial struct {
	// Each is 1 + its number, or unit.
	node, parameter int32
}

const unit = -1

func (m monomial) exists() bool { return m.node != 0 }

// write leaves a block as it is if one of its goals has no explanation.
func (w *graphWriter) write(b *Block) {
	w.Block, w.entries = b, resized(w.entries, int(b.cells))
	clear(w.entries)
	w.reserve()
	for _, s := range b.steps {
		switch s.verb {
		case contraction:
			w.contract(s)
		case product:
			w.multiply(s)
		case copying:
			b.eachCopy(s, func(z, x int32) { w.entries[z] = w.entries[x] })
		}
	}
	roots := make([]int32, len(b.roots))
	for i, root := range b.roots {
		if root == Absent || !w.entries[root].exists() {
			return
		}
		w.addItems(w.entries[root])
		w.endPath()
		roots[i] = w.endNode().node - 1
	}
	b.routine = w.maker.Make(&w.graph, roots)
	b.steps, b.code = nil, nil
}

// reserve empties the graph, and makes room for the paths that are usual.
func (w *graphWriter) reserve() {
	const usualItems = 3
	paths := len(w.roots)
	for _, s := range w.steps {
		paths += int(s.terms) * int(s.count)
	}
	g := &w.graph
	g.NodeStart, g.PathStart = append(g.NodeStart[:0], 0), append(vmem.Grow(g.PathStart[:0], 1+paths), 0)
	g.Items = vmem.Grow(g.Items[:0], usualItems*paths)
}

func (w *graphWriter) at(from source, cell int32) monomial {
	if from == fromValues {
		return w.entries[cell]
	}
	switch w.images.parameters[cell] {
	case Absent:
		return monomial{}
	case constantOne:
		return monomial{unit, unit}
	}
	return monomial{unit, 1 + cell}
}

func (w *graphWriter) addItems(m monomial) {
	items := vmem.Grow(w.graph.Items, 2)
	if m.parameter != unit {
		items = append(items, ^(m.parameter - 1))
	}
	if m.node != unit {
		items = append(items, m.node-1)
	}
	w.graph.Items = items
}

func (w *graphWriter) endPath() {
	w.graph.PathStart = append(vmem.Grow(w.graph.PathStart, 1), int32(len(w.graph.Items)))
}

// endNode makes a node of the paths since the last one, if there are any.
func (w *graphWriter) endNode() monomial {
	g := &w.graph
	paths := int32(len(g.PathStart) - 1)
	if paths == g.NodeStart[g.Nodes()] {
		return monomial{}
	}
	g.NodeStart = append(vmem.Grow(g.NodeStart, 1), paths)
	return monomial{int32(g.Nodes()), unit}
}

func (w *graphWriter) contract(s step) {
	// The entries of a larger tensor get nodes, since each is likely to be used as often as there are entries.
	const mostMonomials = 3
	l := s.plain()
	zs, xs, ys := w.results(s), w.operand(s, 0), w.operand(s, 1)
	for first, n := 0, 0; first < len(zs); first += n {
		n = repeats(zs[first:])
		for entry, cell := range l.entries.C {
			inX, inY := l.entries.A[entry], l.entries.B[entry]
			if n == 1 && len(l.terms.A) == 1 && len(l.entries.C) <= mostMonomials {
				w.entries[zs[first]+cell] = w.times(w.at(s.x.source, xs[first]+inX), w.at(s.y.source, ys[first]+inY))
				continue
			}
			for i := first; i < first+n; i++ {
				for term, further := range l.terms.A {
					w.addPath(w.at(s.x.source, xs[i]+inX+further), w.at(s.y.source, ys[i]+inY+l.terms.B[term]))
				}
			}
			w.entries[zs[first]+cell] = w.endNode()
		}
	}
}

func (w *graphWriter) addPath(x, y monomial) {
	if x.exists() && y.exists() {
		w.addItems(x)
		w.addItems(y)
		w.endPath()
	}
}

func (w *graphWriter) times(x, y monomial) monomial {
	if x.exists() && y.exists() && min(x.node, y.node) == unit && min(x.parameter, y.parameter) == unit {
		return monomial{max(x.node, y.node), max(x.parameter, y.parameter)}
	}
	w.addPath(x, y)
	return w.endNode()
}

func (w *graphWriter) multiply(s step) {
	for i, at := range w.results(s) {
		for cell := range s.cells {
			result := monomial{unit, unit}
			for _, factor := range w.factors(s)[i*s.operands:][:s.operands] {
				result = w.times(result, w.at(fromTable, factor+cell))
			}
			w.entries[at+cell] = result
		}
	}
}
