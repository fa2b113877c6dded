package blog

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/source"
)

// DatumKind says which fields of a [Datum] hold it.
type DatumKind uint8

// A Boolean is the Number 1 or 0. An Object has its name as Text. A set, a tuple and a vector are a List, and a matrix a List of rows.
const (
	Null DatumKind = iota
	Boolean
	Integer
	Real
	String
	Object
	List
)

// Datum is a value as a plug-in sees it.
type Datum struct {
	Kind   DatumKind
	Number float64
	Text   string
	Items  []Datum
}

// Distribution is a user's distribution. Its functions may be called from several goroutines.
type Distribution struct {
	// Sample must take all its randomness from r.
	Sample func(r *rand.Rand, args []Datum) (Datum, error)
	// LogDensity is the logarithm of a probability, or of a density if Continuous is set.
	LogDensity func(x Datum, args []Datum) (float64, error)
	Continuous bool
}

// Function is a user's fixed function.
type Function func(args []Datum) (Datum, error)

// Plugins supply what a model names and does not define. Either may be nil, or give nil.
type Plugins struct {
	Distribution func(name string, arity int) *Distribution
	Function     func(name string) Function
	// files is where the model has come from, and so where its matrices are read.
	files source.Files
}

// HasPlugins reports whether the model uses any.
func (m *Model) HasPlugins() bool { return m.hasPlugins }

func (p Plugins) distribution(name string, arity int) *Distribution {
	if p.Distribution == nil {
		return nil
	}
	return p.Distribution(name, arity)
}

func (p Plugins) function(name string) Function {
	if p.Function == nil {
		return nil
	}
	return p.Function(name)
}

func (w *world) export(v value, t *valueType) Datum {
	switch {
	case v.isNull():
		return Datum{}
	case t == booleanType:
		return Datum{Kind: Boolean, Number: v.n}
	case t.isWhole():
		return Datum{Kind: Integer, Number: v.n}
	case t == realType:
		return Datum{Kind: Real, Number: v.n}
	case t == stringType:
		return Datum{Kind: String, Text: v.ref.text}
	case t.kind == objectKind:
		return Datum{Kind: Object, Text: w.show(v, t)}
	}
	list := Datum{Kind: List}
	afford(len(v.ref.items)+len(v.ref.cells), 128, "members of an argument")
	for i, item := range v.ref.items {
		list.Items = append(list.Items, w.export(item, t.parts[min(i, len(t.parts)-1)]))
	}
	if t == matrixType && !v.ref.isVector() {
		for row := range slices.Chunk(v.ref.cells, v.ref.columns) {
			list.Items = append(list.Items, w.export(column(row), t))
		}
		return list
	}
	for _, cell := range v.ref.cells {
		list.Items = append(list.Items, Datum{Kind: Real, Number: cell})
	}
	return list
}

// take reads a datum as a value of a type. A generated object must be among those that were handed out.
func (w *world) take(d Datum, t *valueType) (v value, fits bool) {
	number := (d.Kind == Integer || d.Kind == Real) && math.Abs(d.Number) <= math.MaxFloat64
	switch {
	case d.Kind == Null:
		return t.missing(), true
	case t == booleanType:
		return truth(d.Number != 0), d.Kind == Boolean
	case t.isNumber():
		return value{n: d.Number}, number && (t == realType || d.Number == math.Trunc(d.Number))
	case t == stringType:
		for _, item := range d.Items {
			d.Text += item.Text
		}
		return textValue(d.Text), d.Kind >= String
	case t.kind == objectKind:
		for i := range len(t.objects) + len(w.generated[t.index]) {
			v.n = float64(i)
			if w.show(v, t) == d.Text {
				return v, true
			}
		}
	case t == matrixType && len(d.Items) > 0:
		m := &compound{columns: max(1, len(d.Items[0].Items))}
		for _, row := range d.Items {
			if row.Kind != List {
				row.Items = []Datum{row}
			}
			for _, cell := range row.Items {
				x, fits := w.take(cell, realType)
				m.cells = append(m.cells, x.n)
				if !fits || x.isNull() || len(row.Items) != m.columns {
					return null, false
				}
			}
		}
		return value{ref: m}, len(m.cells) > 0
	}
	return null, false
}

func (w *world) exportAll(args []expression) []Datum {
	data := make([]Datum, len(args))
	for i, arg := range args {
		data[i] = w.export(arg.eval(w), arg.typ)
	}
	// A plug-in is slow, and its host may be gone once the run has been stopped.
	checkStop(w.stop)
	return data
}

func (w *world) result(e *syntax.Expr, t *valueType, d Datum, err error) value {
	if err != nil {
		fail(e.Pos, e.Name+": "+err.Error())
	}
	v, fits := w.take(d, t)
	if !fits {
		fail(e.Pos, fmt.Sprintf("%s gave a value that does not have the type %s", e.Name, t.name))
	}
	return v
}

func (c *compiler) plugged(e *syntax.Expr, p *Distribution, args []expression, t *valueType) *distribution {
	c.hasPlugins = true
	owner := c.within.index
	return &distribution{continuous: p.Continuous, sample: func(w *world) value {
		if p.Continuous {
			w.notes.drawsReal[owner] = true
		}
		d, err := p.Sample(w.random.Rand, w.exportAll(args))
		return w.result(e, t, d, err)
	}, score: func(w *world, v value) mass {
		density, err := p.LogDensity(w.export(v, t), w.exportAll(args))
		if err != nil || math.IsNaN(density) {
			fail(e.Pos, fmt.Sprintf("%s cannot score %s: %v", e.Name, w.show(v, t), err))
		}
		switch {
		case !p.Continuous || v.isNull():
			return mass{factor: 1, log: density}
		case t == matrixType:
			return mass{1, density, len(v.ref.cells)}
		}
		return mass{1, density, 1}
	}}
}

func (c *compiler) pluggedFunction(e *syntax.Expr, args []expression, t *valueType) expression {
	f := c.plugins.function(e.Name)
	c.hasPlugins = true
	return expression{typ: t, eval: func(w *world) value {
		d, err := f(w.exportAll(args))
		return w.result(e, t, d, err)
	}}
}
