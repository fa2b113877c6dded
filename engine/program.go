package engine

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

// Program is a database of predicates with the settings that its machines share.
type Program struct {
	Ops    *syntax.Ops
	Syntax syntax.Flags
	// MemoryLimit is in bytes. Once the program runs, only [Program.SetMemoryLimit] may change it.
	MemoryLimit int64
	// Unknown is what calling an undefined predicate does: "fail", "warning", or else an error.
	Unknown string
	// Random draws a whole number below a bound, for the arithmetic function random.
	Random func(bound int) int
	Warn   func(message string)

	preds      map[term.Functor]*Pred
	inOrder    []*Pred
	generation uint64
	// mentions has the names in the rules of several lines, by the places of the rules.
	mentions map[source.Pos][]syntax.Mention
	// clauseBytes estimates the size of the clauses, which count towards the memory limit.
	clauseBytes int64
	// retired keeps alive the code of erased rules, to which frames may still return.
	retired            []*rule
	retiredSelectors   []*selector
	metaCall, metaBody *Pred
	memoryBall         term.Record
	budget             vmem.Budget
	// interrupts has a bit for each kind that is pending. shortage is the cause of the latest, if that was memory.
	interrupts atomic.Uint32
	shortage   atomic.Pointer[vmem.Refusal]
	// sawShortage says that one of several machines has got the error, so that the interrupt ends when they all have.
	sawShortage atomic.Bool
	// memoryMessage is that of the latest memoryBall, for a program that catches the ball and throws it again.
	memoryMessage atomic.Pointer[string]
	// shared says that several machines are running; naming then guards preds and inOrder.
	// preparing guards the making of indexes and of library code.
	shared, definingPure bool
	naming, preparing    sync.Mutex
	// libraryOps are the operators of the library's text, whatever the user declares.
	libraryOps *syntax.Ops
}

// Kind says who owns a predicate.
type Kind uint8

// A user's definition replaces a Library predicate for user code only, and may not replace a System one.
const (
	User Kind = iota
	Library
	System
)

// Pred is a predicate.
type Pred struct {
	Functor term.Functor
	Kind    Kind
	Dynamic bool
	// Multifile says that the predicate belongs to no one file.
	Multifile bool
	// OnLoop, if set, hears of each stored call of a tabled predicate that meets its own unfinished variant.
	OnLoop func(m *Machine, call Word)

	// direct is the selector if a call needs nothing else.
	direct, selector atomic.Pointer[selector]
	// text holds the clauses of a library predicate until its first call.
	text                  atomic.Pointer[string]
	defined, tabled, pure bool
	arity                 int
	builtin               Builtin
	all                   clauseList
	// keyed are the argument positions, keyCount of them, whose keys are checked before a clause is tried.
	keyed    [2]uint16
	keyCount uint8
	indexes  []atomic.Pointer[index]
	changed  uint64
	rules    int
	wrapper  *Pred
	// original is the Library predicate that this one replaces.
	original *Pred
}

// Clause is a compiled clause.
type Clause struct {
	// rule is nil for a flat fact: one whose arguments are atoms or small integers, and so are its keys.
	rule          *rule
	quick         [2]Word // the keys at the predicate's keyed positions
	erased, added uint64  // generations
	keys          []Word
	functor       term.Functor
	Pos           source.Pos
}

type rule struct {
	code   []instruction
	source term.Record
}

func (c *Clause) code() []instruction {
	if c.rule == nil {
		return nil
	}
	return c.rule.code
}

// NewProgram returns a program with the control constructs, arithmetic and the database predicates.
func NewProgram() *Program {
	p := &Program{Ops: syntax.NewOps(), libraryOps: syntax.NewOps(), MemoryLimit: DefaultMemoryLimit, Warn: func(string) {}, Random: rand.IntN, preds: map[term.Functor]*Pred{}}
	p.budget.Limit = &p.MemoryLimit
	p.Pure(p.defineControl)
	p.DefineLibrary(controlText)
	p.defineDatabase()
	p.Seal(System)
	p.Pure(func() {
		p.Define("between", 3, between)
		p.Define("dif", 2, dif)
	})
	p.Seal(Library)
	return p
}

// Generation returns a number that grows with every change to the database.
func (p *Program) Generation() uint64 { return p.generation }

// The kinds of interrupt.
const (
	forUser = 1 << iota
	forMemory
)

// Interrupt makes running queries end with [ErrInterrupted]. Any goroutine may call it.
func (p *Program) Interrupt() {
	p.interrupts.Or(forUser)
	p.shortage.Store(nil)
}

// ClearInterrupt lets queries run again.
func (p *Program) ClearInterrupt() {
	if p.interrupts.Swap(0)&forMemory != 0 {
		vmem.Forgive()
	}
}

// Interrupted reports whether an interrupt is pending. Any goroutine may call it. When garbage is about to pass the
// memory limit, it first waits for Go's collector.
func (p *Program) Interrupted() bool {
	vmem.Yield()
	return p.interrupts.Load() != 0
}

// Define adds a predicate written in Go.
func (p *Program) Define(name string, arity int, fn Builtin) {
	pred := p.Pred(term.NewFunctor(name, arity))
	pred.builtin, pred.defined, pred.pure = fn, true, p.definingPure
}

// Pure runs definitions of built-ins that change nothing outside their machine and read nothing that a
// pure one can change, so that restricted machines may run them.
func (p *Program) Pure(definitions func()) {
	p.definingPure = true
	definitions()
	p.definingPure = false
}

// Share runs work during which several goroutines may use the program, each with a restricted machine.
func (p *Program) Share(work func()) {
	p.shared = true
	defer func() {
		p.shared = false
		if p.sawShortage.Swap(false) {
			p.endShortage()
		}
	}()
	work()
}

// Pred returns the predicate that user code reaches by the functor, making it if need be.
func (p *Program) Pred(f term.Functor) *Pred {
	if p.shared {
		p.naming.Lock()
		defer p.naming.Unlock()
	}
	pred := p.preds[f]
	if pred == nil {
		pred = &Pred{Functor: f, arity: f.Arity()}
		p.preds[f] = pred
		p.inOrder = append(p.inOrder, pred)
	}
	return pred
}

// Lookup is like Pred, but returns nil for a functor that nothing has mentioned.
func (p *Program) Lookup(f term.Functor) *Pred {
	if p.shared {
		p.naming.Lock()
		defer p.naming.Unlock()
	}
	return p.preds[f]
}

// Preds returns the predicates in the order of their first mention.
func (p *Program) Preds() []*Pred {
	p.naming.Lock()
	defer p.naming.Unlock()
	return slices.Clone(p.inOrder)
}

// Seal gives the kind to every defined predicate that is still the user's.
func (p *Program) Seal(kind Kind) {
	for _, pred := range p.inOrder {
		if pred.Kind == User && pred.defined {
			pred.Kind = kind
		}
	}
}

// Wipe forgets a predicate's clauses and declarations. A Library predicate that it replaced comes back.
func (p *Program) Wipe(pred *Pred) {
	for _, clause := range pred.Clauses() {
		p.Erase(pred, clause)
	}
	p.generation++
	pred.changed = p.generation
	if pred.Kind != User {
		return
	}
	p.dropSelector(pred)
	pred.defined, pred.Dynamic, pred.Multifile, pred.wrapper = false, false, false, nil
	if pred.original != nil && p.preds[pred.Functor] == pred {
		p.replace(pred, pred.original)
	}
}

// replace makes user code call another predicate of the same name.
func (p *Program) replace(old, pred *Pred) {
	p.preds[old.Functor] = pred
	p.inOrder[slices.Index(p.inOrder, old)] = pred
	for _, caller := range p.inOrder {
		if caller.Kind != User && !caller.Dynamic {
			continue
		}
		for _, clause := range caller.all.clauses() {
			for i, code := 0, clause.code(); i < len(code); i++ {
				if code[i].pred == old {
					code[i].pred = pred
				}
			}
		}
	}
}

// Wrap makes calls of a predicate go, as goals, to a wrapper of one argument, or with nil to its clauses again.
// The wrapper reaches the clauses through '$unwrapped'/1.
func (p *Program) Wrap(pred, wrapper *Pred) {
	p.dropSelector(pred)
	pred.wrapper = wrapper
}

// Wrapper returns the predicate that gets this one's calls, or nil.
func (p *Pred) Wrapper() *Pred { return p.wrapper }

// Defined reports whether calling the predicate is no existence error.
func (p *Pred) Defined() bool { return p.defined }

// Changed returns the generation of the predicate's last change.
func (p *Pred) Changed() uint64 { return p.changed }

// Clauses returns the present clauses.
func (p *Pred) Clauses() []*Clause { return slices.DeleteFunc(slices.Clone(p.all.clauses()), isErased) }

// HasRules reports whether any clause calls a predicate.
func (p *Pred) HasRules() bool { return p.rules > 0 }

func (c *Clause) isRule() bool {
	return slices.ContainsFunc(c.code(), func(i instruction) bool { return i.op == opCall || i.op == opExecute })
}

// Term builds the clause on a heap.
func (c *Clause) Term(h *term.Heap) (head, body Word) {
	if c.rule == nil {
		return h.NewStruct(c.functor, c.keys...), term.True
	}
	return SplitClause(c.rule.source.Build(h))
}

// SplitClause returns the head and body of a clause. The body of a fact is true.
func SplitClause(t Word) (head, body Word) {
	if t = t.Deref(); t.Is(term.Neck) {
		return t.Arg(0), t.Arg(1)
	}
	return t, term.True
}

// NewPrivate returns a predicate that no name reaches, for clauses added with [Machine.AddPrivate].
// A tabled one may be called only under [Tables.Solve], and not inside catch/3.
func NewPrivate(f term.Functor, tabled bool, fn Builtin) *Pred {
	return &Pred{Functor: f, arity: f.Arity(), defined: true, tabled: tabled, pure: true, builtin: fn}
}
