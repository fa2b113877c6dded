package tensor

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/queue"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file picks parts of the explicit graph: best explanations, and random ones.

// Selection is a part of the explicit graph. Its last node is the goal.
type Selection struct {
	Graph gem.Graph
	// Entries has the entry that each node stands for.
	Entries []Entry
	// origins has for each path a place in sources, where the number of a path is followed by values for its indexes.
	origins, sources []int32
}

// Origin returns the path of the tensor graph that a path comes from, and a list that starts with the values of its
// indexes. It is valid until the next selection.
func (s *Selection) Origin(path int32) (source int32, values []int32) {
	return s.sources[s.origins[path]], s.sources[s.origins[path]+1:]
}

// explicitPath has its items in a selector's list.
type explicitPath struct {
	// owner is its node's place among the selector's, and order its own among the paths of that node.
	owner, order int32
	from, to     int32
	origin       int32
	log          float64
}

// selector collects paths. An item is a parameter if its node is Absent.
type selector struct {
	*Evaluator
	nodes  []Entry
	items  []Entry
	chosen []explicitPath
	// children has the place among the nodes of each item of a chosen path that is one.
	children []int32
	sources  []int32
}

func (s *selector) note(w *walk, owner, order int32) explicitPath {
	from := int32(len(s.items))
	s.items, s.children = vmem.Grow(s.items, len(w.items)), vmem.Grow(s.children, len(w.items))
	for i, item := range w.items {
		own := Entry{item, w.place(&w.shape.Items[i])}
		if item < 0 {
			own = Entry{Absent, s.catalog.Tables[^item].Parameters[own.Place]}
		}
		s.items, s.children = append(s.items, own), append(s.children, 0)
	}
	origin, values := int32(len(s.sources)), w.values[:len(w.shape.Sizes)]
	s.sources = append(append(vmem.Grow(s.sources, 1+len(values)), w.path), values...)
	return explicitPath{owner, order, from, int32(len(s.items)), origin, w.log}
}

// replace notes a path in the room of the latest one.
func (s *selector) replace(old explicitPath, w *walk) explicitPath {
	s.items, s.children = s.items[:old.from], s.children[:old.from]
	s.sources = s.sources[:old.origin]
	return s.note(w, old.owner, 0)
}

// tree gives every use of an entry a node of its own, with the path that choose notes. It returns nil if choose finds
// none.
func (e *Evaluator) tree(choose func(s *selector, entry Entry, none explicitPath) explicitPath) *Selection {
	s := &e.selector
	*s = selector{e, append(s.nodes[:0], Entry{e.root, 0}), s.items[:0], s.chosen[:0], s.children[:0], s.sources[:0]}
	for owner := 0; owner < len(s.nodes); owner++ {
		none := explicitPath{owner: int32(owner), log: math.Inf(-1)}
		none.from, none.origin = int32(len(s.items)), int32(len(s.sources))
		path := choose(s, s.nodes[owner], none)
		if path == none {
			return nil
		}
		s.chosen = append(vmem.Grow(s.chosen, 1), path)
		for i := path.from; i < path.to; i++ {
			if s.items[i].Node != Absent {
				s.children[i] = int32(len(s.nodes))
				s.nodes = append(vmem.Grow(s.nodes, 1), s.items[i])
			}
		}
	}
	slices.Reverse(s.chosen)
	return s.selection()
}

// selection writes the chosen paths, which must be in order, children first.
func (s *selector) selection() *Selection {
	numbers := vmem.Make[int32](len(s.nodes), len(s.nodes))
	entries := vmem.Make[Entry](0, len(s.nodes))
	g := gem.Graph{NodeStart: vmem.Make[int32](0, len(s.nodes)+1), PathStart: vmem.Make[int32](1, len(s.chosen)+1)}
	g.Items = vmem.Make[int32](0, len(s.items))
	origins := vmem.Make[int32](len(s.chosen), len(s.chosen))
	for i, path := range s.chosen {
		origins[i] = path.origin
		if i == 0 || path.owner != s.chosen[i-1].owner {
			numbers[path.owner] = int32(len(entries))
			entries, g.NodeStart = append(entries, s.nodes[path.owner]), append(g.NodeStart, int32(i))
		}
		for j := path.from; j < path.to; j++ {
			if s.items[j].Node == Absent {
				g.Items = append(g.Items, ^s.items[j].Place)
			} else {
				g.Items = append(g.Items, numbers[s.children[j]])
			}
		}
		g.PathStart = append(g.PathStart, int32(len(g.Items)))
	}
	g.NodeStart = append(g.NodeStart, int32(len(s.chosen)))
	return &Selection{g, entries, origins, s.sources}
}

// Best returns a graph that has the n best explanations of the goal, or nil if there is no explanation.
func (e *Evaluator) Best(n int) *Selection {
	e.forward(maxima)
	if n > 1 {
		return e.bestFirst(n)
	}
	tree := e.tree(func(s *selector, entry Entry, best explicitPath) explicitPath {
		// Where an explanation uses a subgoal again and again, its tree can be far larger than the graph.
		if len(s.nodes) > 4*e.graph.Nodes() {
			return best
		}
		e.eachGoodPath(entry, 1, func(w *walk) {
			if tiesWith(w.log) > best.log || w.log >= tiesWith(best.log) && s.isLater(w, best) {
				best = s.replace(best, w)
			}
		})
		return best
	})
	if tree == nil {
		return e.bestFirst(1)
	}
	return tree
}

// isLater breaks a tie as the explicit graph does, where the later outcome of a switch wins, and else the later path.
func (s *selector) isLater(w *walk, rival explicitPath) bool {
	for i, other := range s.items[rival.from:rival.to] {
		if i == len(w.items) || (w.items[i] < 0) != (other.Node == Absent) {
			break
		}
		if other.Node != Absent {
			continue
		}
		parameter := s.catalog.Tables[^w.items[i]].Parameters[w.place(&w.shape.Items[i])]
		if parameter != other.Place {
			return parameter > other.Place
		}
	}
	return true
}

// detour is a path that is not the best of its entry, with what the best explanation that takes it loses.
type detour struct {
	explicitPath
	loss float64
}

// bestFirst takes the best explanation, and then n-1 times the detour that loses least, with the best explanations of
// its children. Each detour gives another explanation, and one that needs a detour not taken loses more than all of
// those.
func (e *Evaluator) bestFirst(n int) *Selection {
	s := &selector{Evaluator: e, nodes: []Entry{{e.root, 0}}}
	places := map[Entry]int32{}
	detours := queue.New(func(a, b detour) bool { return a.loss < b.loss })
	take := func(path explicitPath) {
		s.chosen = append(vmem.Grow(s.chosen, 1), path)
		for i := path.from; i < path.to; i++ {
			if child := s.items[i]; child.Node != Absent {
				if places[child] == 0 {
					places[child] = int32(len(s.nodes))
					s.nodes = append(vmem.Grow(s.nodes, 1), child)
				}
				s.children[i] = places[child]
			}
		}
	}
	for expanded, loss := 0, 0.0; ; n-- {
		for ; expanded < len(s.nodes); expanded++ {
			paths := s.bestPaths(int32(expanded), n)
			if len(paths) == 0 {
				return nil
			}
			take(paths[0])
			for _, path := range paths[1:] {
				detours.Add(detour{path, loss + paths[0].log - path.log})
			}
		}
		if n == 1 || detours.Len() == 0 {
			break
		}
		next := detours.Take()
		take(next.explicitPath)
		loss = next.loss
	}
	slices.SortFunc(s.chosen, func(a, b explicitPath) int {
		childrenFirst := cmp.Compare(s.nodes[a.owner].Node, s.nodes[b.owner].Node)
		return cmp.Or(childrenFirst, cmp.Compare(a.owner, b.owner), cmp.Compare(a.order, b.order))
	})
	return s.selection()
}

// bestPaths notes the n best paths of a node, best first.
func (s *selector) bestPaths(owner int32, n int) (paths []explicitPath) {
	var logs []float64
	s.eachGoodPath(s.nodes[owner], n, func(w *walk) { logs = append(logs, w.log) })
	slices.Sort(logs)
	s.eachGoodPath(s.nodes[owner], n, func(w *walk) {
		if w.log >= logs[max(0, len(logs)-n)] {
			paths = append(paths, s.note(w, owner, int32(len(paths))))
		}
	})
	slices.SortFunc(paths, func(a, b explicitPath) int {
		return cmp.Or(cmp.Compare(b.log, a.log), cmp.Compare(b.order, a.order))
	})
	return paths[:min(n, len(paths))]
}

// Draw follows Probability, which must be positive. It returns one explanation, drawn in proportion to its probability.
func (e *Evaluator) Draw(random *rand.Rand) *Selection {
	return e.tree(func(s *selector, entry Entry, drawn explicitPath) explicitPath {
		if e.isTotals(entry.Node) {
			return s.replace(drawn, e.drawOutcome(entry, random))
		}
		// Each path replaces the one in hand by its share of those so far. total is their sum, in units of the
		// greatest.
		greatest, total := math.Inf(-1), 0.0
		e.eachPath(entry, 0, false, func(w *walk) {
			if w.log > greatest {
				total, greatest = total*math.Exp(greatest-w.log), w.log
			}
			share := math.Exp(w.log - greatest)
			total += share
			if random.Float64()*total < share {
				drawn = s.replace(drawn, w)
			}
		})
		return drawn
	})
}
