package gdatalog

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/internal/vmem"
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
		t.counts = append(vmem.Grow(t.counts, 1), count{lastRun: -1})
		if slices.Contains(pattern, summarised) {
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
			c.readings[column] = append(vmem.Grow(c.readings[column], 1), reading{run, row[column].float()})
		}
	}
}

func (t *tally) merge(other *tally, interrupted func() bool) {
	for i, theirs := range other.counts {
		if interrupted() {
			return
		}
		c := t.at(other.patterns.row(i))
		c.runs += theirs.runs
		for column, readings := range theirs.readings {
			c.readings[column] = append(vmem.Grow(c.readings[column], len(readings)), readings...)
			theirs.readings[column] = nil
		}
	}
}

// FewRuns is the number of runs below which standard errors cannot be trusted.
const FewRuns = 100

// share estimates a probability. The usual formula would give no error to what happened in all runs or in none, so
// that gets about the deviation of its posterior under a uniform prior.
func share(hits, runs int) Estimate {
	p := float64(hits) / float64(runs)
	if hits == 0 || hits == runs {
		return Estimate{p, 1 / float64(runs+2)}
	}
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
	crew := m.newCrew(seed)
	err := crew.each(0, runs, func(worker, run int, w *world, end outcome) {
		if ledgers[worker] == nil {
			ledgers[worker] = &ledger{tallies: newTallies()}
		}
		ledgers[worker].ends[end]++
		for q, r := range m.queries {
			for i := skipped[q]; end == accepted && i < w.stores[r.id].size; i++ {
				if i&0xfff == 0xfff && m.options.Interrupted() {
					return
				}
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
			total.tallies[q].merge(t, m.options.Interrupted)
		}
	}
	result := &Result{Diverged: share(total.ends[diverged], runs), Evidence: Estimate{Probability: 1}, Accepted: total.ends[accepted], Constrained: m.constrained()}
	mayDiverge := slices.Contains(m.limited, true)
	if !mayDiverge {
		result.Diverged = Estimate{}
	}
	if m.constrained() {
		if result.Accepted == 0 {
			return nil, crew.blameSamples(runs)
		}
		result.Evidence, runs = share(result.Accepted, runs), result.Accepted
	}
	result.Unreliable, result.Warnings = runs < FewRuns, crew.warnings()
	result.LogEvidence = math.Log(result.Evidence.Probability)
	for q, r := range m.queries {
		t := total.tallies[q]
		counted := t.patterns.size
		for i := 0; i < skipped[q] && result.Accepted > 0 && !m.options.Interrupted(); i++ {
			t.at(m.stores[r.id].row(i)).runs = result.Accepted
		}
		for _, i := range m.sorted(t.patterns) {
			if m.options.Interrupted() {
				break
			}
			fact := Fact{m.program.showFact(r.name, t.patterns.row(i)), share(t.counts[i].runs, runs)}
			if i >= counted && (m.constrained() || !mayDiverge) {
				// The fact needs no draw.
				fact.Error = 0
			}
			if t.counts[i].readings == nil {
				result.Facts = append(vmem.Grow(result.Facts, 1), fact)
				continue
			}
			summary := Summary{Fact: fact}
			for column, readings := range t.counts[i].readings {
				if readings != nil {
					summary.Columns = append(summary.Columns, summarise(column+1, readings, m.options.Interrupted))
				}
			}
			result.Summaries = append(result.Summaries, summary)
		}
	}
	if m.options.Interrupted() {
		return nil, ErrInterrupted
	}
	return result, nil
}

func (c *crew) warnings() []string {
	var rounded *term
	for _, w := range c.worlds {
		if w != nil {
			rounded = earlier(rounded, w.rounded)
		}
	}
	if rounded == nil {
		return nil
	}
	return []string{fmt.Sprintf("rounded draws: at %s, %s has drawn values nearer to the end of its range than a "+
		"double can be; "+
		"each became the nearest one, so a rule that compares or divides two of them is "+
		"unreliable", rounded.pos, rounded.name)}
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
	// Number counts from 1. Runs counts those that gave a value.
	Number, Values, Runs      int
	Mean, MeanError, Variance float64
	Quantiles                 [len(QuantileLevels)]float64
}

// summarise is of no use after an interrupt.
func summarise(number int, readings []reading, interrupted func() bool) Column {
	// This makes the sums the same for any number of cores.
	sortUnless(interrupted, readings, func(a, b reading) int {
		return cmp.Or(cmp.Compare(a.run, b.run), cmp.Compare(a.value, b.value))
	})
	if interrupted() {
		return Column{}
	}
	c, n := Column{Number: number, Values: len(readings)}, float64(len(readings))
	for i, r := range readings {
		c.Mean += (r.value - c.Mean) / float64(i+1)
	}
	// The values of one run are not independent, so the error of the mean is taken over runs.
	var ofRun float64
	for i, r := range readings {
		deviation := r.value - c.Mean
		c.Variance += deviation * deviation / max(1, n-1)
		ofRun += deviation
		if i+1 == len(readings) || readings[i+1].run != r.run {
			c.MeanError, ofRun = math.Hypot(c.MeanError, ofRun/n), 0
			c.Runs++
		}
	}
	sortUnless(interrupted, readings, func(a, b reading) int { return cmp.Compare(a.value, b.value) })
	for i, level := range QuantileLevels {
		below, part := math.Modf(level * (n - 1))
		low, high := readings[int(below)].value, readings[min(int(below)+1, len(readings)-1)].value
		c.Quantiles[i] = low + part*(high-low)
	}
	return c
}
