package gem

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"github.com/refract-plp/refract/internal/parallel"
)

// expectation is the result of an E step.
type expectation struct {
	// weights says how often each goal counts. It may be 0, or negative.
	weights []float64
	// probabilities has one entry for each goal, and counts one for each parameter.
	probabilities []Scaled
	counts        []float64
	logLikelihood float64
	// odd lists the goals whose probability is 0 or above 1. If brief is set, only they and failure get theirs:
	// the goals of a block lie scattered, and cores that wrote them all would fight over cache lines.
	odd   []int
	brief bool
	// failure is the probability of failure, and stopping the number of learners that want to stop.
	failure, stopping float64
}

// note takes a goal's probability, and adds its place to a list if it is odd.
func (e *expectation) note(odd []int, place int, goal Goal, probability Scaled) []int {
	isOdd := probability.IsZero() || probability.ExceedsOne()
	if isOdd || goal.Failure || !e.brief {
		e.probabilities[place] = probability
	}
	if isOdd && goal.Count != 0 && !goal.Failure {
		return append(odd, place)
	}
	return odd
}

// expecter runs E steps on a plan, in plain doubles until they fail it once.
type expecter struct {
	*plan
	scaled bool
	// best counts only the best explanation of each goal.
	best    bool
	common  workspace
	workers []workspace
	crew    *parallel.Crew
	yields  []yield
	// queue has the numbers of the blocks, the largest first, so that no core is left alone with one at the end.
	queue []int
	// fetched has exports that another core may have written. They come faster in one copy than one by one.
	fetched []float64
}

// yield is what a block leaves.
type yield struct {
	// exports are the adjoints of the block's imports.
	exports       numbers
	odd           []int
	logLikelihood float64
}

func newExpecter(pl *plan, threads int, best bool) *expecter {
	workers := max(1, min(threads, len(pl.blocks)))
	queue := make([]int, len(pl.blocks))
	for i := range queue {
		queue[i] = i
	}
	slices.SortStableFunc(queue, func(a, b int) int { return cmp.Compare(pl.blocks[b].values, pl.blocks[a].values) })
	return &expecter{plan: pl, queue: queue, best: best, workers: make([]workspace, workers), crew: parallel.NewCrew(workers),
		yields: make([]yield, len(pl.blocks))}
}

func (e *expecter) expect(theta []float64, into *expectation) {
	if !e.run(theta, into) {
		e.scaled = true
		e.run(theta, into)
	}
}

func (e *expecter) forward(w *workspace, s *steps) {
	switch {
	case e.best:
		w.forwardBest(s)
	case e.scaled:
		w.forwardScaled(s)
	default:
		w.forward(s)
	}
}

// backward reports whether the result can be trusted, as do run and runBlock.
func (e *expecter) backward(w *workspace, s *steps) bool {
	switch {
	case e.best:
		w.backwardBest(s)
	case e.scaled:
		w.backwardScaled(s)
	default:
		return w.backward(s)
	}
	return true
}

func (e *expecter) run(theta []float64, into *expectation) bool {
	values, adjoints := &e.common.values, &e.common.adjoints
	e.common.prepare(&e.shared, e.scaled)
	copy(values.mantissas[1:], theta)
	for i := 0; i < len(theta) && e.scaled; i++ {
		values.set(int32(1+i), Scale(theta[i]))
	}
	for i := 0; i < len(theta) && e.best; i++ {
		values.mantissas[1+i] = math.Log(theta[i])
	}
	e.forward(&e.common, &e.shared)

	var unsafe atomic.Bool
	e.crew.Each(len(e.blocks), func(worker, i int) {
		if !unsafe.Load() && !e.runBlock(e.queue[i], &e.workers[worker], into) {
			unsafe.Store(true)
		}
	})
	if unsafe.Load() {
		return false
	}
	into.logLikelihood, into.odd = 0, into.odd[:0]
	for i := range e.blocks {
		own := &e.yields[i]
		into.odd = append(into.odd, own.odd...)
		into.logLikelihood += own.logLikelihood
		e.addExports(e.blocks[i].imports, &own.exports)
	}
	safe := e.backward(&e.common, &e.shared)
	for i, parameter := range theta {
		if into.counts[i] = adjoints.mantissas[1+i] * parameter; e.scaled {
			into.counts[i] = adjoints.get(int32(1 + i)).Mul(Scale(parameter)).Float()
		} else if e.best {
			into.counts[i] = adjoints.mantissas[1+i]
		}
	}
	return safe
}

func (e *expecter) addExports(places []int32, exports *numbers) {
	adjoints := &e.common.adjoints
	if e.scaled {
		for j, place := range places {
			adjoints.add(place, exports.get(int32(j)))
		}
		return
	}
	e.fetched = append(e.fetched[:0], exports.mantissas...)
	for j, place := range places {
		adjoints.mantissas[place] += e.fetched[j]
	}
}

func (e *expecter) runBlock(i int, w *workspace, into *expectation) bool {
	b := &e.blocks[i]
	w.prepare(&b.steps, e.scaled)
	for j, place := range b.imports {
		if w.values.mantissas[1+j] = e.common.values.mantissas[place]; e.scaled {
			w.values.exponents[1+j] = e.common.values.exponents[place]
		}
	}
	e.forward(w, &b.steps)
	own := e.yields[i]
	own.logLikelihood, own.odd = 0, own.odd[:0]
	for j, goal := range b.goals {
		probability := w.values.get(goal.Node)
		if e.best {
			probability = Exp(w.values.mantissas[goal.Node])
		}
		goal.Count = into.weights[b.places[j]]
		gain, adjoint := goal.weigh(probability)
		if own.odd, own.logLikelihood = into.note(own.odd, b.places[j], goal, probability), own.logLikelihood+gain; e.best {
			adjoint = Scale(goal.Count)
		}
		// Only the scaled pass can call a goal impossible.
		if !e.scaled && !(math.Abs(adjoint.Float()) < safeSize) {
			return false
		}
		w.adjoints.add(goal.Node, adjoint)
	}
	safe := e.backward(w, &b.steps)
	own.exports.mantissas = append(own.exports.mantissas[:0], w.adjoints.mantissas[1:b.firstWeight]...)
	if e.scaled {
		own.exports.exponents = append(own.exports.exponents[:0], w.adjoints.exponents[1:b.firstWeight]...)
	}
	e.yields[i] = own
	return safe
}
