// Package gem computes with explanation graphs: probabilities, best explanations and graphical EM
// (Sato and Kameya, 2001). It knows no Prolog term.
//
// A [Graph] is a sum of products: a node's value is the sum over its paths of the product of their items.
// One-off queries walk it directly, in [Scaled] numbers, which do not underflow.
//
// Learning repeats the same passes, so it first compiles the graph to a plan. The goals are dealt into blocks,
// related ones together, and what several blocks need is computed once before them. A block has its own
// numbering, so its two passes run in cache, and blocks run on all cores. Their results are added in a fixed
// order, which makes them independent of the number of cores.
//
// Each step of a block is a sum of two-factor terms, with common factors taken out and equal sub-sums made once.
// Weighted sums over the same values become one matrix product, for a vector kernel. A plan runs in plain
// doubles, checks that underflow cannot have mattered, and otherwise runs again in Scaled numbers.
//
// Every learner is an objective over those passes. EM, variational Bayes, Viterbi training and annealing share
// one loop; CRFs and ranking take their gradients from expected counts under signed weights. A cyclic graph
// has no plan: its components are solved in turn.
//
// This package is not part of Refract's offered API.
package gem

// Graph is an explanation graph whose nodes are numbered children first, as far as cycles allow.
type Graph struct {
	// Node n has the paths from NodeStart[n] up to NodeStart[n+1], and likewise a path has items.
	NodeStart, PathStart []int32
	// An item is a child node, or if negative the parameter ^item.
	Items []int32
	// Cyclic says that a node takes part in its own explanation. Values are then the least solution of the equations.
	Cyclic bool
}

// Nodes returns the number of nodes.
func (g *Graph) Nodes() int { return len(g.NodeStart) - 1 }

// Paths returns the range of a node's paths.
func (g *Graph) Paths(n int32) (from, to int32) { return g.NodeStart[n], g.NodeStart[n+1] }

// Path returns a path's items.
func (g *Graph) Path(p int32) []int32 { return g.Items[g.PathStart[p]:g.PathStart[p+1]] }

func itemValue(item int32, theta []float64, nodes []Scaled) Scaled {
	if item < 0 {
		return Scale(theta[^item])
	}
	return nodes[item]
}

// PathValue returns the product of a path's items, given the values of the nodes.
func PathValue(g *Graph, theta []float64, nodes []Scaled, path int32) Scaled {
	product := One
	for _, item := range g.Path(path) {
		product = product.Mul(itemValue(item, theta, nodes))
	}
	return product
}

// Inside returns the probability of each node. On a cycle whose sum has no bound it is infinite.
func Inside(g *Graph, theta []float64) []Scaled {
	if g.Cyclic {
		return newEquations(g, theta).solve()
	}
	inside := make([]Scaled, g.Nodes())
	for n := range inside {
		for p, end := g.Paths(int32(n)); p < end; p++ {
			inside[n] = inside[n].Add(PathValue(g, theta, inside, p))
		}
	}
	return inside
}

// Outside returns the derivative of the root's probability by that of each node.
func Outside(g *Graph, theta []float64, inside []Scaled, root int32) []Scaled {
	outside := make([]Scaled, g.Nodes())
	outside[root] = One
	if g.Cyclic {
		e := newEquations(g, theta)
		e.values = inside
		e.solveBack(outside, nil)
		return outside
	}
	var products partials
	for n := root; n >= 0; n-- {
		for p, end := g.Paths(n); p < end && !outside[n].IsZero(); p++ {
			for i, partial := range products.of(g.Path(p), theta, inside) {
				if child := g.Path(p)[i]; child >= 0 {
					outside[child] = outside[child].Add(outside[n].Mul(partial))
				}
			}
		}
	}
	return outside
}

// partials is room for the derivatives of a product.
type partials []Scaled

// of returns for each item the product of the others. Going from both ends avoids dividing by a factor, which may be zero.
func (d *partials) of(items []int32, theta []float64, nodes []Scaled) []Scaled {
	products, before, after := (*d)[:0], One, One
	for _, item := range items {
		products, before = append(products, before), before.Mul(itemValue(item, theta, nodes))
	}
	for i := len(items) - 1; i >= 0; i-- {
		products[i], after = products[i].Mul(after), after.Mul(itemValue(items[i], theta, nodes))
	}
	*d = products
	return products
}

// ExpectedCounts returns how often each parameter is expected to be used, given that the root holds.
// It is empty if the root has probability 0.
func ExpectedCounts(g *Graph, theta []float64, inside, outside []Scaled, root int32) map[int32]float64 {
	counts := map[int32]float64{}
	for n := int32(0); n <= root && !inside[root].IsZero(); n++ {
		for p, end := g.Paths(n); p < end; p++ {
			share := outside[n].Mul(PathValue(g, theta, inside, p)).Div(inside[root]).Float()
			for _, item := range g.Path(p) {
				if item < 0 {
					counts[^item] += share
				}
			}
		}
	}
	return counts
}
