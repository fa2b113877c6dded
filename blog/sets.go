package blog

import (
	"fmt"
	"math"
	"slices"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/dist"
	"github.com/refract-plp/refract/internal/source"
)

// limit is what a condition says of a logical variable, or of one of its origins, before any is tried.
type limit struct {
	// origin is nil for the variable itself.
	origin   *function
	relation string
	bound    func(w *world) value
}

func mentions(e *syntax.Expr, variables []syntax.Variable) bool {
	if e == nil {
		return false
	}
	return e.Bare && slices.ContainsFunc(variables, func(v syntax.Variable) bool { return v.Name == e.Name }) || mentions(e.Condition, variables) ||
		slices.ContainsFunc(e.Args, func(arg *syntax.Expr) bool { return mentions(arg, variables) })
}

var (
	mirrored = map[string]string{"==": "==", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
	opposite = map[string]string{"!=": "==", "<": ">=", ">": "<=", "<=": ">", ">=": "<"}
)

// limits finds what must hold of the first variable if a condition has some truth value. The others have no values yet.
func (c *compiler) limits(e *syntax.Expr, holds bool, t *valueType, variables []syntax.Variable) (found []limit) {
	switch {
	case e == nil || e.Form != syntax.Operator:
		return nil
	case e.Name == "!":
		return c.limits(e.Args[0], !holds, t, variables)
	case e.Name == "&" && holds, e.Name == "|" && !holds, e.Name == "=>" && !holds:
		return append(c.limits(e.Args[0], holds || e.Name == "=>", t, variables), c.limits(e.Args[1], holds, t, variables)...)
	}
	relation := e.Name
	if !holds {
		// An order is also false where a side is null, so only the variable itself can be limited by its failure.
		relation = opposite[relation]
		if relation != "==" && !t.isWhole() {
			return nil
		}
	}
	for side := 0; side < 2 && mirrored[relation] != ""; side, relation = side+1, mirrored[relation] {
		own, other := e.Args[side], e.Args[1-side]
		isVariable := func(e *syntax.Expr) bool { return e.Bare && e.Name == variables[0].Name }
		i := slices.IndexFunc(t.origins, func(f *function) bool {
			return own.Form == syntax.Call && f.name == own.Name && f.result != booleanType
		})
		switch {
		case mentions(other, variables):
		case isVariable(own) && t.isWhole():
			found = append(found, limit{nil, relation, c.as(other, realType).eval})
		case i >= 0 && len(own.Args) == 1 && isVariable(own.Args[0]):
			found = append(found, limit{t.origins[i], relation, c.expression(other).eval})
		}
	}
	return found
}

// domain adds to the world's members the values of a type that some limits allow, and perhaps others.
func (w *world) domain(t *valueType, limits []limit, origin *function, pos source.Pos) {
	low, high := math.Inf(-1), math.Inf(1)
	if t != integerType {
		low = 0
	}
	for _, l := range limits {
		if l.origin != origin {
			continue
		}
		bound := l.bound(w)
		if bound.isNull() {
			return
		} else if l.relation == "==" && !t.isWhole() {
			w.members = append(w.members, bound)
			return
		}
		switch l.relation {
		case "<":
			high = min(high, math.Ceil(bound.n)-1)
		case ">":
			low = max(low, math.Floor(bound.n)+1)
		case "<=":
			high = min(high, bound.n)
		case ">=":
			low = max(low, math.Ceil(bound.n))
		default:
			low, high = max(low, math.Ceil(bound.n)), min(high, bound.n)
		}
	}
	switch {
	case t == booleanType:
		w.members = append(w.members, yes, no)
	case t.kind == objectKind && origin == nil:
		w.extension(t, limits, pos)
	case t.kind == objectKind:
		w.extension(t, nil, pos)
	case t.isWhole() && high-low < mostVariables:
		w.expectMembers(int(max(0, high-low+1)))
		for n := low; n <= high; n++ {
			w.members = append(w.members, value{n: n})
		}
	case origin != nil:
		fail(pos, fmt.Sprintf("this ranges over infinitely many objects, since every %s generates some; give %s a value or bounds", t.name, origin.name))
	default:
		fail(pos, "this ranges over infinitely many values of the type "+t.name+", or too many; give the variable bounds")
	}
}

// expectMembers makes room for so many more.
func (w *world) expectMembers(more int) {
	w.spend(more)
	if len(w.members)+more > cap(w.members) {
		w.members = regrown(w.members, more, "members of a set")
	}
}

// dependsOn reports whether objects of one type can, in some steps, be generated from those of another.
func (t *valueType) dependsOn(other *valueType, seen []*valueType) bool {
	return !slices.Contains(seen, t) && slices.ContainsFunc(t.generators, func(f *function) bool {
		return slices.ContainsFunc(f.params, func(p *valueType) bool { return p == other || p.dependsOn(other, append(seen, t)) })
	})
}

func (w *world) extension(t *valueType, limits []limit, pos source.Pos) {
	if t.cycle != nil && !slices.ContainsFunc(limits, func(l limit) bool { return l.origin != nil }) {
		w.closure(t, pos)
		return
	}
	w.expectMembers(len(t.objects))
	for i := range t.objects {
		w.members = append(w.members, value{n: float64(i)})
	}
	for _, f := range t.generators {
		// An origin that the statement lacks is null.
		if !slices.ContainsFunc(limits, func(l limit) bool {
			return l.origin != nil && !slices.Contains(f.origins, l.origin) && (l.relation != "==" || !l.bound(w).isNull())
		}) {
			w.generate(w.roots[f.index], limits, pos)
		}
	}
}

// generate adds the objects of a number statement, for each value of the origins that a variable does not have yet.
func (w *world) generate(v *variable, limits []limit, pos source.Pos) {
	f, start := v.function, len(w.members)
	if len(v.args) == len(f.params) {
		objects := w.offspring(v)
		w.expectMembers(len(objects))
		w.members = append(w.members, objects...)
		return
	}
	w.domain(f.params[len(v.args)], limits, f.origins[len(v.args)], pos)
	end := len(w.members)
	for i := start; i < end; i++ {
		w.generate(w.child(v, w.members[i]), limits, pos)
	}
	w.members = append(w.members[:start], w.members[end:]...)
}

// closure adds the objects of a recursive type, a generation at a time.
func (w *world) closure(t *valueType, pos source.Pos) {
	// Each round combines origins of which at least one is from the round before: from known[t] on.
	found, known := make([][]value, w.typeCount), make([]int, w.typeCount)
	inCycle := func(other *valueType) bool { return slices.Contains(t.cycle, other) }
	var ends []int
	var visit func(v *variable, fresh bool)
	visit = func(v *variable, fresh bool) {
		f := v.function
		if len(v.args) == len(f.params) {
			if fresh {
				objects, own := w.offspring(v), &found[f.generates.index]
				*own = append(roomFor(*own, len(objects), "objects"), objects...)
			}
			return
		}
		p, start := f.params[len(v.args)], len(w.members)
		if inCycle(p) {
			first := 0
			if !fresh && !slices.ContainsFunc(f.params[len(v.args)+1:], inCycle) {
				first = known[p.index]
			}
			for i := first; i < ends[p.index]; i++ {
				visit(w.child(v, found[p.index][i]), fresh || i >= known[p.index])
			}
			return
		}
		w.domain(p, nil, f.origins[len(v.args)], pos)
		for i, end := start, len(w.members); i < end; i++ {
			visit(w.child(v, w.members[i]), fresh)
		}
		w.members = w.members[:start]
	}
	for _, own := range t.cycle {
		for i := range own.objects {
			found[own.index] = append(found[own.index], value{n: float64(i)})
		}
	}
	for first, grown := true, true; grown; first = false {
		ends, grown = ends[:0], false
		for _, objects := range found {
			ends = append(ends, len(objects))
		}
		for _, own := range t.cycle {
			for _, f := range own.generators {
				visit(w.roots[f.index], first && !slices.ContainsFunc(f.params, inCycle))
			}
		}
		for i := range found {
			known[i], grown = ends[i], grown || len(found[i]) > ends[i]
		}
	}
	w.expectMembers(len(found[t.index]))
	w.members = append(w.members, found[t.index]...)
}

// loop compiles a walk over the values of an expression's variables for which its condition has some truth value.
// body compiles what to do for each, which reports whether to go on. The walk reports whether it went to its end.
func (c *compiler) loop(e *syntax.Expr, variables []syntax.Variable, holds bool, body func() func(*world) bool) func(*world) bool {
	if len(variables) == 0 {
		visit := body()
		if e.Condition == nil {
			return visit
		}
		condition, wanted := c.as(e.Condition, booleanType).eval, truth(holds).n
		return func(w *world) bool { return condition(w).n != wanted || visit(w) }
	}
	t := c.typeNamed(variables[0].Type, variables[0].Pos)
	if c.within != nil && c.within.kind == syntax.Fixed && t.generators != nil {
		fail(e.Pos, "the fixed function "+c.within.name+" cannot range over "+t.name+", whose objects are random")
	}
	limits, place := c.limits(e.Condition, holds, t, variables), c.bind(variables[0].Name, t)
	inner := c.loop(e, variables[1:], holds, body)
	c.names, c.typed = c.names[:place], c.typed[:place]
	return func(w *world) bool {
		start, going := len(w.members), true
		w.domain(t, limits, nil, e.Pos)
		end := len(w.members)
		for i := start; i < end && going; i++ {
			w.spend(1)
			w.locals[w.base+place] = w.members[i]
			going = inner(w)
		}
		w.members = append(w.members[:start], w.members[end:]...)
		return going
	}
}

func (c *compiler) quantifier(e *syntax.Expr) expression {
	exists := e.Form == syntax.Exists
	none := c.loop(e, e.Variables, exists, func() func(*world) bool { return func(*world) bool { return false } })
	return expression{typ: booleanType, eval: func(w *world) value { return truth(none(w) != exists) }}
}

// set compiles an explicit set, whose members are distinct, or a multiset with one member for each value of its variables.
func (c *compiler) set(e *syntax.Expr) (s expression) {
	if e.Form == syntax.Listed {
		parts := c.all(e.Args)
		s.typ, s.gather = setOf(c.common(parts, e.Args)), func(w *world) {
			start := len(w.members)
			for _, part := range parts {
				if v := part.eval(w); !slices.ContainsFunc(w.members[start:], func(other value) bool { return equal(v, other) }) {
					w.members = append(w.members, v)
				}
			}
		}
	} else {
		walk := c.loop(e, e.Variables, true, func() func(*world) bool {
			parts := c.all(e.Args)
			member := parts[0]
			if len(parts) > 1 {
				member = expression{typ: &valueType{name: "tuple", kind: tupleKind}, eval: tupleOf(parts)}
				for _, part := range parts {
					member.typ.parts = append(member.typ.parts, part.typ)
				}
			}
			s.typ = setOf(member.typ)
			return func(w *world) bool {
				v := member.eval(w)
				w.expectMembers(1)
				w.members = append(w.members, v)
				return true
			}
		})
		s.gather = func(w *world) { walk(w) }
		if t := s.typ.parts[0]; len(e.Variables) == 1 && len(e.Args) == 1 && e.Args[0].Bare && e.Args[0].Name == e.Variables[0].Name && e.Condition == nil && t.kind == objectKind {
			s.gather = func(w *world) { w.extension(t, nil, e.Pos) }
			if t.objects == nil && len(t.generators) == 1 && t.generators[0].params == nil {
				s.only = t.generators[0]
			}
		}
	}
	s.eval = func(w *world) value {
		found := s.members(w)
		w.spend(len(found))
		return value{ref: &compound{items: append(roomFor([]value{}, len(found), "members of a set"), found...)}}
	}
	return s
}

// members returns the members of a set, which last until the world is next asked anything.
func (s *expression) members(w *world) []value {
	if s.only != nil {
		return w.offspring(w.roots[s.only.index])
	} else if s.gather == nil {
		return s.eval(w).ref.items
	}
	start := len(w.members)
	s.gather(w)
	found := w.members[start:]
	w.members = w.members[:start]
	return found
}

func folding(start value, combine func(a, b dist.Real) dist.Real) func(*syntax.Expr, expression) expression {
	return func(e *syntax.Expr, set expression) expression {
		if !set.typ.parts[0].isNumber() {
			fail(e.Pos, "type error: "+e.Name+" needs a set of numbers, not "+set.typ.name)
		}
		return expression{typ: set.typ.parts[0], eval: func(w *world) value {
			total := start
			for i, v := range set.members(w) {
				if v.isNull() {
					return null
				} else if i > 0 {
					v = realValue(combine(total.real(), v.real()))
				}
				total = v
			}
			return total
		}}
	}
}

var aggregates = map[string]func(e *syntax.Expr, set expression) expression{
	"size": func(_ *syntax.Expr, set expression) expression {
		e := expression{typ: naturalType, eval: func(w *world) value { return value{n: float64(len(set.members(w)))} }}
		if set.only != nil {
			e.locate, e.located = func(w *world) *variable { return w.roots[set.only.index] }, true
		}
		return e
	},
	"iota": func(_ *syntax.Expr, set expression) expression {
		return expression{typ: set.typ.parts[0], eval: func(w *world) value {
			if found := set.members(w); len(found) == 1 {
				return found[0]
			}
			return set.typ.parts[0].missing()
		}}
	},
	"sum": folding(value{}, add), "min": folding(null, lesser), "max": folding(null, greater),
}
