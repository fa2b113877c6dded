package engine

import (
	"errors"
	"sync/atomic"
	"unsafe"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// DefaultMemoryLimit is the number of bytes that a program may take.
const DefaultMemoryLimit = 12 << 30

// Budget returns the memory budget of the program's machines.
func (p *Program) Budget() *vmem.Budget { return &p.budget }

// SetMemoryLimit changes the limit of a program that may be running.
func (p *Program) SetMemoryLimit(bytes int64) {
	atomic.StoreInt64(&p.MemoryLimit, bytes)
	vmem.Forgive()
}

// InterruptForMemory makes Interrupted true. A running query gets a resource error, which it can catch, and for
// other work [Program.Cause] gives the reason. Any goroutine may call it.
func (p *Program) InterruptForMemory(refusal *vmem.Refusal) {
	p.shortage.Store(refusal)
	p.interrupts.Or(forMemory)
}

// Cause returns the error for the user. That is err, unless it is an [ErrInterrupted] that memory has caused.
func (p *Program) Cause(err error) error {
	if refusal := p.shortageBehind(err); refusal != nil {
		return refusal
	}
	return err
}

// shortageBehind returns the refusal that has caused an error, if one has, and takes the interrupt as delivered.
func (p *Program) shortageBehind(err error) *vmem.Refusal {
	refusal := p.shortage.Load()
	if refusal == nil || !errors.Is(err, ErrInterrupted) || p.interrupts.Load()&forUser != 0 {
		return nil
	}
	p.endShortage()
	return refusal
}

// endShortage takes an interrupt for memory as delivered. While several machines run, each of them has to see it.
func (p *Program) endShortage() {
	if p.shared {
		p.sawShortage.Store(true)
		return
	}
	p.interrupts.And(^uint32(forMemory))
	vmem.Forgive()
}

// IsOutOfMemory reports whether an error says that memory could not be had.
func IsOutOfMemory(err error) bool {
	var thrown *Exception
	return errors.As(err, &thrown) && thrown.outOfMemory || errors.Is(err, vmem.ErrLimit)
}

// Reword changes the message of an exception. One for memory keeps it when a program catches and throws it again.
func (p *Program) Reword(thrown *Exception, message string) {
	thrown.Message = message
	if thrown.outOfMemory {
		p.memoryMessage.Store(&message)
	}
}

// outOfMemory turns an error that matches [vmem.ErrLimit] into an exception, before the stacks are unwound. It uses a
// ball made at the start, as there may be no room for one now.
func (m *Machine) outOfMemory(err error) *Exception {
	refusal := *m.Program.budget.Refusal()
	var known *vmem.Refusal
	if errors.As(err, &known) {
		refusal = *known
	}
	if refusal.Cause != vmem.Cyclic && refusal.Cause != vmem.Capacity {
		m.Program.endShortage()
	}
	if refusal.Detail == "" && refusal.Asked <= refusal.Bound {
		refusal.Detail = m.memoryHolder()
	}
	message := "resource_error: " + refusal.Error()
	m.Program.memoryMessage.Store(&message)
	return &Exception{Ball: m.Program.memoryBall, outOfMemory: true, Message: message}
}

// memoryHolder tells the user what takes the memory. Only a deep stack outside a search points to a fault of the
// program: the depth of a search follows the length of the data.
func (m *Machine) memoryHolder() string {
	p := m.Program
	total := p.budget.Used() + max(p.clauseBytes, vmem.HeapNeeded())
	stacks := int64(m.stack.Size() + cap(m.choices.S)*int(unsafe.Sizeof(choice{})) + len(m.pins)*pinBytes)
	terms := int64(m.Region.Size())
	switch {
	case m.tables != nil && p.budget.Used() > total/2:
		return "the tables and stacks of the search take most of it"
	case m.tables == nil && stacks > total/4:
		return "calls that have yet to return take " + vmem.Size(stacks) +
			", so look for endless recursion, unless the data needs that depth"
	case p.clauseBytes > total/2:
		return "clauses and facts take most of it"
	case term.AtomBytes() > total/2:
		return "atoms, which are never freed, take most of it"
	case terms > total/2:
		return "terms take most of it"
	case len(m.bags) > 0 && int64(m.bags[len(m.bags)-1].Size())*cell > total/8:
		return "the solutions that findall/3 or its like collects take most of it"
	}
	return ""
}
