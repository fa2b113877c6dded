package library

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
)

func (s *Session) defineViterbi() {
	p := s.program
	// viterbi(+Goal, -P) gives the probability of the best explanation.
	p.Define("viterbi", 2, func(m *machine, a []Word) bool {
		return s.inferBest(m, a[0], func(q *inference) bool {
			best, _ := gem.Viterbi(&q.Graph, q.theta)
			return m.Unify(a[1], q.number(best[q.root]))
		})
	})
	// n_viterbi(+N, +Goal, -Ps) gives the probabilities of the N best.
	s.defineBest("n_viterbi", func(q *inference, _ int, d *gem.Derivation) Word { return q.number(d.Value) })
	// n_viterbif(+N, +Goal, -List) gives v_expl(Rank, P, Explanation) for each.
	s.defineBest("n_viterbif", func(q *inference, rank int, d *gem.Derivation) Word {
		return q.m.NewTerm("v_expl", term.Int(rank), q.number(d.Value), q.explanation(d))
	})
	// viterbif(+Goal, -P, -Explanation) gives the best.
	p.Define("viterbif", 3, func(m *machine, a []Word) bool {
		return s.inferBest(m, a[0], func(q *inference) bool {
			d := gem.Best(&q.Graph, q.theta, q.root)
			return m.Unify(a[1], q.number(d.Value)) && m.Unify(a[2], q.explanation(d))
		})
	})
	// viterbi_tree(+Explanation, -Tree) nests an explanation as [Goal, Subtree..., Switch...].
	p.Define("viterbi_tree", 2, viterbiTree)
}

// inferBest is infer in the scale of best explanations, for which PRISM 1 had a flag of its own.
func (s *Session) inferBest(m *machine, goal Word, answer func(q *inference) bool) bool {
	return s.infer(m, goal, func(q *inference) bool {
		q.logScale = s.flagIs(m, "log_scale", "on") || s.flagIs(m, "log_viterbi", "on")
		return answer(q)
	})
}

func (s *Session) defineBest(name string, build func(q *inference, rank int, d *gem.Derivation) Word) {
	s.program.Define(name, 3, func(m *machine, a []Word) bool {
		n := positive(m, a[0])
		return s.inferBest(m, a[1], func(q *inference) bool {
			var results []Word
			for rank, d := range gem.NBest(&q.Graph, q.theta, q.root, n) {
				results = append(results, build(q, rank, d))
			}
			return m.Unify(a[2], m.NewList(results...))
		})
	})
}

// explanation lists a derivation's nodes depth first, each with its one path.
func (q *inference) explanation(top *gem.Derivation) Word {
	var nodes []Word
	explicit := q.flagIs(q.m, "explicit_empty_expls", "on")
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
