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

func (o Observation) describe(m *machine) string { return o.Place + ": " + m.Show(o.Atom) }

// Learn sets the labels under which the atoms are likeliest, each given that an attempt at its predicate succeeded.
// This is failure-adjusted maximisation (Cussens, 2001), on the tables for the atoms and on resolvents for failure.
func (p *Program) Learn(m *engine.Machine, data []Observation, o gem.Options, effort, threads int) (gem.Result, error) {
	const rounds, shareOfEffort, visitsOfLabel, negligible = 3, 10, 3, 1e-6
	problem, places := p.explain(m, data, effort)
	p.keepUnused(m, problem, threads)
	observed := gem.NewLearner(problem, threads)
	var preds []term.Functor
	counts := map[term.Functor]float64{}
	for _, d := range data {
		if counts[d.Atom.Functor()] == 0 {
			preds = append(preds, d.Atom.Functor())
		}
		counts[d.Atom.Functor()] += d.Count
	}
	// Which resolvents matter depends on the labels, so an incomplete graph is grown again for those learned.
	for round, updates := 1, 0; ; round++ {
		r := p.newResolvents(m)
		// Many resolvents tie, and the last digits of learned labels, which depend on the route, must not choose.
		for i := 0; i < len(r.labels) && round > 1; i++ {
			r.labels[i] = float64(float32(r.labels[i]))
		}
		var attempts []gem.Goal
		for _, f := range preds {
			attempts = append(attempts, gem.Goal{Node: r.node([]Word{m.NewSkeleton(f)}, 1), Count: counts[f]})
		}
		// A large table takes work to go through even once, which is no sign of endless derivations.
		closed := r.grow(max(effort/shareOfEffort, min(effort, visitsOfLabel*len(problem.Theta))))
		for _, f := range preds {
			p.refuseOverlap(m, m.NewSkeleton(f))
		}
		learn := r.learnWithFailure
		if r.forks() {
			learn = r.learnWithSuccess
		}
		result, canFail, err := learn(observed, attempts, o, threads)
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
		r.labels = result.Theta
		unexplored := 0.0
		for i := 0; i < len(attempts) && canFail && !closed && !result.Stopped; i++ {
			b := r.bounds(attempts[i].Node)
			unexplored = max(unexplored, 1-b.Low/b.High)
		}
		result.Iterations += updates
		if unexplored < negligible || round == rounds {
			if unexplored >= negligible {
				m.Program.Warn(fmt.Sprintf("approximate labels: derivations with up to %.2g of the mass were too long "+
					"to follow, "+
					"and were taken to succeed; more effort follows more", unexplored))
			}
			return result, nil
		}
		o.Init, o.Restarts, updates = gem.InitNone, 1, result.Iterations
	}
}

// learnWithFailure runs EM with the expected counts of the failed attempts.
//
// Each call of a table may fail by most of its clauses, so success can be very rare. The failed attempts then outweigh
// the data, and EM takes steps so short that it stops early, or 1 minus failure has no digits left. L-BFGS on the sum
// over refutations goes on from there.
func (r *resolvents) learnWithFailure(observed *gem.Learner, attempts []gem.Goal, o gem.Options, threads int) (
	result gem.Result, canFail bool, err error) {
	const rareSuccess = 1e-6
	learner, failures := observed, observed.Problem
	failures.Sums = nil
	failures.Graph, canFail = r.withFailure()
	if canFail {
		failures.Goals = nil
		for _, attempt := range attempts {
			failure := gem.Goal{Node: attempt.Node + int32(len(r.nodes)), Count: attempt.Count, Failure: true}
			failures.Goals = append(failures.Goals, failure)
		}
		learner = gem.Join(observed, gem.NewLearner(failures, threads), 1)
	}
	result, err = learner.Learn(o)
	var rare *gem.RareSuccessError
	if errors.As(err, &rare) && !gem.Scale(rare.Failure).ExceedsOne() {
		result = gem.Result{Theta: observed.Theta}
	} else if err != nil || !result.Converged || result.Failure < 1-rareSuccess {
		return result, canFail, err
	}
	learner = r.givenSuccess(observed, attempts, threads)
	learner.Theta = result.Theta
	updates := result.Iterations
	result, err = learner.LearnNormalised(o, result.Theta)
	result.Iterations += updates
	return result, canFail, err
}

// learnWithSuccess serves where derivations fork. One that fails is then no failed attempt, since another may
// succeed on the same choices, so the likelihood is divided by the sum over all refutations.
//
// It starts near the labels that EM finds without failure. Those are the answer if no attempt can fail, and they keep
// recursion away from the labels at which attempts stop ending, where the sum has no derivative.
func (r *resolvents) learnWithSuccess(observed *gem.Learner, attempts []gem.Goal, o gem.Options, threads int) (
	result gem.Result, canFail bool, err error) {
	const shareOfOldLabels = 0.01
	plain, err := observed.Learn(o)
	if err != nil {
		return plain, true, err
	}
	learner := r.givenSuccess(observed, attempts, threads)
	learner.Theta = make([]float64, len(plain.Theta))
	for i, label := range plain.Theta {
		learner.Theta[i] = label + shareOfOldLabels*(observed.Theta[i]-label)
	}
	result, err = learner.LearnNormalised(o, plain.Theta)
	result.Iterations += plain.Iterations
	return result, true, err
}

// givenSuccess returns a learner whose likelihood is divided by the sum over the refutations of each attempt.
func (r *resolvents) givenSuccess(observed *gem.Learner, attempts []gem.Goal, threads int) *gem.Learner {
	successes := observed.Problem
	successes.Graph, successes.Sums = &r.graph(true).Graph, nil
	successes.Goals = nil
	for _, attempt := range attempts {
		successes.Goals = append(successes.Goals, gem.Goal{Node: attempt.Node, Count: -attempt.Count})
	}
	return gem.Join(observed, gem.NewLearner(successes, threads), 1)
}

func (p *Program) refuseOverlap(m *machine, goal Word) {
	const effort = 20_000
	if !p.mayHaveForked() {
		return
	}
	if fork := p.findOverlap(m, goal, effort); fork != "" {
		msw.RuntimeError(m, "several_answers",
			"labels cannot be learned from several answers that do not exclude each other: "+fork)
	}
}

// keepUnused fixes the labels of the predicates on which the atoms have no bearing, and names those. The counts of
// failed attempts alone would move them to no purpose.
func (p *Program) keepUnused(m *machine, problem gem.Problem, threads int) {
	used := usedLabels(problem, threads)
	var names []string
	for i, pred := range slices.DeleteFunc(slices.Clone(p.order), func(pred *predicate) bool {
		return !pred.labelled
	}) {
		sw := &problem.Switches[i]
		hasPrior := gem.Sum(sw.Of(problem.Delta)) > 0
		if !sw.Fixed && !hasPrior && !slices.Contains(used[sw.First:][:sw.Count], true) {
			sw.Fixed = true
			names = append(names, m.Show(m.Indicator(pred.functor)))
		}
	}
	if names != nil {
		m.Program.Warn("no counts: no refutation of the atoms uses " + strings.Join(names, ", ") +
			", whose labels stay as they were")
	}
}

// usedLabels says of each label whether it is in a refutation of the atoms that has no label of 0.
func usedLabels(problem gem.Problem, threads int) []bool {
	if problem.Graph != nil {
		return usedInGraph(problem)
	}
	learner, weights := gem.NewLearner(problem, threads), problem.Weights()
	for _, goal := range learner.Evaluate(problem.Theta, weights).Impossible {
		weights[goal] = 0
	}
	used := make([]bool, len(problem.Theta))
	for i, count := range learner.Counts(problem.Theta, weights) {
		used[i] = count > 0
	}
	return used
}

func usedInGraph(problem gem.Problem) []bool {
	used := make([]bool, len(problem.Theta))
	g := problem.Graph
	// A path with a label of 0 adds no counts, and neither does a node that only such paths lead to.
	inside, reached := gem.Inside(g, problem.Theta), make([]bool, g.Nodes())
	var pending []int32
	reach := func(item int32) {
		if item < 0 {
			used[^item] = true
		} else if !reached[item] {
			reached[item] = true
			pending = append(pending, item)
		}
	}
	for _, goal := range problem.Goals {
		reach(goal.Node)
	}
	for i := 0; i < len(pending); i++ {
		for path, end := g.Paths(pending[i]); path < end; path++ {
			if gem.PathValue(g, problem.Theta, inside, path).IsZero() {
				continue
			}
			for _, item := range g.Path(path) {
				reach(item)
			}
		}
	}
	return used
}

// search explains the atoms at some places of the data, with indexes if it can.
func (p *Program) search(m *machine, data []Observation, places []int, effort int) *msw.Explanation {
	p.model.Refresh(m)
	goals := func(call func(atom Word) Word) *term.Pack {
		pack := new(term.Pack)
		for _, i := range places {
			mark := m.Mark()
			pack.Add(call(data[i].Atom))
			m.Reset(mark)
		}
		return pack
	}
	var e *msw.Explanation
	done := 0
	err := p.limited(m, effort, func() {
		if route := p.route(m); route != msw.Explicit {
			e = p.model.ExplainDataIndexed(m, goals(func(atom Word) Word { return indexedCall(m, atom) }), route)
		}
		if e != nil {
			p.mayHideForks = p.taped
			return
		}
		calls := goals(func(atom Word) Word { return searchCall(m, atom, term.Nil) })
		e, _ = p.model.ExplainData(m, calls, 0, msw.Explicit, func(n int) { done = n })
	})
	// The graph is renumbered later.
	p.model.Forget()
	if engine.IsOutOfMemory(err) {
		engine.Raise(err)
	} else if err != nil {
		msw.RuntimeError(m, "endless_graph", data[places[min(done, len(places)-1)]].describe(m)+
			" leads to too many different subgoals to learn from; more effort may finish them")
	}
	return e
}

// explain makes the problem of the atoms alone, over all labels and then the mark's constant. places describes its
// goals.
func (p *Program) explain(m *machine, data []Observation, effort int) (problem gem.Problem, places []string) {
	// Variants are one goal. firsts has for each goal the first of its atoms, and goalOf for each atom its goal.
	goals, goalOf := new(term.Pack), make([]int, len(data))
	var counts []float64
	var firsts []int
	for i, d := range data {
		heedInterrupt(m)
		if err := m.Try(func() { p.checkGoal(m, d.Atom) }); err != nil {
			msw.RuntimeError(m, "invalid_data", d.Place+": "+err.Error())
		}
		goalOf[i] = goals.Add(d.Atom)
		if goalOf[i] == len(counts) {
			counts, firsts = append(counts, 0), append(firsts, i)
		}
		counts[goalOf[i]] += d.Count
	}
	e := p.search(m, data, firsts, effort)
	var faults []string
	for i, goal := range goalOf {
		if e.Roots[goal] < 0 {
			faults = append(faults, data[i].describe(m))
		}
	}
	if faults != nil {
		const mostListed = 100
		msw.RuntimeError(m, "explanation_not_found", fmt.Sprintf("%d of the atoms have no refutation:\n  %s",
			len(faults), strings.Join(faults[:min(len(faults), mostListed)], "\n  ")))
	}
	found := e.Problem(counts)
	problem = gem.Problem{Goals: found.Goals, Theta: append(p.theta(), 1)}
	problem.Delta = make([]float64, len(problem.Theta))
	numbers, own := slices.Repeat([]int32{int32(len(problem.Theta) - 1)}, len(found.Theta)), map[*msw.Switch]int32{}
	for _, pred := range p.order {
		if pred.labelled {
			own[pred.sw] = pred.first
			problem.Switches = append(problem.Switches,
				gem.Switch{First: pred.first, Count: int32(len(pred.labels())), Fixed: pred.sw.Fixed})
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
	e.Renumber(numbers)
	e.Supply(&problem)
	for _, first := range firsts {
		places = append(places, data[first].describe(m))
	}
	return problem, places
}
