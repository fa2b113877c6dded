package msw

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// This file follows a value through one clause, for the readerFinder.

// flatClause is a clause with its goals in the order of the text.
type flatClause struct {
	head  Word
	goals []flatGoal
	place source.Pos
}

type flatGoal struct {
	term   Word
	branch *branch
	// isTest says that the goal is in a condition or a negation.
	isTest bool
}

// branch is one side of a disjunction, inside an outer branch. The body itself is nil.
type branch struct {
	outer       *branch
	disjunction Word
	side        int
}

// excludes reports whether no run takes both branches.
func (b *branch) excludes(other *branch) bool {
	for ; b != nil; b = b.outer {
		for o := other; o != nil; o = o.outer {
			if b.disjunction == o.disjunction {
				return b.side != o.side
			}
		}
	}
	return false
}

func flatten(m *engine.Machine, clause *engine.Clause) *flatClause {
	head, body := clause.Term(&m.Heap)
	flat := &flatClause{head: head, place: clause.Pos}
	for pending := []flatGoal{{term: body}}; len(pending) > 0; {
		own := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		goal := own.term
		part := func(i int, in *branch, isTest bool) flatGoal { return flatGoal{goal.Arg(i), in, own.isTest || isTest} }
		switch {
		case goal.Is(term.Comma), goal.Is(term.If), goal.Is(term.Soft):
			pending = append(pending, part(1, own.branch, false), part(0, own.branch, !goal.Is(term.Comma)))
		case goal.Is(term.Or):
			left, right := &branch{own.branch, goal, 0}, &branch{own.branch, goal, 1}
			pending = append(pending, part(1, right, false), part(0, left, false))
		case goal.Is(term.Not), goal.Is(notFunctor):
			pending = append(pending, part(0, own.branch, true))
		case goal.IsCallable():
			flat.goals = append(flat.goals, own)
		}
	}
	return flat
}

// trace is the way of a value through a clause.
type trace struct {
	*readerFinder
	summary
	clause *flatClause
	// holders has the variables that hold the value or a part of it, each with the branches in which it got that.
	holders map[Word][]*branch
	// firstFilled is the goal after the call that has filled the value, or 0 if the head has brought it.
	firstFilled int
	builder     reader
}

func (f *readerFinder) newTrace(clause *flatClause) *trace {
	return &trace{readerFinder: f, clause: clause, holders: map[Word][]*branch{}}
}

func (t *trace) hold(holder Word, in *branch) {
	for _, v := range term.Variables(holder) {
		t.holders[v] = append(t.holders[v], in)
	}
}

func (t *trace) holds(holder Word, in *branch) bool {
	return slices.ContainsFunc(term.Variables(holder), func(v Word) bool {
		return slices.ContainsFunc(t.holders[v], func(own *branch) bool { return !own.excludes(in) })
	})
}

func (t *trace) readerAt(goal int, u use) reader {
	f := t.clause.goals[goal].term.Functor()
	return reader{u, f, t.model.program.PlaceOfCall(t.clause.place, f)}
}

var isFunctor = term.NewFunctor("is", 2)

// isKnown reports whether a term has a value before some goal: it has a constant, or has been drawn or computed.
func (t *trace) isKnown(arg Word, goal int) bool {
	if !arg.IsVar() {
		return hasConstant(arg)
	}
	return slices.ContainsFunc(t.clause.goals[:goal], func(earlier flatGoal) bool {
		fills := t.model.IsDraw(earlier.term.Functor()) || earlier.term.Is(isFunctor)
		return fills && !earlier.branch.excludes(t.clause.goals[goal].branch) &&
			slices.Contains(term.Variables(earlier.term), arg)
	})
}

// enter follows a value from an argument of the head to the end of the clause.
func (t *trace) enter(number int) {
	head := t.clause.head
	t.builder = reader{reads, head.Functor(), t.clause.place}
	if hasConstant(head.Arg(number)) {
		t.note(t.builder)
		return
	}
	t.hold(head.Arg(number), nil)
	for i := range t.clause.goals {
		t.pass(i)
	}
	t.leave(number)
}

// leave notes the arguments of the head that have got the value, except the one that has brought it.
func (t *trace) leave(entry int) {
	for i, arg := range t.clause.head.Args() {
		if i != entry && t.holds(arg, nil) {
			t.outflows = append(t.outflows, outflow{argument{t.clause.head.Functor(), i}, t.builder})
		}
	}
}

// pass follows the value through a goal that runs after it has been filled.
func (t *trace) pass(i int) {
	goal := t.clause.goals[i]
	switch {
	case !t.holds(goal.term, goal.branch):
	case !goal.isTest && t.isBuilder(goal.term):
		t.noteBuilder(i)
		t.build(i)
	case !goal.isTest && t.isUsers(goal.term):
		t.noteBuilder(i)
		t.call(i)
	default:
		t.note(t.readerAt(i, reads))
	}
}

func (t *trace) noteBuilder(i int) {
	switch goal := t.clause.goals[i].term; {
	case goal.Is(term.Equal):
		t.note(t.readerAt(i, unifies))
	case !t.model.Probabilistic(goal.Functor()):
		t.note(t.readerAt(i, rebuilds))
	}
}

// build follows the value from the parts of a builder's result to the whole, or from the whole to its parts.
func (t *trace) build(i int) {
	goal := t.clause.goals[i]
	parts := slices.Clone(goal.term.Args())
	if goal.term.Is(term.Equal) && goal.term.Arg(0).IsVar() {
		slices.Reverse(parts)
	}
	whole, parts := parts[len(parts)-1].Deref(), parts[:len(parts)-1]
	inWhole := t.holds(whole, goal.branch)
	inParts := slices.ContainsFunc(parts, func(part Word) bool { return t.holds(part, goal.branch) })
	own := t.readerAt(i, reads)
	switch {
	case inParts && (inWhole || t.isKnown(whole, i)):
		t.note(own)
	case inParts:
		t.hold(whole, goal.branch)
		t.builder = own
	case inWhole && i >= t.firstFilled && slices.ContainsFunc(parts, hasConstant):
		t.note(own)
	case inWhole:
		t.hold(goal.term, goal.branch)
		t.builder = own
	}
}

// call follows the value through a predicate of the user's.
func (t *trace) call(i int) {
	goal := t.clause.goals[i]
	own, draws := t.readerAt(i, reads), t.model.Probabilistic(goal.term.Functor())
	var results []Word
	for number, arg := range goal.term.Args() {
		if !t.holds(arg, goal.branch) {
			continue
		}
		inner := t.given(argument{goal.term.Functor(), number})
		switch {
		case draws && t.firstFilled == 0:
			// The value is on its way down, as an accumulator is.
			t.note(inner.reader)
		case inner.reader.use == reads:
			t.note(own)
		case draws && inner.outflows == nil:
			t.note(t.readerAt(i, receives))
		}
		for _, flow := range inner.outflows {
			t.builder = own
			if draws {
				t.builder = flow.builder
			}
			result := goal.term.Arg(flow.number)
			if t.isKnown(result, i) || !draws && t.holds(result, goal.branch) {
				t.note(t.builder)
			}
			results = append(results, result)
		}
	}
	for _, result := range results {
		t.hold(result, goal.branch)
	}
}
