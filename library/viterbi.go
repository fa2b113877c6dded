package library

import (
	_ "embed"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// bestText has the forms that are written in Prolog. Each kind gets a copy, with its affixes in place of < and >.
//
//go:embed best.pl
var bestText string

func (s *Session) defineViterbi() {
	for _, k := range []kind{plain, byParameters, byPriors, byWeights, linearCycles, anyCycles} {
		value := func(q *inference, _ int, d *gem.Derivation) Word { return q.number(d.Value) }
		// n_viterbi(+N, +Goal, -Ps) gives the probabilities of the N best, and n_viterbif v_expl(Rank, P, Explanation) for each.
		s.defineBest(k, "viterbi", false, value)
		s.defineBest(k, "viterbif", true, func(q *inference, rank int, d *gem.Derivation) Word {
			return q.m.NewTerm("v_expl", term.Int(rank), q.number(d.Value), q.explanation(d))
		})
		// viterbi(+Goal, -P) and viterbif(+Goal, -P, -Explanation) give the best.
		for stem, arity := range map[string]int{"viterbi": 2, "viterbif": 3} {
			s.program.Define(k.name(stem), arity, func(m *machine, a []Word) bool {
				return s.inferBest(m, k, term.Int(1), a[0], func(q *inference, best []*gem.Derivation) bool {
					if !q.possible(best) && arity == 3 {
						return false
					}
					return m.Unify(a[1], q.number(best[0].Value)) && (arity == 2 || m.Unify(a[2], q.explanation(best[0])))
				})
			})
		}
		s.program.DefineLibrary(strings.NewReplacer("<", k.prefix, ">", k.suffix).Replace(bestText))
	}
	// viterbi_tree(+Explanation, -Tree) nests an explanation as [Goal, Subtree..., Switch...].
	s.program.Define("viterbi_tree", 2, viterbiTree)
}

// inferBest finds the N best explanations. Under priors, wanted may be [N, Candidates].
func (s *Session) inferBest(m *machine, k kind, wanted, goal Word, answer func(q *inference, best []*gem.Derivation) bool) bool {
	candidates := 0
	if k == byPriors || k == plain && s.flagIs(m, "viterbi_mode", "vb") {
		if pair, end := wanted.Elements(); len(pair) == 2 && end == term.Nil {
			wanted, candidates = pair[0], positive(m, pair[1])
		} else {
			candidates = s.flag(m, "rerank").Int()
		}
	}
	n := positive(m, wanted)
	return s.inferToShow(m, k, goal, func(q *inference) bool {
		// PRISM 1 had a flag of its own for this scale.
		if q.logScale = k == byWeights || s.flagIs(m, "log_scale", "on") || s.flagIs(m, "log_viterbi", "on"); candidates > 0 {
			found := q.rerank(candidates, nil)
			return answer(q, found[:min(n, len(found))])
		}
		if q.Graph.Cyclic && slices.ContainsFunc(q.Graph.Items, func(item int32) bool { return item < 0 && !(q.theta[^item] >= 0 && q.theta[^item] <= 1) }) {
			msw.RuntimeError(m, "invalid_distribution", "the best explanation in a cyclic graph needs parameters from 0 to 1")
		}
		q.selectBest(n)
		return answer(q, gem.NBest(&q.Graph, q.theta, q.root, n))
	})
}

// selectBest gives an indexed query a graph with its n best explanations. An explicit graph has them already.
func (q *inference) selectBest(n int) {
	if q.IsIndexed() {
		q.SelectBest(n)
		q.root, q.selected = q.Roots[0], true
	}
}

// possible warns if even the best explanation has probability 0. It is then no better than any other, so a predicate
// that would show it fails.
func (q *inference) possible(best []*gem.Derivation) bool {
	if best[0].Value.IsZero() {
		q.warnOfZero()
	}
	return !best[0].Value.IsZero()
}

func (s *Session) defineBest(k kind, stem string, showsExplanations bool, build func(q *inference, rank int, d *gem.Derivation) Word) {
	s.program.Define("n_"+k.name(stem), 3, func(m *machine, a []Word) bool {
		return s.inferBest(m, k, a[0], a[1], func(q *inference, best []*gem.Derivation) bool {
			if !q.possible(best) && showsExplanations {
				return false
			}
			results := make([]Word, len(best))
			for rank, d := range best {
				results[rank] = build(q, rank, d)
			}
			return m.Unify(a[2], m.NewList(results...))
		})
	})
}

// filledIn returns a query whose graph is the tree of one explanation, with no blanks. Its nodes, from the last to the
// first, are in depth-first order.
func (q *inference) filledIn(d *gem.Derivation) *inference {
	filled := *q
	filled.Explanation = q.Filled(q.m, q.goal, d)
	filled.root = filled.Roots[0]
	return &filled
}

// explanation lists a derivation's nodes depth first, each with its one path.
func (q *inference) explanation(top *gem.Derivation) Word {
	var nodes []Word
	explicit := q.flagIs(q.m, "explicit_empty_expls", "on")
	if q.HasBlanks() {
		tree := q.filledIn(top)
		for node := tree.root; node >= 0; node-- {
			nodes = append(nodes, tree.nodeTerm(nil, node, node, node+1, explicit))
		}
		return q.m.NewList(nodes...)
	}
	for pending := []*gem.Derivation{top}; len(pending) > 0; {
		d := pending[len(pending)-1]
		nodes, pending = append(nodes, q.nodeTerm(nil, d.Node, d.Path, d.Path+1, explicit)), pending[:len(pending)-1]
		for _, child := range slices.Backward(d.Children) {
			pending = append(pending, child)
		}
	}
	return q.m.NewList(nodes...)
}

// viterbiTree goes backwards, so the trees of a node's children are on the stack when it is reached.
func viterbiTree(m *machine, a []Word) bool {
	var trees []Word
	for _, node := range slices.Backward(m.ListArg(a[0])) {
		if !is(node, "node", 2) {
			m.DomainError("explanation", a[0])
		}
		parts := []Word{node.Arg(0)}
		for _, path := range m.ListArg(node.Arg(1)) {
			if !is(path, "path", 2) || len(m.ListArg(path.Arg(0))) > len(trees) {
				m.DomainError("explanation", a[0])
			}
			for range m.ListArg(path.Arg(0)) {
				parts, trees = append(parts, trees[len(trees)-1]), trees[:len(trees)-1]
			}
			parts = append(parts, m.ListArg(path.Arg(1))...)
		}
		if trees = append(trees, parts[0]); len(parts) > 1 {
			trees[len(trees)-1] = m.NewList(parts...)
		}
	}
	if len(trees) != 1 {
		m.DomainError("explanation", a[0])
	}
	return m.Unify(a[1], trees[0])
}
