package blog

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/dist"
)

type expression struct {
	typ  *valueType
	eval func(w *world) value
	// constant says that eval needs no world.
	constant bool
	// locate is set for a call of a random function. It gives nil if an argument is null.
	locate func(w *world) *variable
	// callee is that function.
	callee *function
	// located says that locate always gives the same variable.
	located bool
	// local is 1 + the place of a logical variable.
	local int
	// gather is set for a set. It adds the members to the world's.
	gather func(w *world)
	// only is the number statement that makes all members of a set, if there is one.
	only *function
}

func constantOf(t *valueType, v value) expression {
	return expression{typ: t, eval: func(*world) value { return v }, constant: true}
}

func allConstant(parts []expression) bool {
	return !slices.ContainsFunc(parts, func(e expression) bool { return !e.constant })
}

// derived computes an expression at once if all its parts are constants, unless that is an error: it may never be reached.
func derived(t *valueType, eval func(w *world) value, parts ...expression) (e expression) {
	e = expression{typ: t, eval: eval}
	if allConstant(parts) {
		var err error
		defer syntax.Catch(nil, &err)
		return constantOf(t, eval(nil))
	}
	return e
}

func describeExpr(e *syntax.Expr) string {
	if e.Form == syntax.Call {
		return e.Name
	}
	return "this"
}

func (c *compiler) convert(e expression, t *valueType, from *syntax.Expr) expression {
	switch inner := e.eval; {
	case e.typ == nullType:
		return constantOf(t, t.missing())
	case t.takes(e.typ):
		return e
	case t == matrixType && e.typ.isNumber():
		return strict(t, func(a []value) value { return realMatrix(1, 1, func(int) dist.Real { return a[0].real() }) }, e)
	case t == realType && e.typ == matrixType:
		return derived(t, func(w *world) value {
			v := inner(w)
			if v.isNull() {
				return v
			} else if len(v.ref.cells) != 1 {
				fail(from.Pos, "this matrix has more than one cell, so it is no Real")
			}
			return realValue(v.ref.cell(0))
		}, e)
	}
	fail(from.Pos, fmt.Sprintf("type error: %s has the type %s, where %s is needed", describeExpr(from), e.typ.name, t.name))
	return e
}

func (c *compiler) as(e *syntax.Expr, t *valueType) expression {
	if e.Form == syntax.Index && t == matrixType {
		if base := c.indexed(e); base.typ == matrixType {
			return c.builtIn(e, "getrow", []expression{base, c.as(e.Args[1], integerType)})
		}
	}
	return c.convert(c.expression(e), t, e)
}

func (c *compiler) all(es []*syntax.Expr) []expression {
	compiled := make([]expression, len(es))
	for i, e := range es {
		compiled[i] = c.expression(e)
	}
	return compiled
}

// common returns the type that takes all of some expressions, and converts them.
func (c *compiler) common(parts []expression, from []*syntax.Expr) *valueType {
	t := nullType
	for _, part := range parts {
		if part.typ != nullType && (t == nullType || part.typ.takes(t) && part.typ.kind > t.kind) {
			t = part.typ
		}
	}
	for i := range parts {
		parts[i] = c.convert(parts[i], t, from[i])
	}
	return t
}

// strict applies a function to the values of some expressions, unless one is null.
func strict(t *valueType, apply func(args []value) value, parts ...expression) expression {
	return derived(t, func(w *world) value {
		args := make([]value, len(parts))
		for i := range parts {
			args[i] = parts[i].eval(w)
			if args[i].isNull() {
				return t.missing()
			}
		}
		result := apply(args)
		if result.ref != nil && w != nil {
			w.spend((len(result.ref.cells) + len(result.ref.text)) / 8)
		}
		return result
	}, parts...)
}

func (c *compiler) expression(e *syntax.Expr) expression {
	switch e.Form {
	case syntax.Literal:
		return c.literal(e)
	case syntax.Call:
		return c.call(e)
	case syntax.Operator:
		return c.operator(e)
	case syntax.Index:
		return c.index(e)
	case syntax.If, syntax.Case:
		choose, results := c.selector(e)
		parts := c.all(results)
		t := c.common(parts, results)
		parts = append(parts, constantOf(t, t.missing()))
		return derived(t, func(w *world) value { return parts[int(choose.eval(w).n)].eval(w) }, append(slices.Clip(parts), choose)...)
	case syntax.Array:
		return c.array(e)
	case syntax.Listed, syntax.Set:
		return c.set(e)
	case syntax.Exists, syntax.Forall:
		return c.quantifier(e)
	}
	fail(e.Pos, "a map can only be the argument of Categorical, or the cases of case")
	return expression{}
}

func (c *compiler) literal(e *syntax.Expr) expression {
	switch {
	case e.Name == "null":
		return constantOf(nullType, null)
	case e.Name == "String":
		return constantOf(stringType, textValue(e.Text))
	case e.Name == "Timestep":
		c.time = max(c.time, int(e.Number))
	case e.Name == "Integer" && c.old:
		return constantOf(naturalType, value{n: e.Number})
	}
	return constantOf(c.named[e.Name], value{n: e.Number})
}

// selector compiles a conditional or a case to the number of the result that holds. One past the last means none.
func (c *compiler) selector(e *syntax.Expr) (choose expression, results []*syntax.Expr) {
	if e.Form == syntax.If {
		condition := c.as(e.Args[0], booleanType)
		return derived(naturalType, func(w *world) value { return value{n: 1 - condition.eval(w).n} }, condition), e.Args[1:]
	}
	parts := func(e *syntax.Expr, wanted int) []*syntax.Expr {
		if e.Form == syntax.Array && wanted != 1 {
			return e.Args
		}
		return []*syntax.Expr{e}
	}
	subjects := c.all(parts(e.Args[0], 0))
	var patterns []expression
	for i := 1; i < len(e.Args); i += 2 {
		own := parts(e.Args[i], len(subjects))
		if len(own) != len(subjects) {
			fail(e.Args[i].Pos, fmt.Sprintf("type error: this case needs %d values", len(subjects)))
		}
		for j, part := range own {
			patterns = append(patterns, c.as(part, subjects[j].typ))
		}
		results = append(results, e.Args[i+1])
	}
	none, subject := value{n: float64(len(results))}, subjects[0].eval
	if t := subjects[0].typ; len(subjects) == 1 && allConstant(patterns) && (t.kind == objectKind || t == booleanType) {
		table := slices.Repeat([]value{none}, max(2, len(t.objects))+1)
		for i, pattern := range slices.Backward(patterns) {
			if v := pattern.eval(nil); v.isNull() {
				table[0] = value{n: float64(i)}
			} else {
				table[1+int(v.n)] = value{n: float64(i)}
			}
		}
		return derived(naturalType, func(w *world) value {
			if v := subject(w); v.ref != nil {
				return table[0]
			} else if i := 1 + int(v.n); i < len(table) {
				return table[i]
			}
			return none
		}, subjects...), results
	}
	return derived(naturalType, func(w *world) value {
		var room [4]value
		values := room[:0]
		for i := range subjects {
			values = append(values, subjects[i].eval(w))
		}
		for i := range results {
			if slices.EqualFunc(values, patterns[i*len(values):][:len(values)], func(v value, p expression) bool { return equal(v, p.eval(w)) }) {
				return value{n: float64(i)}
			}
		}
		return none
	}, slices.Concat(subjects, patterns)...), results
}

func (c *compiler) array(e *syntax.Expr) expression {
	parts, columns := c.all(e.Args), e.Columns
	t := c.common(parts, e.Args)
	if t == matrixType && !slices.ContainsFunc(e.Args, func(row *syntax.Expr) bool { return row.Form != syntax.Array }) {
		for i := 0; i < len(parts) && c.old; i++ {
			parts[i] = c.builtIn(e, "transpose", parts[i:i+1])
		}
		return c.builtIn(e, "vstack", parts)
	} else if !t.isNumber() {
		return derived(arrayOf(t), tupleOf(parts), parts...)
	}
	// The papers' vectors are columns.
	if c.old && columns == len(parts) {
		columns = 1
	}
	return strict(matrixType, func(args []value) value {
		return realMatrix(columns, len(args), func(i int) dist.Real { return args[i].real() })
	}, parts...)
}

func tupleOf(parts []expression) func(w *world) value {
	return func(w *world) value {
		items := make([]value, len(parts))
		for i := range parts {
			items[i] = parts[i].eval(w)
		}
		return value{ref: &compound{items: items}}
	}
}

// indexed compiles what an index applies to. Name[i] of guaranteed objects has the array of them.
func (c *compiler) indexed(e *syntax.Expr) expression {
	base := e.Args[0]
	first := c.constants[base.Name+"[0]"]
	if !base.Bare || first.typ == nil || slices.Contains(c.names, base.Name) {
		if base.Form == syntax.Index && c.indexed(base).typ == matrixType {
			return c.as(base, matrixType)
		}
		return c.expression(base)
	}
	array := c.constants[base.Name+"[]"]
	if array.typ == nil {
		array = constant{arrayOf(first.typ), value{ref: &compound{}}}
		for next := first; next.typ != nil; next = c.constants[fmt.Sprintf("%s[%d]", base.Name, len(array.value.ref.items))] {
			array.value.ref.items = append(array.value.ref.items, next.value)
		}
		c.constants[base.Name+"[]"] = array
	}
	return constantOf(array.typ, array.value)
}

func (c *compiler) index(e *syntax.Expr) expression {
	base, place, t := c.indexed(e), c.as(e.Args[1], integerType), realType
	if base.typ.kind == arrayKind {
		t = base.typ.parts[0]
	} else if base.typ != matrixType {
		fail(e.Pos, "type error: "+describeExpr(e.Args[0])+" has the type "+base.typ.name+", which takes no index")
	}
	return strict(t, func(a []value) value {
		list, i := a[0].ref, int(a[1].n)
		switch size := len(list.cells) + len(list.items); {
		case list.cells != nil && !list.isVector():
			fail(e.Pos, "a matrix needs two indexes to give a number; getrow gives a row")
		case i < 0 || i >= size:
			fail(e.Pos, fmt.Sprintf("the index %d is not from 0 to %d", i, size-1))
		case list.cells == nil:
			return list.items[i]
		}
		return realValue(list.cell(i))
	}, base, place)
}

func local(place int, t *valueType) expression {
	return expression{typ: t, local: 1 + place, eval: func(w *world) value { return w.locals[w.base+place] }}
}

func (c *compiler) call(e *syntax.Expr) expression {
	if e.Bare {
		for i, name := range slices.Backward(c.names) {
			if name == e.Name {
				return local(i, c.typed[i])
			}
		}
		if k := c.constants[e.Name]; k.typ != nil {
			return constantOf(k.typ, k.value)
		}
	}
	args := c.all(e.Args)
	var f *function
	for _, own := range c.functions[e.Name] {
		if len(own.params) == len(args) && (f == nil || slices.EqualFunc(own.params, args, func(t *valueType, arg expression) bool { return t.takes(arg.typ) })) {
			f = own
		}
	}
	if f == nil {
		return c.builtIn(e, e.Name, args)
	}
	for i, t := range f.params {
		if !t.takes(args[i].typ) && t != matrixType && args[i].typ != matrixType {
			fail(e.Args[i].Pos, fmt.Sprintf("type error: argument %d of %s must have the type %s, not %s", i+1, f.name, t.name, args[i].typ.name))
		}
		args[i] = c.convert(args[i], t, e.Args[i])
		if t == timestepType && args[i].constant {
			c.time = max(c.time, int(args[i].eval(nil).n))
		}
	}
	switch {
	case f.kind == syntax.Fixed:
		return c.callFixed(f, args)
	case f.kind == syntax.Origin:
		return callOrigin(f, args[0].eval)
	case c.within != nil && c.within.kind == syntax.Fixed:
		fail(e.Pos, "the fixed function "+c.within.name+" cannot depend on the random function "+f.name)
	}
	c.time = max(c.time, f.time)
	if f.result.isReal() {
		c.reads = append(c.reads, f)
	}
	return c.callRandom(f, args)
}

func callOrigin(f *function, arg func(*world) value) expression {
	t := f.params[0]
	return expression{typ: f.result, eval: func(w *world) value {
		if v := arg(w); v.ref == nil && int(v.n) >= len(t.objects) {
			source := w.object(t, v).source
			if i := slices.Index(source.function.origins, f); i >= 0 {
				return source.args[i]
			}
		}
		return f.result.missing()
	}}
}

func (c *compiler) callRandom(f *function, args []expression) expression {
	index, missing := f.index, f.result.missing()
	locate := func(w *world) *variable {
		v := w.roots[index]
		for i := range args {
			arg := args[i].eval(w)
			if arg.isNull() {
				return nil
			}
			v = w.child(v, arg)
		}
		return v
	}
	e := expression{typ: f.result, callee: f, locate: locate, located: !slices.ContainsFunc(args, func(arg expression) bool { return !arg.constant || arg.eval(nil).isNull() })}
	switch {
	case len(args) == 0:
		e.eval = func(w *world) value { return w.get(w.roots[index]) }
		return e
	case allConstant(args):
		site := c.siteCount
		c.siteCount++
		e.locate = func(w *world) *variable {
			if w.sites[site] == nil {
				w.sites[site] = locate(w)
			}
			return w.sites[site]
		}
	case len(args) == 1 && args[0].local > 0:
		place := args[0].local - 1
		e.eval = func(w *world) value { return w.get(w.child(w.roots[index], w.locals[w.base+place])) }
		return e
	case len(args) == 1:
		first := args[0].eval
		e.eval = func(w *world) value {
			if arg := first(w); !arg.isNull() {
				return w.get(w.child(w.roots[index], arg))
			}
			return missing
		}
		return e
	}
	find := e.locate
	e.eval = func(w *world) value {
		if v := find(w); v != nil {
			return w.get(v)
		}
		return missing
	}
	return e
}

func (c *compiler) callFixed(f *function, args []expression) expression {
	c.define(f)
	if len(args) == 0 && f.fixed.eval == nil {
		fail(f.pos, "the fixed function "+f.name+" is defined by itself")
	} else if len(args) == 0 && f.fixed.constant {
		return constantOf(f.result, f.fixed.eval(nil))
	}
	eval := func(w *world) value {
		for i := range args {
			arg := args[i].eval(w)
			if arg.isNull() {
				w.locals = w.locals[:len(w.locals)-i]
				return f.result.missing()
			}
			w.locals = append(w.locals, arg)
		}
		outer := w.enter(f)
		v := f.fixed.eval(w)
		w.leave(outer)
		return v
	}
	// Inside a fixed function, another may still be waiting for its body.
	if c.within == nil || c.within.kind != syntax.Fixed {
		return derived(f.result, func(w *world) value {
			if w == nil {
				w = c.newWorld(c.stop)
			}
			return eval(w)
		}, args...)
	}
	return expression{typ: f.result, eval: eval}
}

// interpretation compiles the body of a fixed function, which may be a table.
func (c *compiler) interpretation(f *function) expression {
	e := f.definition.Body
	listed, params := slices.Concat(e.Params, e.Args), make([]expression, len(f.params))
	for i, t := range f.params {
		params[i] = local(i, t)
	}
	switch {
	case e.Form != syntax.Call || c.functions[e.Name] != nil:
	case e.Name == "ConstantInterp" && len(listed) == 1:
		e = listed[0]
	case e.Name == "ListInterp" || e.Name == "TabularInterp":
		return c.table(f, e, listed, params)
	case c.plugins.function(e.Name) != nil && (e.Bare || e.Params != nil):
		return c.pluggedFunction(e, append(c.all(listed), params...), f.result)
	case c.plugins.function(e.Name) != nil:
		return c.pluggedFunction(e, c.all(listed), f.result)
	case e.Bare && len(params) > 0 && c.constants[e.Name].typ == nil && !slices.Contains(c.names, e.Name) &&
		takesArguments(e.Name):
		// The papers define a function by naming a class, which gets its arguments.
		return c.convert(c.builtIn(e, e.Name, params), f.result, e)
	}
	return c.as(e, f.result)
}

// table reads the number of arguments, and then rows of arguments, each with its result unless they list where f is true.
func (c *compiler) table(f *function, e *syntax.Expr, listed []*syntax.Expr, params []expression) expression {
	columns := slices.Clone(f.params)
	if e.Name == "TabularInterp" {
		columns = append(columns, f.result)
	} else if f.result != booleanType {
		fail(e.Pos, "type error: ListInterp defines a Boolean function, and "+f.name+" is none")
	}
	if len(listed) == 0 || len(f.params) == 0 || listed[0].Number != float64(len(f.params)) || (len(listed)-1)%len(columns) != 0 {
		fail(e.Pos, fmt.Sprintf("%s needs the number %d, and then rows of %d values", e.Name, len(f.params), len(columns)))
	}
	key := func(args []value) string {
		var text strings.Builder
		for _, arg := range args {
			fmt.Fprint(&text, math.Float64bits(arg.n+0), " ")
			if arg.ref != nil {
				fmt.Fprintf(&text, "%q%v", arg.ref.text, arg.ref.cells)
			}
		}
		return text.String()
	}
	results := map[string]value{}
	for row := range slices.Chunk(listed[1:], len(columns)) {
		var values []value
		for i, cell := range row {
			values = append(values, c.constant(cell, columns[i]))
		}
		results[key(values[:len(f.params)])] = append(values, yes)[len(f.params)]
	}
	return strict(f.result, func(args []value) value {
		if v, found := results[key(args)]; found {
			return v
		}
		return f.result.missing()
	}, params...)
}

func (c *compiler) constant(e *syntax.Expr, t *valueType) value {
	compiled := c.as(e, t)
	if !compiled.constant {
		fail(e.Pos, "this must be a constant")
	}
	return compiled.eval(nil)
}
