package gem

import (
	"math"
	"slices"
)

// equations is a cyclic graph under some parameters. Paths of probability 0 are left out, so every node that
// remains is positive, which Newton's method needs to reach the least solution (Etessami and Yannakakis, 2009).
type equations struct {
	*Graph
	theta   []float64
	live    []bool
	members [][]int32
	// component and place say where each node is among the members.
	component, place []int32
	values           []Scaled
	products         partials
}

var infinite = Scale(math.Inf(1))

func newEquations(g *Graph, theta []float64) *equations {
	best, _, _ := viterbiCyclic(g, theta)
	e := &equations{Graph: g, theta: theta, live: make([]bool, len(g.PathStart)-1), place: make([]int32, g.Nodes())}
	for p := range e.live {
		e.live[p] = !PathValue(g, theta, best, int32(p)).IsZero()
	}
	e.members, e.component = components(g, func(p int32) bool { return e.live[p] })
	for _, members := range e.members {
		for i, node := range members {
			e.place[node] = int32(i)
		}
	}
	return e
}

func (e *equations) eachPath(members []int32, visit func(i int, node int32, items []int32)) {
	for i, node := range members {
		for p, end := e.Paths(node); p < end; p++ {
			if e.live[p] {
				visit(i, node, e.Path(p))
			}
		}
	}
}

func (e *equations) inside(item, node int32) bool {
	return item >= 0 && e.component[item] == e.component[node]
}

// jacobian returns the derivatives of a component's equations by its own nodes, or their transpose.
func (e *equations) jacobian(members []int32, transposed bool) *linearSystem {
	system := newLinearSystem(len(members))
	e.eachPath(members, func(i int, node int32, items []int32) {
		for j, partial := range e.products.of(items, e.theta, e.values) {
			if !e.inside(items[j], node) || partial.IsZero() {
				continue
			}
			row, column := int32(i), e.place[items[j]]
			if transposed {
				row, column = column, row
			}
			system.add(row, column, partial)
		}
	})
	return system
}

func (e *equations) solve() []Scaled {
	e.values = make([]Scaled, e.Nodes())
	for _, members := range e.members {
		constants, loops := make([]Scaled, len(members)), false
		e.eachPath(members, func(i int, node int32, items []int32) {
			product := One
			for _, item := range items {
				product, loops = product.Mul(itemValue(item, e.theta, e.values)), loops || e.inside(item, node)
			}
			constants[i] = constants[i].Add(product)
		})
		if loops {
			constants = e.newton(members, constants)
		}
		for i, node := range members {
			if e.values[node] = constants[i]; !constants[i].IsFinite() {
				e.values[node] = infinite
			}
		}
	}
	return e.values
}

// newton climbs from 0. At a double root its steps only halve, and drown in rounding near 1e-8; twice an
// earlier step lands much closer.
func (e *equations) newton(members []int32, residual []Scaled) []Scaled {
	const mostSteps, doubleFrom, stalled, lost, exact = 200, 4e-6, 2e-7, 1e-4, 1e-16
	x, doubled, before := make([]Scaled, len(members)), make([]Scaled, len(members)), 1.0
	for range mostSteps {
		step := e.jacobian(members, false).solve(residual)
		if step == nil {
			break
		}
		residual = e.remainder(members, step)
		size := 0.0
		for i, node := range members {
			if x[i] = x[i].Add(step[i]); !x[i].IsZero() {
				size = max(size, step[i].Div(x[i]).Float())
			}
			if e.values[node] = x[i]; before > doubleFrom {
				doubled[i] = x[i].Add(step[i])
			}
		}
		if size < exact || !slices.ContainsFunc(residual, func(r Scaled) bool { return !r.IsZero() }) {
			return x
		}
		if size < stalled && size > 0.45*before {
			return doubled
		}
		before = size
	}
	if before < lost {
		return doubled
	}
	return slices.Repeat([]Scaled{infinite}, len(members))
}

// remainder is what the equations lack after a step: the terms with two or more of its parts. Nothing in it cancels.
func (e *equations) remainder(members []int32, step []Scaled) []Scaled {
	residual := make([]Scaled, len(members))
	e.eachPath(members, func(i int, node int32, items []int32) {
		none, once, more := One, Scaled{}, Scaled{}
		for _, item := range items {
			x, change := itemValue(item, e.theta, e.values), Scaled{}
			if e.inside(item, node) {
				change = step[e.place[item]]
			}
			none, once, more = none.Mul(x), once.Mul(x).Add(none.Mul(change)), more.Mul(x.Add(change)).Add(once.Mul(change))
		}
		residual[i] = residual[i].Add(more)
	})
	return residual
}

// solveBack turns the adjoints that the nodes have from outside into their whole ones, and adds up the expected
// counts unless those are nil.
func (e *equations) solveBack(adjoints []Scaled, counts []float64) {
	for _, members := range slices.Backward(e.members) {
		given := make([]Scaled, len(members))
		for i, node := range members {
			given[i] = adjoints[node]
		}
		if !slices.ContainsFunc(given, func(a Scaled) bool { return !a.IsZero() }) {
			continue
		}
		if given = e.jacobian(members, true).solve(given); given == nil {
			given = slices.Repeat([]Scaled{infinite}, len(members))
		}
		for i, node := range members {
			adjoints[node] = given[i]
		}
		e.eachPath(members, func(i int, node int32, items []int32) {
			for j, partial := range e.products.of(items, e.theta, e.values) {
				if item := items[j]; item >= 0 && !e.inside(item, node) {
					adjoints[item] = adjoints[item].Add(given[i].Mul(partial))
				} else if item < 0 && counts != nil {
					counts[^item] += given[i].Mul(partial).Mul(Scale(e.theta[^item])).Float()
				}
			}
		})
	}
}

// cyclicPasses is the E step on a cyclic graph.
type cyclicPasses struct {
	Problem
	best bool
}

func (c *cyclicPasses) expect(theta []float64, into *expectation) {
	var e *equations
	var values []Scaled
	var path, order []int32
	if c.best {
		values, path, order = viterbiCyclic(c.Graph, theta)
	} else {
		e = newEquations(c.Graph, theta)
		values = e.solve()
	}
	adjoints := make([]Scaled, len(values))
	clear(into.counts)
	into.logLikelihood, into.odd = 0, nil
	for i, goal := range c.Goals {
		goal.Count = into.weights[i]
		gain, adjoint := goal.weigh(values[goal.Node])
		if into.odd, into.logLikelihood = into.note(into.odd, i, goal, values[goal.Node]), into.logLikelihood+gain; c.best {
			adjoint = Scale(goal.Count)
		}
		adjoints[goal.Node] = adjoints[goal.Node].Add(adjoint)
	}
	if !c.best && Scale(into.logLikelihood).IsFinite() {
		e.solveBack(adjoints, into.counts)
	}
	for _, node := range slices.Backward(order) {
		for _, item := range c.Graph.Path(path[node]) {
			if item < 0 {
				into.counts[^item] += adjoints[node].Float()
			} else {
				adjoints[item] = adjoints[item].Add(adjoints[node])
			}
		}
	}
}
