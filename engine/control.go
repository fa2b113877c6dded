package engine

import (
	_ "embed"
	"maps"
	"math"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

//go:embed control.pl
var controlText string

func (p *Program) defineControl() {
	const mostExtraArguments = 7
	for extra := range mostExtraArguments + 1 {
		p.Define("call", extra+1, metaCall)
	}
	p.metaCall, p.metaBody = p.Pred(callFunctor), p.Pred(term.NewFunctor("$body", 2))
	// These are defined so that they cannot be redefined; calls never reach them.
	for _, f := range []term.Functor{term.Comma, term.Or, term.If, term.Soft} {
		p.Pred(f).defined = true
	}
	succeed, fail := func(*Machine, []Word) bool { return true }, func(*Machine, []Word) bool { return false }
	p.Define("true", 0, succeed)
	p.Define("!", 0, succeed)
	p.Define("fail", 0, fail)
	p.Define("false", 0, fail)
	p.Define("repeat", 0, func(m *Machine, _ []Word) bool { return m.Solutions(math.MaxInt, func(int) bool { return true }) })
	p.Define("halt", 0, func(*Machine, []Word) bool { panic(raised{&Halt{}}) })
	p.Define("halt", 1, func(m *Machine, a []Word) bool { panic(raised{&Halt{m.IntArg(a[0])}}) })
	p.Define("$cut", 1, func(m *Machine, a []Word) bool {
		m.cutTo(max(m.floor+1, m.IntArg(a[0])))
		return true
	})
	p.Define("$choices", 1, func(m *Machine, a []Word) bool { return m.Unify(a[0], term.Int(len(m.choices.S))) })
	p.Define("$unwrapped", 1, func(m *Machine, a []Word) bool {
		m.jump = p.Pred(m.CallableArg(a[0]))
		m.unwrapped = m.jump.builtin == nil
		copy(m.x[:], a[0].Args())
		return true
	})
	p.defineExceptions()
	p.defineBags()
	p.defineComparisons()
}

func metaCall(m *Machine, a []Word) bool {
	goal, f := a[0], m.CallableArg(a[0])
	arity := f.Arity() + len(a) - 1
	if arity > MaxPredicateArity {
		m.RepresentationError("max_arity")
	}
	copy(m.x[f.Arity():], a[1:])
	copy(m.x[:], goal.Args())
	switch f = term.FunctorOf(f.Atom(), arity); f {
	case term.Comma, term.Or, term.If, term.Soft:
		if goal = m.NewStruct(f, m.x[:2]...); !isBody(goal) {
			m.TypeError("callable", goal)
		}
		m.x[0], m.x[1], m.jump = m.withCalls(goal), term.Int(len(m.choices.S)), m.Program.metaBody
	default:
		m.jump = m.Program.Pred(f)
	}
	return true
}

// Jump makes the running built-in, which must return its result, end by calling a goal.
func (m *Machine) Jump(goal Word) bool {
	m.x[0], m.jump = goal, m.Program.metaCall
	return true
}

func (p *Program) defineExceptions() {
	p.Define("throw", 1, func(m *Machine, a []Word) bool {
		if a[0].IsVar() {
			m.InstantiationError()
		}
		m.Throw(a[0])
		return false
	})
	p.Define("$catch", 3, func(m *Machine, a []Word) bool {
		m.push(choiceCatch, len(a))
		return true
	})
	p.Define("$exit_catch", 1, func(m *Machine, a []Word) bool {
		if c := m.newest(); c.kind == choiceCatch && c.args()[catchExited] == a[0] {
			m.pop()
		}
		return m.Unify(a[0], term.True)
	})
}

func (p *Program) defineBags() {
	p.Define("$open_bag", 1, func(m *Machine, a []Word) bool {
		if _, end := a[0].Length(); !end.IsVar() && end != term.Nil {
			m.current = p.Pred(term.NewFunctor("findall", 3))
			m.TypeError("list", a[0])
		}
		m.bags = append(m.bags, bag{term.NewBag(), len(m.choices.S) + 1})
		return true
	})
	p.Define("$add_to_bag", 1, func(m *Machine, a []Word) bool {
		// The list will need as much room again on the heap, and more while its buffer grows.
		m.bags[len(m.bags)-1].Add(a[0], int(p.budget.Free()/(3*cell)))
		return true
	})
	p.Define("$close_bag", 2, func(m *Machine, a []Word) bool {
		last := len(m.bags) - 1
		found := m.bags[last]
		m.bags = slices.Delete(m.bags, last, last+1)
		list := found.Build(&m.Heap)
		if a[1] != term.Nil {
			list = m.NewListWithTail(m.ListArg(list), a[1])
		}
		return m.Unify(a[0], list)
	})
}

// defineComparisons defines, for call/N, the predicates that clause bodies compile inline, and their kin.
func (p *Program) defineComparisons() {
	for _, f := range slices.Sorted(maps.Keys(inlinedTests)) {
		test := inlinedTests[f]
		p.Define(f.Name(), f.Arity(), func(m *Machine, a []Word) bool {
			switch test.op {
			case opType:
				return test.mask>>a[0].Tag()&1 != 0
			case opCompare:
				return holds(test.mask, CompareNumbers(m.Eval(a[0]), m.Eval(a[1])))
			}
			return holds(test.mask, term.Compare(a[0], a[1]))
		})
	}
	p.Define("is", 2, func(m *Machine, a []Word) bool { return m.Unify(a[0], m.Eval(a[1])) })
	p.Define("=", 2, func(m *Machine, a []Word) bool { return m.Unify(a[0], a[1]) })
	p.Define(`\=`, 2, func(m *Machine, a []Word) bool {
		if m.constrained {
			return m.Jump(m.NewStruct(term.Not, m.NewStruct(term.Equal, a...)))
		}
		return !m.Unifiable(a[0], a[1])
	})
	orders := []Word{term.Atom("<"), term.Atom("="), term.Atom(">")}
	p.Define("compare", 3, func(m *Machine, a []Word) bool {
		if !a[0].IsVar() && !slices.Contains(orders, a[0]) {
			m.AtomArg(a[0])
			m.DomainError("order", a[0])
		}
		return m.Unify(a[0], orders[term.Compare(a[1], a[2])+1])
	})
}

func between(m *Machine, a []Word) bool {
	low, high := m.IntArg(a[0]), math.MaxInt
	if !a[1].IsAtom() || a[1].Name() != "inf" && a[1].Name() != "infinite" {
		high = m.IntArg(a[1])
	}
	if !a[2].IsVar() {
		return low <= m.IntArg(a[2]) && m.IntArg(a[2]) <= high
	}
	count := int(min(uint(high-low), math.MaxInt-1)) + 1
	return low <= high && m.Solutions(count, func(i int) bool { return m.Unify(m.Arg(2), m.NewInt(low+i)) })
}
