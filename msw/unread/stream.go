package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file builds a list from the front, for a search that must know the position of each element when it is drawn. If
// the result of a predicate is always its accumulator followed by more, then
//
//	path([W|Ws], Acc, Ts) :- ..., path(Ws, [T|Acc], Ts).        path([], Acc, Ts) :- reverse(Acc, Ts).
//
// have the same solutions for an empty accumulator as
//
//	path([W|Ws], _, [T|Ts]) :- ..., path(Ws, [], Ts).           path([], _, []).
//
// In general each call adds a piece of the result, as a difference list. That also does away with append/3 and
// reverse/2, if the calls run in the order of their pieces. The subgoals differ, so this serves only for sums.

// Stream is such a reading of a predicate.
type Stream struct {
	// Result and Accumulator are positions. The second may be NoAccumulator, and else the call must have [] there.
	Result, Accumulator int
	// Number, unless 0, is that of the [Piece] that the call must have for its result. Otherwise the result must be a
	// free variable, unless the stream is steadfast and the call is ground at the positions in Inputs.
	Number      int
	IsSteadfast bool
	Inputs      Set
}

// NoAccumulator is the position of none.
const NoAccumulator = -1

// streamMode says that the result is the accumulator followed by a piece.
type streamMode struct {
	pred                term.Functor
	result, accumulator int
	// reversed says that the result is backwards, and pushes that the accumulator is.
	reversed, pushes bool
}

func (m streamMode) predicate() term.Functor { return m.pred }

// streamer has the ways through a clause in a mode.
type streamer struct {
	*rewriter
	*clause
	streamMode
	ways []*trace
}

// trace follows the result back through the goals of one way through a clause. Each variable on the way must be bound
// by one goal and used by one, so that none of those can fail.
type trace struct {
	*streamer
	goals []*goal
	// branch is the innermost conjunction. Only that may be changed, since other ways share the rest.
	branch *goal
	// guesses has a number for each call that is met, which stands for its accumulator. met counts those calls.
	guesses []int
	met     int

	// chain has the variables, used the goals that bind them, and others the variables of the elements and arguments
	// there.
	chain, others Set
	used          []*goal
	// The result is the accumulator, some elements, and the pieces, in this order.
	hasAccumulator bool
	elements       []Word
	pieces         []piece
}

// piece is what a call adds, with the elements that follow that.
type piece struct {
	call     *goal
	callee   streamMode
	elements []Word
}

// streamed returns the clauses of a mode, or nil if it does not hold.
func (r *rewriter) streamed(m streamMode) (all []*streamer) {
	for _, c := range r.clausesOf(m.pred) {
		s := &streamer{rewriter: r, clause: c, streamMode: m}
		if !s.traceWays(nil, c.body, nil) {
			return nil
		}
		all = append(all, s)
	}
	return all
}

// traceWays takes a conjunction with the goals before and after it.
func (s *streamer) traceWays(before []*goal, own *goal, after []*goal) bool {
	result := s.head.args[s.result].tail
	at := slices.IndexFunc(own.parts, func(g *goal) bool { return g.variables&result != 0 })
	if at < 0 || own.parts[at].kind != disjunction && own.parts[at].kind != conditional {
		return s.traceWay(slices.Concat(before, own.parts, after), own)
	}
	g := own.parts[at]
	before, after = slices.Concat(before, own.parts[:at]), slices.Concat(own.parts[at+1:], after)
	if g.kind == conditional {
		return s.traceWays(append(before, g.parts[0]), g.parts[1], after)
	}
	return s.traceWays(before, g.parts[0], after) && s.traceWays(before, g.parts[1], after)
}

// traceWay tries the accumulators that the calls could have.
func (s *streamer) traceWay(goals []*goal, branch *goal) bool {
	const mostTries = 256
	isShared := func(g *goal) bool { return g.kind != unification && !slices.Contains(branch.parts, g) }
	isWrong := func(p piece) bool { return !s.streams.of(p.callee) }
	var guesses []int
	for range mostTries {
		t := &trace{streamer: s, goals: goals, branch: branch, guesses: guesses}
		if t.isSound() && !slices.ContainsFunc(t.used, isShared) && !slices.ContainsFunc(t.pieces, isWrong) {
			s.ways = append(s.ways, t)
			return true
		}
		guesses = t.guesses[:t.met]
		if len(guesses) == 0 {
			break
		}
		guesses[len(guesses)-1]++
	}
	return false
}

func (t *trace) isSound() bool {
	t.others = t.head.variablesAt(^t.positions())
	if !t.follow(t.head.args[t.result].term, t.reversed, len(t.goals)) {
		return false
	}
	for _, g := range t.goals {
		if !slices.Contains(t.used, g) {
			t.others |= g.variables
		}
	}
	return t.others&t.chain == 0 && t.hasAccumulator == (t.accumulator != NoAccumulator)
}

func (m streamMode) positions() Set {
	if m.accumulator == NoAccumulator {
		return only(m.result)
	}
	return only(m.result) | only(m.accumulator)
}

// follow adds a list to the result, forwards or backwards. It must be complete before the goal at some place.
func (t *trace) follow(list Word, backwards bool, deadline int) bool {
	elements, end := list.Elements()
	if backwards {
		slices.Reverse(elements)
		ok := t.followEnd(end, backwards, deadline)
		t.add(elements)
		return ok
	}
	t.add(elements)
	return t.followEnd(end, backwards, deadline)
}

func (t *trace) add(elements []Word) {
	for _, element := range elements {
		t.others |= t.variablesIn(element)
	}
	last := &t.elements
	if t.pieces != nil {
		last = &t.pieces[len(t.pieces)-1].elements
	}
	*last = append(*last, elements...)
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
	if t.accumulator != NoAccumulator && end == t.head.args[t.accumulator].term {
		t.hasAccumulator = true
		return backwards == t.pushes && t.elements == nil && t.pieces == nil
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
	g := t.goals[at]
	if t.met == len(t.guesses) {
		t.guesses = append(t.guesses, 0)
	}
	callees := t.modesFor(g.term.Functor(), position, backwards)
	if t.guesses[t.met] == len(callees) {
		// The guess for the call before this one is the next to change.
		return false
	}
	callee := callees[t.guesses[t.met]]
	t.met++
	t.others |= g.variablesAt(^callee.positions())
	if callee.accumulator != NoAccumulator && !t.follow(g.args[callee.accumulator].term, callee.pushes, at) {
		return false
	}
	ranLater := func(p piece) bool { return slices.Contains(t.goals[at:], p.call) }
	isInOrder := !slices.ContainsFunc(t.pieces, ranLater)
	t.pieces = append(t.pieces, piece{call: g, callee: callee})
	return isInOrder
}

// modesFor returns one for each accumulator that a predicate's result could have.
func (r *rewriter) modesFor(f term.Functor, result int, reversed bool) []streamMode {
	modes := []streamMode{{f, result, NoAccumulator, reversed, false}}
	read := r.demands.of(mode{f, only(result)}).read
	for i := range f.Arity() {
		if i != result && !read.Has(i) {
			modes = append(modes, streamMode{f, result, i, reversed, false}, streamMode{f, result, i, reversed, true})
		}
	}
	return modes
}
