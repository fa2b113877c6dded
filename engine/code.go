package engine

import (
	"slices"
	"unsafe"

	"github.com/refract-plp/refract/engine/term"
)

type opcode uint8

// While a clause is compiled, an operand is a register if it is not negative, and otherwise minus the offset
// of a frame slot. Linking makes it an offset from one of the machine's bases.
const (
	opMove      opcode = iota // a = b
	opNewVar                  // a = b = a new variable
	opPutConst                // a = w
	opPutRecord               // a = the record
	opPutList                 // a = a new list cell, filled by the instructions that follow
	opPutStruct               // likewise, with the functor w
	opGetValue                // unify a with b
	opGetConst                // unify a with w
	opGetList                 // read the list cell in a, or build one if a is unbound
	opGetStruct               // likewise, with the functor w
	opArgVar                  // a = the next argument
	opArgValue                // unify the next argument with a
	opArgConst                // unify the next argument with w
	opRoom                    // make sure of the heap's slack

	opAllocate // make a frame of a bytes
	opDeallocate
	opCall    // call pred
	opExecute // call pred as the last goal
	opProceed
	opJump   // go c instructions on
	opBranch // make a choice that resumes c instructions on
	opEntry  // a = the number of choices when the clause was called
	opHeight // a = the number of choices
	opCut    // keep a choices
	opSoften // disable choice number a
	opFail
	opStop   // the query has succeeded
	opAnswer // a tabled call has succeeded

	// In the rest, b may be constOperand. A test that fails goes c instructions on, or backtracks if c is 0.
	opAdd // c = a + b
	opSubtract
	opMultiply
	opModulo
	opQuotient
	opMinimum
	opMaximum
	opFunction  // c = the function of a and b
	opEvaluate  // c = the value of a
	opCompare   // the numbers a and b stand in one of the orders in mask
	opOrder     // the terms a and b stand in one of the orders in mask
	opIdentical // a == b, or with mask 0 the opposite
	opType      // a has one of the tags in mask

	// Each of the rest does the work of a common sequence. It replaces the first of them, and reads the others' operands.
	opTwoMoves
	opThreeMoves
	opFourMoves
	opNewVarCall
	opMoveCall
	opMoveExecute
	opGetListVarVar
	opGetListValueVar
	opPutListValueValue
	opPutStructValue
	opArgVarVar
	opDeallocateExecute
	opDeallocateProceed
)

// constOperand stands for the instruction's own word.
const constOperand = registerCount

// Orders, as bits of a mask.
const (
	less uint8 = 1 << iota
	equal
	greater
)

type instruction struct {
	op   opcode
	mask uint8
	// baseA, baseB and baseC say what a linked operand is an offset from.
	baseA, baseB, baseC base
	a, c                int32
	b                   int
	w                   Word
	pred                *Pred
	detail              *detail
}

// detail holds what few instructions need.
type detail struct {
	// live lists the frame slots in use where execution resumes at the next instruction.
	live     []int32
	record   term.Record
	function *function
	// clause is the one that makes a call, for the message about an unknown predicate.
	clause *Clause
}

const instructionSize = int(unsafe.Sizeof(instruction{}))

func (p *instruction) plus(n int32) *instruction {
	return (*instruction)(unsafe.Add(unsafe.Pointer(p), int(n)*instructionSize))
}

// address hides the instruction from Go's collector; its clause, or Program.retired, keeps it alive.
func (p *instruction) address() Word { return Word(uintptr(unsafe.Pointer(p))) }

func instructionAt(address Word) *instruction { return revealed[instruction](address) }

// revealed turns the address of a Go value back into a pointer. That is sound because Go's heap does not
// move and something else keeps the value alive. The -race build, which cannot know that, refuses to do
// it by arithmetic.
func revealed[T instruction | selector | Word](address Word) *T {
	return *(**T)(unsafe.Pointer(&address))
}

// Continuations that belong to no clause. Each follows an instruction that lists no live slots.
var (
	stopCode   = [2]instruction{1: {op: opStop}}
	answerCode = [2]instruction{1: {op: opAnswer}}
	failCode   = [2]instruction{1: {op: opFail}}
)

// base is the distance from Machine.registers to the field that holds an operand's base address.
type base uint8

const (
	inRegisters base = iota * cell
	inFrame
	absolute
)

func (m *Machine) at(from base, offset Word) *Word {
	return revealed[Word](*(*Word)(unsafe.Add(unsafe.Pointer(&m.registers), from)) + offset)
}

func (m *Machine) a(p *instruction) *Word { return m.at(p.baseA, Word(p.a)) }
func (m *Machine) b(p *instruction) *Word { return m.at(p.baseB, Word(p.b)) }
func (m *Machine) c(p *instruction) *Word { return m.at(p.baseC, Word(p.c)) }

// fusions lists a longer sequence before any that begins it.
var fusions = []struct {
	fused    opcode
	sequence []opcode
}{
	{opGetListVarVar, []opcode{opGetList, opArgVar, opArgVar}},
	{opGetListValueVar, []opcode{opGetList, opArgValue, opArgVar}},
	{opPutListValueValue, []opcode{opPutList, opArgValue, opArgValue}},
	{opPutStructValue, []opcode{opPutStruct, opArgValue}},
	{opArgVarVar, []opcode{opArgVar, opArgVar}},
	{opNewVarCall, []opcode{opNewVar, opCall}},
	{opFourMoves, []opcode{opMove, opMove, opMove, opMove}},
	{opThreeMoves, []opcode{opMove, opMove, opMove}},
	{opTwoMoves, []opcode{opMove, opMove}},
	{opMoveCall, []opcode{opMove, opCall}},
	{opMoveExecute, []opcode{opMove, opExecute}},
	{opDeallocateExecute, []opcode{opDeallocate, opExecute}},
	{opDeallocateProceed, []opcode{opDeallocate, opProceed}},
}

func linked(operand int32) (base, int32) {
	if operand < 0 {
		return inFrame, -operand
	}
	return inRegisters, operand * cell
}

// linkCode returns runnable code, which must stay where it is.
func linkCode(compiled []instruction) []instruction {
	code := slices.Clone(compiled)
	for i := range code {
		p := &code[i]
		if p.op != opAllocate {
			p.baseA, p.a = linked(p.a)
		}
		if p.b == constOperand {
			p.baseB, p.b = absolute, int(uintptr(unsafe.Pointer(&p.w)))
		} else {
			from, offset := linked(int32(p.b))
			p.baseB, p.b = from, int(offset)
		}
		if opAdd <= p.op && p.op <= opEvaluate {
			p.baseC, p.c = linked(p.c)
		}
		for _, f := range fusions {
			if rest := compiled[i:]; p.op == f.sequence[0] && len(rest) >= len(f.sequence) &&
				slices.EqualFunc(rest[:len(f.sequence)], f.sequence, func(p instruction, op opcode) bool { return p.op == op }) {
				p.op = f.fused
			}
		}
	}
	return code
}
