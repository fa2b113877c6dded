package library

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

func (s *Session) checkSearchable(m *machine, goal Word) {
	f := m.CallableArg(goal)
	s.inspectSearch(f)
	switch {
	case s.Model.Tabled(f) || is(goal, "msw", 2):
	case s.Model.Probabilistic(f):
		s.notProbabilistic(m, goal, "it is not tabled")
	case f == term.Comma || f == term.Or:
		s.notProbabilistic(m, goal, "write a predicate that has these goals as its body")
	default:
		s.notProbabilistic(m, goal, "it does not reach msw/2, other than through call, phrase, findall and the like")
	}
}

// inference is one query on the graph of one goal.
type inference struct {
	*Session
	*msw.Explanation
	m        *machine
	kind     kind
	goal     Word
	root     int32
	theta    []float64
	logScale bool
	// insides keeps the result of inside.
	insides []gem.Scaled
	// selected says that an indexed query has got a graph.
	selected bool
}

// inferOnGraph searches for a goal and lets answer use its explicit graph. It fails if there is no explanation.
func (s *Session) inferOnGraph(m *machine, k kind, goal Word, answer func(q *inference) bool) bool {
	return s.inferBy(msw.Explicit, msw.Listed, m, k, goal, answer)
}

// infer is like inferOnGraph, but the search may be indexed, and may sum over blanks.
func (s *Session) infer(m *machine, k kind, goal Word, answer func(q *inference) bool) bool {
	return s.inferBy(s.route(m), msw.Summed, m, k, goal, answer)
}

// inferToShow is like infer, for an answer that shows explanations.
func (s *Session) inferToShow(m *machine, k kind, goal Word, answer func(q *inference) bool) bool {
	return s.inferBy(s.route(m), msw.Fillable, m, k, goal, answer)
}

func (s *Session) inferBy(route msw.Route, blanks msw.Blanks, m *machine, k kind, goal Word,
	answer func(q *inference) bool) bool {
	return s.inferAfter(func() *msw.Explanation { return s.Model.Explain(m, goal, route, blanks) }, m, k, goal, answer)
}

// inferAfter takes the search. If that is indexed and cannot take the parameters, it runs the explicit one.
func (s *Session) inferAfter(search func() *msw.Explanation, m *machine, k kind, goal Word,
	answer func(q *inference) bool) bool {
	s.Model.Refresh(m)
	s.checkSearchable(m, goal)
	defer s.enter(s.enter(searching))
	s.cleanTables(m)
	start := time.Now()
	e := search()
	defer e.Close()
	if s.cause = e.Cause[0]; e.Roots[0] < 0 {
		return false
	}
	s.checkCycles(m, e, k)
	s.enter(calculating)
	searched := time.Now()
	q := &inference{Session: s, Explanation: e, m: m, kind: k, goal: goal, root: e.Roots[0]}
	q.logScale = s.flagIs(m, "log_scale", "on") || !s.flagIs(m, "scaling", "none")
	if !q.loadParameters() {
		e.Close()
		return s.inferOnGraph(m, k, goal, answer)
	}
	s.statistics.graphSize = s.Model.Measure(e)
	found := answer(q)
	s.statistics.noteInference(searched.Sub(start), time.Since(searched))
	return found
}

// loadParameters reports false if they are such that only the explicit graph can tell the answer, or the error.
func (q *inference) loadParameters() bool {
	if q.someUnset {
		for _, sw := range q.Switches(q.m) {
			if sw.Unset && q.IsIndexed() {
				return false
			}
			sw.CheckSet(q.m)
		}
	}
	theta, version := q.Model.Theta(), q.Model.Version()
	if q.kind == byWeights {
		q.checkCRF(q.m)
		theta, version = q.weights.of(q.Model)
	}
	q.theta = theta
	return !q.IsIndexed() || q.SetParameters(theta, version)
}

// probability returns that of the goal, and warns if it is no probability.
func (q *inference) probability() gem.Scaled {
	if !q.IsIndexed() {
		return q.inside()[q.root]
	}
	p := q.Probability()
	if q.kind != byWeights {
		if subgoal, excess := q.Overlap(q.m); subgoal != 0 {
			q.warnOfOverlap(subgoal, excess)
		}
	}
	return p
}

func (q *inference) warnOfOverlap(subgoal Word, p gem.Scaled) {
	q.warn(fmt.Sprintf("probability above 1: %s has %s, so its explanations overlap; they must exclude each other",
		q.m.Show(subgoal), syntax.FormatFloat(p.Float())))
}

// cleanTables forgets the answers of ordinary tabled predicates before a search, as PRISM does.
func (s *Session) cleanTables(m *machine) {
	if s.flagIs(m, "clean_table", "on") {
		s.Dialect.ClearTables()
	}
}

// inside computes the probability of every node of an explicit graph, and warns if the goal's is no probability.
func (q *inference) inside() []gem.Scaled {
	if q.insides != nil {
		return q.insides
	}
	inside := gem.Inside(&q.Graph, q.theta)
	q.insides = inside
	if node := slices.IndexFunc(inside, func(p gem.Scaled) bool { return !p.IsFinite() }); node >= 0 {
		msw.RuntimeError(q.m, "infinite_sum", "the sum over the explanations of "+q.m.Show(q.Goal(q.m, int32(node)))+" has no bound")
	}
	// Children come first, so the first such node is where the explanations overlap.
	if node := slices.IndexFunc(inside, gem.Scaled.ExceedsOne); node >= 0 && q.kind != byWeights {
		q.warnOfOverlap(q.Goal(q.m, int32(node)), inside[node])
	}
	return inside
}

// number gives a probability in the scale that is in force, with a warning if a float cannot hold it.
func (q *inference) number(p gem.Scaled) Word {
	if !p.IsFinite() || q.logScale && math.IsNaN(p.Log()) {
		q.m.EvaluationError("undefined")
	} else if math.IsInf(p.Float(), 0) && !q.logScale {
		q.m.Explain(q.m.NewTerm("evaluation_error", term.Atom("float_overflow")), "the result is too large for a float; set the flag log_scale to on")
	}
	if q.logScale {
		return q.m.NewFloat(p.Log())
	}
	if !p.IsZero() && math.Abs(p.Float()) < 0x1p-1022 && q.warnings["underflow"] < mostRepeats {
		q.warn(fmt.Sprintf("underflow: %s is possible, but a probability of exp(%.6g) is too small for a float; "+
			"use log_prob/2, or set the flag log_scale to on", q.m.Show(q.goal), p.Log()))
	}
	return q.m.NewFloat(p.Float())
}

func (s *Session) defineProbabilities() {
	for _, k := range []kind{plain, byWeights, linearCycles, anyCycles} {
		// prob(+Goal, -P) and log_prob(+Goal, -LogP) sum over the explanations of Goal.
		for prefix, logarithm := range map[string]bool{"": false, "log_": true} {
			s.program.Define(prefix+k.name("prob"), 2, func(m *machine, a []Word) bool {
				return s.infer(m, k, a[0], func(q *inference) bool {
					// PRISM's nonlin_prob ignores log_scale.
					q.logScale = q.logScale && k != anyCycles || logarithm
					p := q.probability()
					if p.IsZero() {
						q.warnOfZero()
					}
					return m.Unify(a[1], q.number(p))
				})
			})
		}
		// probf(+Goal, -Graph) gives the explanation graph; probfi, probfo, probfio and probfv add inside,
		// outside, both or Viterbi probabilities.
		for _, labels := range []string{"", "i", "o", "io", "v"} {
			if k == plain || labels == "i" {
				s.program.Define(k.name("probf"+labels), 2, func(m *machine, a []Word) bool {
					return s.inferOnGraph(m, k, a[0], func(q *inference) bool { return m.Unify(a[1], q.graphTerm(q.labellers(labels))) })
				})
			}
		}
	}
}

// labeller gives the number of an item, or with a path that is not negative the number of that path of a node.
type labeller func(item, path int32) Word

func (q *inference) labellers(kinds string) (labellers []labeller) {
	for _, kind := range kinds {
		if kind == 'v' {
			best, _ := gem.Viterbi(&q.Graph, q.theta)
			return []labeller{q.upwards(best)}
		}
		inside := q.inside()
		if kind == 'i' {
			labellers = append(labellers, q.upwards(inside))
			continue
		}
		outside := gem.Outside(&q.Graph, q.theta, inside, q.root)
		counts := gem.ExpectedCounts(&q.Graph, q.theta, inside, outside, q.root)
		labellers = append(labellers, func(item, _ int32) Word {
			if item < 0 {
				return q.m.NewFloat(counts[^item])
			}
			return q.number(outside[item])
		})
	}
	return labellers
}

func (q *inference) upwards(nodes []gem.Scaled) labeller {
	return func(item, path int32) Word {
		switch {
		case path >= 0:
			return q.number(gem.PathValue(&q.Graph, q.theta, nodes, path))
		case item < 0:
			return q.number(gem.Scale(q.theta[^item]))
		}
		return q.number(nodes[item])
	}
}

var (
	nodeName = term.Atom("node")
	pathName = term.Atom("path")
	mswTerm  = term.NewFunctor("msw", 2)
)

// labelled builds name(args...), with the labellers' numbers as one more argument if there are any.
func (q *inference) labelled(labellers []labeller, item, path int32, name Word, args ...Word) Word {
	if len(labellers) == 0 {
		return q.m.NewStruct(term.FunctorOf(name, len(args)), args...)
	}
	var label Word
	if len(labellers) == 1 {
		label = labellers[0](item, path)
	} else {
		label = listOf(q.m, labellers, func(label labeller) Word { return label(item, path) })
	}
	return q.m.NewStruct(term.FunctorOf(name, len(args)+1), append(slices.Clone(args), label)...)
}

func (q *inference) graphTerm(labellers []labeller) Word {
	nodes, explicit := make([]Word, q.root+1), q.flagIs(q.m, "explicit_empty_expls", "on")
	for node := range q.root + 1 {
		from, to := q.Graph.Paths(node)
		nodes[q.root-node] = q.nodeTerm(labellers, node, from, to, explicit)
	}
	return q.m.NewList(nodes...)
}

// itemTerm wraps the term of an item only if it has numbers.
func (q *inference) itemTerm(labellers []labeller, item int32, name string, t Word) Word {
	if len(labellers) == 0 {
		return t
	}
	return q.labelled(labellers, item, -1, term.Atom(name), t)
}

// nodeTerm builds a node with some of its paths. A lone empty path is left out unless explicit.
func (q *inference) nodeTerm(labellers []labeller, node, from, to int32, explicit bool) Word {
	m, paths := q.m, make([]Word, 0, 4)
	for path := from; path < to && (explicit || to-from > 1 || len(q.Graph.Path(path)) > 0); path++ {
		goals, switches := make([]Word, 0, 4), make([]Word, 0, 4)
		for _, item := range q.Graph.Path(path) {
			if item >= 0 {
				goals = append(goals, q.itemTerm(labellers, item, "gnode", q.Goal(m, item)))
				continue
			}
			sw, outcome := q.Model.Instance(^item)
			switches = append(switches, q.itemTerm(labellers, item, "snode", m.NewStruct(mswTerm, sw.Name, sw.Outcomes[outcome])))
		}
		paths = append(paths, q.labelled(labellers, node, path, pathName, m.NewList(goals...), m.NewList(switches...)))
	}
	goal := q.goal
	if node != q.root {
		goal = q.Goal(m, node)
	}
	return q.labelled(labellers, node, -1, nodeName, goal, m.NewList(paths...))
}
