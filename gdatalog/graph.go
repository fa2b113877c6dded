package gdatalog

import "slices"

// components returns the strongly connected components of a graph, each after those that it reaches,
// and the number of each node's component. This is Tarjan's method with its own stack.
func components(successors [][]int32) (groups [][]int32, groupOf []int32) {
	return componentsUnless(func() bool { return false }, successors)
}

// componentsUnless is components for a graph whose size follows the data. It returns nothing after an interrupt.
func componentsUnless(interrupted func() bool, successors [][]int32) (groups [][]int32, groupOf []int32) {
	type visit struct{ node, edge, height int32 }
	var path []visit
	var open []int32
	low := make([]int32, len(successors))
	groupOf = slices.Repeat([]int32{-1}, len(successors))
	enter := func(node int32) {
		open = append(open, node)
		low[node] = int32(len(open))
		path = append(path, visit{node: node, height: low[node]})
	}
	for root := range successors {
		if low[root] == 0 {
			enter(int32(root))
		}
		for len(path) > 0 {
			if interrupted() {
				return nil, nil
			}
			v := &path[len(path)-1]
			if int(v.edge) < len(successors[v.node]) {
				next := successors[v.node][v.edge]
				if low[next] == 0 {
					enter(next)
					continue
				}
				v.edge++
				if groupOf[next] < 0 {
					low[v.node] = min(low[v.node], low[next])
				}
				continue
			}
			path = path[:len(path)-1]
			if low[v.node] == v.height {
				for _, member := range open[v.height-1:] {
					groupOf[member] = int32(len(groups))
				}
				groups, open = append(groups, slices.Clone(open[v.height-1:])), open[:v.height-1]
			}
		}
	}
	return groups, groupOf
}

// route returns the nodes of a shortest path, which must exist, with both ends.
func route(successors [][]int32, from, to int32) []int32 {
	before := map[int32]int32{from: from}
	for queue := []int32{from}; len(queue) > 0; queue = queue[1:] {
		for _, next := range successors[queue[0]] {
			if _, seen := before[next]; !seen {
				before[next], queue = queue[0], append(queue, next)
			}
		}
	}
	path := []int32{to}
	for ; to != from; to = before[to] {
		path = append(path, before[to])
	}
	slices.Reverse(path)
	return path
}
