package library

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// share is a subgoal with its hindsight probability, and the group in which it is reported.
type share struct {
	// key is the subgoal as it is stored.
	goal, group, key Word
	p                gem.Scaled
}

func (s *Session) defineHindsight() {
	for prefix, conditional := range map[string]bool{"": false, "c": true} {
		// hindsight(+Goal, ?Pattern, -Pairs) gives [Subgoal, P] for the subgoals that match, P being the
		// probability of Goal through that subgoal. chindsight divides it by the probability of Goal.
		s.program.Define(prefix+"hindsight", 3, func(m *machine, a []Word) bool {
			return s.inferSubgoals(m, a[0], a[1], nil, func(q *inference) bool {
				return m.Unify(a[2], q.pairs(q.sortedShares(a[1], conditional)))
			})
		})
		// hindsight_agg(+Goal, +Control, -Groups) sums over the arguments that are variables in Control.
		s.program.Define(prefix+"hindsight_agg", 3, func(m *machine, a []Word) bool {
			m.CallableArg(a[1])
			sizes, pattern := newMeasurer(), patternOf(m, a[1])
			maySum := func(key Word) bool { return sizes.ignoresBlanks(a[1], key) }
			return s.inferSubgoals(m, a[0], pattern, maySum, func(q *inference) bool {
				return m.Unify(a[2], q.aggregate(a[1], pattern, conditional))
			})
		})
	}
}

// inferSubgoals is like infer, for an answer that lists the subgoals that match a pattern. It sums over blanks only
// if none of those has any, or if maySum is not nil and allows it for each.
func (s *Session) inferSubgoals(m *machine, goal, pattern Word, maySum func(key Word) bool,
	answer func(q *inference) bool) bool {
	search := func() *msw.Explanation {
		e := s.Model.Explain(m, goal, s.route(m), msw.Shown)
		for key := range e.Sums(pattern) {
			if maySum == nil || !maySum(key) {
				e.Close()
				return s.Model.Explain(m, goal, s.route(m), msw.Listed)
			}
		}
		return e
	}
	return s.inferAfter(search, m, plain, goal, answer)
}

// shares leaves the goals to be built.
func (q *inference) shares(pattern Word, conditional bool) (shares []share) {
	total := gem.One
	if conditional {
		total = q.condition()
	} else {
		q.probability()
	}
	// A subgoal with several nodes is reported once, with their sum.
	places := map[Word]int{}
	q.eachShare(pattern, func(key Word, p gem.Scaled) {
		p = p.Div(total)
		if q.Repeats || q.IsIndexed() {
			if place, seen := places[key]; seen {
				shares[place].p = shares[place].p.Add(p)
				return
			}
			places[key] = len(shares)
		}
		shares = append(shares, share{key: key, p: p})
	})
	return shares
}

func (q *inference) eachShare(pattern Word, visit func(key Word, p gem.Scaled)) {
	if q.IsIndexed() {
		q.Shares(q.m, pattern, visit)
		return
	}
	inside := q.inside()
	outside := gem.Outside(&q.Graph, q.theta, inside, q.root)
	for node := range q.root {
		if q.Matches(q.m, node, pattern) {
			visit(q.SubgoalKey(node), inside[node].Mul(outside[node]))
		}
	}
}

func (q *inference) sortedShares(pattern Word, conditional bool) []share {
	shares := q.shares(pattern, conditional)
	for i := range shares {
		shares[i].goal = q.GoalOf(q.m, shares[i].key)
	}
	slices.SortStableFunc(shares, func(x, y share) int {
		// Stored blanks are all alike, where variables would be ordered by their age.
		if q.HasBlanks() {
			return term.Compare(x.key, y.key)
		}
		return term.Compare(x.goal, y.goal)
	})
	return shares
}

func (q *inference) pairs(shares []share) Word {
	if q.flagIs(q.m, "sort_hindsight", "by_prob") {
		slices.SortStableFunc(shares, func(x, y share) int { return y.p.Compare(x.p) })
	}
	return listOf(q.m, shares, func(s share) Word { return q.m.NewList(s.goal, q.number(s.p)) })
}

var controls = atoms("query", "integer", "atom", "compound", "length", "d_length", "depth")

// patternOf returns what the subgoals that a control selects must unify with.
func patternOf(m *machine, control Word) Word {
	pattern := m.NewSkeleton(control.Functor())
	for i := range control.Args() {
		if !controls.holds(control.Arg(i)) {
			pattern.Args()[i] = control.Arg(i)
		}
	}
	return pattern
}

func (q *inference) aggregate(control, pattern Word, conditional bool) Word {
	m := q.m
	var shares []share
	sizes := newMeasurer()
	for _, s := range q.shares(pattern, conditional) {
		s.goal = q.GoalOf(m, q.Shortened(s.key, pattern))
		if sizes.summarise(m, control, &s) {
			shares = append(shares, s)
		}
	}
	slices.SortStableFunc(shares, func(x, y share) int {
		if order := term.Compare(x.group, y.group); order != 0 {
			return order
		}
		return term.Compare(x.goal, y.goal)
	})
	var groups []Word
	var sums []share
	for i, s := range shares {
		if last := len(sums) - 1; last >= 0 && term.Identical(sums[last].goal, s.goal) {
			sums[last].p = sums[last].p.Add(s.p)
		} else {
			sums = append(sums, s)
		}
		if i+1 == len(shares) || !term.Identical(shares[i+1].group, s.group) {
			groups, sums = append(groups, q.pairs(sums)), nil
		}
	}
	return m.NewList(groups...)
}

// measurer remembers the sizes of shared terms, so that measuring every suffix of a list is linear.
type measurer struct{ lengths, depths map[Word]int }

func newMeasurer() measurer { return measurer{lengths: map[Word]int{}, depths: map[Word]int{}} }

// ignoresBlanks reports whether a control puts all ways of filling the blanks of a stored subgoal in one sum.
func (z measurer) ignoresBlanks(control, key Word) bool {
	for i, arg := range key.Args() {
		word, uses := control.Arg(i), 0
		term.EachVariable(control, func(variable Word) bool {
			if variable == word {
				uses++
			}
			return true
		})
		switch {
		case !term.HasBlanks(arg), uses == 1:
		case is(word, "length", 0) && z.length(arg) >= 0:
		case is(word, "d_length", 0) && arg.Is(term.Minus) && min(z.length(arg.Arg(0)), z.length(arg.Arg(1))) >= 0:
		default:
			return false
		}
	}
	return true
}

// summarise rewrites a share's goal as the control says, and gives it its group. It reports whether the goal fits.
func (z measurer) summarise(m *machine, control Word, s *share) bool {
	var shown, keys []Word
	for i := range control.Args() {
		word, arg, fits := control.Arg(i), s.goal.Arg(i), true
		if term.HasBlanks(s.key.Arg(i)) {
			// The goal has only a variable for it. The control measures it at the most.
			arg = s.key.Arg(i)
		}
		size := func(label string, n int) {
			arg, fits = m.NewStruct(term.Minus, term.Atom(label), term.Int(n)), n >= 0
		}
		switch {
		case word.IsVar():
			arg = term.Atom("*")
		case !controls.holds(word):
			arg = word
		case word.Name() == "integer":
			fits = arg.IsInteger()
		case word.Name() == "atom":
			fits = arg.IsAtom()
		case word.Name() == "compound":
			fits = arg.IsCompound() || arg == term.Nil
		case word.Name() == "length":
			size("L", z.length(arg))
		case word.Name() == "d_length" && arg.Is(term.Minus) && z.length(arg.Arg(1)) >= 0:
			size("DL", z.length(arg.Arg(0))-z.length(arg.Arg(1)))
		case word.Name() == "d_length":
			fits = false
		case word.Name() == "depth":
			size("D", z.depth(arg))
		}
		if !fits {
			return false
		}
		if shown = append(shown, arg); !is(word, "query", 0) {
			keys = append(keys, arg)
		}
	}
	s.goal, s.group = m.NewStruct(control.Functor(), shown...), m.NewList(keys...)
	return true
}

// length is negative for a term that is no list.
func (z measurer) length(list Word) int {
	var cells []Word
	for ; list.IsCons() && z.lengths[list] == 0; list = list.Arg(1) {
		cells = append(cells, list)
	}
	n := z.lengths[list]
	if n == 0 && list != term.Nil {
		n = term.MinInt
	}
	for _, cell := range slices.Backward(cells) {
		n++
		z.lengths[cell] = n
	}
	return n
}

func (z measurer) depth(t Word) int {
	for pending := []Word{t}; t.IsCompound() && len(pending) > 0; {
		top, waiting, deepest := pending[len(pending)-1], len(pending), 0
		for i := range top.Args() {
			if arg := top.Arg(i); arg.IsCompound() && z.depths[arg] == 0 {
				pending = append(pending, arg)
			}
			deepest = max(deepest, z.depths[top.Arg(i)])
		}
		if len(pending) == waiting {
			z.depths[top], pending = deepest+1, pending[:waiting-1]
		}
	}
	return z.depths[t]
}
