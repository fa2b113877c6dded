package tensor

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/refract-plp/refract/gem"
)

// chains is random sequences of a hidden Markov model. One of its symbols is a blank, which sums over the others.
type chains struct {
	catalog Catalog
	graph   Graph
	roots   []int32
	theta   []float64
}

func newChains(states, symbols int32, goals, length int) *chains {
	c, random := &chains{}, rand.New(rand.NewPCG(1, 2))
	addTable := func(sizes ...int32) int32 {
		t := &Table{Sizes: sizes}
		for range int(volume(sizes)) {
			t.Parameters = append(t.Parameters, int32(len(c.theta)))
			c.theta = append(c.theta, (0.5+random.Float64())/float64(sizes[len(sizes)-1]))
		}
		c.catalog.Tables = append(c.catalog.Tables, t)
		return int32(len(c.catalog.Tables) - 1)
	}
	start, next, emit := addTable(states), addTable(states, states), addTable(states, symbols)
	for symbol := range symbols {
		column := &Table{Sizes: []int32{states}}
		for state := range states {
			column.Parameters = append(column.Parameters, c.catalog.Tables[emit].Parameters[state*symbols+symbol])
		}
		c.catalog.Tables = append(c.catalog.Tables, column)
	}
	over := func(indexes ...Index) Use { return Use{Indexes: indexes} }
	const blank, end, step, goal = 0, 1, 2, 3
	c.catalog.Shapes = []*Shape{
		blank: {[]int32{states, symbols}, over(0), []Use{over(0, 1)}},
		end:   {[]int32{states}, over(0), nil},
		step:  {[]int32{states, states}, over(0), []Use{over(0, 1), over(1), over(1)}},
		goal:  {[]int32{states}, over(), []Use{over(0), over(0)}},
	}
	add := func(shape int32, items ...int32) int32 {
		copy(c.graph.AddPath(shape, len(items)), items)
		return c.graph.EndNode()
	}
	c.graph.Reset()
	totals := add(blank, ^emit)
	for range goals {
		rest := add(end)
		for range length {
			if random.IntN(4) == 0 {
				rest = add(step, ^next, totals, rest)
			} else {
				rest = add(step, ^next, ^(emit + 1 + random.Int32N(symbols)), rest)
			}
		}
		c.roots = append(c.roots, add(goal, ^start, rest))
	}
	return c
}

func (c *chains) plan(threads int) *Plan {
	return NewPlan(NewPlanner(&c.catalog).Blocks(&c.graph, c.roots, 0), threads)
}

// counter returns a function that does an E step.
func (c *chains) counter(plan *Plan) func() []float64 {
	problem := gem.Problem{Sums: plan, Theta: c.theta, Goals: slices.Repeat([]gem.Goal{{Count: 1}}, len(c.roots))}
	learner, weights := gem.NewLearner(problem, 1), problem.Weights()
	return func() []float64 { return learner.Counts(c.theta, weights) }
}

func TestBlanksCostAChainNoCellsAndNoForms(t *testing.T) {
	const states, symbols, length = 16, 1000, 100
	c := newChains(states, symbols, 1, length)
	p := NewPlanner(&c.catalog)
	b := p.Blocks(&c.graph, c.roots, 0)[0]
	// The forms are those of the last step, the others and the goal. A step has two vectors and at most one column.
	if len(p.forms) > 3 || b.cells > 2*states*(length+2) || len(p.images.parameters) > states*(length+8*states) {
		t.Errorf("%d forms, %d values and %d cells of images", len(p.forms), b.cells, len(p.images.parameters))
	}
}

func TestChainsOfTwoStatesAreWrittenOut(t *testing.T) {
	// The goals need no rescaling, need it though they seem short, and are long.
	for _, length := range []int{20, 1000, 10_000} {
		c := newChains(2, 3, 80_000/length, length)
		want := c.counter(c.plan(1))()
		var first []float64
		for _, threads := range []int{1, 4} {
			plan := c.plan(threads)
			plan.WriteOut()
			got := c.counter(plan)()
			if first == nil {
				first = got
			}
			if plan.shares[0][0].routine == nil || !slices.EqualFunc(got, want, near) || !slices.Equal(got, first) {
				t.Errorf("length %d on %d threads: %v, want %v", length, threads, got, want)
			}
		}
	}
}

// BenchmarkChains shows where routines pay. Each turn is a hundred thousand symbols.
func BenchmarkChains(b *testing.B) {
	const symbols = 100_000
	all := func(*Block) bool { return true }
	for _, length := range []int{50, 1000, symbols} {
		for _, states := range []int32{2, 3, 4, 5} {
			c := newChains(states, 4, symbols/length, length)
			run := func(name string, work func()) {
				b.Run(fmt.Sprintf("length=%d/states=%d/%s", length, states, name), func(b *testing.B) {
					for b.Loop() {
						work()
					}
				})
			}
			written := c.plan(1)
			written.writeOut(all)
			tensors, routines := c.counter(c.plan(1)), c.counter(written)
			run("plan", func() { c.plan(1) })
			run("plan+write", func() { c.plan(1).writeOut(all) })
			run("tensors", func() { tensors() })
			run("routines", func() { routines() })
		}
	}
}
