package tensor

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
)

// This file picks outcomes for the nodes that are tables of totals. A row may be as long as a vocabulary, so it is read
// once for each version of the parameters, and not once for each use.

// outcomes is what queries need of a row, beside its total.
type outcomes struct {
	logSum, logGreatest float64
	// ranked has the places of the parameters, the best first, and cumulative the sum up to each place. Both are nil
	// until they are needed.
	ranked     []int32
	cumulative []float64
}

// addTotals works out those of the rows that are new.
func (e *Evaluator) addTotals() {
	for _, row := range e.images.rows[len(e.totals):] {
		t := totalOf(row, e.theta)
		own := outcomes{logSum: max(math.Log(t.sum), zeroLog), logGreatest: max(math.Log(t.greatest), zeroLog)}
		e.totals, e.outcomes = append(e.totals, t), append(e.outcomes, own)
		e.greatest = max(e.greatest, t.sum)
	}
}

func (e *Evaluator) isTotals(node int32) bool { return e.outlines[node].totals != 0 }

// totalAt returns the total that an entry is, or Absent.
func (e *Evaluator) totalAt(entry Entry) int32 {
	return e.table(e.outlines[entry.Node].totals).Parameters[entry.Place]
}

func (e *Evaluator) logOfTotal(total int32) float64 {
	switch {
	case total == Absent:
		return math.Inf(-1)
	case e.workspace.ring == maxima:
		return e.outcomes[rowOf(total)].logGreatest
	}
	return e.outcomes[rowOf(total)].logSum
}

// walkTo returns the path of a total's entry that has the outcome at a place of its row.
func (e *Evaluator) walkTo(entry Entry, place int32) *walk {
	w := e.walkAt(0)
	e.enter(w, e.graph.nodeStart[entry.Node])
	e.start(w, entry.Place)
	parameter := e.images.rows[rowOf(e.totalAt(entry))][place]
	w.values[w.last], w.log = place, max(math.Log(e.theta[parameter]), zeroLog)
	return w
}

// eachGoodPath visits paths of an entry, among which are its n best.
func (e *Evaluator) eachGoodPath(entry Entry, n int, visit func(*walk)) {
	switch {
	case !e.isTotals(entry.Node):
		e.eachPath(entry, 0, n == 1, visit)
	case e.totalAt(entry) == Absent:
	case n == 1:
		visit(e.walkTo(entry, e.totals[rowOf(e.totalAt(entry))].best))
	default:
		// Of equal paths the later wins, so the best comes last.
		ranked := e.ranked(rowOf(e.totalAt(entry)))
		for _, place := range slices.Backward(ranked[:min(n, len(ranked))]) {
			visit(e.walkTo(entry, place))
		}
	}
}

func (e *Evaluator) ranked(number int32) []int32 {
	row, own := e.images.rows[number], &e.outcomes[number]
	if own.ranked != nil {
		return own.ranked
	}
	for place, parameter := range row {
		if parameter != Absent {
			own.ranked = append(own.ranked, int32(place))
		}
	}
	slices.SortFunc(own.ranked, func(a, b int32) int {
		return cmp.Or(cmp.Compare(e.theta[row[b]], e.theta[row[a]]), cmp.Compare(row[b], row[a]))
	})
	return own.ranked
}

// drawOutcome returns a path of an entry whose total is positive, drawn in proportion to its parameter.
func (e *Evaluator) drawOutcome(entry Entry, random *rand.Rand) *walk {
	number := rowOf(e.totalAt(entry))
	own := &e.outcomes[number]
	if own.cumulative == nil {
		sum := 0.0
		for _, parameter := range e.images.rows[number] {
			if parameter != Absent {
				sum += e.theta[parameter]
			}
			own.cumulative = append(own.cumulative, sum)
		}
	}
	share, sum := random.Float64(), own.cumulative[len(own.cumulative)-1]
	place := sort.Search(len(own.cumulative), func(i int) bool { return own.cumulative[i]/sum > share })
	return e.walkTo(entry, int32(place))
}
