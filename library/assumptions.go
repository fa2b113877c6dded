package library

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// This file tests what the probability of a goal takes for granted.

// draws lists the parameters of an explanation in the order in which a run draws them, up to a limit.
func draws(g *gem.Graph, d *gem.Derivation, mostDraws int) (parameters []int32) {
	type place struct {
		items    []int32
		children []*gem.Derivation
	}
	for pending := []place{{g.Path(d.Path), d.Children}}; len(pending) > 0 && len(parameters) < mostDraws; {
		top := &pending[len(pending)-1]
		if len(top.items) == 0 {
			pending = pending[:len(pending)-1]
			continue
		}
		item := top.items[0]
		top.items = top.items[1:]
		if item < 0 {
			parameters = append(parameters, ^item)
			continue
		}
		child := top.children[0]
		top.children = top.children[1:]
		// This may move the stack, so top must not be used after it.
		pending = append(pending, place{g.Path(child.Path), child.Children})
	}
	return parameters
}

// together reports whether two explanations agree on the first trial of each switch that both have, on the second, and so on.
func together(a, b map[*msw.Switch][]int32) bool {
	for sw, own := range a {
		if n := min(len(own), len(b[sw])); !slices.Equal(own[:n], b[sw][:n]) {
			return false
		}
	}
	return true
}

func (c *checker) checkExclusion(goal Word) {
	const mostCompared, work = 1000, 20_000_000
	explained := c.inferOnGraph(c.m, anyCycles, goal, func(q *inference) bool {
		n := max(2, min(mostCompared, work/(len(q.Graph.Items)+1)/10))
		if q.Graph.Cyclic {
			n = min(n, 30)
		}
		found := gem.NBest(&q.Graph, q.theta, q.root, n)
		trials, texts := make([]map[*msw.Switch][]int32, len(found)), make([][]string, len(found))
		for i, d := range found {
			const mostShown = 30
			trials[i] = map[*msw.Switch][]int32{}
			for _, parameter := range draws(&q.Graph, d, work/n) {
				sw, outcome := q.Model.Instance(parameter)
				if trials[i][sw] = append(trials[i][sw], parameter); len(texts[i]) < mostShown {
					texts[i] = append(texts[i], c.Text(c.m.NewStruct(mswTerm, sw.Name, sw.Outcomes[outcome])))
				}
			}
			if j := slices.IndexFunc(trials[:i], func(other map[*msw.Switch][]int32) bool { return together(trials[i], other) }); j >= 0 {
				c.fault(fmt.Sprintf("two explanations of %s can hold together, so its probability is counted twice:\n    [%s]\n    [%s]",
					c.Text(goal), strings.Join(texts[j], ", "), strings.Join(texts[i], ", ")))
				return true
			}
		}
		if q.inside(); len(found) < n {
			c.note(fmt.Sprintf("the %d explanations of %s exclude each other", len(found), c.Text(goal)))
		} else {
			c.note(fmt.Sprintf("cannot decide whether all explanations of %s exclude each other; the %d most probable do", c.Text(goal), n))
		}
		return true
	})
	if !explained {
		c.fault(c.Text(goal) + " has no explanation")
	}
}

// checkMass samples the goal's predicate with no arguments given or, if it needs some, the goal itself.
func (c *checker) checkMass(goal Word) {
	const runs, steps = 10000, 100_000
	if c.definesFailure() {
		c.note("the model defines failure/0, so it may lose mass")
		return
	}
	c.Model.Seed(1)
	for _, open := range []Word{c.m.NewSkeleton(goal.Functor()), goal} {
		var counts outcomeCounts
		err := c.m.Try(func() { counts = countOutcomes(c.m, open, runs, steps, runs/100) })
		switch {
		case errors.Is(err, engine.ErrInterrupted):
			engine.Raise(err)
		case err != nil || counts.undefined > 0 || open == goal && term.Ground(goal) && goal.IsCompound():
			continue
		case counts.fails > 0:
			c.fault(fmt.Sprintf("%s fails in %.3g%% of %d runs, and learning takes no account of that lost mass; define failure/0, "+
				"as in failure :- not(success)", c.Text(open), 100*float64(counts.fails)/runs, runs))
		default:
			c.note(fmt.Sprintf("%s never failed in %d runs", c.Text(open), runs))
		}
		return
	}
	c.note("cannot decide whether mass is lost: give a goal that can be sampled, with its inputs given and its results open")
}
