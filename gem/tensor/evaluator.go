package tensor

import (
	"math"

	"github.com/refract-plp/refract/gem"
)

// Evaluator answers queries on one goal at a time. It keeps its recipes, and the numbers of its images for as long as
// the parameters stay the same.
type Evaluator struct {
	*Planner
	theta   []float64
	version uint64
	// greatest is the greatest parameter or total in the cells that are checked, or NaN if one is negative.
	greatest float64
	checked  int
	// loaded is the size of the images when they last got parameters.
	loaded int
	// needed is their size for one goal, when they were last made again.
	needed int
	// filled has the numbers of the images in each semiring, and logs the logarithms of each table's parameters.
	filled [semirings][]float64
	logs   [][]float64
	// totals and outcomes have an element for each row of the images.
	totals   []total
	outcomes []outcomes
	// logged has the tables that have logs, which may be few of all.
	logged []int32
	// inverses has for a view the combination that names each entry of its node.
	inverses map[*View][]int32
	// workedOut has the logarithms of some entries that the last forward pass has given no value.
	workedOut map[Entry]float64

	root      int32
	planned   Block
	workspace workspace
	// isWide says that the last sums are in wide numbers.
	isWide bool
	// walks has the scratch space for each depth of nodes that have no values.
	walks    []*walk
	selector selector
}

// Entry is a node of the explicit graph: an entry of a tensor, counted with the last axis varying fastest.
type Entry struct{ Node, Place int32 }

// NewEvaluator returns an evaluator for the graphs of a catalog.
func NewEvaluator(catalog *Catalog) *Evaluator {
	return &Evaluator{Planner: NewPlanner(catalog), inverses: map[*View][]int32{}, workedOut: map[Entry]float64{}}
}

// Plan makes a node the goal. kept, unless nil, names the nodes that [Evaluator.Shares] is to visit.
func (e *Evaluator) Plan(g *Graph, root int32, kept func(node int32) bool) {
	e.root = root
	e.begin(g, kept)
	e.fill(&e.planned, []int32{root})
}

// Load takes the parameters, with a version that is not 0 and that no others have had. It reports false if one that the
// goal may need is negative or not finite.
func (e *Evaluator) Load(theta []float64, version uint64) bool {
	// Beyond this size, or far beyond what one goal needs, it is quicker to make its images again than to fill them all.
	const manyCells, fewCells, spare = 1 << 14, 1 << 9, 8
	if version != e.version {
		if e.loaded > min(manyCells, fewCells+spare*e.needed) {
			e.forgetImages()
			e.filled[possibilities] = nil
			e.Plan(e.graph, e.root, e.kept)
			e.needed = e.images.size()
		}
		e.filled[sums], e.filled[maxima] = e.filled[sums][:0], e.filled[maxima][:0]
		for _, table := range e.logged {
			e.logs[table] = nil
		}
		e.logged = e.logged[:0]
		e.totals, e.outcomes = e.totals[:0], e.outcomes[:0]
		e.version, e.greatest, e.checked = version, 1, 0
	}
	e.theta = theta
	for _, parameter := range e.images.parameters[e.checked:] {
		if parameter >= 0 && theta[parameter] < 0 {
			e.greatest = math.NaN()
		} else if parameter >= 0 {
			e.greatest = max(e.greatest, theta[parameter])
		}
	}
	e.addTotals()
	e.checked, e.loaded = len(e.images.parameters), e.images.size()
	return e.greatest <= math.MaxFloat64
}

// zeroLog is the logarithm of a parameter of 0, so that minus infinity is left to mean that there is no explanation.
// A best explanation then has as few zeros as any.
const zeroLog = -1e15

func (e *Evaluator) forward(ring semiring) {
	old, size := e.filled[ring], len(e.images.parameters)
	cells := old[:min(size, cap(old))]
	if size > cap(old) {
		cells = aligned(nil, 2*size)[:size]
		copy(cells, old)
	}
	e.images.fill(cells, len(old), ring, e.theta, e.totals, zeroLog)
	e.filled[ring] = cells
	clear(e.workedOut)
	e.workspace.forward(&e.planned, ring, cells)
}

// Explained reports whether the goal has any explanation.
func (e *Evaluator) Explained() bool {
	e.forward(possibilities)
	return e.workspace.values[e.planned.roots[0]] > 0
}

// Probability returns the sum over the goal's explanations.
func (e *Evaluator) Probability() gem.Scaled { return e.sum(e.planned.adjointBound(e.greatest)) }

// sum takes the bound on adjoints. It leaves them such that the goal's is the inverse of its probability.
func (e *Evaluator) sum(bound float64) gem.Scaled {
	w, root := &e.workspace, e.planned.roots[0]
	e.forward(sums)
	w.clearAdjoints()
	p := w.probability(root, 0)
	e.isWide = p.IsZero() || !w.seed(root, gem.One.Div(p), bound) || !w.backward(bound)
	if e.isWide {
		w.forwardWide()
		return w.wide.values[root]
	}
	return p
}

// inside returns the probability of an entry whose node has a value.
func (e *Evaluator) inside(node, cell int32) gem.Scaled {
	if e.isWide {
		return e.workspace.wide.values[e.homes[node].at+cell]
	}
	return e.workspace.probability(e.homes[node].at, cell)
}

func (e *Evaluator) shapeOf(node int32) *Shape {
	shape, _ := e.graph.path(e.graph.nodeStart[node])
	return e.catalog.Shapes[shape]
}

// eachEntry visits the entries of the nodes that have values and are wanted, children first.
func (e *Evaluator) eachEntry(wanted func(node int32) bool, visit func(entry Entry, cell int32)) {
	for node := range int32(e.graph.Nodes()) {
		if !e.hasValue(node) || !wanted(node) {
			continue
		}
		sizes := e.shapeOf(node).nodeSizes()
		for place := range int32(volume(sizes)) {
			visit(Entry{node, place}, cellOf(sizes, place))
		}
	}
}

// Overlap follows Probability. It returns the first entry of the wanted nodes that the goal needs and whose probability
// is above 1.
func (e *Evaluator) Overlap(wanted func(node int32) bool) (first Entry, p gem.Scaled, found bool) {
	w := &e.workspace
	mayExceed := func(node int32) bool {
		return (e.isWide || w.exponents[e.homes[node].at/lanes] >= -32) && wanted(node)
	}
	e.eachEntry(mayExceed, func(entry Entry, cell int32) {
		at := e.homes[entry.Node].at + cell
		if !found && (e.isWide || w.adjoints[at] != 0) && e.inside(entry.Node, cell).ExceedsOne() {
			first, p, found = entry, e.inside(entry.Node, cell), true
		}
	})
	return first, p, found
}

// Shares visits the entries of the kept nodes that are in the explicit graph, each with the sum over the goal's
// explanations of their probability times how often they have the entry.
func (e *Evaluator) Shares(visit func(entry Entry, share gem.Scaled)) {
	// Under the stricter bound on adjoints, underflow cannot have reached the digits of a share above the least.
	const stricter, leastShare = 0x1p-500, 0x1p-600
	w, root := &e.workspace, e.planned.roots[0]
	var entries []Entry
	var cells []int32
	e.Explained()
	w.clearAdjoints()
	w.adjoints[root] = 1
	w.backward(math.Inf(1))
	e.eachEntry(e.kept, func(entry Entry, cell int32) {
		if at := e.homes[entry.Node].at + cell; w.values[at] > 0 && w.adjoints[at] > 0 {
			entries, cells = append(entries, entry), append(cells, at)
		}
	})
	p := e.sum(e.planned.adjointBound(e.greatest) * stricter)
	shareOf := func(i int) float64 {
		shift := w.shifts[e.homes[entries[i].Node].at/lanes]
		return math.Ldexp(w.values[cells[i]]*w.adjoints[cells[i]], -int(shift))
	}
	for i := 0; i < len(entries) && !e.isWide; i++ {
		if shareOf(i) < leastShare {
			e.isWide = true
			w.forwardWide()
		}
	}
	if e.isWide {
		w.wide.adjoints[root] = gem.One
		w.backwardWide(nil)
	}
	for i, entry := range entries {
		if e.isWide {
			visit(entry, w.wide.values[cells[i]].Mul(w.wide.adjoints[cells[i]]))
		} else {
			visit(entry, gem.Scale(shareOf(i)).Mul(p))
		}
	}
}
