package engine

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// variable is what the compiler knows of one variable of a clause.
type variable struct {
	uses, last int  // the number of occurrences, and the place of the last
	latest     int  // 1 + the number of the last among all occurrences
	chunk      int  // the run of goals between two calls in which it first occurs
	permanent  bool // it outlives its chunk, so it needs a frame slot
	set        bool // it has a value on the path being compiled
	home       int32
	// wanted is 1 + the argument register in which its chunk's call takes it, or 0.
	wanted int32
}

// occurrence is the place of a variable, with 1 + the number of its occurrence before that, or 0.
type occurrence struct{ place, previous int }

// stretch is the places after one, up to another.
type stretch struct{ after, end int }

// compiler turns one clause into instructions. While it works, the clause's variables are numbered markers.
type compiler struct {
	m       *Machine
	resolve func(term.Functor) *Pred
	clause  *Clause
	body    Word
	code    []instruction

	marked    []Word
	variables []variable
	slots     []int // the permanent variables
	framed    bool
	// skipped has the other branches of the disjunctions whose first branch is being compiled.
	skipped     []stretch
	occurrences []occurrence
	// place and chunk count goals and chunks; inChunk counts the variables that began in this chunk.
	place, chunk, inChunk int

	// occupants gives 1 + the variable in each argument register, 0 if it is free, and -1 for an unread argument.
	occupants          []int
	temporary, scratch int32
}

// compile compiles a clause whose head is callable.
func (m *Machine) compile(t Word, resolve func(term.Functor) *Pred) *Clause {
	head, body := SplitClause(t)
	clause, flat := &Clause{functor: head.Functor(), keys: make([]Word, len(head.Args()))}, body == term.True && len(head.Args()) <= MaxPredicateArity
	for i, arg := range head.Args() {
		clause.keys[i], flat = keyOf(arg), flat && isConstant(arg.Deref())
	}
	if flat {
		return clause
	}
	mark := m.Mark()
	if called := m.withCalls(body); called != body {
		t = m.NewStruct(term.Neck, head, called)
	}
	clause.rule = &rule{source: term.NewRecord(t).Compact()}
	c := &m.compiler
	*c = compiler{m: m, resolve: resolve, clause: clause, body: body, code: c.code[:0], marked: c.marked[:0],
		variables: c.variables[:0], slots: c.slots[:0], occupants: c.occupants[:0], temporary: firstTemporary,
		skipped: c.skipped[:0], occurrences: c.occurrences[:0]}
	level := m.NewVar()
	goals, args := c.arguments([]goal{{kind: goalEntry, args: []Word{level}}}, head)
	goals = c.flatten(goals, body, level, 0)

	defer func() { term.Unbind(c.marked) }()
	for _, arg := range args {
		c.noteTerm(arg)
	}
	c.noteGoals(goals, true)
	if c.framed = c.framed || len(c.slots) > 0; c.framed {
		c.add(instruction{op: opAllocate, a: int32(frameSlots + len(c.slots)*cell)})
	}
	c.head(args)
	c.goals(goals, true)
	clause.rule.code = linkCode(c.code)
	m.Reset(mark)
	return clause
}

func (c *compiler) variable(t Word) *variable { return &c.variables[t.Number()] }

func (c *compiler) noteTerm(t Word) {
	if t = t.Deref(); t.IsVar() {
		*t.Cell() = term.Numbered(len(c.variables))
		c.marked, c.variables = append(c.marked, t), append(c.variables, variable{chunk: c.chunk})
		if t, c.inChunk = t.Deref(), c.inChunk+1; c.inChunk > (firstScratch-firstTemporary)/4 {
			c.makePermanent(t.Number())
		}
	}
	if t.IsNumbered() {
		v := c.variable(t)
		c.occurrences = append(c.occurrences, occurrence{c.place, v.latest})
		v.uses++
		v.last, v.latest = c.place, len(c.occurrences)
		if v.chunk != c.chunk {
			c.makePermanent(t.Number())
		}
	}
	for _, arg := range t.Args() {
		c.noteTerm(arg)
	}
}

func (c *compiler) makePermanent(n int) {
	if v := &c.variables[n]; !v.permanent {
		v.permanent, v.home = true, -int32(frameSlots+len(c.slots)*cell)
		c.slots = append(c.slots, n)
	}
}

// noteGoals finds where each variable lives. last says that nothing follows the goals.
func (c *compiler) noteGoals(goals []goal, last bool) {
	for i := range goals {
		g, last := &goals[i], last && i == len(goals)-1
		c.place++
		g.start = c.place
		for j, arg := range g.args {
			c.noteTerm(arg)
			if arg = arg.Deref(); g.kind == goalCall && arg.IsNumbered() && c.variable(arg).wanted == 0 {
				c.variable(arg).wanted = int32(j + 1)
			}
		}
		switch g.kind {
		case goalCall:
			c.chunk, c.inChunk, c.framed = c.chunk+1, 0, c.framed || !last
		case goalEither, goalSelect:
			c.noteGoals(g.tests, false)
			c.noteGoals(g.left, last)
			g.middle = c.place
			if g.kind == goalEither {
				c.chunk, c.framed = c.chunk+1, true
			}
			c.noteGoals(g.right, last)
			// What is used after the branches join is kept in the frame, whichever branch ran.
			c.chunk++
		}
		g.end = c.place
	}
}

func (c *compiler) add(i instruction) int {
	if len(c.code)%(term.Slack/4) == term.Slack/4-1 {
		c.code = append(c.code, instruction{op: opRoom})
	}
	c.code = append(c.code, i)
	return len(c.code) - 1
}

// land makes the instruction at from jump to the next one added.
func (c *compiler) land(from int) { c.code[from].c = int32(len(c.code) - from) }

// liveAfter lists the slots that hold a value which a goal after the place needs.
func (c *compiler) liveAfter(place int) *detail {
	var live []int32
	for _, n := range c.slots {
		if v := &c.variables[n]; v.set && c.isUsedAfter(v, place) {
			live = append(live, v.home)
		}
	}
	return &detail{live: live}
}

// isUsedAfter leaves out the branches that are not taken, for which only a choice keeps a variable.
func (c *compiler) isUsedAfter(v *variable, place int) bool {
	skipped := c.skipped
	for at := v.latest; at != 0 && c.occurrences[at-1].place > place; at = c.occurrences[at-1].previous {
		own := c.occurrences[at-1].place
		// The outer branches come first, and lie later in the clause.
		for len(skipped) > 0 && own <= skipped[0].after {
			skipped = skipped[1:]
		}
		if len(skipped) == 0 || own > skipped[0].end {
			return true
		}
	}
	return false
}

func (c *compiler) goals(goals []goal, last bool) {
	for i := range goals {
		g, last := &goals[i], last && i == len(goals)-1
		c.scratch = firstScratch
		switch g.kind {
		case goalCall:
			if c.call(g, last); last {
				return
			}
		case goalEither, goalSelect:
			if c.branches(g, last); last {
				return
			}
		case goalInline:
			c.inline(g)
		case goalRecord:
			c.add(instruction{op: opPutRecord, a: c.define(g.args[0].Deref()), detail: &detail{record: g.record}})
		case goalEntry:
			c.level(opEntry, g)
		case goalHeight:
			c.level(opHeight, g)
		case goalCut:
			c.add(instruction{op: opCut, a: c.value(g.args[0])})
		case goalSoften:
			c.add(instruction{op: opSoften, a: c.value(g.args[0])})
		case goalFail:
			c.add(instruction{op: opFail})
		}
	}
	if last {
		c.leave(instruction{op: opProceed})
	}
}

func (c *compiler) level(op opcode, g *goal) {
	if v := g.args[0].Deref(); c.variable(v).uses > 1 {
		c.add(instruction{op: op, a: c.define(v)})
	}
}

func (c *compiler) leave(exit instruction) {
	if c.framed {
		c.add(instruction{op: opDeallocate})
	}
	c.add(exit)
}

func (c *compiler) call(g *goal, last bool) {
	for j, arg := range g.args {
		c.scratch = firstScratch
		if arg = arg.Deref(); arg.IsNumbered() && c.variable(arg).set && c.variable(arg).home == int32(j) {
			continue
		}
		// A variable that this or a later argument needs must first leave the register.
		if n := *c.occupant(j) - 1; n >= 0 && slices.ContainsFunc(g.args[j:], func(t Word) bool { return mentions(t, n) }) {
			c.variables[n].home = c.newTemporary()
			c.add(instruction{op: opMove, a: c.variables[n].home, b: j})
		}
		*c.occupant(j) = -1
		c.put(arg, int32(j))
	}
	if last {
		c.leave(instruction{op: opExecute, pred: c.resolve(g.functor), detail: &detail{clause: c.clause}})
	} else {
		resume := c.liveAfter(g.end)
		resume.clause = c.clause
		c.add(instruction{op: opCall, pred: c.resolve(g.functor), detail: resume})
	}
	c.freeRegisters()
}

func (c *compiler) freeRegisters() { c.occupants, c.temporary = c.occupants[:0], firstTemporary }

func mentions(t Word, n int) bool {
	t = t.Deref()
	return t == term.Numbered(n) || slices.ContainsFunc(t.Args(), func(arg Word) bool { return mentions(arg, n) })
}

func (c *compiler) branches(g *goal, last bool) {
	// A variable that is used after the branches must have a value whichever ran.
	for _, n := range c.slots {
		if v := &c.variables[n]; !v.set && v.last > g.end && g.mentions(n) {
			c.value(term.Numbered(n))
			c.scratch = firstScratch
		}
	}
	variables, occupants, temporary := slices.Clone(c.variables), slices.Clone(c.occupants), c.temporary
	var toRight []int
	live := c.liveAfter(g.start)
	if g.kind == goalEither {
		toRight = append(toRight, c.add(instruction{op: opBranch}))
	}
	for i := range g.tests {
		c.scratch = firstScratch
		toRight = append(toRight, c.test(&g.tests[i]))
	}
	c.skipped = append(c.skipped, stretch{g.middle, g.end})
	c.goals(g.left, last)
	c.skipped = c.skipped[:len(c.skipped)-1]
	toEnd := c.add(instruction{op: opJump, detail: live})
	for _, from := range toRight {
		c.land(from)
	}
	copy(c.variables, variables)
	c.occupants, c.temporary = occupants, temporary
	c.goals(g.right, last)
	c.land(toEnd)
	copy(c.variables, variables)
	c.freeRegisters()
}

func (g *goal) mentions(n int) bool {
	for _, goals := range [...][]goal{g.tests, g.left, g.right} {
		for i := range goals {
			if goals[i].mentions(n) {
				return true
			}
		}
	}
	return slices.ContainsFunc(g.args, func(t Word) bool { return mentions(t, n) })
}

func (c *compiler) inline(g *goal) {
	switch g.functor {
	case term.Equal:
		a, b := g.args[0].Deref(), g.args[1].Deref()
		if !a.IsNumbered() || !c.variable(a).set {
			a, b = b, a
		}
		c.get(b, c.value(a))
	case isFunctor:
		expression, context := g.args[1].Deref(), c.m.Program.Pred(isFunctor)
		result := c.expression(expression, context)
		if inlinedFunction(expression) == nil && !expression.IsNumber() {
			c.add(instruction{op: opEvaluate, a: result, c: c.newScratch(), pred: context})
			result = c.scratch - 1
		}
		// The last instruction can write a new variable directly.
		if v := g.args[0].Deref(); v.IsNumbered() && !c.variable(v).set && !expression.IsNumber() {
			c.code[len(c.code)-1].c = c.define(v)
		} else {
			c.get(v, result)
		}
	default:
		c.test(g)
	}
}

// test compiles a test and returns the instruction that jumps when it fails.
func (c *compiler) test(g *goal) int {
	test := inlinedTests[g.functor]
	test.pred = c.m.Program.Pred(g.functor)
	if test.op == opCompare {
		c.operands(&test, g.args, func(t Word) int32 { return c.expression(t, test.pred) })
	} else {
		c.operands(&test, g.args, c.value)
	}
	return c.add(test)
}

func (c *compiler) operands(i *instruction, args []Word, compile func(Word) int32) {
	i.a, i.b, i.w = compile(args[0].Deref()), constOperand, term.Int(0)
	if len(args) == 1 {
		return
	}
	if second := args[1].Deref(); isConstant(second) {
		i.w = second
	} else {
		i.b = int(compile(second))
	}
}

func inlinedFunction(t Word) *function {
	if t.Tag() != term.TagStruct || IsSubscript(t) {
		return nil
	}
	return functions[t.Functor()]
}

// expression returns an operand that holds the value of t, or a term that is still to be evaluated.
func (c *compiler) expression(t Word, context *Pred) int32 {
	f := inlinedFunction(t)
	if f == nil {
		return c.value(t)
	}
	i := instruction{op: f.op, pred: context, detail: &detail{function: f}}
	c.operands(&i, t.Args(), func(arg Word) int32 { return c.expression(arg, context) })
	i.c = c.newScratch()
	c.add(i)
	return i.c
}
