package blog

import (
	"fmt"
	"math"

	"github.com/refract-plp/refract/blog/syntax"
)

var comparisons = map[string]func(a, b float64) bool{
	"<": func(a, b float64) bool { return a < b }, ">": func(a, b float64) bool { return a > b },
	"<=": func(a, b float64) bool { return a <= b }, ">=": func(a, b float64) bool { return a >= b },
}

var arithmetic = map[string]func(a, b float64) float64{
	"+": func(a, b float64) float64 { return a + b }, "-": func(a, b float64) float64 { return a - b },
	"*": func(a, b float64) float64 { return a * b }, "/": func(a, b float64) float64 { return a / b }, "%": math.Mod, "^": math.Pow,
}

func (c *compiler) operator(e *syntax.Expr) expression {
	switch e.Name {
	case "!":
		a := c.as(e.Args[0], booleanType)
		return derived(booleanType, func(w *world) value { return value{n: 1 - a.eval(w).n} }, a)
	case "&", "|", "=>":
		a, b := c.as(e.Args[0], booleanType), c.as(e.Args[1], booleanType)
		settles, result := truth(e.Name == "|").n, truth(e.Name != "&")
		return derived(booleanType, func(w *world) value {
			if a.eval(w).n == settles {
				return result
			}
			return b.eval(w)
		}, a, b)
	case "==", "!=":
		parts := c.all(e.Args)
		if c.common(parts, e.Args).kind == setKind {
			fail(e.Pos, "sets cannot be compared; compare their sizes or members")
		}
		a, b, same := parts[0].eval, parts[1].eval, e.Name == "=="
		if k := parts[1]; k.constant && (k.eval(nil).ref == nil || k.eval(nil).isNull()) {
			v := k.eval(nil)
			return derived(booleanType, func(w *world) value { return truth((a(w) == v) == same) }, parts...)
		}
		return derived(booleanType, func(w *world) value { return truth(equal(a(w), b(w)) == same) }, parts...)
	}
	parts := c.all(e.Args)
	if len(parts) == 1 && parts[0].typ == matrixType {
		return c.builtIn(e, "*", []expression{constantOf(realType, value{n: -1}), parts[0]})
	} else if len(parts) == 1 {
		parts = []expression{constantOf(integerType, value{}), parts[0]}
	}
	if !parts[0].typ.isNumber() || !parts[1].typ.isNumber() {
		return c.builtIn(e, e.Name, parts)
	}
	return numeric(e, e.Name, parts[0], parts[1])
}

func numeric(e *syntax.Expr, name string, left, right expression) expression {
	a, b := left.eval, right.eval
	if holds := comparisons[name]; holds != nil {
		return derived(booleanType, func(w *world) value {
			x, y := a(w), b(w)
			if x.ref == nil && y.ref == nil {
				return truth(holds(x.n, y.n))
			}
			return truth(!x.isNull() && !y.isNull() && holds(float64(compareReals(x.real(), y.real())), 0))
		}, left, right)
	}
	t, apply := left.typ, arithmetic[name]
	if name == "^" {
		t = realType
	} else if right.typ.kind > t.kind {
		t = right.typ
	}
	whole, unsigned, limit := t.isWhole(), t == naturalType || t == timestepType, math.MaxFloat64
	if whole {
		limit = 1<<53 - 1
	}
	return derived(t, func(w *world) value {
		x, y := a(w), b(w)
		if x.isNull() || y.isNull() {
			return null
		}
		result := apply(x.n, y.n)
		if !whole && (x.ref != nil || y.ref != nil || !isOrdinary(result) || result == 1) {
			if precise := calculate(name, x.real(), y.real()); math.Abs(precise.X) <= limit {
				return realValue(precise)
			}
		}
		if !(math.Abs(result) <= limit) {
			fail(e.Pos, fmt.Sprintf("%v %s %v is undefined, or too large for the type %s", x.n, name, y.n, t.name))
		} else if unsigned && result < 0 {
			return null
		} else if whole {
			result = math.Trunc(result) + 0
		}
		return value{n: result}
	}, left, right)
}
