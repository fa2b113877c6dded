package engine

import (
	"math"
	"math/big"

	"github.com/refract-plp/refract/engine/term"
)

var (
	functions = map[term.Functor]*function{}
	constants = map[Word]func(m *Machine) Word{}
)

// mostBits is the size of the largest integer that arithmetic will attempt: some 80 million digits.
const mostBits = 1 << 28

func defineFunction(name string, arity int, f function) {
	if f.op == 0 {
		f.op = opFunction
	}
	functions[term.NewFunctor(name, arity)] = &f
}

func init() {
	for name, value := range map[string]float64{"pi": math.Pi, "e": math.E, "inf": math.Inf(1), "epsilon": 0x1p-52} {
		constants[term.Atom(name)] = func(m *Machine) Word { return m.NewFloat(value) }
	}
	constants[term.Atom("cputime")] = func(m *Machine) Word {
		m.Unrepeatable = true
		return m.NewInt(int(1000 * CPUSeconds()))
	}
	constants[term.Atom("maxint")] = func(*Machine) Word { return term.Int(term.MaxInt) }
	constants[term.Atom("minint")] = func(*Machine) Word { return term.Int(-term.MaxInt - 1) }
	constants[term.Atom("random")] = (*Machine).random
	// B-Prolog takes the argument as a seed. Here one seed, that of the session, fixes all random numbers.
	defineFunction("random", 1, function{other: func(m *Machine, _, _ Word) Word { return m.random() }})
	defineMixedFunctions()
	defineIntegerFunctions()
	defineRealFunctions()
	defineRoundings()
}

func (m *Machine) random() Word {
	m.NoteEffect()
	return term.Int(m.Program.Random(math.MaxInt32))
}

func inPlace(operation func(z, a, b *big.Int) *big.Int) func(*Machine, *big.Int, *big.Int) *big.Int {
	return func(_ *Machine, a, b *big.Int) *big.Int { return operation(a, a, b) }
}

func defineMixedFunctions() {
	defineFunction("+", 2, function{op: opAdd, large: inPlace((*big.Int).Add),
		small: func(a, b int) (int, bool) { return a + b, true },
		real:  func(_ *Machine, a, b float64) float64 { return a + b }})
	defineFunction("-", 2, function{op: opSubtract, large: inPlace((*big.Int).Sub),
		small: func(a, b int) (int, bool) { return a - b, true },
		real:  func(_ *Machine, a, b float64) float64 { return a - b }})
	defineFunction("*", 2, function{op: opMultiply,
		small: func(a, b int) (int, bool) { return a * b, a == 0 || a*b/a == b },
		large: func(m *Machine, a, b *big.Int) *big.Int {
			m.checkBits(float64(a.BitLen() + b.BitLen()))
			return a.Mul(a, b)
		},
		real: func(_ *Machine, a, b float64) float64 { return a * b }})
	defineFunction("-", 1, function{
		small: func(a, _ int) (int, bool) { return -a, true },
		large: func(_ *Machine, a, _ *big.Int) *big.Int { return a.Neg(a) },
		real:  func(_ *Machine, a, _ float64) float64 { return -a }})
	defineFunction("abs", 1, function{
		small: func(a, _ int) (int, bool) { return max(a, -a), true },
		large: func(_ *Machine, a, _ *big.Int) *big.Int { return a.Abs(a) },
		real:  func(_ *Machine, a, _ float64) float64 { return math.Abs(a) }})
	defineFunction("sign", 1, function{
		large: func(_ *Machine, a, _ *big.Int) *big.Int { return big.NewInt(int64(a.Sign())) },
		real: func(_ *Machine, a, _ float64) float64 {
			if a == 0 {
				return a
			}
			return math.Copysign(1, a)
		}})
	defineFunction("+", 1, function{other: func(_ *Machine, a, _ Word) Word { return a }})
	defineFunction("min", 2, function{op: opMinimum, other: extreme(-1)})
	defineFunction("max", 2, function{op: opMaximum, other: extreme(1)})
	defineFunction("/", 2, function{other: divide})
	defineFunction("**", 2, function{other: func(m *Machine, a, b Word) Word { return m.power(a, b, false) }})
	defineFunction("^", 2, function{other: func(m *Machine, a, b Word) Word { return m.power(a, b, true) }})
}

// extreme gives the second number if it stands in the order to the first, and else the first.
func extreme(order int) func(_ *Machine, a, b Word) Word {
	return func(_ *Machine, a, b Word) Word {
		if CompareNumbers(b, a) == order {
			return b
		}
		return a
	}
}

func (m *Machine) checkBits(bits float64) {
	if bits > mostBits {
		m.ResourceError("integer_size")
	}
}

// divisionByZero raises the error for that. Under ISO, some such results are undefined instead.
func (m *Machine) divisionByZero(undefined bool) {
	if undefined && m.Program.Syntax.ISO {
		m.EvaluationError("undefined")
	}
	m.EvaluationError("zero_divisor")
}

// divide always gives a float, as in B-Prolog.
func divide(m *Machine, a, b Word) Word {
	if CompareNumbers(b, term.Int(0)) == 0 {
		m.divisionByZero(CompareNumbers(a, b) == 0)
	}
	if a.IsInteger() && b.IsInteger() && (!a.IsInt() || !b.IsInt()) {
		quotient, _ := new(big.Rat).SetFrac(a.Big(), b.Big()).Float64()
		return m.checkedFloat(quotient, 0, 0)
	}
	x, y := m.toFloat(a), m.toFloat(b)
	return m.checkedFloat(x/y, x, y)
}

// power is exact on integers. A negative exponent gives a float, unless the result must be an integer.
func (m *Machine) power(a, b Word, integral bool) Word {
	negative := CompareNumbers(b, term.Int(0)) < 0
	if negative && CompareNumbers(a, term.Int(0)) == 0 {
		m.divisionByZero(integral)
	}
	if a.IsFloat() || b.IsFloat() || !integral && (negative || m.Program.Syntax.ISO) {
		x, y := m.toFloat(a), m.toFloat(b)
		return m.checkedFloat(math.Pow(x, y), x, y)
	}
	base, exponent := a.Big(), b.Big()
	if base.BitLen() > 1 {
		if negative {
			m.TypeError("float", a)
		}
		m.checkBits(float64(base.BitLen()-1) * m.toFloat(b))
	}
	return m.NewBig(base.Exp(base, exponent.Abs(exponent), nil))
}

func defineIntegerFunctions() {
	division := func(name string, op opcode, small func(a, b int) int, large func(z, a, b *big.Int) *big.Int) {
		defineFunction(name, 2, function{op: op,
			small: func(a, b int) (int, bool) {
				if b == 0 {
					return 0, false
				}
				return small(a, b), true
			},
			large: func(m *Machine, a, b *big.Int) *big.Int {
				if b.Sign() == 0 {
					m.divisionByZero(a.Sign() == 0 && name == "//")
				}
				return large(new(big.Int), a, b)
			}})
	}
	division("//", opQuotient, func(a, b int) int { return a / b }, (*big.Int).Quo)
	division("rem", opFunction, func(a, b int) int { return a % b }, (*big.Int).Rem)
	division("mod", opModulo, modulo, largeModulo)
	division("/<", opFunction, func(a, b int) int { return (a - modulo(a, b)) / b }, largeFloor)
	division("/>", opFunction, func(a, b int) int { return (a + modulo(-a, b)) / b },
		func(z, a, b *big.Int) *big.Int { return z.Neg(largeFloor(z, a.Neg(a), b)) })
	division("div", opFunction, func(a, b int) int { return (a - modulo(a, b)) / b }, largeFloor)
	defineFunction(`/\`, 2, function{small: func(a, b int) (int, bool) { return a & b, true }, large: inPlace((*big.Int).And)})
	defineFunction(`\/`, 2, function{small: func(a, b int) (int, bool) { return a | b, true }, large: inPlace((*big.Int).Or)})
	defineFunction("xor", 2, function{small: func(a, b int) (int, bool) { return a ^ b, true }, large: inPlace((*big.Int).Xor)})
	defineFunction(`\`, 1, function{large: func(_ *Machine, a, _ *big.Int) *big.Int { return a.Not(a) }})
	defineFunction("gcd", 2, function{large: func(_ *Machine, a, b *big.Int) *big.Int { return new(big.Int).GCD(nil, nil, a, b) }})
	defineFunction("<<", 2, function{large: shiftLeft,
		small: func(a, b int) (int, bool) { return a << uint(b), b >= 0 && a<<b>>b == a }})
	defineFunction(">>", 2, function{
		small: func(a, b int) (int, bool) { return a >> uint(b), b >= 0 },
		large: func(m *Machine, a, b *big.Int) *big.Int { return shiftLeft(m, a, b.Neg(b)) }})
}

// modulo takes the sign of the divisor.
func modulo(a, b int) int {
	r := a % b
	if r != 0 && r < 0 != (b < 0) {
		r += b
	}
	return r
}

func largeFloor(z, a, b *big.Int) *big.Int { return z.Quo(z.Sub(a, largeModulo(z, a, b)), b) }

func largeModulo(z, a, b *big.Int) *big.Int {
	if z.Rem(a, b); z.Sign() != 0 && z.Sign() != b.Sign() {
		z.Add(z, b)
	}
	return z
}

func shiftLeft(m *Machine, a, by *big.Int) *big.Int {
	bits, _ := by.Float64()
	if bits < 0 || a.Sign() == 0 {
		return a.Rsh(a, uint(min(math.Abs(bits), float64(a.BitLen()))))
	}
	m.checkBits(bits)
	return a.Lsh(a, uint(bits))
}

func defineRealFunctions() {
	for name, f := range map[string]func(float64) float64{
		"float": func(a float64) float64 { return a }, "sqrt": math.Sqrt, "exp": math.Exp,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
		"log": logarithm(math.Log), "log2": logarithm(math.Log2), "log10": logarithm(math.Log10),
		"float_integer_part": math.Trunc, "float_fractional_part": func(a float64) float64 { return a - math.Trunc(a) },
	} {
		defineFunction(name, 1, function{real: func(_ *Machine, a, _ float64) float64 { return f(a) }})
	}
	log := logarithm(math.Log)
	defineFunction("log", 2, function{real: func(_ *Machine, base, a float64) float64 { return log(a) / log(base) }})
	for _, name := range []string{"atan", "atan2"} {
		defineFunction(name, 2, function{real: func(m *Machine, y, x float64) float64 {
			if x == 0 && y == 0 {
				m.EvaluationError("undefined")
			}
			return math.Atan2(y, x)
		}})
	}
}

// logarithm makes the logarithm of zero undefined, and scales subnormals, which some of Go's ports get wrong.
func logarithm(log func(float64) float64) func(float64) float64 {
	return func(a float64) float64 {
		switch {
		case a <= 0:
			return math.NaN()
		case a < 0x1p-1022:
			return log(a*0x1p64) - log(0x1p64)
		}
		return log(a)
	}
}

// defineRoundings follows B-Prolog, in which integer/1 truncates.
func defineRoundings() {
	for name, round := range map[string]func(float64) float64{
		"integer": math.Trunc, "truncate": math.Trunc, "round": math.Round, "ceiling": math.Ceil, "floor": math.Floor,
	} {
		defineFunction(name, 1, function{other: func(m *Machine, a, _ Word) Word {
			if a.IsInteger() {
				return a
			}
			whole := round(a.Float())
			if name == "round" && m.Program.Syntax.ISO && a.Float()-whole == 0.5 {
				whole++
			}
			if math.Abs(whole) < 1<<62 {
				return m.NewInt(int(whole))
			}
			if math.IsInf(whole, 0) || math.IsNaN(whole) {
				m.EvaluationError("undefined")
			}
			n, _ := big.NewFloat(whole).Int(nil)
			return m.NewBig(n)
		}})
	}
}
