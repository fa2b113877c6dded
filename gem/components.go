package gem

import "github.com/refract-plp/refract/internal/queue"

// components returns the strongly connected components over the paths that count, children first (Tarjan, 1972).
// of gives each node's.
func components(g *Graph, counts func(path int32) bool) (members [][]int32, of []int32) {
	type visit struct{ node, path, item, number int32 }
	of, low := make([]int32, g.Nodes()), make([]int32, g.Nodes())
	var open, done []int32
	var stack []visit
	enter := func(node int32) {
		open = append(open, node)
		low[node], of[node] = int32(len(open)), -1
		stack = append(stack, visit{node, g.NodeStart[node], 0, low[node]})
	}
	done = make([]int32, 0, g.Nodes())
	for root := range int32(g.Nodes()) {
		if low[root] == 0 {
			enter(root)
		}
		for len(stack) > 0 {
			at := &stack[len(stack)-1]
			if at.path == g.NodeStart[at.node+1] {
				if stack = stack[:len(stack)-1]; low[at.node] == at.number {
					for _, node := range open[at.number-1:] {
						of[node], done = int32(len(members)), append(done, node)
					}
					members, open = append(members, done[len(done)-len(open)+int(at.number-1):]), open[:at.number-1]
				}
				continue
			}
			items := g.Path(at.path)
			if int(at.item) == len(items) || at.item == 0 && !counts(at.path) {
				at.path, at.item = at.path+1, 0
				continue
			}
			child := items[at.item]
			if child >= 0 && low[child] == 0 {
				enter(child)
				continue
			}
			if at.item++; child >= 0 && of[child] < 0 {
				low[at.node] = min(low[at.node], low[child])
			}
		}
	}
	return members, of
}

// Linear reports whether no path has two nodes of its own component.
func (g *Graph) Linear() bool {
	_, of := components(g, func(int32) bool { return true })
	for node := range int32(g.Nodes()) {
		for p, end := g.Paths(node); p < end; p++ {
			own := 0
			for _, item := range g.Path(p) {
				if item >= 0 && of[item] == of[node] {
					own++
				}
			}
			if own > 1 {
				return false
			}
		}
	}
	return true
}

// entry is a node or a path that waits its turn.
type entry struct {
	priority Scaled
	id       int32
}

func greatestFirst(a, b entry) bool { return a.priority.Compare(b.priority) > 0 }

// viterbiCyclic settles the nodes from the most probable down (Knuth, 1977), which needs parameters of at
// most 1. order lists them, each after the children of its best path.
func viterbiCyclic(g *Graph, theta []float64) (best []Scaled, path, order []int32) {
	best, path = make([]Scaled, g.Nodes()), make([]int32, g.Nodes())
	paths := len(g.PathStart) - 1
	users, owner, waiting, settled := make([][]int32, g.Nodes()), make([]int32, paths), make([]int32, paths), make([]bool, g.Nodes())
	ready := queue.New(greatestFirst)
	for node := range int32(g.Nodes()) {
		for p, end := g.Paths(node); p < end; p++ {
			for _, item := range g.Path(p) {
				if item >= 0 {
					users[item], waiting[p] = append(users[item], p), waiting[p]+1
				}
			}
			if owner[p] = node; waiting[p] == 0 {
				ready.Add(entry{PathValue(g, theta, best, p), p})
			}
		}
	}
	for ready.Len() > 0 {
		next := ready.Take()
		node := owner[next.id]
		if settled[node] {
			continue
		}
		best[node], path[node], settled[node], order = next.priority, next.id, true, append(order, node)
		for _, p := range users[node] {
			if waiting[p]--; waiting[p] == 0 && !settled[owner[p]] {
				ready.Add(entry{PathValue(g, theta, best, p), p})
			}
		}
	}
	return best, path, order
}
