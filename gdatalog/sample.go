package gdatalog

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/refract-plp/refract/internal/parallel"
)

// A crew is a world for each goroutine, made when it is first needed.
type crew struct {
	*Model
	seed   uint64
	worlds []*world
}

func (m *Model) newCrew(seed uint64) *crew {
	return &crew{m, seed, make([]*world, m.options.Threads)}
}

// each makes some numbered runs. It returns the error of the earliest that fails, whoever made it.
func (c *crew) each(first, runs int, use func(worker, run int, w *world, end outcome)) (err error) {
	var lock sync.Mutex
	var stop atomic.Int64
	stop.Store(int64(first + runs))
	size := max(1, runs/(64*len(c.worlds)))
	parallel.Each(len(c.worlds), (runs+size-1)/size, func(worker, piece int) {
		for run := first + piece*size; run < first+(piece+1)*size && int64(run) < stop.Load(); run++ {
			if c.worlds[worker] == nil {
				c.worlds[worker] = c.newWorld()
			}
			end, fault := c.worlds[worker].sample(c.seed, run)
			if fault == nil && c.options.Interrupted() {
				fault = ErrInterrupted
			}
			if fault == nil {
				use(worker, run, c.worlds[worker], end)
				continue
			}
			lock.Lock()
			if int64(run) < stop.Load() {
				err = fault
				stop.Store(int64(run))
			}
			lock.Unlock()
		}
	})
	return err
}

// A tally counts the runs that have each fact of a relation. Numbers in continuous columns are kept apart.
type tally struct {
	continuous []bool
	patterns   *store
	counts     []count
	pattern    []value
}

type count struct {
	runs, lastRun int
	// readings has an entry for each column, if any is continuous.
	readings [][]reading
}

type reading struct {
	run   int
	value float64
}

func (t *tally) at(pattern []value) *count {
	i, isNew := t.patterns.add(pattern)
	if isNew {
		if t.counts = append(t.counts, count{lastRun: -1}); slices.Contains(pattern, summarised) {
			t.counts[i].readings = make([][]reading, len(pattern))
		}
	}
	return &t.counts[i]
}

func (t *tally) add(run int, row []value) {
	t.pattern = append(t.pattern[:0], row...)
	for column, v := range row {
		if t.continuous[column] && !v.isText() {
			t.pattern[column] = summarised
		}
	}
	c := t.at(t.pattern)
	if c.lastRun != run {
		c.runs, c.lastRun = c.runs+1, run
	}
	for column := range c.readings {
		if t.pattern[column] == summarised {
			c.readings[column] = append(c.readings[column], reading{run, row[column].float()})
		}
	}
}

func (t *tally) merge(other *tally) {
	for i, theirs := range other.counts {
		c := t.at(other.patterns.row(i))
		c.runs += theirs.runs
		for column, readings := range theirs.readings {
			c.readings[column] = append(c.readings[column], readings...)
		}
	}
}

func share(hits, runs int) Estimate {
	p := float64(hits) / float64(runs)
	return Estimate{p, math.Sqrt(p * (1 - p) / float64(runs))}
}

// Sample estimates probabilities from independent runs, and rejects those that break a constraint.
func (m *Model) Sample(runs int, seed uint64) (*Result, error) {
	continuous := m.program.continuousColumns()
	newTallies := func() []*tally {
		return mapped(m.queries, func(r *relation) *tally { return &tally{continuous: continuous[r.id], patterns: newStore(r.arity)} })
	}
	// The certain rows of a discrete relation need no counting.
	skipped := mapped(m.queries, func(r *relation) int {
		if slices.Contains(continuous[r.id], true) {
			return 0
		}
		return m.stores[r.id].size
	})
	type ledger struct {
		ends    [diverged + 1]int
		tallies []*tally
	}
	ledgers := make([]*ledger, m.options.Threads)
	err := m.newCrew(seed).each(0, runs, func(worker, run int, w *world, end outcome) {
		if ledgers[worker] == nil {
			ledgers[worker] = &ledger{tallies: newTallies()}
		}
		ledgers[worker].ends[end]++
		for q, r := range m.queries {
			for i := skipped[q]; end == accepted && i < w.stores[r.id].size; i++ {
				ledgers[worker].tallies[q].add(run, w.stores[r.id].row(i))
			}
		}
	})
	if err != nil {
		return nil, err
	}
	ledgers = slices.DeleteFunc(ledgers, func(l *ledger) bool { return l == nil })
	total := ledgers[0]
	for _, l := range ledgers[1:] {
		for end, n := range l.ends {
			total.ends[end] += n
		}
		for q, t := range l.tallies {
			total.tallies[q].merge(t)
		}
	}
	result := &Result{Diverged: share(total.ends[diverged], runs), Evidence: Estimate{Probability: 1}, Accepted: total.ends[accepted], Constrained: m.constrained()}
	if m.constrained() {
		if result.Accepted == 0 {
			return nil, fmt.Errorf("none of %d runs ended and satisfied the constraints; try more --samples, or --exact", runs)
		}
		result.Evidence, runs = share(result.Accepted, runs), result.Accepted
	}
	result.LogEvidence = math.Log(result.Evidence.Probability)
	for q, r := range m.queries {
		t := total.tallies[q]
		for i := 0; i < skipped[q] && result.Accepted > 0; i++ {
			t.at(m.stores[r.id].row(i)).runs = result.Accepted
		}
		for _, i := range m.sorted(t.patterns) {
			fact := Fact{m.program.showFact(r.name, t.patterns.row(i)), share(t.counts[i].runs, runs)}
			if t.counts[i].readings == nil {
				result.Facts = append(result.Facts, fact)
				continue
			}
			summary := Summary{Fact: fact}
			for column, readings := range t.counts[i].readings {
				if readings != nil {
					summary.Columns = append(summary.Columns, summarise(column+1, readings))
				}
			}
			result.Summaries = append(result.Summaries, summary)
		}
	}
	return result, nil
}

// Summary describes the facts that differ only in continuous columns, which its text shows as _.
// Its probability is that of there being at least one.
type Summary struct {
	Fact
	Columns []Column
}

// QuantileLevels are the levels of Column.Quantiles.
var QuantileLevels = [...]float64{0.05, 0.25, 0.5, 0.75, 0.95}

// Column describes the values that all runs put in a column.
type Column struct {
	// Number counts from 1.
	Number, Values            int
	Mean, MeanError, Variance float64
	Quantiles                 [len(QuantileLevels)]float64
}

func summarise(number int, readings []reading) Column {
	// A run's readings are in a fixed order, so this makes the sums the same for any number of cores.
	slices.SortStableFunc(readings, func(a, b reading) int { return cmp.Compare(a.run, b.run) })
	c, n := Column{Number: number, Values: len(readings)}, float64(len(readings))
	for i, r := range readings {
		c.Mean += (r.value - c.Mean) / float64(i+1)
	}
	// The values of one run are not independent, so the error of the mean is taken over runs.
	var ofRun float64
	for i, r := range readings {
		deviation := r.value - c.Mean
		c.Variance += deviation * deviation / max(1, n-1)
		if ofRun += deviation; i+1 == len(readings) || readings[i+1].run != r.run {
			c.MeanError, ofRun = math.Hypot(c.MeanError, ofRun/n), 0
		}
	}
	values := mapped(readings, func(r reading) float64 { return r.value })
	slices.Sort(values)
	for i, level := range QuantileLevels {
		below, part := math.Modf(level * (n - 1))
		low, high := values[int(below)], values[min(int(below)+1, len(values)-1)]
		c.Quantiles[i] = low + part*(high-low)
	}
	return c
}
