package engine

import "github.com/refract-plp/refract/engine/term"

// This file compiles the matching and building of terms, and gives out registers.

func isConstant(t Word) bool { return t.IsAtom() || t.IsInt() }

func (c *compiler) occupant(register int) *int {
	for len(c.occupants) <= register {
		c.occupants = append(c.occupants, 0)
	}
	return &c.occupants[register]
}

func (c *compiler) newTemporary() int32 {
	if c.temporary++; c.temporary > firstScratch {
		c.m.ResourceError("registers")
	}
	return c.temporary - 1
}

func (c *compiler) newScratch() int32 {
	c.scratch++
	return c.scratch - 1
}

// define returns the operand that the caller must fill with a variable's first value.
func (c *compiler) define(t Word) int32 {
	v := c.variable(t)
	switch v.set = true; {
	case v.permanent:
	case v.uses == 1:
		v.home = c.newScratch()
	case v.wanted != 0 && *c.occupant(int(v.wanted - 1)) == 0:
		v.home = v.wanted - 1
		*c.occupant(int(v.home)) = t.Number() + 1
	default:
		v.home = c.newTemporary()
	}
	return v.home
}

func (c *compiler) head(args []Word) {
	for i := range args {
		*c.occupant(i) = -1
	}
	for i, arg := range args {
		c.scratch = firstScratch
		*c.occupant(i) = 0
		if arg = arg.Deref(); !arg.IsNumbered() || c.variable(arg).set || c.variable(arg).permanent {
			c.get(arg, int32(i))
		} else if v := c.variable(arg); v.uses > 1 {
			v.set, v.home = true, int32(i)
			*c.occupant(i) = arg.Number() + 1
		}
	}
}

// get unifies an operand with a term.
func (c *compiler) get(t Word, from int32) {
	switch {
	case t.IsNumbered() && !c.variable(t).set:
		c.add(instruction{op: opMove, a: c.define(t), b: int(from)})
	case isConstant(t):
		c.add(instruction{op: opGetConst, a: from, w: t})
	case !t.IsCompound():
		c.add(instruction{op: opGetValue, a: from, b: int(c.value(t))})
	default:
		c.open(t, from, opGetList, opGetStruct)
		first := c.scratch
		for i := range t.Args() {
			if t.Arg(i).HasCells() {
				c.newScratch()
			}
		}
		c.eachArgument(t, first, opArgVar)
		for i := range t.Args() {
			if t.Arg(i).HasCells() {
				c.get(t.Arg(i), first)
				first++
			}
		}
	}
}

// put builds a term in an operand.
func (c *compiler) put(t Word, to int32) {
	switch {
	case t.IsNumbered() && !c.variable(t).set:
		c.add(instruction{op: opNewVar, a: to, b: int(c.define(t))})
	case t.IsNumbered():
		c.add(instruction{op: opMove, a: to, b: int(c.variable(t).home)})
	case isConstant(t):
		c.add(instruction{op: opPutConst, a: to, w: t})
	case !t.IsCompound():
		c.add(instruction{op: opPutRecord, a: to, detail: &detail{record: term.NewRecord(t).Compact()}})
	default:
		first := c.scratch
		var inner []Word
		for i := range t.Args() {
			if t.Arg(i).HasCells() {
				inner = append(inner, t.Arg(i))
				c.newScratch()
			}
		}
		for i, arg := range inner {
			c.put(arg, first+int32(i))
		}
		c.open(t, to, opPutList, opPutStruct)
		c.eachArgument(t, first, opArgValue)
	}
}

func (c *compiler) open(t Word, operand int32, list, structure opcode) {
	if t.IsCons() {
		c.add(instruction{op: list, a: operand})
	} else {
		c.add(instruction{op: structure, a: operand, w: Word(t.Functor())})
	}
}

// eachArgument reads or writes a compound's arguments. Those with cells of their own pass through
// the registers from inner on, by the instruction innerOp.
func (c *compiler) eachArgument(t Word, inner int32, innerOp opcode) {
	for i := range t.Args() {
		switch arg := t.Arg(i); {
		case arg.HasCells():
			c.add(instruction{op: innerOp, a: inner})
			inner++
		case !arg.IsNumbered():
			c.add(instruction{op: opArgConst, w: arg})
		case c.variable(arg).set:
			c.add(instruction{op: opArgValue, a: c.variable(arg).home})
		default:
			c.add(instruction{op: opArgVar, a: c.define(arg)})
		}
	}
}

// value returns an operand that holds a term.
func (c *compiler) value(t Word) int32 {
	if t = t.Deref(); t.IsNumbered() && c.variable(t).set {
		return c.variable(t).home
	}
	to := c.newScratch()
	c.put(t, to)
	return to
}
