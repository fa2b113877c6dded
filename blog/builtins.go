package blog

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/dist"
	"github.com/refract-plp/refract/internal/source"
)

// overload is one meaning of a built-in function. Its signature has a letter for each argument and then one for the
// result: Integer, Real, Matrix, String or Boolean. A + repeats the letter before it. It may panic as gonum does.
type overload struct {
	signature string
	apply     func(a []value) value
}

var letters = map[byte]*valueType{'I': integerType, 'R': realType, 'M': matrixType, 'S': stringType, 'B': booleanType}

func dense(v value) *mat.Dense { return mat.NewDense(v.ref.rows(), v.ref.columns, v.ref.cells) }

func fromMatrix(m mat.Matrix) value {
	rows, columns := m.Dims()
	affordCells(rows * columns)
	raw := mat.DenseCopyOf(m).RawMatrix()
	return matrixValue(raw.Cols, raw.Data)
}

// computed is for a result with at most as many cells as its arguments.
func computed(compute func(result *mat.Dense, a []value)) func([]value) value {
	return func(a []value) value {
		var result mat.Dense
		cells := 0
		for _, arg := range a {
			cells += len(arg.ref.cells)
		}
		affordCells(cells)
		compute(&result, a)
		return matrixValue(result.RawMatrix().Cols, result.RawMatrix().Data)
	}
}

func product(a []value) value {
	var result mat.Dense
	if a[0].ref.columns == a[1].ref.rows() {
		checkCells(float64(a[0].ref.rows()) * float64(a[1].ref.columns))
	}
	result.Mul(dense(a[0]), dense(a[1]))
	return matrixValue(result.RawMatrix().Cols, result.RawMatrix().Data)
}

func concatenation(a []value) value {
	afford(len(a[0].ref.text)+len(a[1].ref.text), 1, "bytes of a string")
	return textValue(a[0].ref.text + a[1].ref.text)
}

// factorised is for a number that needs a copy of a matrix.
func factorised(f func(m mat.Matrix) float64) func([]value) value {
	return func(a []value) value {
		affordCells(len(a[0].ref.cells))
		return value{n: f(dense(a[0]))}
	}
}

func logDeterminant(m mat.Matrix) float64 {
	size, sign := mat.LogDet(m)
	return size + math.Log(sign)
}

func transposed(a []value) value {
	m, rows := a[0].ref, a[0].ref.rows()
	return realMatrix(rows, len(m.cells), func(i int) dist.Real { return m.cell(i%rows*m.columns + i/rows) })
}

// checkCells is for a matrix that may be far larger than what it is made from. Its bound holds under any memory
// limit, since each core makes matrices of its own at the same moment.
func checkCells(cells float64) {
	const mostCells = 1 << 28
	affordCells(int(min(cells, 1<<59)))
	if cells > mostCells {
		panic(tooManyCells{mostCells})
	}
}

// tooManyCells is thrown by a built-in function, which does not know its place.
type tooManyCells struct{ most int }

func diagonal(a []value) value {
	size := float64(len(a[0].ref.cells))
	return filled(size, size, func(i, j int) float64 {
		if i != j {
			return 0
		}
		return a[0].ref.cells[i]
	})
}

func filled(rows, columns float64, cell func(i, j int) float64) value {
	if rows < 1 || columns < 1 {
		panic(mat.ErrShape)
	}
	checkCells(rows * columns)
	cells := make([]float64, int(rows*columns))
	for i := range cells {
		cells[i] = cell(i/int(columns), i%int(columns))
	}
	return matrixValue(int(columns), cells)
}

func slice(m value, top, left, bottom, right float64) value {
	return fromMatrix(dense(m).Slice(int(top), int(bottom)+1, int(left), int(right)+1))
}

func stacked(join func(*mat.Dense, mat.Matrix, mat.Matrix)) []overload {
	apply := func(a []value) value {
		for _, next := range a[1:] {
			a[0] = computed(func(r *mat.Dense, a []value) { join(r, dense(a[0]), dense(a[1])) })([]value{a[0], next})
		}
		return a[0]
	}
	return []overload{{"M+M", apply}}
}

func number(f func(a []value) float64) func([]value) value {
	return func(a []value) value { return value{n: f(a)} }
}

func last(size int) float64 { return float64(size - 1) }

var builtIns = map[string][]overload{
	"+": {{"MMM", computed(func(r *mat.Dense, a []value) { r.Add(dense(a[0]), dense(a[1])) })},
		{"SSS", concatenation}},
	"-": {{"MMM", computed(func(r *mat.Dense, a []value) { r.Sub(dense(a[0]), dense(a[1])) })}},
	"*": {{"MMM", product},
		{"RMM", func(a []value) value { return scaled(a[1], "*", a[0]) }},
		{"MRM", func(a []value) value { return scaled(a[0], "*", a[1]) }}},
	"/":     {{"MRM", func(a []value) value { return scaled(a[0], "/", a[1]) }}},
	"atan2": {{"RRR", number(func(a []value) float64 { return math.Atan2(a[0].n, a[1].n) })}},
	"pi":    {{"R", number(func([]value) float64 { return math.Pi })}},
	"e":     {{"R", number(func([]value) float64 { return math.E })}},
	"round": {{"RI", number(func(a []value) float64 { return math.Floor(a[0].n + 0.5) })}},
	"toInt": {{"RI", number(func(a []value) float64 { return math.Trunc(a[0].n) })}, {"BI", func(a []value) value { return a[0] }},
		{"MI", number(func(a []value) float64 { return math.Trunc(a[0].ref.cells[0]) })}},
	"toReal": {{"RR", func(a []value) value { return a[0] }}, {"BR", func(a []value) value { return a[0] }},
		{"MR", func(a []value) value { return realValue(a[0].ref.cell(0)) }}},
	"isEmptyString": {{"SB", func(a []value) value { return truth(a[0].ref.text == "") }}},
	"inv": {{"MM", computed(func(r *mat.Dense, a []value) {
		if r.Inverse(dense(a[0])) != nil {
			panic(mat.ErrSingular)
		}
	})}},
	"det":       {{"MR", factorised(mat.Det)}},
	"logdet":    {{"MR", factorised(logDeterminant)}},
	"trace":     {{"MR", number(func(a []value) float64 { return mat.Trace(dense(a[0])) })}},
	"matsum":    {{"MR", number(func(a []value) float64 { return floats.Sum(a[0].ref.cells) })}},
	"numrows":   {{"MI", number(func(a []value) float64 { return float64(a[0].ref.rows()) })}},
	"numcols":   {{"MI", number(func(a []value) float64 { return float64(a[0].ref.columns) })}},
	"transpose": {{"MM", transposed}},
	"diag":      {{"MM", diagonal}},
	"colsum": {{"MM", func(a []value) value {
		return filled(1, float64(a[0].ref.columns), func(_, j int) float64 { return mat.Sum(dense(a[0]).ColView(j)) })
	}}},
	"rowsum": {{"MM", func(a []value) value {
		return filled(float64(a[0].ref.rows()), 1, func(i, _ int) float64 { return mat.Sum(dense(a[0]).RowView(i)) })
	}}},
	"repmat": {{"MIIM", func(a []value) value {
		rows, columns := dense(a[0]).Dims()
		return filled(float64(rows)*a[1].n, float64(columns)*a[2].n, func(i, j int) float64 { return a[0].ref.cells[i%rows*columns+j%columns] })
	}}},
	"vstack":  stacked((*mat.Dense).Stack),
	"hstack":  stacked((*mat.Dense).Augment),
	"submat":  {{"MIIIIM", func(a []value) value { return slice(a[0], a[1].n, a[2].n, a[3].n, a[4].n) }}},
	"getrow":  {{"MIM", func(a []value) value { return slice(a[0], a[1].n, 0, a[1].n, last(a[0].ref.columns)) }}},
	"getrows": {{"MIIM", func(a []value) value { return slice(a[0], a[1].n, 0, a[2].n, last(a[0].ref.columns)) }}},
	"getcol":  {{"MIM", func(a []value) value { return slice(a[0], 0, a[1].n, last(a[0].ref.rows()), a[1].n) }}},
	"getcols": {{"MIIM", func(a []value) value { return slice(a[0], 0, a[1].n, last(a[0].ref.rows()), a[2].n) }}},
}

func init() {
	for name, f := range realFunctions {
		cellwise := func(a []value) value {
			m := a[0].ref
			return realMatrix(m.columns, len(m.cells), func(i int) dist.Real { return f(m.cell(i)) })
		}
		builtIns[name] = []overload{{"RR", func(a []value) value { return realValue(f(a[0].real())) }}, {"MM", cellwise}}
	}
	builtIns["abs"] = append([]overload{{"II", builtIns["abs"][0].apply}}, builtIns["abs"]...)
	for name, f := range map[string]func(a, b dist.Real) dist.Real{"min": lesser, "max": greater} {
		apply := func(a []value) value { return realValue(f(a[0].real(), a[1].real())) }
		builtIns[name] = []overload{{"III", apply}, {"RRR", apply}}
	}
	for name, cell := range map[string]func(i, j int) float64{"zeros": func(_, _ int) float64 { return 0 }, "ones": func(_, _ int) float64 { return 1 },
		"eye": func(i, j int) float64 { return truth(i == j).n }} {
		builtIns[name] = []overload{{"IIM", func(a []value) value { return filled(a[0].n, a[1].n, cell) }},
			{"IM", func(a []value) value { return filled(a[0].n, max(1, a[0].n*truth(name == "eye").n), cell) }}}
	}
	builtIns["Concat"], builtIns["sum"] = builtIns["+"][1:], builtIns["colsum"]
}

// spelledOut gives the operators that the papers also write as functions.
var spelledOut = map[string]string{"Sum": "+", "Diff": "-", "LessThan": "<", "GreaterThan": ">", "LessThanOrEqual": "<=", "GreaterThanOrEqual": ">="}

// steps gives the functions that add 1 to a number, or subtract it.
var steps = map[string]string{
	"Succ": "+", "Successor": "+", "next": "+", "Pred": "-", "Predecessor": "-", "prev": "-", "Prev": "-",
}

// takesArguments reports whether a name is that of a built-in function which is no constant.
func takesArguments(name string) bool {
	overloads := builtIns[name]
	return spelledOut[name] != "" || steps[name] != "" || overloads != nil && len(overloads[0].signature) > 1
}

func (o overload) params(n int) (types []*valueType) {
	for i := 0; i < len(o.signature)-1; i++ {
		if o.signature[i] != '+' {
			types = append(types, letters[o.signature[i]])
		}
		for o.signature[i] == '+' && len(types) < n {
			types = append(types, types[0])
		}
	}
	return types
}

func (c *compiler) builtIn(e *syntax.Expr, name string, args []expression) expression {
	switch {
	case steps[name] != "" && len(args) == 1 && args[0].typ.isNumber():
		return numeric(e, steps[name], args[0], constantOf(naturalType, yes))
	case spelledOut[name] != "" && len(args) == 2 && args[0].typ.isNumber() && args[1].typ.isNumber():
		return numeric(e, spelledOut[name], args[0], args[1])
	case len(args) == 1 && args[0].typ.kind == setKind && aggregates[name] != nil:
		result := aggregates[name](e, args[0])
		// Today's sizes can be subtracted below 0.
		if result.typ == naturalType && !c.old {
			result.typ = integerType
		}
		return result
	case strings.HasPrefix(name, "ConstructR") && len(args) > 0:
		return c.array(&syntax.Expr{Form: syntax.Array, Pos: e.Pos, Args: e.Args, Columns: 1})
	case name == "toString" && len(args) == 1 && args[0].typ != stringType:
		return expression{typ: stringType, eval: func(w *world) value { return textValue(w.show(args[0].eval(w), args[0].typ)) }}
	case name == "loadRealMatrix" && len(args) == 1:
		m, err := loadMatrix(c.plugins.files, c.constant(e.Args[0], stringType).ref.text, e.Pos.File)
		if err != nil {
			fail(e.Pos, err.Error())
		}
		return constantOf(matrixType, m)
	}
	for _, o := range builtIns[name] {
		params := o.params(len(args))
		if slices.EqualFunc(params, args, func(t *valueType, arg expression) bool {
			return t.takes(arg.typ) || o.signature == "M+M" && arg.typ.isNumber()
		}) {
			for i := range args {
				args[i] = c.convert(args[i], params[i], e)
			}
			return strict(letters[o.signature[len(o.signature)-1]], func(a []value) value { return guarded(e, name, o.apply, a) }, args...)
		}
	}
	var types []string
	for _, arg := range args {
		types = append(types, arg.typ.name)
	}
	if isDistribution(name) {
		fail(e.Pos, "the distribution "+name+" can only be the whole result of a random function; give it one of its own")
	} else if c.functions[name] == nil && builtIns[name] == nil && !takesArguments(name) && aggregates[name] == nil && e.Form == syntax.Call {
		fail(e.Pos, name+" is not declared")
	}
	fail(e.Pos, fmt.Sprintf("type error: %s does not take (%s)", name, strings.Join(types, ", ")))
	return expression{}
}

func isNoNumber(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }

// guarded turns gonum's complaints, and results that are no numbers, into errors at a place.
func guarded(e *syntax.Expr, name string, apply func([]value) value, args []value) value {
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case tooManyCells:
			fail(e.Pos, fmt.Sprintf("the result of %s would have more than %d cells", name, thrown.most))
		case mat.Error:
			fail(e.Pos, name+" cannot take these matrices: "+strings.TrimPrefix(thrown.Error(), "mat: "))
		default:
			panic(thrown)
		}
	}()
	v := apply(args)
	if isNoNumber(v.n) || v.ref != nil && slices.ContainsFunc(v.ref.cells, isNoNumber) {
		fail(e.Pos, "the result of "+name+" is undefined or infinite")
	}
	return v
}

// loadMatrix reads rows of numbers from a file in the working directory, or else beside the model.
func loadMatrix(files source.Files, path, model string) (value, error) {
	text, err := files.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		if beside, other := files.ReadFile(filepath.Join(filepath.Dir(model), path)); other == nil {
			text, err = beside, nil
		}
	}
	m := &compound{}
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		cells := strings.Fields(line)
		if m.columns == 0 {
			m.columns = len(cells)
		}
		for _, cell := range cells {
			x, fault := strconv.ParseFloat(cell, 64)
			m.cells = append(m.cells, x)
			if fault != nil || len(cells) != m.columns || isNoNumber(x) {
				return null, fmt.Errorf("%s:%d: expected %d numbers with spaces between them", path, i+1, m.columns)
			}
		}
	}
	if err == nil && m.columns == 0 {
		err = errors.New(path + " has no numbers")
	}
	return value{ref: m}, err
}
