package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file turns an accumulator into a list that is built from the front, for a search that must know the position of
// each element when it is drawn. If the result of a predicate is always its accumulator followed by more, then
//
//	path([W|Ws], Acc, Ts) :- ..., path(Ws, [T|Acc], Ts).        path([], Acc, Ts) :- reverse(Acc, Ts).
//
// have the same solutions for an empty accumulator as
//
//	path([W|Ws], _, [T|Ts]) :- ..., path(Ws, [], Ts).           path([], _, []).
//
// Their subgoals differ, so this serves only for sums.

// Stream is such a reading of a predicate.
type Stream struct {
	// Result and Accumulator are positions. The second may be NoAccumulator.
	Result, Accumulator int
	// Reversed says that the version gives the result backwards. Its calls have '$carried'(Result, _) for the
	// accumulator. Any other is for calls that have [] there, and a free variable for the result.
	Reversed bool
}

// NoAccumulator is the position of none.
const NoAccumulator = -1

type streamMode struct {
	pred term.Functor
	Stream
	// pushes says that the accumulator is backwards.
	pushes bool
}

func (m streamMode) predicate() term.Functor { return m.pred }

// streamer rewrites a clause.
type streamer struct {
	*rewriter
	*clause
	streamMode
	// result is the new argument of the head.
	result       Word
	replacements map[*goal]Word
	callees      []streamMode
	// gains says that the clause has a builder or an accumulator.
	gains bool
}

// trace follows the result back through the goals of one way through a clause. Each variable on the way must be bound
// by one goal and used by one, so that none of those can fail.
type trace struct {
	*streamer
	goals []*goal
	// callee has the accumulator that is to be tried for a call.
	callee streamMode

	// chain has the variables, used the goals that bind them, and others the variables of the elements and arguments
	// there.
	chain, others Set
	used          []*goal
	// The result is the accumulator, some elements, and what a call adds, in this order.
	hasAccumulator bool
	elements       []Word
	call           *goal
}

// streamed returns the clauses of a mode, or nil if it does not hold.
func (r *rewriter) streamed(m streamMode) (all []*streamer) {
	for _, c := range r.clausesOf(m.pred) {
		s := &streamer{rewriter: r, clause: c, streamMode: m, result: r.heap.NewVar(), replacements: map[*goal]Word{}}
		if !s.rewrite(nil, c.body, nil) {
			return nil
		}
		all = append(all, s)
	}
	return all
}

// rewrite takes a conjunction with the goals before and after it.
func (s *streamer) rewrite(before []*goal, own *goal, after []*goal) bool {
	result := s.head.args[s.Result].tail
	at := slices.IndexFunc(own.parts, func(g *goal) bool { return g.variables&result != 0 })
	if at < 0 || own.parts[at].kind != disjunction && own.parts[at].kind != conditional {
		return s.rewriteWay(slices.Concat(before, own.parts, after), own)
	}
	g := own.parts[at]
	before, after = slices.Concat(before, own.parts[:at]), slices.Concat(own.parts[at+1:], after)
	if g.kind == conditional {
		return s.rewrite(append(before, g.parts[0]), g.parts[1], after)
	}
	return s.rewrite(before, g.parts[0], after) && s.rewrite(before, g.parts[1], after)
}

// rewriteWay may change only the goals of the innermost branch, since other ways share the rest.
func (s *streamer) rewriteWay(goals []*goal, branch *goal) bool {
	isShared := func(g *goal) bool { return g.kind != unification && !slices.Contains(branch.parts, g) }
	for position := NoAccumulator; position < setSize; position++ {
		for _, pushes := range []bool{false, true} {
			t := trace{streamer: s, goals: goals}
			t.callee.Accumulator, t.callee.pushes = position, pushes
			if t.isSound() && !slices.ContainsFunc(t.used, isShared) && (t.call == nil || s.streams.of(t.callee)) {
				t.replace(branch)
				return true
			}
			if t.callee.pred == 0 || position >= t.callee.pred.Arity() {
				return false
			}
		}
	}
	return false
}

func (t *trace) isSound() bool {
	t.others = t.head.variablesAt(^t.positions())
	if !t.follow(t.head.args[t.Result].term, t.Reversed, len(t.goals)) {
		return false
	}
	for _, g := range t.goals {
		if !slices.Contains(t.used, g) {
			t.others |= g.variables
		}
	}
	return t.others&t.chain == 0 && t.hasAccumulator == (t.Accumulator != NoAccumulator)
}

func (m streamMode) positions() Set {
	if m.Accumulator == NoAccumulator {
		return only(m.Result)
	}
	return only(m.Result) | only(m.Accumulator)
}

// follow adds a list to the result, forwards or backwards. It must be complete before the goal at some place.
func (t *trace) follow(list Word, backwards bool, deadline int) bool {
	elements, end := list.Elements()
	if backwards {
		slices.Reverse(elements)
		return t.followEnd(end, backwards, deadline) && t.add(elements)
	}
	return t.add(elements) && t.followEnd(end, backwards, deadline)
}

func (t *trace) add(elements []Word) bool {
	for _, element := range elements {
		t.others |= t.variablesIn(element)
	}
	t.elements = append(t.elements, elements...)
	return len(elements) == 0 || t.call == nil
}

func (t *trace) followEnd(end Word, backwards bool, deadline int) bool {
	if !end.IsVar() {
		return end == term.Nil
	}
	own := t.numberOf(end)
	if t.chain&own != 0 {
		return false
	}
	t.chain |= own
	if t.Accumulator != NoAccumulator && end == t.head.args[t.Accumulator].term {
		t.hasAccumulator = true
		return backwards == t.pushes && t.elements == nil && t.call == nil
	}
	at := slices.IndexFunc(t.goals[:deadline], func(g *goal) bool {
		return g.variables&own != 0 && !slices.Contains(t.used, g)
	})
	if at < 0 {
		return false
	}
	g := t.goals[at]
	position := slices.IndexFunc(g.args, func(a argument) bool { return a.term == end })
	if position < 0 || g.repeated&own != 0 {
		return false
	}
	t.used = append(t.used, g)
	switch {
	case g.kind == unification:
		return t.follow(g.args[1-position].term, backwards, deadline)
	case g.role == Tabled:
		return t.followCall(at, position, backwards)
	}
	return g.builder != noBuilder && position == len(g.args)-1 && t.followBuilder(at, backwards)
}

func (t *trace) followBuilder(at int, backwards bool) bool {
	g := t.goals[at]
	front := func() bool { return t.follow(g.args[0].term, backwards == (g.builder == appends), at) }
	back := func() bool { return g.builder == reverses || t.follow(g.args[1].term, backwards, at) }
	if backwards {
		return back() && front()
	}
	return front() && back()
}

func (t *trace) followCall(at, position int, backwards bool) bool {
	g, accumulator := t.goals[at], t.callee.Accumulator
	if t.callee.pred != 0 {
		return false
	}
	t.callee.pred, t.callee.Result, t.callee.Reversed = g.term.Functor(), position, backwards
	t.others |= g.variablesAt(^t.callee.positions())
	ok := !backwards
	if accumulator != NoAccumulator {
		ok = accumulator != position && accumulator < len(g.args) &&
			t.follow(g.args[accumulator].term, t.callee.pushes, at)
	}
	t.call = g
	return ok
}

// replace binds the new result at the start of a branch, and leaves out what built the old one.
func (t *trace) replace(branch *goal) {
	h, rest := t.heap, term.Nil
	for _, g := range t.used {
		t.gains = t.gains || g.builder != noBuilder
		if slices.Contains(branch.parts, g) {
			t.replacements[g] = term.True
		}
	}
	if t.call != nil {
		rest = h.NewVar()
		args := slices.Clone(t.call.term.Args())
		args[t.callee.Result] = rest
		if t.callee.Reversed {
			args[t.callee.Accumulator] = h.NewStruct(Carried, term.Int(t.callee.Result), term.Nil)
		} else if t.callee.Accumulator != NoAccumulator {
			args[t.callee.Accumulator] = term.Nil
		}
		t.replacements[t.call] = h.NewStruct(t.callee.pred, args...)
		t.callees = append(t.callees, t.callee)
		t.gains = t.gains || t.callee.Accumulator != NoAccumulator
	}
	start := t.equal(t.result, h.NewListWithTail(t.elements, rest))
	t.replacements[branch] = h.NewConjunction(append([]Word{start}, conjuncts(t.build(branch, t.replacements))...)...)
}

func (s *streamer) written() Clause {
	args := slices.Clone(s.head.term.Args())
	args[s.Result] = s.result
	return Clause{s.heap.NewStruct(s.pred, args...), s.build(s.body, s.replacements)}
}

// streamEntries returns the modes of a predicate that a call with a free result could have.
func (r *rewriter) streamEntries(f term.Functor) (modes []streamMode) {
	for result := range f.Arity() {
		stream := Stream{Result: result, Accumulator: NoAccumulator}
		modes = append(modes, streamMode{f, stream, false})
		read := r.demands.of(mode{f, only(result)}).read
		for stream.Accumulator = range f.Arity() {
			if stream.Accumulator != result && !read.Has(stream.Accumulator) {
				modes = append(modes, streamMode{f, stream, false}, streamMode{f, stream, true})
			}
		}
	}
	return modes
}

// streamVersions returns those that pay, with those that they call.
func (r *rewriter) streamVersions(predicates []term.Functor) map[term.Functor][]Version {
	var chosen []streamMode
	seen := map[streamMode]bool{}
	choose := func(m streamMode) {
		if !seen[m] {
			chosen, seen[m] = append(chosen, m), true
		}
	}
	for _, f := range predicates {
		if r.Role(f) != Tabled {
			continue
		}
		for _, m := range r.streamEntries(f) {
			if r.streams.of(m) && slices.ContainsFunc(r.streamed(m), func(s *streamer) bool { return s.gains }) {
				choose(m)
			}
		}
	}
	versions := map[term.Functor][]Version{}
	for i := 0; i < len(chosen); i++ {
		m := chosen[i]
		v := Version{Stream: &m.Stream, Read: ^m.positions()}
		for _, s := range r.streamed(m) {
			v.Clauses = append(v.Clauses, s.written())
			for _, callee := range s.callees {
				choose(callee)
			}
		}
		versions[m.pred] = append(versions[m.pred], v)
	}
	return versions
}
