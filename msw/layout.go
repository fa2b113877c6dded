package msw

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file copies the proofs that the goals need into one graph: goal by goal, depth first. A node that
// several searchers have goes to the one whose goal comes first, so the graph is the same however the goals
// were dealt.

// layout is a searcher's part in that.
type layout struct {
	// solved lists its goals, in order.
	solved []int32
	// marks has for each proof node 1 + the goal that first needs it, and later its number in the graph.
	marks []int32
	// order lists the nodes that the goals need, children first.
	order []int32
	stack []visit
	twins []twin
	// used marks the parameters, if the graph is to be renumbered.
	used []bool
}

// mostKept is the size up to which buffers are kept for the next search.
const mostKept = 1 << 16

func (l *layout) emptied() layout {
	if cap(l.marks) > mostKept {
		return layout{}
	}
	return layout{marks: l.marks[:0], order: l.order[:0], stack: l.stack[:0]}
}

// Marks that are no goal.
const (
	unvisited int32 = -iota
	visiting
	borrowed
)

// visit is a place in a node's paths, which are walked from last to first.
type visit struct{ node, path, left int32 }

type size struct{ nodes, paths, items int }

// visit orders each searcher's nodes. It returns a subgoal on a cycle, or 0.
func (s *search) visit(team []*searcher) Word {
	s.Repeats = slices.ContainsFunc(team, func(s *searcher) bool { return s.repeats })
	var ranks []int32
	// One goal has but one history, and keeps its paths in the order in which they were found.
	if s.goals.Len() > 1 && slices.ContainsFunc(team, func(s *searcher) bool { return s.tables.Tangled }) {
		ranks = s.model.denseNumbers(s.model.Switches())
	}
	s.sorted = ranks != nil
	s.model.count(team...)
	s.sizes = vmem.Make[size](s.goals.Len(), s.goals.Len())
	var cyclic atomic.Uint64
	parallel.Run(len(team), func(worker int) {
		member := team[worker]
		if nodes := member.tables.Nodes(); nodes > cap(member.marks) {
			member.marks, member.order = vmem.Make[int32](nodes, nodes), vmem.Make[int32](0, nodes)
		} else {
			member.marks = member.marks[:nodes]
			clear(member.marks)
		}
		if s.learning {
			member.used = make([]bool, len(s.model.theta))
		}
		if ranks != nil {
			member.sortPaths(ranks)
		}
		for _, goal := range member.solved {
			if node := member.walk(s.tops[goal], goal, &s.sizes[goal]); node >= 0 {
				cyclic.CompareAndSwap(0, uint64(member.tables.Goal(node)))
			}
		}
	})
	return Word(cyclic.Load())
}

// sortPaths orders paths by their contents.
func (s *searcher) sortPaths(ranks []int32) {
	s.tables.Store().Fingerprint()
	hashes := make([]uint32, s.tables.Nodes())
	for node := range hashes {
		hashes[node] = uint32(term.NotesOf(s.tables.Goal(int32(node))).First)
	}
	weight := func(item int32) uint32 {
		if item < 0 {
			return uint32(ranks[^item])
		}
		return hashes[item]
	}
	for node := range int32(len(hashes)) {
		if s.tables.Paths(node) > 1 {
			s.tables.SortPaths(node, weight)
		}
	}
}

// walk lists the new nodes below a goal's, and counts what they hold. It returns a node on a cycle, or -1.
func (s *searcher) walk(top, goal int32, added *size) (onCycle int32) {
	if onCycle = -1; top < 0 || s.marks[top] != unvisited {
		return -1
	}
	proofs, marks, used, total := &s.tables.Proofs, s.marks, s.used, size{}
	begin := func(node int32) visit {
		marks[node] = visiting
		return visit{node, proofs.LastPath(node), math.MaxInt32}
	}
	at, stack := begin(top), s.stack[:0]
	for {
		items := proofs.Items(at.path)
		left := min(int(at.left), len(items))
		for ; left > 0; left-- {
			if item := items[left-1]; item >= 0 && marks[item] <= unvisited {
				break
			} else if item < 0 && used != nil {
				used[^item] = true
			}
		}
		if left > 0 {
			child := items[left-1]
			if at.left = int32(left - 1); marks[child] == unvisited {
				stack, at = append(vmem.Grow(stack, 1), at), begin(child)
			} else if onCycle < 0 {
				onCycle = child
			}
			continue
		}
		total.paths, total.items = total.paths+1, total.items+len(items)
		if at.path, at.left = proofs.Previous(at.path), math.MaxInt32; at.path != 0 {
			continue
		}
		marks[at.node], s.order, total.nodes = goal+1, append(s.order, at.node), total.nodes+1
		if len(stack) == 0 {
			*added, s.stack = total, stack
			return onCycle
		}
		at, stack = stack[len(stack)-1], stack[:len(stack)-1]
	}
}

// write fills the graph. numbers, unless nil, gives each parameter's number in it.
func (s *search) write(team []*searcher, numbers []int32) {
	var total size
	for i, added := range s.sizes {
		total = size{total.nodes + added.nodes, total.paths + added.paths, total.items + added.items}
		s.sizes[i] = total
	}
	if max(total.paths, total.items) >= math.MaxInt32 {
		panic(vmem.ErrCapacity)
	}
	s.Graph = gem.Graph{Cyclic: s.Cycle != "", NodeStart: vmem.Make[int32](total.nodes+1, total.nodes+1),
		PathStart: vmem.Make[int32](total.paths+1, total.paths+1), Items: vmem.Make[int32](total.items, total.items)}
	s.Graph.NodeStart[total.nodes], s.Graph.PathStart[total.paths] = int32(total.paths), int32(total.items)
	parallel.Run(len(team), func(worker int) { team[worker].number(s) })
	var children atomic.Int64
	parallel.Run(len(team), func(worker int) {
		children.Add(int64(team[worker].write(s, numbers, float64(worker)/float64(len(team)))))
	})
	s.Children = int(children.Load())
}

// start returns where a goal's part of the graph starts.
func (s *search) start(goal int32) size {
	if goal == 0 {
		return size{}
	}
	return s.sizes[goal-1]
}

// number gives the searcher's own nodes their numbers, and takes the others out of its order.
func (s *searcher) number(search *search) {
	for _, t := range s.twins {
		s.marks[t.node] = borrowed
	}
	s.order = slices.DeleteFunc(s.order, func(node int32) bool { return s.marks[node] == borrowed })
	rest := s.order
	for _, goal := range s.solved {
		for n := search.start(goal).nodes; n < search.sizes[goal].nodes; n, rest = n+1, rest[1:] {
			s.marks[rest[0]] = int32(n)
		}
	}
}

// write copies the searcher's nodes, and returns how many items are nodes. Each searcher starts at another share of
// the graph, or they would wait for the same new pages.
func (s *searcher) write(search *search, numbers []int32, share float64) (children int) {
	for _, t := range s.twins {
		s.marks[t.node] = t.owner.marks[t.ownersNode]
	}
	goals, nodes := int(share*float64(len(s.solved))), 0
	for _, goal := range s.solved[:goals] {
		nodes += search.sizes[goal].nodes - search.start(goal).nodes
	}
	return s.writeGoals(search, numbers, s.solved[:goals], s.order[:nodes]) + s.writeGoals(search, numbers, s.solved[goals:], s.order[nodes:])
}

// writeGoals goes backwards, as paths are linked.
func (s *searcher) writeGoals(search *search, numbers, goals, rest []int32) (children int) {
	g, proofs, marks := search.Graph, &s.tables.Proofs, s.marks
	for _, goal := range slices.Backward(goals) {
		if search.Roots[goal] = -1; search.tops[goal] >= 0 {
			search.Roots[goal] = marks[search.tops[goal]]
		}
		for at, first := search.sizes[goal], search.start(goal).nodes; at.nodes > first; rest = rest[:len(rest)-1] {
			for path := proofs.LastPath(rest[len(rest)-1]); path != 0; path = proofs.Previous(path) {
				items := proofs.Items(path)
				at.paths, at.items = at.paths-1, at.items-len(items)
				g.PathStart[at.paths] = int32(at.items)
				to := g.Items[at.items:][:len(items)]
				for i, item := range items {
					if item >= 0 {
						item = marks[item]
						children++
					} else if numbers != nil {
						item = ^numbers[^item]
					}
					to[i] = item
				}
			}
			at.nodes--
			g.NodeStart[at.nodes] = int32(at.paths)
		}
	}
	return children
}
