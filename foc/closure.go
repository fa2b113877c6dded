package foc

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/refract-plp/refract/engine/term"
)

// closure is the predicate that refutes a call of one pattern.
type closure struct {
	predicate int
	// call is the pattern. Its variables are the inputs, or universal; results are those that the caller reads.
	call            Word
	inputs, results []Word
	// key names the pattern with its results.
	key string
	// next is the continuation, or 0 if any solution of the call breaks the formula.
	next Word
	scope
	caller *formula
	size   int
	// open says that any argument may hold variables. The call is then all inputs, and the one result is next.
	open bool
}

type resultKey struct {
	pattern string
	result  int
}

// dispatcherKey tells apart the predicates that run continuations.
type dispatcherKey struct {
	drawing, verdict bool
	results          int
}

// pattern is a call in which each largest part without universal variables has become an input.
type pattern struct {
	call           Word
	inputs, values []Word
	own            map[Word]Word
	size           int
}

func (c *compiler) abstract(t Word, p *pattern) Word {
	t = t.Deref()
	if c.universal[t] {
		if p.own[t] == 0 {
			p.own[t] = c.NewVar()
			c.universal[p.own[t]] = true
		}
		return p.own[t]
	}
	if len(c.universals(t)) == 0 {
		p.inputs, p.values = append(p.inputs, c.NewVar()), append(p.values, c.snapshot(t))
		return p.inputs[len(p.inputs)-1]
	}
	p.size++
	return c.abstractArguments(t, p)
}

func (c *compiler) abstractArguments(t Word, p *pattern) Word {
	args := make([]Word, len(t.Args()))
	for i := range args {
		args[i] = c.abstract(t.Arg(i), p)
	}
	return c.NewStruct(t.Functor(), args...)
}

// isGrowing reports whether recursion is making ever larger patterns of a predicate.
func isGrowing(p *pattern, within *closure) bool {
	const mostSmaller = 2
	smaller := 0
	for ; within != nil; within = within.within {
		if within.call.Functor() == p.call.Functor() && within.size < p.size {
			smaller++
		}
	}
	return smaller > mostSmaller
}

// generalise moves the half-known arguments of a call into unifications after it.
func (c *compiler) generalise(f *formula, rest *agenda, s scope) Word {
	args := slices.Clone(f.goal.Args())
	for i, arg := range args {
		if arg.Deref().IsCompound() && len(c.universals(arg)) > 0 {
			args[i] = c.NewVar()
			c.quantify(args[i : i+1])
			rest = &agenda{&formula{origin: f.origin, goal: c.NewStruct(term.Equal, args[i], arg)}, rest}
		}
	}
	return c.unfold(&formula{origin: f.origin, goal: c.NewStruct(f.goal.Functor(), args...)}, rest, s)
}

// unfold compiles a call and what follows it into a call of a closure with a continuation.
func (c *compiler) unfold(f *formula, rest *agenda, s scope) Word {
	defer c.undo(len(c.trail))
	p := &pattern{own: map[Word]Word{}}
	p.call = c.abstractArguments(f.goal.Deref(), p)
	if isGrowing(p, s.within) {
		return c.generalise(f, rest, s)
	}
	cl := &closure{call: p.call, inputs: p.inputs, caller: f, size: p.size, scope: s}
	live := among(c.live(rest), term.Variables(f.goal))
	for _, v := range live {
		cl.results = append(cl.results, p.own[v])
	}
	cl.key = variantKey(c.NewList(p.call, c.NewList(p.inputs...), c.NewList(cl.results...)))

	start, inner := c.Top, s
	results := c.refresh(c.given(cl.key, live))
	if s.verdict != 0 {
		inner.verdict, cl.verdict = c.NewVar(), c.NewVar()
	}
	args, body := p.values, c.refute(rest, inner)
	if !c.isOutcome(body, false, inner) {
		args, cl.next = append(args, c.continuation(body, results, start, inner, f.origin)), c.NewVar()
	}
	return c.NewStruct(c.Added[c.fold(cl).predicate].Functor, withVerdict(args, s.verdict)...)
}

// given picks the results to which calls of a pattern give a value.
func (c *compiler) given(pattern string, results []Word) (given []Word) {
	for i, result := range results {
		if !c.untouched[resultKey{pattern, i}] {
			given = append(given, result)
		}
	}
	return given
}

func withVerdict(args []Word, verdict Word) []Word {
	if verdict == 0 {
		return args
	}
	return append(slices.Clip(args), verdict)
}

// captured returns the variables of a goal that were made before start, and so belong to the clause around it.
func captured(goal, start Word) []Word {
	return slices.DeleteFunc(term.Variables(goal), func(v Word) bool { return v >= start })
}

func (c *compiler) dispatcher(results int, s scope) int {
	key := dispatcherKey{s.drawing, s.verdict != 0, results}
	if _, made := c.dispatchers[key]; !made {
		c.dispatchers[key] = c.newPredicate("resume", len(withVerdict(make([]Word, 1+results), s.verdict)))
	}
	return c.dispatchers[key]
}

// continuation returns a term for which the dispatcher runs the body on the results.
func (c *compiler) continuation(body Word, results []Word, start Word, s scope, at *origin) Word {
	dispatcher := c.dispatcher(len(results), s)
	passed := withVerdict(results, s.verdict)
	if body.Is(c.Added[dispatcher].Functor) && slices.EqualFunc(body.Args()[1:], passed, term.Identical) &&
		body.Arg(0).IsVar() {
		// A last call passes its own continuation on, so that recursion does not lengthen it.
		return body.Arg(0)
	}
	shared := captured(body, start)
	key := fmt.Sprint(dispatcher, variantKey(c.NewList(body, c.NewList(shared...), c.NewList(passed...))))
	if c.continuations[key] == 0 {
		c.continuations[key] = term.NewFunctor(fmt.Sprint("k", len(c.continuations)+1), len(shared))
		c.addClause(dispatcher, append([]Word{c.NewStruct(c.continuations[key], shared...)}, passed...), body, at)
	}
	return c.NewStruct(c.continuations[key], shared...)
}

// nameOf gives a goal's name if it can be part of a plain atom.
func nameOf(goal Word) string {
	if goal.IsCallable() {
		name, _, _ := strings.Cut(goal.Functor().Name(), " ")
		needsQuotes := func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) }
		if !strings.ContainsFunc(name, needsQuotes) {
			return name
		}
	}
	return "goal"
}

// mostClosures stops a program whose patterns multiply without growing.
const mostClosures = 20000

// fold returns the closure that has been made for the same purpose, or else schedules this one.
func (c *compiler) fold(cl *closure) *closure {
	key := fmt.Sprint(cl.drawing, cl.verdict != 0, cl.next != 0, cl.key)
	if known := c.closures[key]; known != nil {
		return known
	}
	prefix := "not_"
	if cl.next != 0 {
		prefix = "all_"
	}
	if cl.verdict != 0 {
		prefix = "decide_" + prefix
	}
	cl.predicate = c.newPredicate(prefix+nameOf(cl.call), len(cl.parameters()))
	c.closures[key] = cl
	if len(c.closures) > mostClosures {
		c.refuse(cl.caller.origin, "it calls its predicates in too many patterns of known and unknown arguments")
	} else {
		c.pending = append(c.pending, cl)
	}
	return cl
}

func (cl *closure) parameters() []Word {
	return withVerdict(withVerdict(cl.inputs, cl.next), cl.verdict)
}

// define compiles the clauses of a closure's predicate, as the alternatives of one antecedent.
func (c *compiler) define(cl *closure) {
	clauses, at := c.clausesOf(cl.call.Functor())
	var body *formula
	var sorted []int
	for i, clause := range slices.Backward(clauses) {
		parts := []*formula{{origin: at[i], goal: c.enter(cl, clause)}}
		if rest := c.parse(clause.Body, []Word{clause.Head}, at[i]); rest.kind == kindAnd {
			parts = append(parts, rest.parts...)
		} else {
			parts = append(parts, rest)
		}
		body = c.committed(&formula{origin: at[i], kind: kindAnd, parts: parts}, body)
		for j, sort := range c.signatures[cl.call.Functor()] {
			if !cl.open && c.sorts[sort.Deref()] != nil && !clause.Head.Arg(j).IsVar() &&
				slices.Contains(cl.inputs, cl.call.Arg(j)) && !slices.Contains(sorted, j) {
				sorted = append(sorted, j)
			}
		}
	}
	s := cl.scope
	s.within = cl
	exit := &formula{origin: body.origin, kind: kindExit, closure: cl}
	refute := c.refute
	if cl.open {
		refute = c.refuteCopy
	}
	c.eachCase(cl, sorted, func() {
		if goal := refute(before([]*formula{body, exit}, nil), s); goal != failGoal {
			c.addClause(cl.predicate,
				c.snapshot(c.NewStruct(c.Added[cl.predicate].Functor, cl.parameters()...)).Args(), goal, body.origin)
		}
	})
	if len(c.Added[cl.predicate].Clauses) == 0 {
		c.addClause(cl.predicate, cl.parameters(), failGoal, body.origin)
	}
}

// enter readies the variables of a clause, and returns the goal that matches its head with the closure's call.
func (c *compiler) enter(cl *closure, clause Clause) Word {
	if !cl.open {
		c.quantify(c.variables(clause.Head, clause.Body))
		return c.NewStruct(term.Equal, cl.call, clause.Head)
	}
	var inputs, patterns []Word
	for i, input := range cl.inputs {
		arg := clause.Head.Arg(i)
		if arg.IsVar() && !slices.Contains(cl.inputs, arg) {
			// The clause is a copy, so its variable can stand for the input for good.
			*arg.Cell() = input
		} else {
			inputs, patterns = append(inputs, input), append(patterns, arg)
		}
	}
	if inputs == nil {
		return term.True
	}
	return c.NewStruct(term.Equal, c.tuple(inputs), c.tuple(patterns))
}

func (c *compiler) clausesOf(f term.Functor) (clauses []Clause, at []*origin) {
	if made, isChoice := c.choices[f]; isChoice {
		clause := made.clause.Build(c.Heap)
		args, _ := clause.Arg(0).Elements()
		return []Clause{{Head: c.NewStruct(f, args...), Body: clause.Arg(1)}}, []*origin{made.origin}
	}
	clauses = c.program.Clauses(f)
	for _, clause := range clauses {
		at = append(at, &origin{clause.Pos, f, c.program.Reading(f)})
	}
	return clauses, at
}

// eachCase gives the inputs at the positions each combination of their sorts' constructors. Cases take the
// place of disunification, so that the closure can enumerate those inputs.
func (c *compiler) eachCase(cl *closure, positions []int, visit func()) {
	if len(positions) == 0 {
		visit()
		return
	}
	height := len(c.trail)
	for _, constructor := range c.sorts[c.signatures[cl.call.Functor()][positions[0]].Deref()] {
		if constructor.IsCompound() {
			constructor = c.NewSkeleton(constructor.Functor())
		}
		c.bind(cl.call.Arg(positions[0]), constructor)
		c.eachCase(cl, positions[1:], visit)
		c.undo(height)
	}
}

// exit hands a solution of a closure's call to its continuation.
func (c *compiler) exit(f *formula, s scope) Word {
	cl := f.closure
	for i, result := range cl.results {
		result = result.Deref()
		key, others := resultKey{cl.key, i}, slices.Delete(slices.Clone(cl.results), i, i+1)
		switch untouched := c.universal[result] && !slices.Contains(c.variables(others...), result); {
		case untouched && !c.untouched[key]:
			c.untouched[key], c.stale = true, true
		case untouched != c.untouched[key], !untouched && len(c.universals(result)) > 0:
			c.reopen(s, certain)
		}
	}
	return c.resume(cl, c.given(cl.key, cl.results), s)
}

// resume is the goal that runs a closure's continuation on some results.
func (c *compiler) resume(cl *closure, results []Word, s scope) Word {
	if cl.next == 0 {
		return c.outcome(false, s)
	}
	dispatcher := c.dispatcher(len(results), s)
	args := withVerdict(append([]Word{cl.next}, results...), s.verdict)
	return c.snapshot(c.NewStruct(c.Added[dispatcher].Functor, args...))
}
