package unread

import (
	"math"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file takes clauses apart into the form that the analyses read, with sets of numbers for their variables.

type clause struct {
	head, body *goal
	variables  []Word
}

type goalKind uint8

const (
	// simple is any goal that is none of the others.
	simple goalKind = iota
	unification
	cut
	failure
	// The kinds from here on have parts. A conditional has a condition and what follows it; with an else it is the
	// first part of a disjunction.
	conjunction
	disjunction
	conditional
	negation
)

type goal struct {
	kind goalKind
	term Word
	// role and builder are those of a simple goal's predicate.
	role    Role
	builder builder
	args    []argument
	parts   []*goal
	// variables has all of the goal's, and repeated those that occur more than once among its arguments.
	variables, repeated Set
}

type argument struct {
	term      Word
	variables Set
	// tail has the variable that the argument is, or in which it ends as a list. isList says that it ends in [].
	tail   Set
	isList bool
}

// variable has the one that an argument is, or else is empty.
func (a *argument) variable() Set {
	if a.term.IsVar() {
		return a.variables
	}
	return 0
}

// variablesAt returns the variables of the arguments at some positions.
func (g *goal) variablesAt(positions Set) (variables Set) {
	for i := range g.args {
		if positions.Has(i) {
			variables |= g.args[i].variables
		}
	}
	return variables
}

// positionsWithin returns those of the arguments that have no variables but the given ones.
func (g *goal) positionsWithin(variables Set) (positions Set) {
	for i := range g.args {
		if g.args[i].variables.within(variables) {
			positions |= only(i)
		}
	}
	return positions
}

// some reports whether a test holds of a goal or of any goal in it.
func (g *goal) some(test func(*goal) bool) bool {
	return test(g) || slices.ContainsFunc(g.parts, func(part *goal) bool { return part.some(test) })
}

func variablesOf(goals []*goal) (variables Set) {
	for _, g := range goals {
		variables |= g.variables
	}
	return variables
}

// numberOf returns the empty set for a variable that is not the clause's.
func (c *clause) numberOf(variable Word) Set {
	if i := slices.Index(c.variables, variable); i >= 0 {
		return only(i)
	}
	return 0
}

func (c *clause) variablesIn(t Word) (variables Set) {
	for _, variable := range term.Variables(t) {
		variables |= c.numberOf(variable)
	}
	return variables
}

// terms returns some of a clause's variables.
func (c *clause) terms(variables Set) (terms []Word) {
	for i := range variables.Members() {
		terms = append(terms, c.variables[i])
	}
	return terms
}

// clausesOf returns nil for a predicate that is unknown, or too large to analyse.
func (r *rewriter) clausesOf(f term.Functor) []*clause {
	const mostOrdinary = 1 << 14
	parsed, seen := r.parsed[f]
	if seen || !r.Role(f).hasClauses() {
		return parsed
	}
	most := math.MaxInt
	if r.Role(f) == Ordinary {
		most = mostOrdinary
	}
	clauses := r.Clauses(f, most)
	for _, source := range clauses {
		c := r.parse(source, true)
		if c == nil {
			parsed = nil
			break
		}
		parsed = append(parsed, c)
	}
	r.parsed[f] = parsed
	return parsed
}

type parser struct {
	*rewriter
	*clause
	// text has the source, and the goals of the helpers that have been written out. unfoldings counts those.
	text       []Word
	unfoldings int
	// simplifies allows the parser to bind variables of the source, in ways that keep its meaning.
	simplifies bool
	tooLarge   bool
}

// parse returns nil if a clause is too large.
func (r *rewriter) parse(source Clause, simplifies bool) *clause {
	p := parser{rewriter: r, clause: new(clause), text: []Word{source.Head, source.Body}, simplifies: simplifies}
	p.body = p.conjunction(source.Body, 0)
	p.head = p.withArguments(&goal{term: source.Head})
	if p.tooLarge {
		return nil
	}
	return p.clause
}

func conjuncts(body Word) (goals []Word) {
	for pending := []Word{body}; len(pending) > 0; {
		last := len(pending) - 1
		body, pending = pending[last], pending[:last]
		if body.Is(term.Comma) {
			pending = append(pending, body.Arg(1), body.Arg(0))
		} else {
			goals = append(goals, body)
		}
	}
	return goals
}

// conjunction parses any body as one, though it may have a single part.
func (p *parser) conjunction(body Word, depth int) *goal {
	const deepest = 1 << 10
	whole := &goal{kind: conjunction, term: body}
	if depth > deepest {
		p.tooLarge = true
		return whole
	}
	goals := conjuncts(body)
	if p.simplifies {
		goals = p.simplified(body, goals)
	}
	for _, part := range goals {
		whole.parts = append(whole.parts, p.goal(part, depth+1))
	}
	whole.variables = variablesOf(whole.parts)
	return whole
}

var (
	cutAtom   = term.Atom("!")
	failAtom  = term.Atom("fail")
	falseAtom = term.Atom("false")
)

func (p *parser) goal(t Word, depth int) *goal {
	g := &goal{term: t}
	switch {
	case !t.IsCallable():
		p.argument(g, t)
		return g
	case t == cutAtom:
		g.kind = cut
	case t == failAtom || t == falseAtom:
		g.kind = failure
	case t.Is(term.Equal):
		g.kind = unification
	case t.Is(term.Or):
		g.kind = disjunction
	case t.Is(term.If) || t.Is(term.Soft):
		g.kind = conditional
	case t.Is(term.Not):
		g.kind = negation
	default:
		g.role, g.builder = p.Role(t.Functor()), p.builderOf(t.Functor())
	}
	if g.kind < conjunction {
		return p.withArguments(g)
	}
	for i := range t.Args() {
		g.parts = append(g.parts, p.conjunction(t.Arg(i), depth))
	}
	g.variables = variablesOf(g.parts)
	return g
}

func (p *parser) withArguments(g *goal) *goal {
	g.args = make([]argument, len(g.term.Args()))
	p.tooLarge = p.tooLarge || len(g.args) > setSize
	for i := range g.args {
		g.args[i] = p.argument(g, g.term.Arg(i))
	}
	return g
}

// argument also adds the variables to the goal's.
func (p *parser) argument(g *goal, t Word) argument {
	a := argument{term: t}
	term.EachVariable(t, func(variable Word) bool {
		own := p.number(variable)
		g.repeated |= g.variables & own
		g.variables |= own
		a.variables |= own
		return true
	})
	_, end := t.Length()
	if end.IsVar() {
		a.tail = p.number(end)
	}
	a.isList = end == term.Nil
	return a
}

func (p *parser) number(variable Word) Set {
	if own := p.numberOf(variable); own != 0 {
		return own
	}
	if len(p.variables) == setSize {
		p.tooLarge = true
		return 0
	}
	p.variables = append(p.variables, variable)
	return only(len(p.variables) - 1)
}

// build returns a goal as a term, with a replacement for each goal in it that has one.
func (r *rewriter) build(g *goal, replacements map[*goal]Word) Word {
	if replacement := replacements[g]; replacement != 0 {
		return replacement
	}
	if g.kind < conjunction {
		return g.term
	}
	var parts []Word
	if g.kind == conjunction {
		for _, part := range g.parts {
			parts = append(parts, conjuncts(r.build(part, replacements))...)
		}
		return r.heap.NewConjunction(parts...)
	}
	for _, part := range g.parts {
		parts = append(parts, r.build(part, replacements))
	}
	return r.heap.NewStruct(g.term.Functor(), parts...)
}
