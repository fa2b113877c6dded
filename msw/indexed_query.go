package msw

import (
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/gem/tensor"
)

// This file answers queries from an indexed search. Its explanation has no graph at first. A query that shows
// explanations selects them, which makes them the graph.

// indexedQuery is the indexed graph of one goal.
type indexedQuery struct {
	*indexer
	root      int32
	selection *tensor.Selection
	// subgoals has the stored subgoal of each of its nodes, or 0 until it is needed.
	subgoals []Word
}

func (j job) indexQuery(e *Explanation) error {
	own := j.team(j.m, 1)[0]
	return j.restricted(func() {
		q := &indexedQuery{indexer: own.indexer(j.blanks)}
		q.Report = j.newReport()
		var stored Word
		q.root, stored = own.solveIndexed(q.indexer, j.goals, 0)
		if q.root >= 0 {
			q.evaluator.Plan(&q.Graph, q.root, nil)
		}
		if q.root < 0 || q.HasGaps && !q.evaluator.Explained() {
			e.Roots[0] = -1
			own.noteCause(e, 0, stored)
		}
		j.Report.Add(q.Report)
		e.query, e.repeatable = q, !own.m.Unrepeatable
	}, own)
}

// IsIndexed reports whether the explanation comes from an indexed search.
func (e *Explanation) IsIndexed() bool { return e.query != nil || e.plan != nil }

// SetParameters gives an indexed query its parameters, with a number that is not 0 and that no other parameters have
// had. It reports false if some of them are no probabilities or weights, which only the explicit graph can deal with.
func (e *Explanation) SetParameters(theta []float64, version uint64) bool {
	return e.query.evaluator.Load(theta, version)
}

// Probability returns that of an indexed query.
func (e *Explanation) Probability() gem.Scaled { return e.query.evaluator.Probability() }

// Overlap follows Probability. It returns a subgoal whose probability is above 1, or 0.
func (e *Explanation) Overlap(m *engine.Machine) (subgoal Word, p gem.Scaled) {
	q := e.query
	// A node with blanks is a sum of subgoals, and a watched goal has no node of its own.
	entry, p, found := q.evaluator.Overlap(func(node int32) bool {
		return q.IsSubgoal(node) && (node == q.root || !q.Sums(node))
	})
	if !found {
		return 0, p
	}
	return e.GoalOf(m, q.Subgoal(entry)), p
}

// SelectBest makes the graph one that has the n best explanations of an indexed query.
func (e *Explanation) SelectBest(n int) { e.show(e.query.evaluator.Best(n)) }

// SelectDrawn follows Probability, and makes the graph an explanation that is drawn in proportion to its own.
func (e *Explanation) SelectDrawn(random *rand.Rand) { e.show(e.query.evaluator.Draw(random)) }

func (e *Explanation) show(s *tensor.Selection) {
	e.Graph, e.query.selection = s.Graph, s
	e.query.subgoals = make([]Word, len(s.Entries))
	e.Roots[0] = int32(e.Graph.Nodes() - 1)
}

// HasBlanks reports whether some nodes of an indexed query stand for several ways of filling their variables.
func (e *Explanation) HasBlanks() bool { return e.query != nil && e.query.HasBlanks }

// Filled takes one of the selected explanations of a goal that has been searched as [Fillable]. It returns a graph that
// is the tree of that explanation, with its blanks filled in, and whose last node is the goal. That needs no closing.
func (e *Explanation) Filled(m *engine.Machine, goal Word, d *gem.Derivation) *Explanation {
	filling := e.query.Fill(m, goal, e.query.selection, d, e.built())
	root := int32(filling.Graph.Nodes() - 1)
	return &Explanation{Graph: filling.Graph, Roots: []int32{root}, model: e.model, filled: filling.Goals}
}

func (q *indexedQuery) subgoal(node int32) Word {
	if q.subgoals[node] == 0 {
		q.subgoals[node] = q.Subgoal(q.selection.Entries[node])
	}
	return q.subgoals[node]
}

// subgoalsFor returns a test for the nodes that have the predicate of a pattern.
func (q *indexedQuery) subgoalsFor(pattern Word) func(node int32) bool {
	pattern = pattern.Deref()
	// The evaluator may plan again for a later query, when the pattern is no longer on the heap.
	isAny, wanted := pattern.IsVar(), term.Functor(0)
	if pattern.IsCallable() {
		wanted = pattern.Functor()
	}
	return func(node int32) bool {
		return node != q.root && (isAny && q.IsSubgoal(node) || q.Predicate(node) == wanted)
	}
}

// Sums visits the nodes that may match a pattern and stand for several subgoals, each as a key with blanks.
func (e *Explanation) Sums(pattern Word) iter.Seq[Word] {
	return func(yield func(Word) bool) {
		if !e.HasBlanks() {
			return
		}
		q := e.query
		isWanted := q.subgoalsFor(pattern)
		for node := range int32(q.Graph.Nodes()) {
			isSum := isWanted(node) && q.Sums(node) && q.MayMatch(node, pattern)
			if isSum && !yield(q.Subgoal(tensor.Entry{Node: node})) {
				return
			}
		}
	}
}

// Shortened returns a key with one blank for each argument that has blanks and is a variable in a pattern of its
// predicate. Building those would take time in their length for each subgoal.
func (e *Explanation) Shortened(key, pattern Word) Word {
	if !term.HasBlanks(key) {
		return key
	}
	args := slices.Clone(key.Args())
	for i, arg := range args {
		if term.HasBlanks(arg) && pattern.Arg(i).IsVar() {
			args[i] = term.Blank
		}
	}
	return e.model.searchers[0].tables.Store().InternCall(key.Functor(), args)
}

// Shares visits the subgoals of an indexed query that match a pattern, each with the probability of the goal through
// it. A subgoal may come several times, with the same key.
func (e *Explanation) Shares(m *engine.Machine, pattern Word, visit func(key Word, p gem.Scaled)) {
	q := e.query
	q.evaluator.Plan(&q.Graph, q.root, q.subgoalsFor(pattern))
	q.evaluator.Shares(func(entry tensor.Entry, p gem.Scaled) {
		if key := q.Subgoal(entry); e.matches(m, key, pattern) {
			visit(key, p)
		}
	})
}

// tableSwitches returns the switches in the tables of an indexed query. Some may be in no explanation.
func (e *Explanation) tableSwitches(m *engine.Machine) []*Switch {
	q, used := e.query, make([]bool, len(e.model.theta))
	seen := map[int32]bool{}
	q.Graph.EachTable(func(table int32) {
		if seen[table] {
			return
		}
		seen[table] = true
		for _, parameter := range q.Tables[table].Parameters {
			if parameter != tensor.Absent {
				used[parameter] = true
			}
		}
	})
	return e.model.switchesOf(m, func(parameter int) bool { return used[parameter] })
}

// blockingZeros returns the parameters of 0 that keep a goal of indexed data from being possible, as the model numbers
// them. It searches that goal again.
func (e *Explanation) blockingZeros(m *engine.Machine, goal int32, dense []float64) []int32 {
	model := e.model
	model.Forget()
	own := model.queryJob(m, e.goals.Build(int(goal), &m.Heap), Summed).indexed()
	if own == nil {
		return nil
	}
	defer model.clear()
	theta := slices.Clone(model.theta)
	for _, sw := range e.switches {
		dense = dense[copy(theta[sw.First:][:len(sw.Outcomes)], dense):]
	}
	if own.Roots[0] < 0 || !own.SetParameters(theta, model.NewVersion()) {
		return nil
	}
	own.SelectBest(1)
	return gem.BlockingZeros(&own.Graph, theta, own.Roots[0])
}
