package tensor

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/numbering"
	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/internal/vmem"
)

// Plan is the blocks of a problem, for repeated passes. It implements [gem.Sums].
//
// The blocks are dealt into shares, by their sizes alone. A share adds up the derivatives of its blocks in order, and
// the shares are added in order too, so the result does not depend on the number of cores.
type Plan struct {
	shares  [][]*Block
	images  images
	threads int

	crew    *parallel.Crew
	workers []workspace
	// roomy has the workspaces for large blocks that are not in use.
	roomy  []*workspace
	tables []float64
	totals []total
	// spare has yields that are cleared.
	spare []*yield
}

// yield is what a share leaves.
type yield struct {
	// adjoints has a number for each cell of the images. So has counts, once a routine or wide numbers have needed it.
	adjoints, counts []float64
	score            gem.Score
}

// NewPlan takes blocks in the order of their goals. They may come from several planners, which they no longer need.
func NewPlan(blocks []*Block, threads int) *Plan {
	p := &Plan{threads: threads}
	p.mergeImages(blocks)
	p.deal(blocks)
	return p
}

// mergeImages keeps one of the images that are alike, in the order in which the blocks first use them.
func (p *Plan) mergeImages(blocks []*Block) {
	// moved has 1 + the new offset of each of a planner's images, at its first register.
	moved, largest := map[*images][]int32{}, 0
	for _, b := range blocks {
		if moved[b.images] == nil {
			moved[b.images] = vmem.Make[int32](len(b.images.counted), len(b.images.counted))
			largest = max(largest, len(b.images.parameters))
		}
	}
	p.images.parameters = vmem.Make[int32](0, largest+largest/2)
	var known, knownRows numbering.Table
	var cells []int32
	movedTotals := map[*images][]int32{}
	merge := func(old *images, at int32) int32 {
		if movedTotals[old] == nil {
			movedTotals[old] = make([]int32, len(old.rows))
		}
		totals := movedTotals[old]
		cells = append(cells[:0], old.placed(at)...)
		for i, total := range cells {
			if total > firstTotal {
				continue
			}
			if totals[rowOf(total)] == 0 {
				totals[rowOf(total)] = p.images.addRowOnce(old.rows[rowOf(total)], &knownRows)
			}
			cells[i] = totals[rowOf(total)]
		}
		return p.images.addOnce(cells, old.counted[at/lanes], &known)
	}
	for _, b := range blocks {
		old, places := b.images, moved[b.images]
		b.eachTable(func(offsets []int32) {
			for i, at := range offsets {
				if places[at/lanes] == 0 {
					places[at/lanes] = 1 + merge(old, at)
				}
				offsets[i] = places[at/lanes] - 1
			}
		})
		b.images = nil
	}
}

// deal makes many shares, so that cores end together, unless adding up their yields would then take long.
func (p *Plan) deal(blocks []*Block) {
	const mostShares, workForEachCell = 256, 8
	work := 0
	for _, b := range blocks {
		work += int(b.cells)
	}
	shares := 2
	for shares < mostShares && 2*shares*workForEachCell*len(p.images.parameters) <= work {
		shares *= 2
	}
	first, done := 0, 0
	for i, b := range blocks {
		done += int(b.cells)
		if done*shares >= work*(len(p.shares)+1) || i == len(blocks)-1 {
			p.shares = append(p.shares, blocks[first:i+1])
			first = i + 1
		}
	}
}

// Renumber gives each parameter a new number. One that no explanation uses may get Absent.
func (p *Plan) Renumber(numbers []int32) {
	for _, list := range p.images.lists() {
		for i, parameter := range list {
			if parameter >= 0 {
				list[i] = numbers[parameter]
			}
		}
	}
}

// pass runs every block, and returns the sum of the yields. The caller must recycle that.
func (p *Plan) pass(ring semiring, theta []float64, run func(w *workspace, into *yield)) *yield {
	if p.crew == nil {
		p.workers = make([]workspace, max(1, min(p.threads, len(p.shares))))
		p.crew = parallel.NewCrew(len(p.workers))
	}
	p.tables = aligned(p.tables, len(p.images.parameters))
	const piece = 1 << 14
	p.crew.Each(1+len(p.tables)/piece, func(_, i int) {
		p.images.fill(p.tables[:min((i+1)*piece, len(p.tables))], i*piece, ring, theta, p.totals, math.Inf(-1))
	})
	var guard sync.Mutex
	yields, added := make([]*yield, len(p.shares)), 1
	p.crew.Each(len(p.shares), func(worker, share int) {
		own := p.newYield(&guard)
		for _, b := range p.shares[share] {
			w := &p.workers[worker]
			if b.cells >= largeBlock {
				w = p.borrowRoomy(&guard)
			}
			w.forward(b, ring, p.tables)
			run(w, own)
			if b.cells >= largeBlock {
				guard.Lock()
				p.roomy = append(p.roomy, w)
				guard.Unlock()
			}
		}
		guard.Lock()
		defer guard.Unlock()
		yields[share] = own
		for ; yields[0] != nil && added < len(yields) && yields[added] != nil; added++ {
			yields[0].add(yields[added])
			p.recycle(yields[added])
		}
	})
	return yields[0]
}

// A block of so many cells does not run in its worker's own workspace. One long goal among short ones falls to every
// worker in turn, and each would keep the memory for it.
const largeBlock = 1 << 20

func (p *Plan) borrowRoomy(guard *sync.Mutex) *workspace {
	guard.Lock()
	defer guard.Unlock()
	if len(p.roomy) == 0 {
		return new(workspace)
	}
	w := p.roomy[len(p.roomy)-1]
	p.roomy = p.roomy[:len(p.roomy)-1]
	return w
}

func (p *Plan) newYield(guard *sync.Mutex) *yield {
	guard.Lock()
	defer guard.Unlock()
	if len(p.spare) == 0 {
		return &yield{adjoints: aligned(nil, len(p.tables))}
	}
	own := p.spare[len(p.spare)-1]
	p.spare = p.spare[:len(p.spare)-1]
	return own
}

func (p *Plan) recycle(own *yield) {
	clear(own.adjoints)
	clear(own.counts)
	own.score = gem.Score{}
	p.spare = append(p.spare, own)
}

func (y *yield) add(other *yield) {
	floats.Add(y.adjoints, other.adjoints)
	y.score.Add(other.score)
	if other.counts != nil {
		floats.Add(y.neededCounts(), other.counts)
	}
}

func (y *yield) neededCounts() []float64 {
	if y.counts == nil {
		y.counts = vmem.Make[float64](len(y.adjoints), len(y.adjoints))
	}
	return y.counts
}

// Support returns the goals that have no explanation, in no order, and marks the parameters that the explanations of
// the others use.
func (p *Plan) Support(used []bool) (unexplained []int) {
	var guard sync.Mutex
	total := p.pass(possibilities, nil, func(w *workspace, into *yield) {
		w.clearAdjoints()
		for i, root := range w.roots {
			if root != Absent && w.values[root] > 0 {
				w.adjoints[root] = 1
				continue
			}
			guard.Lock()
			unexplained = append(unexplained, w.firstGoal+i)
			guard.Unlock()
		}
		if w.cells > 0 {
			w.backward(math.Inf(1))
			w.differentiate(into.adjoints)
		}
	})
	for cell, parameter := range p.images.parameters {
		switch {
		case total.adjoints[cell] <= 0:
		case parameter >= 0:
			used[parameter] = true
		case parameter <= firstTotal:
			mark(p.images.rows[rowOf(parameter)], used)
		}
	}
	p.recycle(total)
	return unexplained
}

// MarkAll is Support for goals that all have explanations, in graphs with no view and no gap in a table.
func (p *Plan) MarkAll(used []bool) {
	for _, list := range p.images.lists() {
		mark(list, used)
	}
}

func mark(parameters []int32, used []bool) {
	for _, parameter := range parameters {
		if parameter >= 0 {
			used[parameter] = true
		}
	}
}

// Expect is an E step. Every goal must have an explanation.
func (p *Plan) Expect(theta []float64, best bool, scorer gem.Scorer, counts []float64) gem.Score {
	var total *yield
	p.totals = p.totals[:0]
	for _, row := range p.images.rows {
		p.totals = append(p.totals, totalOf(row, theta))
	}
	if best {
		total = p.pass(maxima, theta, func(w *workspace, into *yield) { w.expectBest(scorer, into) })
	} else {
		greatest := 0.0
		for _, parameter := range theta {
			if parameter > greatest {
				greatest = parameter
			}
		}
		for _, own := range p.totals {
			greatest = max(greatest, own.sum)
		}
		total = p.pass(sums, theta, func(w *workspace, into *yield) {
			if w.routine != nil {
				into.score.Add(w.runner.Expect(w.routine, w.tables, scorer, w.firstGoal, into.neededCounts()))
			} else if !w.expect(scorer, w.adjointBound(greatest), into) {
				w.expectWide(scorer, into)
			}
		})
	}
	defer p.recycle(total)
	clear(counts)
	rowCounts := make([]float64, len(p.totals))
	for cell, parameter := range p.images.parameters {
		if parameter == Absent || parameter == constantOne {
			continue
		}
		count := total.adjoints[cell]
		if !best && !p.images.counted[cell/lanes] {
			count *= p.tables[cell]
		}
		if total.counts != nil {
			count += total.counts[cell]
		}
		if parameter >= 0 {
			counts[parameter] += count
		} else {
			rowCounts[rowOf(parameter)] += count
		}
	}
	for i, own := range p.totals {
		own.spread(rowCounts[i], p.images.rows[i], theta, best, counts)
	}
	return total.score
}

// expect reports false, and adds nothing, if the pass cannot be trusted.
func (w *workspace) expect(scorer gem.Scorer, bound float64, into *yield) bool {
	var score gem.Score
	w.clearAdjoints()
	for i, root := range w.roots {
		if w.exponents[root/lanes] == 0 && scorer.TakeQuickly(&score, w.firstGoal+i, w.values[root]) {
			w.adjoints[root] += 1 / w.values[root]
		} else if !w.seed(root, scorer.Take(&score, w.firstGoal+i, w.probability(root, 0)), bound) {
			return false
		}
	}
	if !w.backward(bound) {
		return false
	}
	w.differentiate(into.adjoints)
	into.score.Add(score)
	return true
}

func (w *workspace) expectWide(scorer gem.Scorer, into *yield) {
	w.forwardWide()
	for i, root := range w.roots {
		probability := w.wide.values[root]
		adjoint := scorer.Take(&into.score, w.firstGoal+i, probability)
		if !probability.IsZero() {
			w.wide.adjoints[root] = w.wide.adjoints[root].Add(adjoint)
		}
	}
	w.backwardWide(into.neededCounts())
}

func (w *workspace) expectBest(scorer gem.Scorer, into *yield) {
	if w.routine != nil {
		into.score.Add(w.runner.ExpectBest(w.routine, w.tables, scorer, w.firstGoal, into.adjoints))
		return
	}
	w.clearAdjoints()
	for i, root := range w.roots {
		scorer.Take(&into.score, w.firstGoal+i, gem.Exp(w.values[root]))
		w.adjoints[root] += scorer.Weight(w.firstGoal + i)
	}
	w.countBest(into.adjoints)
}
