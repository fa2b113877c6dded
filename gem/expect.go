package gem

import (
	"sync"
	"sync/atomic"
)

// expectation is the result of an E step.
type expectation struct {
	// probabilities has one entry for each goal, and counts one for each parameter.
	probabilities []Scaled
	counts        []float64
	logLikelihood float64
}

// expecter runs E steps on a plan, in plain doubles until they fail it once.
type expecter struct {
	plan    *plan
	threads int
	plain   *passes[float64]
	scaled  *passes[Scaled]
}

func newExpecter(pl *plan, threads int) *expecter {
	threads = max(1, min(threads, len(pl.blocks)))
	return &expecter{plan: pl, threads: threads, plain: newPasses(pl, plainKernels, threads)}
}

func (e *expecter) expect(theta []float64, into *expectation) {
	if e.plain != nil && !e.plain.run(theta, into) {
		e.plain, e.scaled = nil, newPasses(e.plan, scaledKernels, e.threads)
	}
	if e.scaled != nil {
		e.scaled.run(theta, into)
	}
}

// workspace has a value and an adjoint for each value of some steps.
type workspace[T number] struct{ values, adjoints []T }

func (w *workspace[T]) prepare(s *steps) {
	if n := s.values(); n > cap(w.values) {
		w.values, w.adjoints = make([]T, n), make([]T, n)
	} else {
		w.values, w.adjoints = w.values[:n], w.adjoints[:n]
		clear(w.adjoints)
	}
}

// passes holds the memory for running a plan in one kind of number.
type passes[T number] struct {
	kernels[T]
	*plan
	common  workspace[T]
	workers []workspace[T]
	// Each block leaves the adjoints of its inputs and its part of the log likelihood.
	exports [][]T
	logs    []float64
}

func newPasses[T number](pl *plan, k kernels[T], threads int) *passes[T] {
	return &passes[T]{kernels: k, plan: pl, workers: make([]workspace[T], threads),
		exports: make([][]T, len(pl.blocks)), logs: make([]float64, len(pl.blocks))}
}

// run reports whether its result can be trusted.
func (p *passes[T]) run(theta []float64, into *expectation) bool {
	p.common.prepare(&p.shared)
	for i, parameter := range theta {
		p.common.values[i] = p.from(Scale(parameter))
	}
	p.common.values[len(theta)] = p.from(One)
	p.forward(&p.shared, p.common.values)

	var next atomic.Int64
	var unsafe atomic.Bool
	work := func(w *workspace[T]) {
		for i := int(next.Add(1)) - 1; i < len(p.blocks); i = int(next.Add(1)) - 1 {
			if !p.runBlock(i, w, into.probabilities) {
				unsafe.Store(true)
			}
		}
	}
	var group sync.WaitGroup
	for i := 1; i < len(p.workers); i++ {
		group.Go(func() { work(&p.workers[i]) })
	}
	work(&p.workers[0])
	if group.Wait(); unsafe.Load() {
		return false
	}

	into.logLikelihood = 0
	for i := range p.blocks {
		p.scatter(p.common.adjoints, p.blocks[i].imports, p.exports[i])
		into.logLikelihood += p.logs[i]
	}
	safe := p.backward(&p.shared, p.common.values, p.common.adjoints)
	for i, parameter := range theta {
		into.counts[i] = p.to(p.common.adjoints[i]).Mul(Scale(parameter)).Float()
	}
	return safe
}

func (p *passes[T]) runBlock(i int, w *workspace[T], probabilities []Scaled) bool {
	b := &p.blocks[i]
	w.prepare(&b.steps)
	for j, place := range b.imports {
		w.values[j] = p.common.values[place]
	}
	p.forward(&b.steps, w.values)
	logLikelihood := 0.0
	for j, goal := range b.goals {
		probability := p.to(w.values[goal.Node])
		probabilities[b.firstGoal+j] = probability
		gain, adjoint := goal.weigh(probability)
		logLikelihood += gain
		// A plain 0 makes this infinite, so that only the scaled pass can call a goal impossible.
		w.adjoints[goal.Node] = p.from(p.to(w.adjoints[goal.Node]).Add(adjoint))
	}
	safe := p.backward(&b.steps, w.values, w.adjoints)
	p.logs[i], p.exports[i] = logLikelihood, append(p.exports[i][:0], w.adjoints[:b.inputs]...)
	return safe
}
