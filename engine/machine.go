// Package engine is a Prolog machine in the manner of Warren's (WAM, 1983). It knows no probability.
//
// A [Program] holds predicates, whose clauses are compiled one by one to register code. A [Machine] runs
// that code with four stacks: the heap of terms, the frames of clauses that have yet to return, the choices
// that backtracking resumes, and the trail of bindings to undo. All draw on one memory budget.
//
// It departs from the WAM in these ways:
//   - Every variable lives on the heap, so frames hold no unsafe values and are never bound.
//   - Clauses are selected at call time by their argument keys, with hash indexes built on demand for
//     large predicates, also on the insides of arguments. Static and dynamic predicates are thus the same thing.
//   - Each call lists the frame slots that are live after it, which makes the sliding collector precise.
//   - Tabling is linear (Zhou, Sato and Shen, 2008) and records how each answer was proved; see [Tables].
//
// Built-in predicates raise Prolog errors by panicking; the machine recovers and unwinds to a catch/3.
//
// This package is not part of Refract's offered API.
package engine

import (
	"errors"
	"slices"
	"unsafe"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// Word is a term.
type Word = term.Word

// Builtin is a predicate written in Go. Its arguments are dereferenced, and valid until it returns.
type Builtin func(m *Machine, a []Word) bool

// The registers hold arguments, then temporary variables, then the parts of the goal being built.
const (
	// MaxPredicateArity is the most arguments that a predicate can have.
	MaxPredicateArity = 1024
	firstTemporary    = MaxPredicateArity
	firstScratch      = 2048
	registerCount     = 4096
	constantRegister  = registerCount - 1
)

// A frame is a run of cells: these three, then its slots.
const (
	frameParent = iota * term.CellSize
	frameReturn
	frameBytes
	frameSlots
)

type choiceKind uint8

const (
	choiceBarrier   choiceKind = iota // the bottom of a query
	choiceCatch                       // a call of catch/3
	choiceBranch                      // the other branch of a disjunction, at cp
	choiceSelected                    // the clauses in the set next, of the selector at address end
	choiceClauses                     // the pinned clauses
	choiceRetry                       // the pinned function, from solution next to end
	choiceEach                        // the words from address next, with leaves from end
	choiceGenerator                   // a tabled call that is being evaluated
	choiceAnswers                     // the answers of a table, after link next
)

// choice is a state to which backtracking returns. Its saved arguments lie just below top.
type choice struct {
	heap, frame, cp, top Word
	trail, path, pins    int32
	arity                uint16
	kind                 choiceKind
	next, end            int
}

// pin holds the Go values of a choice, which itself lies where Go's collector does not look.
type pin struct {
	pred       *Pred
	clauses    []*Clause
	generation uint64
	try        func(i int) bool
}

const pinBytes = 48

// Machine runs queries. Only one goroutine may use it at a time.
type Machine struct {
	term.Heap
	Program *Program

	// Restricted makes a call of a built-in that is not pure end the query with [ErrImpure].
	Restricted bool
	// Unrepeatable is set when the machine has a side effect, or reads what may change while the database does not.
	// Only its owner clears it.
	Unrepeatable bool
	// Number is for the owner of several machines to tell them apart.
	Number int

	// intercept, if set, may name a predicate that gets a call's goal in place of the call.
	intercept func(*Pred) *Pred

	// These three are the bases of operands, and must stay in this order.
	registers, frame, _ Word

	cp        Word // with frame, the continuation: the address of an instruction
	cut       int  // the number of choices when the running clause was called
	older     Word // cells below this address are tenured, or older than the newest choice
	tenured   Word // cells below this address are left out of most collections
	survivors Word // the heap top after the last collection
	checkAt   Word // the heap top at which to grow or collect
	// collectAt is the heap top at which to collect, and from collectAllAt on that takes in the tenured cells.
	collectAt, collectAllAt Word
	// fuel counts down the steps to the next look at interrupts, and steps those that are allowed after it.
	fuel, steps int
	// collectAlways makes every call collect, which is how tests find a lost root.
	collectAlways bool
	// constrained says that dif/2 has been called, and unwrapped that the next call goes straight to the clauses.
	constrained, unwrapped bool
	slots                  Word
	floor                  int // the barrier of the innermost query
	queries                int
	current                *Pred       // the running built-in
	jump                   *Pred       // what the running built-in has asked to call in its place
	unknown                unknownCall // the latest call of an undefined predicate

	stack      vmem.Region
	stackEnd   Word
	choices    vmem.Vec[choice]
	top        Word // the address of the newest
	trail      vmem.Vec[Word]
	path       vmem.Vec[int32]
	pins       []pin
	bags       []bag
	tables     *Tables
	pairs      term.Pairs
	compiler   compiler
	numbers    []Word
	subscripts int
	pending    []Word

	x [registerCount]Word
}

// NewMachine returns an idle machine for the program.
func (p *Program) NewMachine() (*Machine, error) {
	heap, err := term.NewHeap(&p.budget)
	if err != nil {
		return nil, err
	}
	m := &Machine{Heap: *heap, Program: p, steps: NoStepLimit}
	m.stack, err = vmem.Reserve(&p.budget)
	err = errors.Join(err, m.choices.Reserve(&p.budget), m.trail.Reserve(&p.budget), m.path.Reserve(&p.budget))
	if err == nil {
		err = m.Try(m.start)
	}
	if err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

func (m *Machine) start() {
	m.growStack(m.rootFrame() + frameSlots)
	m.frame = m.rootFrame()
	*(m.frame + frameBytes).Cell() = frameSlots
	m.slots = m.NewStruct(term.NewFunctor("$slots", int(slotCount)), slices.Repeat([]Word{term.Nil}, int(slotCount))...)
	m.choices.Push(choice{heap: m.Top, top: m.frame + frameSlots})
	m.top, m.collectAt = Word(uintptr(unsafe.Pointer(&m.choices.S[0]))), m.Top+leastGarbage
	m.registers, m.x[constantRegister] = Word(uintptr(unsafe.Pointer(&m.x))), listKey
	if m.Program.memoryBall.Size() == 0 {
		m.Program.memoryBall = term.NewRecord(m.NewStruct(errorFunctor, m.NewTerm("resource_error", term.Atom("memory")), m.NewVar()))
	}
}

// Close gives back the machine's memory. Its terms must not be used afterwards.
func (m *Machine) Close() {
	m.Region.Release()
	m.stack.Release()
	m.choices.Release()
	m.trail.Release()
	m.path.Release()
}

// rootFrame is the empty frame that ends every chain of frames.
func (m *Machine) rootFrame() Word { return Word(m.stack.Base()) }

func (m *Machine) growStack(end Word) {
	m.stack.Grow(int(end - m.rootFrame()))
	m.stackEnd = m.rootFrame() + Word(m.stack.Size())
}

// trim gives back the memory of stacks that have shrunk.
func (m *Machine) trim() {
	m.Trim()
	m.checkAt = 0
	m.collectAllAt = min(m.collectAllAt, m.Top+max(leastGarbage, m.Top-m.Base()))
	m.collectAt = min(m.collectAt, m.Top+leastGarbage)
	m.stack.Shrink(int(m.stackTop() - m.rootFrame()))
	m.stackEnd = m.rootFrame() + Word(m.stack.Size())
	m.choices.Trim()
	m.trail.Trim()
	m.path.Trim()
	if cap(m.pins) > 1<<16+4*len(m.pins) {
		m.pins = slices.Clone(m.pins)
	}
}

func (m *Machine) newest() *choice { return (*choice)(unsafe.Pointer(m.top.Cell())) }

func (m *Machine) stackTop() Word {
	return max(m.frame+*(m.frame + frameBytes).Cell(), m.newest().top)
}

// push makes a choice that saves the first arity registers.
func (m *Machine) push(kind choiceKind, arity int) *choice {
	at := m.stackTop()
	top := at + Word(arity)*term.CellSize
	if top > m.stackEnd {
		m.growStack(top)
	}
	for i := range uint(arity) {
		*(at + Word(i)*cell).Cell() = m.x[i%registerCount]
	}
	n := len(m.choices.S)
	if n == cap(m.choices.S) {
		m.choices.Room(1)
	}
	m.choices.S = m.choices.S[:n+1]
	c := &m.choices.S[n]
	m.top = Word(uintptr(unsafe.Pointer(c)))
	c.heap, c.frame, c.cp, c.top = m.Top, m.frame, m.cp, top
	c.trail, c.path, c.pins = int32(len(m.trail.S)), int32(len(m.path.S)), int32(len(m.pins))
	c.arity, c.kind, c.next = uint16(arity), kind, 0
	m.older = m.Top
	return c
}

func (m *Machine) pushPinned(kind choiceKind, arity int, p pin) *choice {
	if len(m.pins) == cap(m.pins) {
		if int64(len(m.pins))*pinBytes*2 > m.Program.budget.Free() {
			panic(vmem.ErrLimit)
		}
		m.pins = slices.Grow(m.pins, len(m.pins))
	}
	m.pins = append(m.pins[:m.newest().pins], p)
	return m.push(kind, arity)
}

func (c *choice) args() []Word { return (c.top - Word(c.arity)*term.CellSize).Cells(int(c.arity)) }

// cutTo keeps the oldest height choices.
func (m *Machine) cutTo(height int) {
	if height < len(m.choices.S) {
		c := &m.choices.S[height-1]
		m.choices.S, m.top = m.choices.S[:height], Word(uintptr(unsafe.Pointer(c)))
		m.older, m.pins = max(c.heap, m.tenured), m.pins[:c.pins]
	}
}

func (m *Machine) pop() { m.cutTo(len(m.choices.S) - 1) }

// restore returns to the state that a choice saved.
func (m *Machine) restore(c *choice) {
	m.undo(int(c.trail))
	m.Top, m.frame, m.cp = c.heap, c.frame, c.cp
	if c.heap < m.tenured {
		m.tenured, m.older = c.heap, c.heap
	}
	m.path.S = m.path.S[:c.path]
	for i, at := uint(c.arity), c.top; i > 0; {
		i, at = i-1, at-cell
		m.x[i%registerCount] = *at.Cell()
	}
}

func (m *Machine) bind(variable, value Word) {
	if variable < m.older {
		m.remember(variable)
	}
	*variable.Cell() = value
}

// Bind is Unify for an unbound variable and a term that is not that variable, which is the one that gets bound.
func (m *Machine) Bind(variable, value Word) { m.bind(variable, value) }

//go:noinline
func (m *Machine) remember(variable Word) { m.trail.Push(variable) }

// Intercept shows the hook each call of a predicate with clauses. The hook may return a predicate of one argument,
// which is called on the goal instead. A nil hook ends that, and the slowness that comes with it.
func (m *Machine) Intercept(hook func(*Pred) *Pred) { m.intercept, m.checkAt = hook, 0 }

// Copy returns a copy of a term with new variables.
func (m *Machine) Copy(t Word) Word { return term.NewRecord(t).Build(&m.Heap) }

// Arg returns argument i of the running built-in.
func (m *Machine) Arg(i int) Word { return m.x[i].Deref() }

// Solutions makes the running built-in, which must return its result, nondeterministic: try(i) gives
// solution i. The heap may be collected between tries, so try must get heap terms from [Machine.Arg].
func (m *Machine) Solutions(n int, try func(i int) bool) bool {
	if n <= 1 {
		return n == 1 && try(0)
	}
	// Failing into the new choice runs the first try.
	m.pushPinned(choiceRetry, m.current.arity, pin{pred: m.current, try: try}).end = n
	return false
}

// Mark is a height of the heap.
type Mark struct {
	top   Word
	trail int
}

// Mark returns the present height of the heap.
func (m *Machine) Mark() Mark { return Mark{m.Top, len(m.trail.S)} }

// Reset frees what was built since the mark. Nothing older may have been bound to it.
func (m *Machine) Reset(mark Mark) {
	kept := slices.DeleteFunc(m.trail.S[mark.trail:], func(entry Word) bool { return trailedCell(entry) >= mark.top })
	m.trail.S = m.trail.S[:mark.trail+len(kept)]
	m.Top, m.tenured = mark.top, min(m.tenured, mark.top)
}
