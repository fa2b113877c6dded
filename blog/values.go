package blog

import (
	"slices"
	"strconv"
	"strings"
)

// value is a number, a truth value, an object's place in its type, or else a reference. Its type is known from the model.
type value struct {
	n   float64
	ref *compound
}

// compound is a string, a matrix in rows, the members of a set, a tuple or an array, or the rest of an extreme number.
// It never changes.
type compound struct {
	text    string
	columns int
	cells   []float64
	items   []value
	// beyond is set if a real number, or some cell of a matrix, is extreme. It has their [dist.Real.Beyond].
	beyond []float64
}

var (
	null = value{ref: &compound{}}
	no   = value{}
	yes  = value{n: 1}
)

func (v value) isNull() bool { return v.ref == null.ref }

func truth(b bool) value {
	if b {
		return yes
	}
	return no
}

func textValue(s string) value { return value{ref: &compound{text: s}} }

func matrixValue(columns int, cells []float64) value {
	return value{ref: &compound{columns: columns, cells: cells}}
}

func (c *compound) rows() int      { return len(c.cells) / c.columns }
func (c *compound) isVector() bool { return c.columns == 1 || c.columns == len(c.cells) }

func equal(a, b value) bool {
	if a.ref == b.ref || a.ref == nil || b.ref == nil || a.isNull() || b.isNull() {
		return a == b
	}
	x, y := a.ref, b.ref
	return a.n == b.n && x.text == y.text && slices.Equal(x.cells, y.cells) && slices.Equal(x.beyond, y.beyond) &&
		(x.columns == y.columns || x.isVector() && y.isVector()) && slices.EqualFunc(x.items, y.items, equal)
}

type kind uint8

const (
	nullKind kind = iota
	booleanKind
	naturalKind
	integerKind
	timestepKind
	realKind
	stringKind
	matrixKind
	objectKind
	setKind
	arrayKind
	tupleKind
)

type valueType struct {
	name string
	kind kind
	// parts has the type of a set's or an array's members, or those of a tuple's.
	parts []*valueType
	// A type of objects has a number among such types, guaranteed objects, and number statements.
	index      int
	objects    []string
	generators []*function
	origins    []*function
	// cycle has the types that it is generated from and that are generated from it, if it is among them.
	cycle []*valueType
}

var (
	nullType     = &valueType{name: "null"}
	booleanType  = &valueType{name: "Boolean", kind: booleanKind}
	naturalType  = &valueType{name: "NaturalNum", kind: naturalKind}
	integerType  = &valueType{name: "Integer", kind: integerKind}
	timestepType = &valueType{name: "Timestep", kind: timestepKind}
	realType     = &valueType{name: "Real", kind: realKind}
	stringType   = &valueType{name: "String", kind: stringKind}
	matrixType   = &valueType{name: "RealMatrix", kind: matrixKind}
)

func setOf(t *valueType) *valueType {
	return &valueType{name: "a set of " + t.name, kind: setKind, parts: []*valueType{t}}
}

func arrayOf(t *valueType) *valueType {
	if t.isNumber() {
		return matrixType
	}
	return &valueType{name: t.name + "[]", kind: arrayKind, parts: []*valueType{t}}
}

func (t *valueType) isWhole() bool  { return t.kind >= naturalKind && t.kind <= timestepKind }
func (t *valueType) isNumber() bool { return t.isWhole() || t.kind == realKind }

func (t *valueType) isReal() bool { return t == realType || t == matrixType }

// takes reports whether a value of another type can stand for one of this type.
func (t *valueType) takes(other *valueType) bool {
	return t == other || other == nullType || t.isNumber() && other.isWhole() ||
		t.kind == other.kind && t.kind >= setKind && slices.EqualFunc(t.parts, other.parts, (*valueType).takes)
}

// missing is what a function gives where nothing defines it.
func (t *valueType) missing() value {
	if t == booleanType {
		return no
	}
	return null
}

func (w *world) show(v value, t *valueType) string {
	switch {
	case v.isNull():
		return "null"
	case t == booleanType:
		return strconv.FormatBool(v == yes)
	case t == timestepType:
		return "@" + strconv.Itoa(int(v.n))
	case t.isWhole():
		return strconv.FormatFloat(v.n+0, 'f', 0, 64)
	case t == realType:
		return strconv.FormatFloat(v.n, 'g', -1, 64)
	case t == stringType:
		return strconv.Quote(v.ref.text)
	case t.kind == objectKind && int(v.n) < len(t.objects):
		return t.objects[int(v.n)]
	case t.kind == objectKind:
		o := w.object(t, v)
		return w.describe(o.source)[1:] + "#" + strconv.Itoa(o.place+1)
	}
	var parts []string
	afford(len(v.ref.cells)+len(v.ref.items), 64, "members to print")
	for i, cell := range v.ref.cells {
		separator := ", "
		if i == len(v.ref.cells)-1 {
			separator = ""
		} else if (i+1)%v.ref.columns == 0 {
			separator = "; "
		}
		parts = append(parts, w.show(value{n: cell}, realType)+separator)
	}
	if t == matrixType {
		return "[" + strings.Join(parts, "") + "]"
	}
	for i, item := range v.ref.items {
		parts = append(parts, w.show(item, t.parts[min(i, len(t.parts)-1)]))
	}
	if t.kind != setKind {
		return "[" + strings.Join(parts, ", ") + "]"
	}
	slices.Sort(parts)
	return "{" + strings.Join(parts, ", ") + "}"
}
