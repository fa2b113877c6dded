package library

import (
	"math"
	"strconv"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// This file has inference for callers in Go. Its functions throw as predicates do.

// Parse reads a goal.
func (s *Session) Parse(text string) (goal syntax.Clause, err error) {
	thrown := s.Machine.Try(func() { goal, err = iso.Parse(s.Machine, "the goal", text) })
	if thrown != nil {
		return goal, thrown
	}
	return goal, err
}

// Text writes a term so that it reads back, with its variables named A, B and so on.
func (s *Session) Text(t Word) string { return s.textToDepth(t, 0) }

// Brief writes a term as Text does, but leaves out what is too deep for a message.
func (s *Session) Brief(t Word) string {
	const deepest = 16
	return s.textToDepth(t, deepest)
}

func (s *Session) textToDepth(t Word, depth int) string {
	options := syntax.Options{Quoted: true, Priority: 999, MaxDepth: depth, VarNames: map[Word]string{}}
	for i, v := range term.Variables(t) {
		if options.VarNames[v] = string(rune('A' + i%26)); i >= 26 {
			options.VarNames[v] += strconv.Itoa(i / 26)
		}
	}
	return string(syntax.Append(nil, t, s.program.Ops, options))
}

// Probability is a number with its logarithm, which keeps the digits of one that is too small for a float.
type Probability struct{ Value, Log float64 }

var impossible = Probability{0, math.Inf(-1)}

func probabilityOf(p gem.Scaled) Probability { return Probability{p.Float(), p.Log()} }

// Prob returns the probability of a goal, and whether it is possible. [Session.WhyImpossible] says why not.
func (s *Session) Prob(m *engine.Machine, goal Word) (p Probability, possible bool) {
	p = impossible
	possible = s.infer(m, plain, goal, func(q *inference) bool {
		value := q.probability()
		p = probabilityOf(value)
		return q.nonZero(value)
	})
	return p, possible
}

// Best returns the best explanation of a goal: the instance that it proves, and its draws in the order of a run.
// A goal that is not possible has none, and is returned as it is.
func (s *Session) Best(m *engine.Machine, goal Word) (instance Word, choices []Word, p Probability, possible bool) {
	instance, p = goal, impossible
	possible = s.inferBest(m, byParameters, term.Int(1), goal, func(q *inference, best []*gem.Derivation) bool {
		if !q.nonZero(best[0].Value) {
			return false
		}
		p = probabilityOf(best[0].Value)
		switch {
		case term.Ground(goal):
		case q.HasBlanks():
			tree := q.filledIn(best[0])
			instance = tree.Goal(m, tree.root-1)
		default:
			instance = q.Goal(m, best[0].Children[0].Node)
		}
		for _, parameter := range draws(&q.Graph, best[0], math.MaxInt) {
			sw, outcome := q.Model.Instance(parameter)
			choices = append(choices, m.NewStruct(mswTerm, sw.Name, sw.Outcomes[outcome]))
		}
		return true
	})
	return instance, choices, p, possible
}

// Hindsight visits the subgoals that match a pattern, with how often each is expected to be used given the goal.
// It visits none if the goal is not possible. With sumBlanks, those that differ only in what nobody reads are one.
func (s *Session) Hindsight(m *engine.Machine, goal, pattern Word, sumBlanks bool,
	visit func(subgoal Word, p float64)) (possible bool) {
	answer := func(q *inference) bool {
		if !q.nonZero(q.probability()) {
			return false
		}
		if sumBlanks && !q.IsIndexed() && !term.Ground(goal) {
			s.warn("blanks not summed: " + s.Brief(goal) + " was searched without indexes; --stats says why")
		}
		for _, own := range q.sortedShares(pattern, true) {
			visit(own.goal, own.p.Float())
		}
		return true
	}
	if sumBlanks && s.route(m) != msw.Explicit {
		return s.inferBy(msw.Indexed, msw.Shown, m, plain, goal, answer)
	}
	return s.inferSubgoals(m, goal, pattern, nil, answer)
}

// WouldSumBlanks reports whether summing the blanks of a goal would save more than the lines for one variable.
func (s *Session) WouldSumBlanks(m *engine.Machine, goal, pattern Word) bool {
	variables := len(term.Variables(goal))
	if variables == 0 || s.route(m) == msw.Explicit {
		return false
	}
	s.Model.Refresh(m)
	s.checkSearchable(m, goal)
	defer s.enter(s.enter(searching))
	e := s.Model.ExplainIndexed(m, goal, msw.Indexed, msw.Shown)
	if e == nil {
		return false
	}
	defer e.Close()
	sums := 0
	for range e.Sums(pattern) {
		sums++
	}
	return e.Roots[0] >= 0 && (sums > 1 || sums == 1 && variables > 1)
}

// Node is a subgoal of a picture with its probability, and Path one way to prove it.
type (
	Node struct {
		Goal  string
		P     Probability
		Paths []Path
	}
	// Path has the places of its subgoals among the nodes, and its draws.
	Path struct {
		P        Probability
		Children []int
		Draws    []Node
	}
)

// Picture returns the explanation graph of a goal, or its best explanation, the goal first. It is nil if there is none.
func (s *Session) Picture(m *engine.Machine, goal Word, best bool) (nodes []Node) {
	route := msw.Explicit
	if best {
		route = s.route(m)
	}
	s.inferBy(route, msw.Fillable, m, plain, goal, func(q *inference) bool {
		q.selectBest(1)
		if q.HasBlanks() {
			q = q.filledIn(gem.Best(&q.Graph, q.theta, q.root))
		}
		values, chosen := gem.Viterbi(&q.Graph, q.theta)
		if !best {
			values = q.inside()
		}
		if best && !q.nonZero(values[q.root]) {
			return false
		} else if values[q.root].IsZero() {
			q.warnOfZero()
		}
		order, places := []int32{q.root}, map[int32]int{q.root: 0}
		for i := 0; i < len(order); i++ {
			n, node := order[i], Node{Goal: s.Text(goal), P: probabilityOf(values[order[i]])}
			if i > 0 {
				node.Goal = s.Text(q.Goal(m, n))
			}
			for p, end := q.Graph.Paths(n); p < end; p++ {
				if best && p != chosen[n] {
					continue
				}
				path := Path{P: probabilityOf(gem.PathValue(&q.Graph, q.theta, values, p))}
				for _, item := range q.Graph.Path(p) {
					if item < 0 {
						sw, outcome := q.Model.Instance(^item)
						path.Draws = append(path.Draws, Node{Goal: s.Text(m.NewStruct(mswTerm, sw.Name, sw.Outcomes[outcome])), P: probabilityOf(gem.Scale(q.theta[^item]))})
						continue
					}
					if _, seen := places[item]; !seen {
						places[item], order = len(order), append(order, item)
					}
					path.Children = append(path.Children, places[item])
				}
				node.Paths = append(node.Paths, path)
			}
			nodes = append(nodes, node)
		}
		return true
	})
	return nodes
}

// Sample runs a goal until it succeeds, and returns a copy of it then, with the number of runs that failed before.
func (s *Session) Sample(m *engine.Machine, goal Word) (instance term.Record, failed int) {
	const mostFailures = 1_000_000
	defer m.LimitSteps(m.LimitSteps(0))
	defer m.Reset(m.Mark())
	attempt, steps := m.NewTerm("sample", goal), s.stepFlag(m, "max_search_steps")
	for ; failed < mostFailures; failed++ {
		m.LimitSteps(steps)
		query := m.Query(attempt)
		found, err := query.Next()
		if found {
			instance = term.NewRecord(goal)
		}
		if query.Close(); err != nil {
			engine.Raise(err)
		} else if found {
			return instance, failed
		}
	}
	msw.RuntimeError(m, "sampling_failed", s.Text(goal)+" has failed a million times in a row; posterior_sample/1 draws its explanations without trying")
	return instance, failed
}
