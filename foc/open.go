package foc

import (
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file compiles the negations in which it is not known beforehand which variables have values, as in
//
//	failure :- not((subject(Person), verb(Person))).
//	subject(Person) :- msw(word, W), ( W = it, Person = 3 ; W = they ).
//
// Their universal variables are variables of the compiled clauses too, and are bound as a run of the negated goal
// would bind them. A continuation holds those that are read later, so it sees what a call has made of them. Since
// alternatives become conjuncts, each works on a copy of the variables. So does every new predicate, which therefore
// has one answer, or one for each verdict. A copy would cut the negation off from its surroundings, so the variables
// that it shares with them must be ground.

var (
	copyGoal   = term.NewFunctor("foc_copy", 2)
	groundGoal = term.NewFunctor("foc_is_ground", 1)
)

// negationKey tells a negation from the others, in every pass.
type negationKey struct {
	origin
	text string
}

// openness says why a negation has open variables.
type openness uint8

const (
	closed openness = iota
	// suspected says that an ordinary goal may leave a result open. The negation can be compiled in either way.
	suspected
	certain
)

// reopen asks for another pass, in which the negation that is being compiled has open variables.
func (c *compiler) reopen(s scope, why openness) Word {
	if c.open[s.negation] < why {
		c.open[s.negation] = why
		c.stale = true
	}
	return term.True
}

// holdsOpen returns the goal for a universal formula, whose agenda is given.
func (c *compiler) holdsOpen(f *formula, a *agenda, s scope) Word {
	shared, height := c.variables(c.free(f)...), len(c.trail)
	c.refresh(f.locals)
	goal := c.refuteOpen(a, s)
	c.undo(height)
	if c.open[s.negation] == certain || len(shared) == 0 {
		return c.and(c.ground(shared, f.goal, c.indicator(f.functor)), goal)
	}
	// A mere suspicion must not keep the negation from binding its variables.
	c.quantify(f.locals)
	isGround := c.NewStruct(groundGoal, c.tuple(shared))
	return c.branch(decision{term.True, isGround, c.NewStruct(term.Not, isGround)}, goal, c.refute(a, s))
}

// refuteCopy is refuteOpen for a goal that must leave the agenda's variables as they are.
func (c *compiler) refuteCopy(a *agenda, s scope) Word {
	height, variables := len(c.trail), c.readBy(a)
	copies := c.refresh(variables)
	goal := c.refuteOpen(a, s)
	c.undo(height)
	read := term.Variables(goal)
	var from, to []Word
	for i, v := range variables {
		switch {
		case goal.IsCallable() && c.names[goal.Functor()]:
			// A new predicate makes its own copy.
			*copies[i].Cell() = v
		case slices.Contains(read, copies[i]):
			from, to = append(from, v), append(to, copies[i])
		}
	}
	if from == nil {
		return goal
	}
	return c.and(c.NewStruct(copyGoal, c.NewList(from...), c.NewList(to...)), goal)
}

// refuteOpen returns a goal that holds when no solution of the agenda's antecedent breaks its consequent.
func (c *compiler) refuteOpen(a *agenda, s scope) Word {
	c.poll()
	if a == nil {
		return c.outcome(false, s)
	}
	defer c.undo(len(c.trail))
	switch {
	case a.call != nil:
		return c.unfoldOpen(a.call, a.rest, s)
	case a.kind == kindAnd || a.kind == kindExist:
		c.refresh(a.locals)
		return c.refuteOpen(before(a.parts, a.rest), s)
	case a.kind == kindOr:
		return c.both(s,
			func(s scope) Word { return c.refuteCopy(&agenda{a.parts[0], a.rest}, s) },
			func(s scope) Word { return c.refuteOpen(&agenda{a.parts[1], a.rest}, s) })
	case a.kind == kindIf:
		d := c.decideOpen(a.parts[0], s)
		return c.branch(d, c.refuteOpen(&agenda{a.parts[1], a.rest}, s), c.refuteOpen(&agenda{a.parts[2], a.rest}, s))
	case a.kind == kindAll && c.draws(a.formula):
		verdict := c.NewVar()
		inner := c.and(c.holds(a.formula, s.with(verdict)), settleGoal)
		return c.branch(c.onVerdict(inner, verdict), c.refuteOpen(a.rest, s), c.outcome(true, s))
	case a.kind == kindAll:
		return c.onlyIf(a, s)
	case a.kind == kindFinish:
		check := c.ground(c.readBy(a), a.parts[0].goal, c.indicator(a.functor))
		return c.and(check, c.finish(a.parts[0], s))
	case a.kind == kindExit:
		return c.resume(a.closure, nil, s)
	}
	return c.refuteOpenGoal(a, s)
}

func (c *compiler) refuteOpenGoal(a *agenda, s scope) Word {
	goal := a.goal.Deref()
	switch {
	case goal == term.True:
		return c.refuteOpen(a.rest, s)
	case goal == failGoal || goal == falseAtom:
		return c.outcome(true, s)
	case goal == cutGoal:
		return c.refuseCut(a.formula)
	case c.isDraw(goal):
		value := c.NewVar()
		draw := c.NewStruct(mswGoal, c.snapshot(goal.Arg(0)), value)
		return c.and(draw, c.refuteOpen(c.equation(value, goal.Arg(1), a), s))
	case goal.Is(isGoal):
		value := c.NewVar()
		evaluation := c.NewStruct(isGoal, value, c.snapshot(goal.Arg(1)))
		return c.and(evaluation, c.refuteOpen(c.equation(value, goal.Arg(0), a), s))
	case !goal.IsCallable():
	case c.probabilistic[goal.Functor()] && c.program.Dynamic(goal.Functor()):
		return c.refuseDynamic(a.formula)
	case c.probabilistic[goal.Functor()]:
		return c.unfoldOpen(a.formula, a.rest, s)
	case goal.Is(term.Equal) || isTest(goal) || c.functional[goal.Functor()]:
		return c.onlyIf(a, s)
	}
	if a.rest == nil || a.rest.kind == kindExit && a.rest.closure.next == 0 {
		// Any solution breaks the formula.
		return c.onlyIf(a, s)
	}
	return c.overOpenSolutions(a, s)
}

// onlyIf goes on with the first solution of the agenda's first formula, if it has one.
func (c *compiler) onlyIf(a *agenda, s scope) Word {
	d := c.decideOpen(a.formula, s)
	return c.branch(d, c.refuteOpen(a.rest, s), c.outcome(true, s))
}

// decideOpen runs a condition as it is.
func (c *compiler) decideOpen(f *formula, s scope) decision {
	switch {
	case c.draws(f):
		return decision{c.refuseDrawingCondition(f), term.True, failGoal}
	case f.some(func(part *formula) bool { return part.goal == cutGoal }):
		return decision{c.refuseCutInCondition(f), term.True, failGoal}
	case s.drawing:
		c.refuseEffects(f)
	}
	goal := c.positive(f)
	if goal == term.True {
		return decision{term.True, term.True, failGoal}
	}
	if goal.Is(term.Equal) || isTest(goal) {
		return decision{term.True, goal, c.NewStruct(term.Not, goal)}
	}
	found := c.NewVar()
	return c.onVerdict(c.NewStruct(once, goal, found), found)
}

// overOpenSolutions loops over the solutions of an ordinary goal. Each comes with its own copy of all that the rest
// of the agenda reads, since any of that may share a variable with the goal.
func (c *compiler) overOpenSolutions(a *agenda, s scope) Word {
	c.refuseEffects(a.formula)
	element, list := c.tuple(c.readBy(a.rest)), c.NewVar()
	collect := c.NewStruct(solutionsGoal, element, c.snapshot(a.goal), list)
	inner := c.nextScope(s)
	loop := c.newLoop(nameOf(a.goal.Deref()), element, nil, c.refuteCopy(a.rest, inner), inner, a.origin)
	return c.and(collect, c.NewStruct(loop, withVerdict([]Word{list}, s.verdict)...))
}

// unfoldOpen compiles a call and what follows it into a call of a closure that takes any arguments.
func (c *compiler) unfoldOpen(f *formula, rest *agenda, s scope) Word {
	goal := c.snapshot(f.goal)
	call := c.NewSkeleton(goal.Functor())
	cl := &closure{call: call, inputs: term.Variables(call), caller: f, scope: c.nextScope(s), open: true}
	cl.key = fmt.Sprint("open ", goal.Functor())

	start, args := c.Top, slices.Clone(goal.Args())
	inner := c.nextScope(s)
	if body := c.refuteCopy(rest, inner); !c.isOutcome(body, false, inner) {
		args = append(args, c.continuation(body, nil, start, inner, f.origin))
		cl.next = c.NewVar()
		cl.results = []Word{cl.next}
	}
	return c.NewStruct(c.Added[c.fold(cl).predicate].Functor, withVerdict(args, s.verdict)...)
}
