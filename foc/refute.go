package foc

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// agenda is what is left of an antecedent. The empty agenda has succeeded with no consequent to meet.
type agenda struct {
	*formula
	rest *agenda
}

func before(formulas []*formula, rest *agenda) *agenda {
	for _, f := range slices.Backward(formulas) {
		rest = &agenda{f, rest}
	}
	return rest
}

// live returns the universal variables that an agenda reads, in order.
func (c *compiler) live(a *agenda) []Word { return c.universals(c.readBy(a)...) }

// readBy returns all the variables that an agenda reads.
func (c *compiler) readBy(a *agenda) []Word {
	var variables []Word
	for ; a != nil; a = a.rest {
		variables = append(variables, c.free(a.formula)...)
	}
	return c.variables(variables...)
}

// equation returns an agenda with a unification in place of its first formula.
func (c *compiler) equation(left, right Word, a *agenda) *agenda {
	return &agenda{&formula{origin: a.origin, goal: c.NewStruct(term.Equal, left, right)}, a.rest}
}

func (c *compiler) mayDraw(a *agenda) bool {
	for ; a != nil; a = a.rest {
		if c.draws(a.formula) || a.kind == kindExit && a.closure.next != 0 {
			return true
		}
	}
	return false
}

// scope says what kind of goal is being made.
type scope struct {
	// drawing says that the negation is probabilistic. Most ordinary predicates then run as they are.
	drawing bool
	// verdict, if not 0, is unified with whether the formula holds; otherwise the goal fails if it does not.
	verdict Word
	// within is the closure whose clause is being made, if any.
	within *closure
	// negation is the innermost one around the goal. A closure has that of its first caller.
	negation negationKey
}

// nextScope is the scope of another clause, which needs its own variable for a verdict.
func (c *compiler) nextScope(s scope) scope {
	if s.verdict != 0 {
		s.verdict = c.NewVar()
	}
	return s
}

func (s scope) with(verdict Word) scope {
	s.verdict = verdict
	return s
}

// outcome is the goal for a formula that is now known to hold, or not to.
func (c *compiler) outcome(holds bool, s scope) Word {
	value := falseAtom
	if holds {
		value = term.True
	}
	switch {
	case s.verdict == value || s.verdict == 0 && holds:
		return term.True
	case s.verdict == 0 || !s.verdict.IsVar():
		return failGoal
	}
	return c.NewStruct(term.Equal, s.verdict, value)
}

func (c *compiler) isOutcome(goal Word, holds bool, s scope) bool {
	return term.Identical(goal, c.outcome(holds, s))
}

// both is the goal for two formulas that must both hold.
func (c *compiler) both(s scope, first, second func(scope) Word) Word {
	if s.verdict == 0 {
		return c.and(first(s), second(s))
	}
	inner := s.with(c.NewVar())
	goal := first(inner)
	if c.isOutcome(goal, true, inner) {
		return second(s)
	}
	return c.branch(c.onVerdict(goal, inner.verdict), second(s), c.outcome(false, s))
}

// refute returns a goal that holds when no solution of the agenda's antecedent breaks its consequent.
func (c *compiler) refute(a *agenda, s scope) Word {
	c.poll()
	if a == nil {
		return c.outcome(false, s)
	}
	defer c.undo(len(c.trail))
	switch {
	case a.call != nil:
		return c.unfold(a.call, a.rest, s)
	case a.kind == kindAnd || a.kind == kindExist:
		c.quantify(a.locals)
		return c.refute(before(a.parts, a.rest), s)
	case a.kind == kindOr:
		return c.alternatives(a, s)
	case a.kind == kindIf:
		return c.conditional(a.parts[0], &agenda{a.parts[1], a.rest}, c.refute(&agenda{a.parts[2], a.rest}, s), s)
	case a.kind == kindAll:
		return c.nested(a, s)
	case a.kind == kindFinish:
		return c.finish(a.parts[0], s)
	case a.kind == kindExit:
		return c.exit(a.formula, s)
	}
	return c.refuteGoal(a, s)
}

func (c *compiler) alternatives(a *agenda, s scope) Word {
	var leading []Word
	side := func(i int) func(scope) Word {
		return func(s scope) Word {
			goal := c.refute(&agenda{a.parts[i], a.rest}, s)
			if first := conjuncts(goal)[0]; first.Is(mswGoal) {
				leading = append(leading, first.Arg(0))
			}
			return goal
		}
	}
	goal := c.both(s, side(0), side(1))
	if len(leading) == 2 && term.Identical(leading[0], leading[1]) {
		c.warn(a.origin, "separate draws", "two alternatives under a negation each draw {0}, and these are two draws, "+
			"as in sampling, so the goal and its negation will not add up to 1; "+
			"draw once and then branch on the outcome", c.show(leading[0]))
	}
	return goal
}

// nested compiles a negation within an antecedent.
func (c *compiler) nested(a *agenda, s scope) Word {
	if len(c.universals(c.free(a.formula)...)) > 0 {
		return c.unbound(a.formula, s)
	}
	switch {
	case c.draws(a.formula):
		rest := c.refute(a.rest, s)
		if s.verdict == 0 && rest == failGoal {
			return c.holds(a.formula, s.with(falseAtom))
		}
		verdict := c.NewVar()
		return c.branch(c.onVerdict(c.holds(a.formula, s.with(verdict)), verdict), rest, c.outcome(true, s))
	case s.drawing || a.plain:
		return c.conditional(a.formula, a.rest, c.outcome(true, s), s)
	}
	// Two negations cancel, which lets the inner goal bind variables.
	counterexample := &formula{origin: a.origin, kind: kindExist, locals: a.locals, parts: a.parts[:1:1]}
	if len(a.parts) > 1 {
		counterexample.parts = append(counterexample.parts,
			&formula{origin: a.origin, kind: kindAll, parts: a.parts[1:]})
	}
	if rest := c.refute(a.rest, s); rest != failGoal {
		return c.or(c.positive(counterexample), c.and(c.holds(a.formula, s), rest))
	}
	return c.positive(counterexample)
}

func (c *compiler) finish(consequent *formula, s scope) Word {
	switch {
	case len(c.universals(c.free(consequent)...)) > 0:
		return c.refuse(consequent.origin, "a variable of all/2 gets no value from the condition, "+
			"so {0} would have to hold for every term",
			c.show(consequent.goal))
	case consequent.some(func(f *formula) bool { return f.goal == cutGoal }):
		return c.refuse(consequent.origin, "a cut in the conclusion of all/2 would commit the search for the "+
			"condition's solutions")
	case s.verdict == 0:
		return c.positive(consequent)
	}
	return c.refute(&agenda{formula: &formula{origin: consequent.origin, kind: kindAll, goal: consequent.goal,
		text: s.negation.text + " conclusion", parts: []*formula{consequent}}}, s)
}

// unbound meets a negation or a test with a variable that has no value yet. Negation as failure and the tests of
// terms have a meaning then, which only running them gives.
func (c *compiler) unbound(f *formula, s scope) Word {
	isTermTest := f.kind == kindGoal && opposites[f.goal.Deref().Functor().Name()] == ""
	if isTermTest || f.plain && !c.draws(f) {
		return c.reopen(s, certain)
	}
	return c.refuseUnbound(f)
}

func (c *compiler) refuseCut(f *formula) Word {
	return c.refuse(f.origin, "this cut follows a draw or stands inside a branch, so its meaning would change; "+
		"use tests that exclude each other instead")
}

func (c *compiler) refuseDynamic(f *formula) Word {
	return c.refuse(f.origin, "{0} is probabilistic and dynamic, so its clauses may change after they are compiled",
		c.show(c.indicator(f.goal.Deref().Functor())))
}

func (c *compiler) refuseUnbound(f *formula) Word {
	return c.refuse(f.origin, "{0} is reached with an unbound variable; "+
		"move it after the goal that gives the variable its value", c.show(f.goal))
}

var (
	isGoal     = term.NewFunctor("is", 2)
	lengthGoal = term.NewFunctor("length", 2)
)

// mostSpelledOut is the greatest length of a list of variables that is made at compile time.
const mostSpelledOut = 1000

func (c *compiler) refuteGoal(a *agenda, s scope) Word {
	goal := a.goal.Deref()
	switch {
	case goal == term.True:
		return c.refute(a.rest, s)
	case goal == failGoal || goal == falseAtom:
		return c.outcome(true, s)
	case goal == cutGoal:
		return c.refuseCut(a.formula)
	case c.isDraw(goal) && len(c.universals(goal.Arg(0))) > 0, goal.Is(isGoal) && len(c.universals(goal.Arg(1))) > 0:
		return c.refuseUnbound(a.formula)
	case c.isDraw(goal):
		value := c.NewVar()
		return c.and(c.NewStruct(mswGoal, c.snapshot(goal.Arg(0)), value),
			c.refute(c.equation(value, goal.Arg(1), a), s))
	case goal.Is(isGoal):
		value := c.NewVar()
		return c.and(c.NewStruct(isGoal, value, c.snapshot(goal.Arg(1))),
			c.refute(c.equation(value, goal.Arg(0), a), s))
	case c.is(goal, lengthGoal) && goal.Arg(1).IsInt() && uint(goal.Arg(1).Int()) <= mostSpelledOut:
		cells := term.Variables(c.NewSkeleton(term.FunctorOf(term.Nil, goal.Arg(1).Int())))
		c.quantify(cells)
		return c.refute(c.equation(goal.Arg(0), c.NewList(cells...), a), s)
	case !goal.IsCallable() || isControl(goal.Functor()):
	case c.probabilistic[goal.Functor()] && c.program.Dynamic(goal.Functor()):
		return c.refuseDynamic(a.formula)
	// An ordinary goal with several unknowns may only relate them, as for a difference list. Running it would not
	// tell how.
	case c.probabilistic[goal.Functor()], (!s.drawing || len(c.universals(goal)) > 1) && c.isPure(goal.Functor()):
		return c.unfold(a.formula, a.rest, s)
	}
	results := among(c.live(a.rest), term.Variables(goal))
	// Each solution gets its own draws, as in sampling, even if nothing reads its results.
	if len(results) == 0 && (!s.drawing || !c.mayDraw(a.rest)) || goal.Is(term.Equal) || isTest(goal) ||
		goal.IsCallable() && c.functional[goal.Functor()] {
		return c.conditional(a.formula, a.rest, c.outcome(true, s), s)
	}
	return c.overSolutions(a, results, s)
}

// committed turns the cuts of a body into conditionals, as far as no draw comes before them. otherwise, if
// not nil, holds the alternatives that the first cut would remove.
func (c *compiler) committed(body, otherwise *formula) *formula {
	parts := []*formula{body}
	if body.kind == kindAnd {
		parts = body.parts
	}
	cut := slices.IndexFunc(parts, func(f *formula) bool { return f.goal == cutGoal })
	if cut < 0 || slices.ContainsFunc(parts[:cut], c.draws) {
		if otherwise == nil {
			return body
		}
		return &formula{origin: body.origin, kind: kindOr, parts: []*formula{body, otherwise}}
	}
	if otherwise == nil {
		otherwise = &formula{origin: body.origin, goal: failGoal}
	}
	and := func(parts []*formula) *formula { return &formula{origin: body.origin, kind: kindAnd, parts: parts} }
	return &formula{origin: body.origin, kind: kindIf,
		parts: []*formula{and(parts[:cut]), c.committed(and(parts[cut+1:]), nil), otherwise}}
}
