package foc

import (
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/term"
)

// This file compiles the parts of an antecedent that run as they are: tests, conditions and ordinary goals.

var (
	differ        = term.NewFunctor("foc_differ", 4)
	differNow     = term.NewFunctor("foc_differ_now", 4)
	settleGoal    = term.Atom("foc_settle")
	checkGround   = term.NewFunctor("foc_ground", 3)
	once          = term.NewFunctor("foc_once", 2)
	solutionsGoal = term.NewFunctor("findall", 3)
	notIdentical  = term.NewFunctor(`\==`, 2)
	opposites     = map[string]string{"<": ">=", ">=": "<", ">": "=<", "=<": ">", "=:=": `=\=`, `=\=`: "=:="}
	// typeTests look at no more than the top of their argument.
	typeTests = strings.Fields("var nonvar atom atomic number integer float compound callable")
	termTests = strings.Fields(`== \== @< @> @=< @>=`)
)

func isTest(goal Word) bool {
	if !goal.IsCompound() {
		return false
	}
	name, arity := goal.Functor().Name(), goal.Functor().Arity()
	return arity == 2 && (opposites[name] != "" || slices.Contains(termTests, name)) ||
		arity == 1 && slices.Contains(typeTests, name)
}

// decision is a goal to run first, and two more of which exactly one then holds.
type decision struct{ first, yes, no Word }

func (c *compiler) onVerdict(goal, verdict Word) decision {
	return decision{goal, c.NewStruct(identical, verdict, term.True), c.NewStruct(identical, verdict, falseAtom)}
}

func (c *compiler) branch(d decision, then, otherwise Word) Word {
	side := func(test, goal Word) Word {
		if goal == failGoal {
			return failGoal
		}
		return c.and(test, goal)
	}
	return c.and(d.first, c.or(side(d.yes, then), side(d.no, otherwise)))
}

// conditional compiles "if the condition has a solution then refute the agenda for the first, else the other goal".
func (c *compiler) conditional(condition *formula, then *agenda, otherwise Word, s scope) Word {
	defer c.undo(len(c.trail))
	var steps []decision
	for a := (&agenda{condition, then}); a != then; {
		switch {
		case a.kind == kindAnd:
			a = before(a.parts, a.rest)
		case c.draws(a.formula):
			return c.refuseDrawingCondition(a.formula)
		default:
			step := c.decide(a, s)
			if step.yes == failGoal {
				return otherwise
			}
			a = a.rest
			if step.yes != term.True {
				steps = append(steps, step)
			}
		}
	}
	switch {
	case len(steps) == 0:
		return c.refute(then, s)
	case len(steps) == 1 && steps[0].no != 0:
		return c.branch(steps[0], c.refute(then, s), otherwise)
	}
	goals, found := []Word(nil), c.NewVar()
	for _, step := range steps {
		if step.yes.Is(differ) {
			step.yes = c.NewStruct(differNow, step.yes.Args()...)
		} else if step.no != 0 && step.no.Is(differ) {
			// Committing to a unification that had bound a known variable would be a guess.
			goals = append(goals, c.NewStruct(term.Not, c.NewStruct(differNow, step.no.Args()...)))
		}
		goals = append(goals, step.first, step.yes)
	}
	return c.branch(c.onVerdict(c.NewStruct(once, c.and(goals...), found), found), c.refute(then, s), otherwise)
}

func (c *compiler) refuseDrawingCondition(f *formula) Word {
	for f.kind == kindAnd {
		f = f.parts[slices.IndexFunc(f.parts, c.draws)]
	}
	return c.refuse(f.origin, "the condition {0} is probabilistic, and a search would keep only its first outcome; "+
		"draw first and test the outcome", c.show(f.goal))
}

func (c *compiler) refuseCutInCondition(f *formula) Word {
	return c.refuse(f.origin, "a cut inside a condition cannot be moved")
}

// decide compiles the first formula of an agenda as a test, and makes its universal variables known.
// The decision has no goal for "no" if that takes running the other.
func (c *compiler) decide(a *agenda, s scope) decision {
	goal, where := a.goal, c.indicator(a.functor)
	if a.kind == kindGoal {
		goal = goal.Deref()
	}
	switch {
	case a.kind == kindAll && len(c.universals(c.free(a.formula)...)) > 0:
		return decision{first: c.unbound(a.formula, s), yes: term.True}
	case a.kind == kindAll && len(a.parts) == 1 && a.parts[0].kind == kindGoal && a.parts[0].goal.Is(term.Equal):
		defer c.undo(len(c.trail))
		c.quantify(a.locals)
		d := c.decideEquation(a.parts[0].goal, where)
		return decision{term.True, d.no, d.yes}
	case a.kind != kindGoal:
	case goal == term.True:
		return decision{term.True, term.True, failGoal}
	case goal == cutGoal:
		return decision{first: c.refuseCutInCondition(a.formula), yes: term.True}
	case goal.Is(term.Equal):
		return c.decideEquation(goal, where)
	case isTest(goal):
		return c.decideTest(a.formula, where, s)
	}
	if s.drawing {
		c.refuseEffects(a.formula)
	}
	unbound, known := c.split(c.free(a.formula)...)
	results := among(c.live(a.rest), unbound)
	c.refresh(unbound)
	run := c.positive(a.formula)
	if c.leavesOpen(run, known, results) {
		c.reopen(s, suspected)
	}
	return decision{first: c.ground(known, run, where), yes: c.and(run, c.ground(results, run, where))}
}

func (c *compiler) decideEquation(goal, where Word) decision {
	lefts, rights, possible := c.unify(goal.Arg(0), goal.Arg(1))
	switch {
	case !possible:
		return decision{term.True, failGoal, term.True}
	case len(lefts) == 0:
		return decision{term.True, term.True, failGoal}
	}
	unbound := c.universals(rights...)
	pattern, locals := c.renamed(c.tuple(rights), unbound)
	c.refresh(unbound)
	equations := make([]Word, len(lefts))
	for i := range lefts {
		equations[i] = c.NewStruct(term.Equal, lefts[i], c.snapshot(rights[i]))
	}
	return decision{term.True, c.and(equations...),
		c.NewStruct(differ, c.NewList(locals...), c.tuple(lefts), pattern, where)}
}

func (c *compiler) decideTest(f *formula, where Word, s scope) decision {
	goal := f.goal.Deref()
	name, unbound := goal.Functor().Name(), c.universals(goal)
	if name == "var" || name == "nonvar" {
		// These ask about the run itself, in which a universal variable is unbound.
		goal, _ = c.renamed(goal, unbound)
		return decision{term.True, goal, c.NewStruct(term.Not, goal)}
	}
	if len(unbound) > 0 {
		return decision{first: c.unbound(f, s), yes: term.True}
	}
	goal = c.snapshot(goal)
	switch {
	case opposites[name] != "":
		return decision{term.True, goal, c.NewTerm(opposites[name], goal.Args()...)}
	case goal.Is(identical):
		return decision{term.True, goal, c.NewStruct(differ, term.Nil, goal.Arg(0), goal.Arg(1), where)}
	case goal.Is(notIdentical):
		return decision{term.True, c.NewStruct(differ, term.Nil, goal.Arg(0), goal.Arg(1), where),
			c.NewStruct(identical, goal.Args()...)}
	}
	return decision{c.ground(term.Variables(goal), goal, where), goal, c.NewStruct(term.Not, goal)}
}

// ground is the goal that checks the variables on behalf of another.
func (c *compiler) ground(variables []Word, goal, where Word) Word {
	name := term.Atom("call")
	if goal.IsCallable() {
		name = c.indicator(goal.Functor())
	}
	checks := make([]Word, len(variables))
	for i, v := range variables {
		checks[i] = c.NewStruct(checkGround, c.snapshot(v), name, where)
	}
	return c.and(checks...)
}

func (c *compiler) refuseEffects(f *formula) {
	f.some(func(part *formula) bool {
		if part.kind != kindGoal {
			return false
		}
		found := c.effectOf(part.goal, part.origin)
		switch {
		case found == nil:
		case c.probabilistic[found.goal]:
			c.refuse(found.at, "{0} draws inside call, findall, *-> or the like, where no search sees it; "+
				"call it directly", c.show(c.indicator(found.goal)))
		default:
			c.refuse(found.at, "{0} has a side effect, which would happen at other times and for runs that fail; "+
				"move it out of the negated goal", c.show(c.indicator(found.goal)))
		}
		return found != nil
	})
}

// overSolutions collects the results of an ordinary goal, and loops over them with the rest of the agenda.
func (c *compiler) overSolutions(a *agenda, results []Word, s scope) Word {
	c.refuseEffects(a.formula)
	where, start := c.indicator(a.functor), c.Top
	unbound, known := c.split(a.goal)
	c.refresh(unbound)
	goal, element, list := c.snapshot(a.goal), c.snapshot(c.tuple(results)), c.NewVar()
	if c.leavesOpen(goal, known, results) {
		c.reopen(s, suspected)
	}
	collect := c.and(c.ground(known, goal, where),
		c.NewStruct(solutionsGoal, element, c.and(goal, c.ground(results, goal, where)), list))

	inner := c.nextScope(s)
	body := c.refute(a.rest, inner)
	shared := captured(body, start)
	key := variantKey(c.NewList(body, c.NewList(withVerdict(append([]Word{element}, shared...), inner.verdict)...)))
	if c.loops[key] == 0 {
		c.loops[key] = c.newLoop(nameOf(goal), element, shared, body, inner, a.origin)
	}
	return c.and(collect, c.NewStruct(c.loops[key], withVerdict(append([]Word{list}, shared...), s.verdict)...))
}

// newLoop makes a predicate that runs a body for each element of a list. Most lists have one element, which
// then leaves no node of its own; in longer ones the tails do, so that their paths add rather than multiply.
func (c *compiler) newLoop(name string, element Word, shared []Word, body Word, s scope, at *origin) term.Functor {
	args := func(first Word, s scope) []Word { return withVerdict(append([]Word{first}, shared...), s.verdict) }
	call := func(predicate int, first Word, s scope) Word {
		return c.NewStruct(c.Added[predicate].Functor, args(first, s)...)
	}
	arity := len(args(element, s))
	each := c.newPredicate("each_"+name, arity)
	one := c.newPredicate("after_"+name, arity)
	others := c.newPredicate("more_"+name, arity)
	c.Added[each].Untabled, c.Added[one].Untabled = true, true
	head, tail := c.NewVar(), c.NewStruct(term.Dot, c.NewVar(), c.NewVar())
	c.addClause(each, args(term.Nil, s), c.outcome(true, s), at)
	c.addClause(each, args(c.NewList(head), s), call(one, head, s), at)
	c.addClause(each, args(c.NewStruct(term.Dot, head, tail), s),
		c.both(s, func(s scope) Word { return call(others, c.NewList(head), s) },
			func(s scope) Word { return call(others, tail, s) }), at)
	c.addClause(one, args(element, s), body, at)
	c.addClause(others, args(head, s), call(each, head, s), at)
	return c.Added[each].Functor
}
