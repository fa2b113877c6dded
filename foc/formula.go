package foc

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

type kind uint8

const (
	kindGoal   kind = iota
	kindAnd         // any number of parts
	kindOr          // two parts
	kindIf          // condition, then and else; the condition commits
	kindExist       // locals, and one part
	kindAll         // locals, the antecedent and, unless it is false, the consequent
	kindFinish      // the end of an antecedent: the one part must hold
	kindExit        // the end of a closure's clause
)

// origin is the clause from which a formula comes.
type origin struct {
	pos     source.Pos
	functor term.Functor
	reading Reading
}

// formula is a body with its quantifiers made explicit, each with variables of its own.
type formula struct {
	*origin
	kind   kind
	parts  []*formula
	locals []Word
	// goal is the text of the formula. plain says that where it is not itself negated, it is negation as failure.
	goal  Word
	plain bool
	// text spells a negation as it was read.
	text string
	// call, if set, stands for a branching formula in an antecedent, so that what follows is not copied into each
	// branch.
	call    *formula
	closure *closure
}

// choice is a branching formula as the one clause of a predicate.
type choice struct {
	clause term.Record
	*origin
}

var (
	notGoal    = term.NewFunctor("not", 1)
	allGoal    = term.NewFunctor("all", 2)
	existGoal  = term.NewFunctor("exist", 2)
	differGoal = term.NewFunctor(`\=`, 2)
)

// is reports whether a goal is one of the compiler's constructs, and not the user's predicate of that name.
func (c *compiler) is(goal Word, construct term.Functor) bool {
	return goal.Is(construct) && c.program.Size(construct) == 0
}

func (c *compiler) parseClause(clause Clause) *formula {
	f := clause.Head.Functor()
	return c.parse(clause.Body, []Word{clause.Head}, &origin{clause.Pos, f, c.program.Reading(f)})
}

// parse reads a body. A variable of a negation is local to it, unless one of the outside terms has it.
func (c *compiler) parse(goal Word, outside []Word, at *origin) *formula {
	c.poll()
	goal = goal.Deref()
	f := &formula{origin: at, goal: goal}
	switch {
	case goal.Is(term.Comma):
		c.parseConjunction(f, outside)
	case goal.Is(term.If) && at.reading == Implications:
		both := c.NewStruct(term.Comma, goal.Arg(0), goal.Arg(1))
		f.kind, f.parts = kindOr, []*formula{c.parse(both, outside, at), c.negation(goal, goal.Arg(0), outside, at)}
	case goal.Is(term.If):
		c.parseConditional(f, goal, failGoal, outside)
	case goal.Is(term.Or) && goal.Arg(0).Is(term.Soft):
	case goal.Is(term.Or) && goal.Arg(0).Is(term.If) && at.reading != Implications:
		c.parseConditional(f, goal.Arg(0), goal.Arg(1), outside)
	case goal.Is(term.Or):
		if goal.Arg(0).Is(term.If) {
			c.warn(at, "if-then-else", "prismn reads (C -> A ; B) as (C, A ; not C ; B); "+
				"loading without prismn keeps its meaning")
		}
		f.kind, f.parts = kindOr, []*formula{c.parse(goal.Arg(0), outside, at), c.parse(goal.Arg(1), outside, at)}
	case goal.Is(term.Not):
		f = c.negation(goal, goal.Arg(0), outside, &origin{at.pos, at.functor, Needed})
		f.plain = true
	case goal.Is(differGoal):
		f = c.negation(goal, c.NewStruct(term.Equal, goal.Args()...), outside, at)
		f.plain = true
	case c.is(goal, notGoal):
		f = c.negation(goal, goal.Arg(0), outside, at)
		f.plain = at.reading == Needed && !c.draws(f)
	case c.is(goal, existGoal):
		var body Word
		body, f.locals = c.renamed(goal.Arg(1), term.Variables(goal.Arg(0)))
		f.kind, f.parts = kindExist, []*formula{c.parse(body, outside, at)}
	case c.is(goal, allGoal):
		c.parseUniversal(f, outside)
	}
	return f
}

func conjuncts(goal Word) (goals []Word) {
	for goal = goal.Deref(); goal.Is(term.Comma); goal = goal.Arg(1) {
		goals = append(goals, conjuncts(goal.Arg(0))...)
	}
	return append(goals, goal)
}

// isNegative reports whether a goal cannot give its variables to its neighbours.
func (c *compiler) isNegative(goal Word) bool {
	return goal.Is(term.Not) || goal.Is(differGoal) || c.is(goal, notGoal)
}

// mostCopies bounds how often the branches before a goal may copy it.
const mostCopies = 32

func (c *compiler) parseConjunction(f *formula, outside []Word) {
	goals := conjuncts(f.goal)
	f.kind, f.parts = kindAnd, make([]*formula, len(goals))
	copies := 1
	for i, goal := range slices.Backward(goals) {
		around := slices.Clone(outside)
		for j, other := range goals {
			if j != i && (!c.isNegative(other) || !c.isNegative(goal)) {
				around = append(around, other)
			}
		}
		part := c.parse(goal, around, f.origin)
		f.parts[i] = part
		if copies > 1 && part.branches() > 1 && copies*part.branches() > mostCopies {
			part.call = c.asCall(part, around)
		}
		copies *= part.branches()
	}
}

// branches counts the ways through a formula.
func (f *formula) branches() int {
	n := 1
	switch {
	case f.call != nil:
	case f.kind == kindOr || f.kind == kindIf:
		n = f.parts[len(f.parts)-2].branches() + f.parts[len(f.parts)-1].branches()
	case f.kind == kindAnd || f.kind == kindExist:
		for _, part := range f.parts {
			n *= part.branches()
		}
	}
	return n
}

func (c *compiler) asCall(f *formula, outside []Word) *formula {
	shared := among(term.Variables(f.goal), c.variables(outside...))
	clause := term.NewRecord(c.NewStruct(term.Neck, c.NewList(shared...), f.goal))
	name := term.NewFunctor("choice "+f.pos.String()+clause.Key(), len(shared))
	c.choices[name] = choice{clause, f.origin}
	return &formula{origin: f.origin, goal: c.NewStruct(name, shared...)}
}

func (c *compiler) parseConditional(f *formula, ifThen, otherwise Word, outside []Word) {
	condition, then := ifThen.Arg(0), ifThen.Arg(1)
	f.kind, f.parts = kindIf, []*formula{
		c.parse(condition, append(slices.Clone(outside), then), f.origin),
		c.parse(then, append(slices.Clone(outside), condition), f.origin),
		c.parse(otherwise, outside, f.origin)}
}

func (c *compiler) negation(goal, negated Word, outside []Word, at *origin) *formula {
	shared := c.variables(outside...)
	negated, locals := c.renamed(negated, without(term.Variables(negated), shared))
	return &formula{origin: at, kind: kindAll, goal: goal, text: variantKey(goal), locals: locals,
		parts: []*formula{c.parse(negated, shared, at)}}
}

// parseUniversal reads all(Variables, (A -> C)). What C negates joins A, where it can give variables their values.
func (c *compiler) parseUniversal(f *formula, outside []Word) {
	antecedent, consequent := term.True, c.NewStruct(allGoal, f.goal.Args()...)
	for more := true; more; {
		switch {
		case c.is(consequent, allGoal):
			consequent, _ = c.renamed(consequent.Arg(1), term.Variables(consequent.Arg(0)))
			f.locals = append(f.locals, without(term.Variables(consequent), term.Variables(f.goal))...)
			if consequent.Is(term.If) {
				antecedent, consequent = c.and(antecedent, consequent.Arg(0)), consequent.Arg(1)
			}
		case c.is(consequent, notGoal) &&
			len(without(among(f.locals, term.Variables(consequent)), term.Variables(antecedent))) > 0:
			antecedent, consequent = c.and(antecedent, consequent.Arg(0)), failGoal
		default:
			more = false
		}
	}
	shared := c.variables(outside...)
	whole, locals := c.renamed(c.NewStruct(term.If, antecedent, consequent),
		without(c.variables(antecedent, c.NewList(f.locals...)), shared))
	antecedent, consequent = whole.Arg(0), whole.Arg(1)
	f.kind, f.locals = kindAll, locals
	f.text = variantKey(f.goal)
	f.parts = []*formula{c.parse(antecedent, append(slices.Clone(shared), consequent), f.origin)}
	if consequent != failGoal {
		shared = append(shared, locals...)
		consequent, own := c.renamed(consequent, without(term.Variables(consequent), shared))
		f.parts = append(f.parts, &formula{origin: f.origin, kind: kindExist, goal: consequent, locals: own,
			parts: []*formula{c.parse(consequent, shared, f.origin)}})
	}
}

// some reports whether any formula within f passes the test.
func (f *formula) some(test func(*formula) bool) bool {
	return test(f) || slices.ContainsFunc(f.parts, func(part *formula) bool { return part.some(test) })
}

// free returns terms that hold, under the present bindings, the variables that f shares with its surroundings.
func (c *compiler) free(f *formula) (variables []Word) {
	switch f.kind {
	case kindGoal:
		return term.Variables(f.goal)
	case kindExit:
		return c.variables(f.closure.results...)
	}
	for _, part := range f.parts {
		variables = append(variables, c.free(part)...)
	}
	if f.kind == kindAll || f.kind == kindExist {
		// A local that is still unbound is the formula's own.
		return without(variables, f.locals)
	}
	return variables
}
