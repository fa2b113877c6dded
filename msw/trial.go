package msw

import (
	"errors"
	"fmt"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw/indexed"
)

// This file finds out whether indexes pay. The gain is the number of explicit steps that an indexed one stands for: for
// a chain, the square of its states.

// A trial takes so many calls and answers, from so many goals at the most.
const trialSteps, trialGoals = 2048, 16

// sample returns goals from all parts of the data.
func (j job) sample() (goals []int) {
	count := min(trialGoals, j.goals.Len())
	for i := range count {
		goals = append(goals, i*j.goals.Len()/count)
	}
	return goals
}

// usualCells estimates the size of a goal.
func (j job) usualCells() int {
	goals, cells := j.sample(), 0
	for _, goal := range goals {
		mark, before := j.m.Mark(), j.m.Top
		j.goals.Build(goal, &j.m.Heap)
		cells += int((j.m.Top - before) / term.CellSize)
		j.m.Reset(mark)
	}
	return 1 + cells/len(goals)
}

// trial reports whether indexes pay.
func (j job) trial() bool {
	defer j.clear()
	own, goals := j.team(j.m, 1)[0], j.sample()
	var total indexed.Work
	for _, goal := range goals {
		err := j.restricted(func() {
			s := own.indexer(j.blanks)
			s.Report, s.Loops = j.newReport(), j.learning
			s.Work = indexed.Work{Goals: float64(j.goals.Len()) / float64(len(goals))}
			s.MostWork = trialSteps / len(goals)
			own.solveIndexed(s, j.goals, goal)
		}, own)
		if err != nil && !errors.Is(err, indexed.ErrEnough) {
			j.dropIndexer(own)
			if j.indexedCode.Retry(err) {
				own.clear()
				return j.trial()
			}
			j.noteRefusal(err)
			return false
		}
		work := own.indexed.Work
		total.Steps += work.Steps
		total.Explicit += work.Explicit
		total.Lists = total.Lists || work.Lists
		total.Sums = total.Sums || work.Sums
		if j.Report != nil {
			j.Report.AddListings(own.indexed.Report)
		}
		own.clear()
	}
	// One goal with many blanks, which the sample may have missed, would be too much for an explicit search.
	if total.Sums || j.learning && j.goals.LongestOpen() > 0 {
		return true
	}
	// A query that takes fewer steps is over before its plan would be made.
	const tinyQuery = 100
	if !j.learning && total.Explicit < tinyQuery {
		return false
	}
	gain := total.Explicit / max(1, total.Steps)
	if least := j.leastGain(gain, total.Lists); gain < least {
		const reason = "a step with indexes would stand for only %.2g without, and pays from %g"
		j.noteUnindexed(fmt.Sprintf(reason, gain, least))
		return false
	}
	return true
}

// leastGain returns the gain at which the routes take about the same time, for learning that of a hundred updates.
// BenchmarkRoutes shows where that is.
func (j job) leastGain(gain float64, lists bool) float64 {
	const forQueries, forLearning, forSlowSteps = 6, 10, 64
	// The steps of a long goal run one by one, and listing makes many small ones. Either is several times slower than
	// steps that run together. But an explicit graph of so many paths would take gibibytes.
	const longGoal, manyPaths = 4096, 3e7
	if !j.learning {
		return forQueries
	}
	cells := j.usualCells()
	if (lists || cells > longGoal) && gain*float64(cells/2)*float64(j.goals.Len()) < manyPaths {
		return forSlowSteps
	}
	return forLearning
}
