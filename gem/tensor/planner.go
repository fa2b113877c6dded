package tensor

import (
	"github.com/refract-plp/refract/internal/numbering"
	"github.com/refract-plp/refract/internal/vmem"
)

// Planner turns the graphs of one catalog into blocks. What it makes does not depend on what it has planned before,
// but for where tables lie. After a panic it must not be used.
type Planner struct {
	catalog *Catalog

	formNumbers numbering.Table
	forms       []*form
	placements  map[string]*placement
	rescalings  map[int32]*operation
	additions   map[int32]*recipe

	images *images
	// placedTables has the images of each table, and placedOnes those of the tables of ones.
	placedTables, placedTotals [][]placedTable
	placedOnes                 map[*Table]int32
	// totalsTables are the tables from firstTotals on. Their rows are those of the images.
	totalsTables  []*Table
	totalsNumbers map[summedTable]int32

	graph    *Graph
	outlines []outline
	// homes has the value of each node, if the present block is its block.
	homes []home
	block int32
	// kept, unless nil, says which nodes must not share their values with others.
	kept func(node int32) bool
	schedule

	// The rest is scratch space.
	key                         []uint64
	operands, pending, group    []int32
	flat                        []flatPath
	registers, terms, arguments []value
}

type placedTable struct {
	*placement
	at int32
}

// value is a tensor at an offset, which steps above some level may read. For a table's register it is the table's
// number.
type value struct{ at, level int32 }

type home struct {
	value
	block int32
}

// flatPath is a path with its children written in. Its factors start at a place among the operands.
type flatPath struct {
	*form
	first int
	done  bool
}

// NewPlanner returns a planner for the graphs of a catalog.
func NewPlanner(catalog *Catalog) *Planner {
	p := &Planner{catalog: catalog, placements: map[string]*placement{}}
	p.rescalings, p.additions = map[int32]*operation{}, map[int32]*recipe{}
	p.forgetImages()
	return p
}

func (p *Planner) forgetImages() {
	p.images, p.placedOnes = &images{}, map[*Table]int32{}
	p.placedTables, p.placedTotals = nil, nil
	p.totalsTables, p.totalsNumbers = nil, map[summedTable]int32{}
}

func resized[T any](s []T, size int) []T {
	if size > cap(s) {
		return vmem.Make[T](size, size+size/8)
	}
	return s[:size]
}

// blockCells is the size at which a block is full: its values and their adjoints then fit in a core's own cache.
const blockCells = 48 << 10

// Blocks plans some goals, given their nodes or Absent. They are the goals from firstGoal on.
func (p *Planner) Blocks(g *Graph, roots []int32, firstGoal int) (blocks []*Block) {
	p.begin(g, nil)
	for len(roots) > 0 {
		b := &Block{firstGoal: firstGoal}
		p.fill(b, roots)
		blocks = append(blocks, b)
		roots, firstGoal = roots[len(b.roots):], firstGoal+len(b.roots)
	}
	return blocks
}

func (p *Planner) begin(g *Graph, kept func(node int32) bool) {
	p.graph, p.kept = g, kept
	p.outlineNodes(kept)
	p.homes, p.block = resized(p.homes, g.Nodes()), 0
	clear(p.homes)
}

// fill gives a block as many of the goals as fit. Each block computes for itself the nodes that it shares with others,
// so a block goes on while its goals add little to what the first one needed.
func (p *Planner) fill(b *Block, roots []int32) {
	const little = 8
	p.block++
	p.reset()
	b.images, b.roots = p.images, b.roots[:0]
	first := int32(0)
	for _, root := range roots {
		before := p.cells
		if root == Absent {
			b.roots = append(b.roots, Absent)
			continue
		}
		b.roots = append(b.roots, p.compute(root).at)
		if first == 0 {
			first = p.cells
		}
		if p.cells >= blockCells && (p.cells-before >= first/little || p.cells >= 2*first) {
			break
		}
	}
	p.schedule.write(b)
}

func (p *Planner) hasValue(node int32) bool { return p.homes[node].block == p.block }

// compute plans a node and all that it needs.
func (p *Planner) compute(root int32) value {
	p.pending = append(p.pending[:0], root)
	for len(p.pending) > 0 {
		waiting := len(p.pending)
		node := p.pending[waiting-1]
		if !p.hasValue(node) {
			p.flattenPaths(node)
			if len(p.pending) > waiting {
				continue
			}
			p.homes[node] = home{p.sumPaths(node, node != root), p.block}
		}
		p.pending = p.pending[:waiting-1]
	}
	return p.homes[root].value
}

// flattenPaths also makes the children that have no value pending.
func (p *Planner) flattenPaths(node int32) {
	p.flat, p.operands = p.flat[:0], p.operands[:0]
	from, to := p.graph.paths(node)
	for path := from; path < to; path++ {
		first := len(p.operands)
		p.key = p.key[:0]
		if totals := p.outlines[node].totals; totals != 0 {
			p.flattenTotals(path, totals)
		} else {
			p.flatten(path, 0, to == from+1, roomForIndexes)
		}
		p.flat = append(p.flat, flatPath{form: p.formOf(p.key), first: first})
	}
	for _, operand := range p.operands {
		if operand < 0 && !p.hasValue(^operand) {
			p.pending = append(vmem.Grow(p.pending, 1), ^operand)
		}
	}
}

func (p *Planner) factorsOf(path int32) []int32 {
	return p.operands[p.flat[path].first:][:len(p.flat[path].factors)]
}

// sumPaths plans the flattened paths of a node. A goal's own value is read at once, and so needs no rescaling.
func (p *Planner) sumPaths(node int32, rescale bool) value {
	before, cells := p.cells, cellsOf(p.flat[0].nodeSizes)
	p.terms = p.terms[:0]
	for path := range int32(len(p.flat)) {
		if !p.flat[path].done {
			p.terms = append(p.terms, p.sumGroup(path))
		}
	}
	sum := p.terms[0]
	if len(p.terms) > 1 || sum.at < before && p.kept != nil && p.kept(node) {
		sum = p.add(p.terms, cells)
	}
	// A node that is nothing but another has that one's value, which is rescaled already.
	if rescale && sum.at >= before {
		if p.rescalings[cells] == nil {
			p.rescalings[cells] = &operation{verb: rescaling, cells: cells}
		}
		sum.level++
		p.schedule.add(p.rescalings[cells], sum, nil)
	}
	return sum
}

// sumGroup plans a path with the later ones that have its form and its matrices.
func (p *Planner) sumGroup(first int32) value {
	f, own := p.flat[first].form, p.factorsOf(first)
	p.group = append(p.group[:0], first)
	differing := uint64(0)
	for path := first + 1; path < int32(len(p.flat)); path++ {
		if p.flat[path].done || p.flat[path].form != f {
			continue
		}
		if differences, alike := f.compare(own, p.factorsOf(path)); alike {
			p.group, p.flat[path].done = append(p.group, path), true
			differing |= differences
		}
	}
	if len(p.group) == 1 {
		if f.single == nil {
			f.single = p.newRecipe(f, 0)
		}
		return p.follow(f.single, p.group, p.load)
	}
	if differing == 0 {
		differing = ^differing
	}
	if f.summed[differing] == nil {
		f.summed[differing] = p.newRecipe(f, differing)
	}
	return p.follow(f.summed[differing], p.group, p.load)
}

// compare returns the factors in which two paths differ, and whether they are worth adding up together.
func (f *form) compare(a, b []int32) (differing uint64, alike bool) {
	if len(a) == 0 {
		return 0, false
	}
	for i := range a {
		if a[i] == b[i] {
			continue
		}
		if f.factors[i].isTable && len(f.factors[i].Indexes) >= 2 {
			return 0, false
		}
		differing |= 1 << min(i, 63)
	}
	return differing, true
}

// load puts the factors of a flattened path in the registers.
func (p *Planner) load(path int32) {
	p.registers = p.registers[:0]
	for _, operand := range p.factorsOf(path) {
		if operand < 0 {
			p.registers = append(p.registers, p.homes[^operand].value)
		} else {
			p.registers = append(p.registers, value{at: operand})
		}
	}
}

// add plans the sum of tensors of one size.
func (p *Planner) add(terms []value, cells int32) value {
	if p.additions[cells] == nil {
		whole := Use{Indexes: []Index{0}}
		p.additions[cells] = p.newRecipe(&form{sizes: []int32{cells}, head: whole, factors: []factor{{Use: whole}}}, 1)
	}
	p.group = p.group[:0]
	for i := range terms {
		p.group = append(p.group, int32(i))
	}
	return p.follow(p.additions[cells], p.group, func(i int32) { p.registers = append(p.registers[:0], terms[i]) })
}
