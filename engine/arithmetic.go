package engine

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// function is an arithmetic function of one or two numbers. Unary ones ignore the second.
type function struct {
	op opcode
	// small may decline, as when the result needs more than 64 bits.
	small func(a, b int) (int, bool)
	// large computes on any integers; if nil, integers are converted to floats.
	large func(m *Machine, a, b *big.Int) *big.Int
	// real computes on floats; if nil, a float is a type error.
	real func(m *Machine, a, b float64) float64
	// other, if set, does all of the work.
	other func(m *Machine, a, b Word) Word
}

// mostPendingOperations stops the evaluation of an expression whose cycle was too long to be found.
const mostPendingOperations = 1 << 26

// Eval returns the value of an arithmetic expression.
func (m *Machine) Eval(t Word) Word {
	if t = t.Deref(); t.IsNumber() {
		return t
	}
	// pending holds terms to evaluate and, below their arguments, functors to apply.
	pending, numbers := append(m.pending[:0], t), m.numbers[:0]
	// A subscript is evaluated by another call, which must not use the same stacks.
	m.pending, m.numbers = nil, nil
	for whole, steps := t, 0; len(pending) > 0; steps++ {
		if steps == term.Large {
			term.CheckFinite(whole)
		}
		t, pending = pending[len(pending)-1].Deref(), pending[:len(pending)-1]
		switch {
		case t.IsNumber():
			numbers = append(numbers, t)
		case t.Tag() == term.TagMeta:
			first := len(numbers) - term.Functor(t).Arity()
			numbers = append(numbers[:first], functions[term.Functor(t)].apply(m, numbers[first], numbers[len(numbers)-1]))
		case t.IsVar():
			m.InstantiationError()
		case t.IsCons() && t.Arg(1) == term.Nil:
			pending = append(pending, t.Arg(0))
		case IsSubscript(t):
			pending = append(pending, m.Subscript(t))
		case t.Tag() == term.TagStruct && folds[t.Functor()] != 0 && (t.Arg(0).IsCons() || t.Arg(0) == term.Nil):
			pending = m.pushFold(pending, t)
		case t.IsAtom() && constants[t] != nil:
			numbers = append(numbers, constants[t](m))
		case functions[t.Functor()] == nil:
			m.TypeError("evaluable", m.Indicator(t.Functor()))
		case len(pending) > mostPendingOperations:
			panic(vmem.ErrLimit)
		default:
			pending = append(pending, Word(t.Functor()))
			for i := len(t.Args()) - 1; i >= 0; i-- {
				pending = append(pending, t.Arg(i))
			}
		}
	}
	m.pending, m.numbers = pending, numbers
	return numbers[0]
}

// folds gives, for a function of a list, the function that joins its elements.
var folds = map[term.Functor]term.Functor{
	term.NewFunctor("sum", 1): term.NewFunctor("+", 2), term.NewFunctor("max", 1): term.NewFunctor("max", 2), term.NewFunctor("min", 1): term.NewFunctor("min", 2),
}

func (m *Machine) pushFold(pending []Word, t Word) []Word {
	elements := m.ListArg(t.Arg(0))
	if t.Functor().Name() == "sum" {
		elements = slices.Insert(elements, 0, term.Int(0))
	} else if len(elements) == 0 {
		m.DomainError("non_empty_list", term.Nil)
	}
	for _, element := range slices.Backward(elements[1:]) {
		pending = append(pending, Word(folds[t.Functor()]), element)
	}
	return append(pending, elements[0])
}

// apply runs an arithmetic instruction on operands that may still be expressions.
func (m *Machine) apply(p *instruction, a, b Word) Word {
	m.current = p.pred
	if !a.IsNumber() || !b.IsNumber() {
		a, b = m.Eval(a), m.Eval(b)
	}
	return p.detail.function.apply(m, a, b)
}

func (f *function) apply(m *Machine, a, b Word) Word {
	if f.small != nil && a.IsInt() && b.IsInt() {
		if n, ok := f.small(a.Int(), b.Int()); ok {
			return m.NewInt(n)
		}
	}
	switch {
	case f.other != nil:
		return f.other(m, a, b)
	case f.large != nil && a.IsInteger() && b.IsInteger():
		return m.NewBig(f.large(m, a.Big(), b.Big()))
	case f.real == nil && a.IsFloat():
		m.TypeError("integer", a)
	case f.real == nil:
		m.TypeError("integer", b)
	}
	x, y := m.toFloat(a), m.toFloat(b)
	return m.checkedFloat(f.real(m, x, y), x, y)
}

// checkedFloat boxes the result of an operation on x and y.
func (m *Machine) checkedFloat(result, x, y float64) Word {
	if math.IsNaN(result) {
		m.EvaluationError("undefined")
	}
	if math.IsInf(result, 0) && !math.IsInf(x, 0) && !math.IsInf(y, 0) && m.Program.Syntax.ISO {
		m.EvaluationError("float_overflow")
	}
	return m.NewFloat(result)
}

func (m *Machine) toFloat(n Word) float64 {
	switch {
	case n.IsFloat():
		return n.Float()
	case n.IsInt():
		return float64(n.Int())
	}
	f, _ := n.Big().Float64()
	if math.IsInf(f, 0) {
		m.EvaluationError("float_overflow")
	}
	return f
}

// CompareNumbers compares exactly, even an integer with a float.
func CompareNumbers(a, b Word) int {
	const exact = 1 << 53
	switch {
	case a.IsInteger() && b.IsInteger():
		return term.Compare(a, b)
	case a.IsFloat() && b.IsFloat():
		return cmp.Compare(a.Float(), b.Float())
	case a.IsFloat():
		return -CompareNumbers(b, a)
	case a.IsInt() && -exact < a.Int() && a.Int() < exact || math.IsNaN(b.Float()):
		return cmp.Compare(float64(a.Int()), b.Float())
	}
	return new(big.Float).SetInt(a.Big()).Cmp(big.NewFloat(b.Float()))
}

// smallFactors reports whether a product surely fits in 64 bits.
func smallFactors(a, b int) bool { return a == int(int32(a)) && b == int(int32(b)) }
