package refract

import (
	"math/big"
	"strings"
	"sync"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
)

// Term is a Prolog term, which never changes and belongs to no model. Its zero value is a variable. Each variable in a
// Term stands for one of its own.
type Term struct {
	kind   termKind
	name   string
	number float64
	whole  *big.Int
	args   []Term
}

type termKind uint8

const (
	variableTerm termKind = iota
	integerTerm
	floatTerm
	callableTerm
	listTerm
)

// Atom returns an atom, whatever characters its name has.
func Atom(name string) Term { return Compound(name) }

// Int returns an integer.
func Int(n int64) Term { return Term{kind: integerTerm, whole: big.NewInt(n), number: float64(n)} }

// Float returns a float.
func Float(x float64) Term { return Term{kind: floatTerm, number: x} }

// Compound returns a term with arguments.
func Compound(name string, args ...Term) Term {
	return Term{kind: callableTerm, name: name, args: args}
}

// ListOf returns a list.
func ListOf(elements ...Term) Term { return Term{kind: listTerm, args: elements} }

// IsVariable reports whether the term has no value.
func (t Term) IsVariable() bool { return t.kind == variableTerm }

// Name returns the name of an atom or a compound, and otherwise "".
func (t Term) Name() string { return t.name }

// Args returns the arguments of a compound, or the elements of a list.
func (t Term) Args() []Term { return t.args }

// Number returns the value of a number, and whether the term is one.
func (t Term) Number() (float64, bool) { return t.number, t.kind == integerTerm || t.kind == floatTerm }

// String writes the term as writeq/1 does, but for operators and the names of variables.
func (t Term) String() string {
	var parts []string
	for _, arg := range t.args {
		parts = append(parts, arg.String())
	}
	switch inner := strings.Join(parts, ","); t.kind {
	case variableTerm:
		return "_"
	case integerTerm:
		return t.whole.String()
	case floatTerm:
		return syntax.FormatFloat(t.number)
	case listTerm:
		return "[" + inner + "]"
	default:
		name := string(syntax.Append(nil, term.Atom(t.name), operators(), syntax.Options{Quoted: true}))
		if parts == nil {
			return name
		}
		return name + "(" + inner + ")"
	}
}

var operators = sync.OnceValue(syntax.NewOps)

func (t Term) build(m *engine.Machine) term.Word {
	args := make([]term.Word, len(t.args))
	for i, arg := range t.args {
		args[i] = arg.build(m)
	}
	switch t.kind {
	case variableTerm:
		return m.NewVar()
	case integerTerm:
		return m.NewBig(t.whole)
	case floatTerm:
		return m.NewFloat(t.number)
	case listTerm:
		return m.NewList(args...)
	}
	return m.NewTerm(t.name, args...)
}

func termOf(w term.Word) Term { return termsOf([]term.Word{w})[0] }

func termsOf(words []term.Word) []Term {
	type task struct {
		word term.Word
		into *Term
	}
	var pending []task
	add := func(words []term.Word) []Term {
		terms := make([]Term, len(words))
		for i, w := range words {
			pending = append(pending, task{w.Deref(), &terms[i]})
		}
		return terms
	}
	for _, w := range words {
		term.CheckFinite(w)
	}
	terms := add(words)
	for len(pending) > 0 {
		w, into := pending[len(pending)-1].word, pending[len(pending)-1].into
		pending = pending[:len(pending)-1]
		switch elements, end := w.Elements(); {
		case end == term.Nil:
			*into = ListOf(add(elements)...)
		case w.IsFloat():
			*into = Float(w.Float())
		case w.IsInteger():
			*into = Term{kind: integerTerm, whole: new(big.Int).Set(w.Big())}
			into.number, _ = into.whole.Float64()
		case w.IsCallable():
			*into = Compound(w.Functor().Name(), add(w.Args())...)
		}
	}
	return terms
}
