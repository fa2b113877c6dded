package gem

import (
	"slices"

	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/internal/vmem"
)

// plan is a graph compiled for repeated passes.
type plan struct {
	// shared imports the parameters, and computes the nodes that several blocks need.
	shared steps
	blocks []block
}

// block holds some goals and the steps that only they need.
type block struct {
	steps
	// goals have values of this block as their nodes; places has their numbers in the problem.
	goals  []Goal
	places []int
	// segments are the block's parts of the graph, in order.
	segments []segment
}

// segment is the nodes after one goal's up to the next goal's. Graphs are laid out goal by goal, so these
// are the nodes that the goal is the first to need.
type segment struct{ from, to int32 }

func (s segment) items(g *Graph) []int32 {
	return g.Items[g.PathStart[g.NodeStart[s.from]]:g.PathStart[g.NodeStart[s.to]]]
}

func (s segment) work(g *Graph) int {
	return int(g.NodeStart[s.to]-g.NodeStart[s.from]) + nodeSize*int(s.to-s.from)
}

// blockSize is the work at which a block is full: its values then fit in a core's own cache. A path
// counts 1, and a node nodeSize.
const blockSize, nodeSize = 1 << 16, 4

// blockSizeFor lets blocks grow to twice the size once there are enough to share out, since cores trade the imports of each.
func blockSizeFor(g *Graph) int {
	const enough = 48
	return min(max(blockSize, (segment{0, int32(g.Nodes())}).work(g)/enough), 2*blockSize)
}

// planner holds what the blocks have in common while they are factored.
type planner struct {
	*Graph
	// valueOf has each node's block, and once that is factored its value there or in the shared steps.
	valueOf    []int32
	shared     []bool
	companions []companion
}

func newPlanner(g *Graph) *planner {
	nodes := g.Nodes()
	pr := &planner{Graph: g, valueOf: vmem.Make[int32](nodes, nodes), shared: make([]bool, nodes)}
	pr.companions = vmem.Make[companion](nodes, nodes)
	return pr
}

func newPlan(p Problem, size, threads int) *plan {
	nodes, pr := p.Graph.Nodes(), newPlanner(p.Graph)
	pl := &plan{blocks: pr.deal(p.Goals, size, threads)}
	for i, goal := range p.Goals {
		b := &pl.blocks[pr.valueOf[goal.Node]]
		b.goals, b.places = append(b.goals, goal), append(b.places, i)
	}
	pr.markShared(pl.blocks, threads)

	common := newFactoring(pr, true, 1+len(p.Theta))
	for parameter := range int32(len(p.Theta)) {
		common.imported(1 + parameter)
	}
	pl.shared = common.factor([]segment{{0, int32(nodes)}}, nil)
	for node, shared := range pr.shared {
		if shared {
			pr.valueOf[node] = common.final(pr.valueOf[node])
		}
	}
	factorings := make([]*factoring, threads)
	parallel.Each(threads, len(pl.blocks), func(worker, i int) {
		if factorings[worker] == nil {
			factorings[worker] = newFactoring(pr, false, int(pl.shared.values))
		}
		b := &pl.blocks[i]
		b.steps = factorings[worker].factor(b.segments, b.goals)
	})
	return pl
}

// deal makes the blocks, and notes each node's.
func (pr *planner) deal(goals []Goal, size, threads int) (blocks []block) {
	ends := make([]int32, len(goals))
	for i, goal := range goals {
		ends[i] = goal.Node + 1
	}
	slices.Sort(ends)
	ends = slices.Compact(ends)
	segments := make([]segment, len(ends))
	for i := range ends {
		if segments[i].to = ends[i]; i > 0 {
			segments[i].from = ends[i-1]
		}
	}
	filled := size
	for _, i := range pr.relatedOrder(segments, ends, threads) {
		if filled >= size {
			blocks, filled = append(blocks, block{}), 0
		}
		b := &blocks[len(blocks)-1]
		b.segments, filled = append(b.segments, segments[i]), filled+segments[i].work(pr.Graph)
	}
	parallel.Each(threads, len(blocks), func(_, i int) {
		slices.SortFunc(blocks[i].segments, func(a, b segment) int { return int(a.from - b.from) })
		for _, s := range blocks[i].segments {
			for node := s.from; node < s.to; node++ {
				pr.valueOf[node] = int32(i)
			}
		}
	})
	return blocks
}

// relatedOrder puts each segment soon after the latest one whose nodes it uses, so that what goals share
// tends to lie within a block.
func (pr *planner) relatedOrder(segments []segment, ends []int32, threads int) []int {
	const batch = 16
	// Segment i is number i+1 here, and 0 is the parent of those that use no other.
	parents := make([]int, 1+len(segments))
	parallel.Each(threads, (len(segments)+batch-1)/batch, func(_, piece int) {
		for i := max(1, piece*batch); i < min(len(segments), (piece+1)*batch); i++ {
			latest := int32(-1)
			for _, item := range segments[i].items(pr.Graph) {
				if uint32(item) < uint32(segments[i].from) {
					latest = max(latest, item)
				}
			}
			if latest >= 0 {
				parent, _ := slices.BinarySearch(ends, latest+1)
				parents[i+1] = parent + 1
			}
		}
	})
	// Parents come first, so the sizes of subtrees give the places of a walk in preorder.
	sizes, next, order := make([]int, len(parents)), make([]int, len(parents)), make([]int, len(segments))
	for i := len(parents) - 1; i > 0; i-- {
		sizes[i]++
		sizes[parents[i]] += sizes[i]
	}
	for i := 1; i < len(parents); i++ {
		place := next[parents[i]]
		order[place], next[i], next[parents[i]] = i-1, place+1, place+sizes[i]
	}
	return order
}

// markShared marks the nodes that another block than their own uses, and all below them.
func (pr *planner) markShared(blocks []block, threads int) {
	foreign := make([][]int32, len(blocks))
	parallel.Each(threads, len(blocks), func(_, i int) {
		for _, s := range blocks[i].segments {
			if s.from == 0 {
				continue
			}
			for _, item := range s.items(pr.Graph) {
				if uint32(item) < uint32(s.from) && pr.valueOf[item] != int32(i) {
					foreign[i] = append(foreign[i], item)
				}
			}
		}
	})
	for _, nodes := range foreign {
		for _, node := range nodes {
			pr.shared[node] = true
		}
	}
	for node := int32(pr.Nodes()) - 1; node >= 0; node-- {
		if !pr.shared[node] {
			continue
		}
		for _, item := range (segment{node, node + 1}).items(pr.Graph) {
			if item >= 0 {
				pr.shared[item] = true
			}
		}
	}
}
