package msw

import (
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/parallel"
)

// This file searches data with indexes. It takes a batch of goals at a time, plans it, and forgets its tables, so only
// the plan grows with the data.

// indexData fills in an explanation. Each goal's root is its own number.
func (j job) indexData(e *Explanation) error {
	size := j.batchSize()
	batches := make([][]*tensor.Block, (j.goals.Len()+size-1)/size)
	team := j.team(j.m, min(len(batches), mostSearchers, j.Threads(j.m)))
	planners, faults := make([]*tensor.Planner, len(team)), make([]error, len(team))
	var failed atomic.Bool
	var done atomic.Int64
	search := func(worker, batch int) {
		first, end := batch*size, min(j.goals.Len(), (batch+1)*size)
		if failed.Load() {
			return
		}
		own := team[worker]
		faults[worker] = own.m.Try(func() { batches[batch] = own.planBatch(e, planners[worker], first, end) })
		if faults[worker] != nil {
			failed.Store(true)
		} else if total := done.Add(int64(end - first)); worker == 0 {
			j.progress(int(total))
		}
	}
	err := j.restricted(func() {
		// What an indexer has learned of the data is of no use to queries, and the plan must not keep it alive.
		for i, own := range team {
			own.indexed = own.newIndexer()
			own.indexed.Loops = true
			own.indexed.Report, planners[i] = j.newReport(), tensor.NewPlanner(&own.indexed.Catalog)
		}
		j.program.Share(func() { parallel.Each(len(team), len(batches), search) })
	}, team...)
	if err = errors.Join(append(faults, err)...); err != nil {
		return err
	}
	for _, own := range team {
		j.Report.Add(own.indexed.Report)
		own.indexed = nil
	}
	j.progress(j.goals.Len())
	began := time.Now()
	e.setPlan(j, slices.Concat(batches...))
	j.Planning += time.Since(began)
	return nil
}

// batchSize returns a number of goals whose tables fit in cache. It depends on the data alone.
func (j job) batchSize() int {
	const batchCells, leastBatches = 16 << 10, 32
	return max(1, min(batchCells/j.usualCells(), j.goals.Len()/leastBatches))
}

func (s *searcher) planBatch(e *Explanation, planner *tensor.Planner, first, end int) []*tensor.Block {
	for i := first; i < end; i++ {
		var stored Word
		s.latest.number = i
		e.Roots[i], stored = s.solveIndexed(s.indexed, e.goals, i)
		if e.Roots[i] < 0 {
			s.noteCause(e, i, stored)
		}
	}
	began := time.Now()
	blocks := planner.Blocks(&s.indexed.Graph, e.Roots[first:end], first)
	unlock := s.lock()
	s.model.Planning += time.Since(began) / time.Duration(s.model.working)
	e.repeatable = e.repeatable && !s.m.Unrepeatable
	e.hasGaps = e.hasGaps || s.indexed.HasGaps || slices.Min(e.Roots[first:end]) < 0
	unlock()
	s.clear()
	s.indexed.Forget()
	return blocks
}

// setPlan finds out which goals have explanations, and which switches occur in those.
func (e *Explanation) setPlan(j job, blocks []*tensor.Block) {
	e.plan = tensor.NewPlan(blocks, j.Cores)
	for i := range e.Roots {
		e.Roots[i] = int32(i)
	}
	used := make([]bool, len(j.theta))
	if e.hasGaps {
		for _, goal := range e.plan.Support(used) {
			e.Roots[goal] = -1
		}
	} else {
		e.plan.MarkAll(used)
	}
	e.own = j.switchesOf(j.m, func(parameter int) bool { return used[parameter] })
	e.switches, e.learning = e.own, true
	numbers := j.denseNumbers(e.own)
	for parameter, isUsed := range used {
		// A parameter that no explanation uses could only spoil the scaling of those that are used.
		if !isUsed {
			numbers[parameter] = tensor.Absent
		}
	}
	e.plan.Renumber(numbers)
	e.plan.WriteOut()
}
