package slp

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

// Observation is an atom that was seen so many times. Place says where.
type Observation struct {
	Atom  Word
	Count float64
	Place string
}

// Learn sets the labels under which the atoms are likeliest, each given that an attempt at its predicate succeeded.
// This is failure-adjusted maximisation (Cussens, 2001), on the tables for the atoms and on resolvents for failure.
func (p *Program) Learn(m *engine.Machine, data []Observation, o gem.Options, effort, threads int) (gem.Result, error) {
	const rounds, shareOfEffort, negligible = 3, 10, 1e-6
	problem, places := p.explain(m, data, effort)
	observed := gem.NewLearner(problem, threads)
	var preds []term.Functor
	counts := map[term.Functor]float64{}
	for _, d := range data {
		if counts[d.Atom.Functor()] += d.Count; !slices.Contains(preds, d.Atom.Functor()) {
			preds = append(preds, d.Atom.Functor())
		}
	}
	// Which resolvents matter depends on the labels, so an incomplete graph is grown again for those learned.
	for round, updates := 1, 0; ; round++ {
		r, failures := p.newResolvents(m), problem
		failures.Goals = nil
		for _, f := range preds {
			failures.Goals = append(failures.Goals, gem.Goal{Node: r.node([]Word{m.NewSkeleton(f)}, 1), Count: counts[f], Failure: true})
		}
		closed := r.grow(effort / shareOfEffort)
		if p.forked != "" {
			msw.RuntimeError(m, "several_answers", "labels cannot be learned while a background goal of "+p.forked+" has several answers")
		}
		learner, roots, canFail := observed, slices.Clone(failures.Goals), false
		if failures.Graph, canFail = r.withFailure(); canFail {
			for i := range failures.Goals {
				failures.Goals[i].Node += int32(len(r.nodes))
			}
			learner = gem.Join(observed, gem.NewLearner(failures, threads))
		}
		result, err := learner.Learn(o)
		var impossible *gem.ZeroProbabilityError
		if errors.As(err, &impossible) {
			msw.RuntimeError(m, "zero_probability", places[impossible.Goals[0]]+" needs a clause whose label is 0")
		} else if err != nil {
			return result, err
		}
		copy(problem.Theta, result.Theta)
		for _, pred := range p.order {
			if pred.labelled {
				pred.sw.SetProbs(result.Theta[pred.first:])
			}
		}
		unexplored := 0.0
		for r.labels = result.Theta; len(roots) > 0 && canFail && !closed; roots = roots[1:] {
			b := r.bounds(roots[0].Node)
			unexplored = max(unexplored, 1-b.Low/b.High)
		}
		if result.Iterations += updates; unexplored < negligible || result.Stopped || round == rounds {
			if unexplored >= negligible {
				m.Program.Warn(fmt.Sprintf("approximate labels: derivations with up to %.2g of the mass were too long to follow, and were taken to succeed; "+
					"more effort follows more", unexplored))
			}
			return result, nil
		}
		o.Init, o.Restarts, updates = gem.InitNone, 1, result.Iterations
	}
}

// explain makes the problem of the atoms alone, over all labels and then the mark's constant. places describes its goals.
func (p *Program) explain(m *machine, data []Observation, effort int) (problem gem.Problem, places []string) {
	goals, counts := make([]Word, len(data)), make([]float64, len(data))
	describe := func(i int) string { return data[i].Place + ": " + m.Show(data[i].Atom) }
	for i, d := range data {
		if err := m.Try(func() { p.checkGoal(m, d.Atom) }); err != nil {
			msw.RuntimeError(m, "invalid_data", d.Place+": "+err.Error())
		}
		goals[i], counts[i] = searchCall(m, d.Atom, term.Nil), d.Count
	}
	p.model.Refresh(m)
	var e *msw.Explanation
	done := 0
	if !p.limited(m, effort, func() { e = p.model.ExplainData(m, goals, func(n int) { done = n }) }) {
		msw.RuntimeError(m, "endless_graph", describe(min(done, len(data)-1))+" leads to too many different subgoals to learn from; more effort may finish them")
	}
	var faults []string
	for i, root := range e.Roots {
		if root < 0 {
			faults = append(faults, describe(i))
		}
	}
	if faults != nil {
		const mostListed = 100
		msw.RuntimeError(m, "explanation_not_found", fmt.Sprintf("%d of the atoms have no refutation:\n  %s", len(faults), strings.Join(faults[:min(len(faults), mostListed)], "\n  ")))
	}
	found, firsts := e.Problem(counts)
	problem = gem.Problem{Graph: found.Graph, Goals: found.Goals, Theta: append(p.theta(), 1)}
	problem.Delta = make([]float64, len(problem.Theta))
	numbers, own := slices.Repeat([]int32{int32(len(problem.Theta) - 1)}, len(found.Theta)), map[*msw.Switch]int32{}
	for _, pred := range p.order {
		if pred.labelled {
			own[pred.sw], problem.Switches = pred.first, append(problem.Switches, gem.Switch{First: pred.first, Count: int32(len(pred.labels())), Fixed: pred.sw.Fixed})
			copy(problem.Delta[pred.first:], pred.sw.Deltas)
		}
	}
	problem.Switches = append(problem.Switches, gem.Switch{First: int32(len(problem.Theta) - 1), Count: 1, Fixed: true})
	for i, sw := range e.Switches(m) {
		first, labelled := own[sw]
		for j := int32(0); j < found.Switches[i].Count && labelled; j++ {
			numbers[found.Switches[i].First+j] = first + j
		}
	}
	for i, item := range problem.Graph.Items {
		if item < 0 {
			problem.Graph.Items[i] = ^numbers[^item]
		}
	}
	for _, first := range firsts {
		places = append(places, describe(first))
	}
	return problem, places
}
