package gem

import (
	"math"

	"github.com/refract-plp/refract/internal/vmem"
)

// Routine is the steps for some goals that share no node with others. It lets [Sums] have the parts of their work done
// here that are quicker as an explicit graph.
type Routine struct {
	steps
	// roots has the value of each goal.
	roots []int32
	// isLong says that its goals are so long that plain doubles are not worth a try.
	isLong bool
}

// RoutineMaker makes routines over one vector of parameters, one at a time.
type RoutineMaker struct{ factoring *factoring }

// NewRoutineMaker takes the number of parameters.
func NewRoutineMaker(parameters int) *RoutineMaker {
	return &RoutineMaker{newFactoring(nil, false, 1+parameters)}
}

// Make plans a graph that has no cycle, given the nodes of its goals. The routine does not need the graph.
func (m *RoutineMaker) Make(g *Graph, roots []int32) *Routine {
	const longGoal = 1 << 12
	nodes := g.Nodes()
	m.factoring.planner = newPlanner(g)
	goals := make([]Goal, len(roots))
	for i, root := range roots {
		goals[i].Node = root
	}
	r := &Routine{roots: vmem.Make[int32](0, len(roots)), isLong: nodes > longGoal*len(roots)}
	r.steps = m.factoring.factor([]segment{{0, int32(nodes)}}, goals)
	for _, goal := range goals {
		r.roots = append(r.roots, goal.Node)
	}
	return r
}

// Runner is the memory for running routines, one at a time. What it has run before has no bearing on a result.
type Runner struct{ plain, scaled workspace }

// Expect is an E step for a routine whose goals are those from firstGoal on. It adds to the counts.
func (u *Runner) Expect(r *Routine, theta []float64, scorer Scorer, firstGoal int, counts []float64) Score {
	if !r.isLong {
		if score, safe := u.plain.expect(r, theta, scorer, firstGoal, counts); safe {
			return score
		}
	}
	w := &u.scaled
	w.prepare(&r.steps, true)
	for i, place := range r.imports {
		w.values.set(int32(1+i), Scale(theta[place-1]))
	}
	w.forwardScaled(&r.steps)
	var score Score
	for i, root := range r.roots {
		w.adjoints.add(root, scorer.Take(&score, firstGoal+i, w.values.get(root)))
	}
	w.backwardScaled(&r.steps)
	for i, place := range r.imports {
		counts[place-1] += w.adjoints.get(int32(1 + i)).Mul(Scale(theta[place-1])).Float()
	}
	return score
}

// expect runs in plain doubles. It adds nothing to the counts unless its result can be trusted.
func (w *workspace) expect(r *Routine, theta []float64, scorer Scorer, firstGoal int, counts []float64) (Score, bool) {
	w.load(r, theta)
	w.forward(&r.steps)
	values, adjoints := w.values.mantissas, w.adjoints.mantissas
	var score Score
	for i, root := range r.roots {
		probability := values[root]
		switch {
		case !(probability > 1/safeSize && probability < safeSize):
			return score, false
		case scorer.TakeQuickly(&score, firstGoal+i, probability):
			adjoints[root] += 1 / probability
		default:
			adjoints[root] += scorer.Take(&score, firstGoal+i, Scale(probability)).Float()
		}
		if !(math.Abs(adjoints[root]) < safeSize) {
			return score, false
		}
	}
	if !w.backward(&r.steps) {
		return score, false
	}
	for i, place := range r.imports {
		counts[place-1] += adjoints[1+i] * theta[place-1]
	}
	return score, true
}

// ExpectBest is Expect for the best explanation of each goal. It takes the logarithms of the parameters.
func (u *Runner) ExpectBest(r *Routine, logs []float64, scorer Scorer, firstGoal int, counts []float64) (score Score) {
	w := &u.plain
	w.load(r, logs)
	w.forwardBest(&r.steps)
	for i, root := range r.roots {
		scorer.Take(&score, firstGoal+i, Exp(w.values.mantissas[root]))
		w.adjoints.mantissas[root] += scorer.Weight(firstGoal + i)
	}
	w.backwardBest(&r.steps)
	for i, place := range r.imports {
		counts[place-1] += w.adjoints.mantissas[1+i]
	}
	return score
}

// load prepares for a routine in plain doubles.
func (w *workspace) load(r *Routine, theta []float64) {
	w.prepare(&r.steps, false)
	for i, place := range r.imports {
		w.values.mantissas[1+i] = theta[place-1]
	}
}
