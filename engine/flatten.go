package engine

import (
	"github.com/refract-plp/refract/engine/term"
)

type goalKind uint8

const (
	goalCall   goalKind = iota
	goalInline          // a unification, a test or arithmetic, which needs no call
	goalRecord          // args[0] is a copy of the record
	goalEntry           // args[0] is the clause's cut level
	goalHeight          // args[0] is the present cut level
	goalCut             // cut to the level in args[0]
	goalSoften
	goalFail
	goalEither // left, or on backtracking right
	goalSelect // left if the tests hold, else right, with no choice
)

// goal is a step of a clause body, with control constructs reduced to cuts and two kinds of branch.
type goal struct {
	kind               goalKind
	functor            term.Functor
	args               []Word
	record             term.Record
	tests, left, right []goal
	// start and end are places in the clause, counted in goals. The left branch ends at middle.
	start, middle, end int
}

const (
	// mostInlineCells is the size above which a term is copied from a record, not built by instructions.
	// It also bounds the compiler's recursion on terms.
	mostInlineCells = 256
	mostNesting     = 100000
)

// Opaque wraps goals that run as if they stood there themselves, but that an analysis of the clause is not to look into.
var Opaque = term.NewFunctor("$opaque", 1)

var (
	cutAtom      = term.Atom("!")
	failAtom     = term.Atom("fail")
	falseAtom    = term.Atom("false")
	callFunctor  = term.NewFunctor("call", 1)
	isFunctor    = term.NewFunctor("is", 2)
	inlinedTests = map[term.Functor]instruction{
		term.NewFunctor("<", 2):        {op: opCompare, mask: less},
		term.NewFunctor("=<", 2):       {op: opCompare, mask: less | equal},
		term.NewFunctor(">", 2):        {op: opCompare, mask: greater},
		term.NewFunctor(">=", 2):       {op: opCompare, mask: greater | equal},
		term.NewFunctor("=:=", 2):      {op: opCompare, mask: equal},
		term.NewFunctor(`=\=`, 2):      {op: opCompare, mask: less | greater},
		term.NewFunctor("@<", 2):       {op: opOrder, mask: less},
		term.NewFunctor("@=<", 2):      {op: opOrder, mask: less | equal},
		term.NewFunctor("@>", 2):       {op: opOrder, mask: greater},
		term.NewFunctor("@>=", 2):      {op: opOrder, mask: greater | equal},
		term.NewFunctor("==", 2):       {op: opIdentical, mask: equal},
		term.NewFunctor(`\==`, 2):      {op: opIdentical, mask: less | greater},
		term.NewFunctor("var", 1):      {op: opType, mask: 1 << term.TagRef},
		term.NewFunctor("nonvar", 1):   {op: opType, mask: 0xff &^ (1 << term.TagRef)},
		term.NewFunctor("atom", 1):     {op: opType, mask: 1 << term.TagAtom},
		term.NewFunctor("integer", 1):  {op: opType, mask: integerTags},
		term.NewFunctor("float", 1):    {op: opType, mask: 1 << term.TagFloat},
		term.NewFunctor("number", 1):   {op: opType, mask: integerTags | 1<<term.TagFloat},
		term.NewFunctor("atomic", 1):   {op: opType, mask: integerTags | 1<<term.TagFloat | 1<<term.TagAtom},
		term.NewFunctor("compound", 1): {op: opType, mask: compoundTags},
		term.NewFunctor("callable", 1): {op: opType, mask: compoundTags | 1<<term.TagAtom},
	}
)

const (
	integerTags  = 1<<term.TagInt | 1<<term.TagBig
	compoundTags = 1<<term.TagStruct | 1<<term.TagList
)

// flatten appends the goals of a body. A cut in it goes back to the level in the variable level.
func (c *compiler) flatten(goals []goal, body, level Word, depth int) []goal {
	if depth > mostNesting {
		c.m.ResourceError("clause_nesting")
	}
	for ; body.Is(term.Comma); body = body.Arg(1) {
		goals = c.flatten(goals, body.Arg(0), level, depth+1)
	}
	switch {
	case body.IsVar():
		return append(goals, goal{functor: callFunctor, args: []Word{body}})
	case !body.IsCallable():
		c.m.TypeError("callable", c.body)
	case body.Is(Opaque):
		return c.flatten(goals, body.Arg(0), level, depth+1)
	case body == term.True:
		return goals
	case body == failAtom || body == falseAtom:
		return append(goals, goal{kind: goalFail})
	case body == cutAtom:
		return append(goals, goal{kind: goalCut, args: []Word{level}})
	case body.Is(term.Not):
		negated := body.Arg(0)
		if !isBody(negated) {
			negated = c.m.NewStruct(callFunctor, negated)
		}
		return c.conditional(goals, goalCut, negated, failAtom, term.True, level, depth+1)
	case body.Is(term.If) || body.Is(term.Soft):
		return c.conditional(goals, commitOf(body), body.Arg(0), body.Arg(1), failAtom, level, depth+1)
	case body.Is(term.Or):
		if first := body.Arg(0); first.Is(term.If) || first.Is(term.Soft) {
			return c.conditional(goals, commitOf(first), first.Arg(0), first.Arg(1), body.Arg(1), level, depth+1)
		}
		return append(goals, goal{kind: goalEither,
			left: c.flatten(nil, body.Arg(0), level, depth+1), right: c.flatten(nil, body.Arg(1), level, depth+1)})
	}
	g := goal{functor: body.Functor()}
	if _, test := inlinedTests[g.functor]; test || g.functor == term.Equal || g.functor == isFunctor {
		g.kind = goalInline
	}
	goals, g.args = c.arguments(goals, body)
	return append(goals, g)
}

func commitOf(conditional Word) goalKind {
	if conditional.Is(term.Soft) {
		return goalSoften
	}
	return goalCut
}

func (c *compiler) conditional(goals []goal, commit goalKind, condition, then, otherwise, level Word, depth int) []goal {
	outer, inner := c.m.NewVar(), c.m.NewVar()
	tests := c.flatten(nil, condition, inner, depth)
	right := c.flatten(nil, otherwise, level, depth)
	if onlyTests(tests) {
		return append(goals, goal{kind: goalSelect, tests: tests, left: c.flatten(nil, then, level, depth), right: right})
	}
	left := append([]goal{{kind: goalHeight, args: []Word{inner}}}, tests...)
	left = c.flatten(append(left, goal{kind: commit, args: []Word{outer}}), then, level, depth)
	return append(goals, goal{kind: goalHeight, args: []Word{outer}}, goal{kind: goalEither, left: left, right: right})
}

func onlyTests(goals []goal) bool {
	for _, g := range goals {
		if _, test := inlinedTests[g.functor]; !test {
			return false
		}
	}
	return true
}

// arguments returns the arguments of a head or goal. Each large one becomes a variable, with goals that bind it.
func (c *compiler) arguments(goals []goal, t Word) ([]goal, []Word) {
	m, args := c.m, make([]Word, len(t.Args()))
	if len(args) > MaxPredicateArity {
		m.RepresentationError("max_arity")
	}
	for i := range args {
		if args[i] = t.Arg(i); cellsLeft(args[i], mostInlineCells) >= 0 {
			continue
		}
		// The record lists the term and its variables; taking the list apart ties them to the clause.
		parts, rest := append([]Word{args[i]}, term.Variables(args[i])...), m.NewVar()
		goals = append(goals, goal{kind: goalRecord, args: []Word{rest}, record: term.NewRecord(m.NewList(parts...)).Compact()})
		args[i] = m.NewVar()
		parts[0] = args[i]
		for _, part := range parts {
			list := m.NewStruct(term.Dot, part, m.NewVar())
			goals = append(goals, goal{kind: goalInline, functor: term.Equal, args: []Word{rest, list}})
			rest = list.Arg(1)
		}
	}
	return goals, args
}

// cellsLeft takes a term's size from the allowance, and stops once that is negative.
func cellsLeft(t Word, allowance int) int {
	for _, arg := range t.Args() {
		if allowance--; allowance < 0 {
			break
		}
		allowance = cellsLeft(arg.Deref(), allowance)
	}
	return allowance
}

func isControl(t Word) bool {
	return t.Is(term.Comma) || t.Is(term.Or) || t.Is(term.If) || t.Is(term.Soft)
}

// isBody reports whether every goal of t is callable or a variable.
func isBody(t Word) bool { return !someGoal(t, Word.IsNumber) }

func someGoal(t Word, test func(Word) bool) bool {
	var room [8]Word
	for pending, steps := append(room[:0], t), 0; len(pending) > 0 && steps < 1<<24; steps++ {
		t, pending = pending[len(pending)-1], pending[:len(pending)-1]
		if isControl(t) {
			pending = append(pending, t.Arg(1), t.Arg(0))
		} else if test(t) {
			return true
		}
	}
	return false
}

// withCalls returns a body in which each variable that stands as a goal is call(Variable), so that binding
// it to a cut later changes nothing.
func (m *Machine) withCalls(body Word) Word {
	if !someGoal(body, Word.IsVar) {
		return body
	}
	whole := m.NewStruct(callFunctor, body)
	for pending := []*Word{&whole.Args()[0]}; len(pending) > 0; {
		place := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; place.Deref().IsVar() {
			*place = m.NewStruct(callFunctor, *place)
		} else if t := place.Deref(); isControl(t) {
			*place = m.NewStruct(t.Functor(), t.Args()...)
			pending = append(pending, &place.Args()[0], &place.Args()[1])
		}
	}
	return whole.Arg(0)
}
