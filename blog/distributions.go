package blog

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/dist"
)

// distribution is the body of a random function. If it has choose, that gives the one that holds in a world.
type distribution struct {
	choose func(w *world) *distribution
	sample func(w *world) value
	score  func(w *world, v value) mass
	// support lists the possible values, each once. It is nil, or gives nil, unless they are finitely many.
	support func(w *world) []value
	// certain says that the parents decide the value. alias then gives the real variable that it copies, if it does.
	certain, continuous bool
	alias               func(w *world) *variable
	// reads has the real random functions that its real values are computed from.
	reads []*function
	// constant says that it is the same in every world, so score needs none.
	constant bool
	// table is set if the values and their probabilities are constants.
	table *weighted
	// tabulate, if set, gives a table that turns a random word into the same value as sample does.
	tabulate func(w *world) *weighted
}

func certain(e expression) *distribution {
	d := &distribution{certain: true, sample: e.eval, score: func(w *world, v value) mass { return indicator(equal(e.eval(w), v)) }}
	if e.typ.isReal() {
		d.alias = e.locate
	}
	d.constant = e.constant
	return d
}

var otherDistributions = []string{"Categorical", "TabularCPD", "Uniform", "UniformChoice", "EqualsCPD", "Iota", "DontCare", "Discrete"}

func isDistribution(name string) bool {
	return dist.Named(name) != nil || multivariate[name] != nil || slices.Contains(otherDistributions, name)
}

// missing is the value where no clause applies.
func (c *compiler) missing(t *valueType) value {
	if c.within.generates != nil {
		return value{}
	}
	return t.missing()
}

func (c *compiler) distribution(e *syntax.Expr, t *valueType) *distribution {
	if e.Form == syntax.If || e.Form == syntax.Case {
		var branches []*distribution
		selector, results := c.selector(e)
		for _, result := range results {
			branches = append(branches, c.distribution(result, t))
		}
		branches = append(branches, certain(constantOf(t, c.missing(t))))
		choose := selector.eval
		if e.Form == syntax.If {
			condition, then, otherwise := c.as(e.Args[0], booleanType).eval, branches[0], branches[1]
			return &distribution{choose: func(w *world) *distribution {
				if condition(w).n != 0 {
					return then
				}
				return otherwise
			}}
		}
		return &distribution{choose: func(w *world) *distribution { return branches[int(choose(w).n)] }}
	}
	c.reads = nil
	f, d := c.within, c.elementary(e, t)
	if d.constant && !d.continuous && t.isReal() {
		f.atoms = append(f.atoms, d)
	}
	if (d.certain || d.tabulate != nil) && t.isReal() {
		d.reads = c.reads
		f.reads = append(f.reads, d.reads...)
	}
	f.hasMass = f.hasMass || !d.continuous
	f.hasDensity = f.hasDensity || d.continuous
	f.copies = f.copies || d.alias != nil
	return d
}

// elementary compiles one branch of a random function.
func (c *compiler) elementary(e *syntax.Expr, t *valueType) *distribution {
	args := slices.Concat(e.Params, e.Args)
	own := slices.ContainsFunc(c.functions[e.Name], func(f *function) bool { return len(f.params) == len(args) })
	if e.Form != syntax.Call || own || e.Bare && (c.constants[e.Name].typ != nil || slices.Contains(c.names, e.Name)) {
		return certain(c.as(e, t))
	}
	// The papers give a variance as a parameter, and the mean as an argument.
	if len(e.Params) == 1 && len(e.Args) == 1 && (dist.Named(e.Name) == dist.Gaussian || e.Name == "MultivarGaussian") {
		slices.Reverse(args)
	}
	switch scalar := dist.Named(e.Name); {
	case scalar != nil:
		return c.scalar(e, scalar, args, t)
	case multivariate[e.Name] != nil:
		return c.multivariate(e, args, t)
	case e.Name == "TabularCPD", e.Name == "Categorical" && e.Params != nil:
		return c.tabular(e, t)
	case e.Name == "DontCare":
		return &distribution{score: func(*world, value) mass { return mass{factor: 1} }, sample: func(*world) value {
			fail(e.Pos, "a variable with the distribution DontCare is needed, but is not observed")
			return null
		}}
	case !isDistribution(e.Name):
		if plugged := c.plugins.distribution(e.Name, len(args)); plugged != nil {
			return c.plugged(e, plugged, c.all(args), t)
		} else if e.Params != nil {
			fail(e.Pos, "the distribution "+e.Name+" is not built in, and nothing supplies it")
		}
		return certain(c.as(e, t))
	case len(args) != 1:
		fail(e.Pos, e.Name+" takes one argument")
	case e.Name == "EqualsCPD":
		return certain(c.as(args[0], t))
	case e.Name == "Iota":
		return certain(c.as(call(e.Pos, "iota", args...), t))
	case e.Name == "Categorical" || e.Name == "Discrete":
		return c.categorical(e, args[0], t)
	}
	return c.uniform(e, args[0], t)
}

func checkResult(e *syntax.Expr, t, gives *valueType) {
	if !t.takes(gives) {
		fail(e.Pos, fmt.Sprintf("type error: %s gives %s, where %s is needed", e.Name, gives.name, t.name))
	}
}

func distinct(values []value) (kept []value) {
	afford(len(values), 96, "values to enumerate")
	seen := map[value]bool{}
	for _, v := range values {
		if !seen[v] && (v.ref == nil || !slices.ContainsFunc(kept, func(other value) bool { return equal(v, other) })) {
			kept, seen[v] = append(kept, v), true
		}
	}
	return kept
}

func (c *compiler) uniform(e, arg *syntax.Expr, t *valueType) *distribution {
	set, missing := c.expression(arg), c.missing(t)
	if set.typ.kind != setKind {
		fail(arg.Pos, "type error: "+e.Name+" takes a set, not "+set.typ.name)
	}
	checkResult(e, t, set.typ.parts[0])
	none := []value{missing}
	members := func(w *world) []value {
		if found := set.members(w); len(found) > 0 {
			return found
		}
		return none
	}
	return &distribution{support: func(w *world) []value { return distinct(members(w)) },
		tabulate: func(w *world) *weighted {
			found := members(w)
			w.spend(len(found))
			return evenTable(found)
		},
		sample: func(w *world) value {
			found := members(w)
			return found[w.random.below(len(found))]
		},
		score: func(w *world, v value) mass {
			found, times := members(w), 0.0
			w.spend(len(found))
			for _, member := range found {
				times += truth(equal(member, v)).n
			}
			return mass{factor: times / float64(len(found))}
		}}
}

// categorical compiles a map from values to weights, or a vector of the weights of 0, 1 and so on.
func (c *compiler) categorical(e, arg *syntax.Expr, t *valueType) *distribution {
	var parts []expression
	if arg.Form != syntax.Map {
		checkResult(e, t, integerType)
		parts = []expression{c.as(arg, matrixType)}
		c.reads = nil
	}
	for i := 0; i < len(arg.Args) && arg.Form == syntax.Map; i += 2 {
		parts = append(parts, c.as(arg.Args[i], t))
		// A weight is no part of a value.
		reads := c.reads
		parts = append(parts, c.as(arg.Args[i+1], realType))
		c.reads = reads
	}
	missing := &weighted{values: []value{c.missing(t)}, shares: []float64{1}}
	table := func(w *world) *weighted {
		found := &weighted{values: make([]value, 0, len(parts)/2), shares: make([]float64, 0, len(parts)/2)}
		if arg.Form != syntax.Map {
			vector := parts[0].eval(w)
			afford(len(vector.ref.cells), 32, "values of a distribution")
			for i := range vector.ref.cells {
				found.add(value{n: float64(i)}, vector.ref.cell(i))
			}
		}
		for i := 1; i < len(parts); i += 2 {
			share := parts[i].eval(w)
			if share.isNull() {
				return missing
			}
			found.add(parts[i-1].eval(w), share.real())
		}
		if len(found.values) == 0 {
			return missing
		}
		found.normalise(e)
		return found
	}
	if allConstant(parts) {
		return table(nil).distribution()
	}
	return &distribution{sample: func(w *world) value { return table(w).sampleOnce(w) }, score: func(w *world, v value) mass { return table(w).score(w, v) },
		support: func(w *world) []value { return distinct(table(w).values) }, tabulate: func(w *world) *weighted { return table(w).withLimits() }}
}

// ordinal returns how many values a type has in a table, or 0 if they have no end.
func ordinal(t *valueType, pos *syntax.Expr) (size int) {
	switch {
	case t == booleanType:
		return 2
	case t.kind == objectKind && t.generators == nil && t.objects != nil:
		return len(t.objects)
	case !t.isWhole():
		fail(pos.Pos, "type error: a table cannot have rows or columns for the type "+t.name)
	}
	return 0
}

func (c *compiler) tabular(e *syntax.Expr, t *valueType) *distribution {
	const rounding = 1e-3
	listed, args, width, wanted := e.Params, c.all(e.Args), ordinal(t, e), 1
	if len(listed) > 0 && c.expression(listed[0]).typ.isNumber() {
		listed = []*syntax.Expr{{Form: syntax.Array, Pos: e.Pos, Args: listed, Columns: 1}}
	}
	var rows []*distribution
	for _, row := range listed {
		table := &weighted{shares: slices.Clone(c.constant(row, matrixType).ref.cells)}
		if width != 0 && len(table.shares) != width || math.Abs(floats.Sum(table.shares)-1) > rounding && e.Name == "TabularCPD" {
			fail(row.Pos, fmt.Sprintf("a row of %s needs a probability for each value of %s, and they must add up to 1", e.Name, t.name))
		}
		for i := range table.shares {
			table.values = append(table.values, value{n: float64(i)})
			if t == booleanType {
				table.values[i].n = float64(1 - i)
			}
		}
		table.normalise(e)
		rows = append(rows, table.distribution())
	}
	sizes := make([]int, len(args))
	for i, arg := range slices.Backward(args) {
		sizes[i] = ordinal(arg.typ, e.Args[i])
		if sizes[i] == 0 && i == 0 {
			sizes[i] = max(1, len(rows)/wanted)
		} else if sizes[i] == 0 {
			fail(e.Args[i].Pos, "only the first argument of a table can be a number")
		}
		wanted = min(wanted*sizes[i], math.MaxInt32)
	}
	if len(rows) != wanted {
		fail(e.Pos, fmt.Sprintf("%s needs %d rows for its arguments, not %d", e.Name, wanted, len(rows)))
	} else if len(args) == 0 {
		return rows[0]
	}
	missing := certain(constantOf(t, c.missing(t)))
	return &distribution{choose: func(w *world) *distribution {
		row := 0
		for i := range args {
			v := args[i].eval(w)
			if v.isNull() {
				return missing
			} else if args[i].typ == booleanType {
				v.n = 1 - v.n
			} else if v.n < 0 || int(v.n) >= sizes[i] {
				fail(e.Args[i].Pos, fmt.Sprintf("the table has no row for the value %v", v.n))
			}
			row = row*sizes[i] + int(v.n)
		}
		return rows[row]
	}}
}
