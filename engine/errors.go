package engine

import (
	"errors"
	"fmt"
	"strings"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
)

// Exception is a thrown term that nothing caught.
type Exception struct {
	Ball    term.Record
	Message string

	outOfMemory bool
}

func (e *Exception) Error() string { return e.Message }

// Halt is the error with which halt/0 and halt/1 end a query.
type Halt struct{ Code int }

func (h *Halt) Error() string { return fmt.Sprintf("halted with status %d", h.Code) }

// ErrInterrupted ends the queries of an interrupted program.
var ErrInterrupted = errors.New("interrupted")

// ErrAborted is the error with which abort/0 ends a query.
var ErrAborted = errors.New("the program called abort/0")

// ErrImpure ends the query of a restricted machine. No catch/3 catches it.
var ErrImpure = errors.New("a built-in with side effects was called")

// NoteEffect must come before whatever a restricted machine may not do.
func (m *Machine) NoteEffect() {
	if m.Restricted {
		Raise(ErrImpure)
	}
	m.Unrepeatable = true
}

var errorFunctor = term.NewFunctor("error", 2)

// Throw raises a copy of the ball.
func (m *Machine) Throw(ball Word) { Raise(&Exception{Ball: term.NewRecord(ball)}) }

// Error raises error(formal, Name/Arity), naming the running built-in.
func (m *Machine) Error(formal Word) { m.Explain(formal, "") }

// Explain is like Error, with words for the user in case nothing catches it.
func (m *Machine) Explain(formal Word, message string) {
	context := m.NewVar()
	if m.current != nil {
		context = m.Indicator(m.current.Functor)
	}
	Raise(&Exception{Ball: term.NewRecord(m.NewStruct(errorFunctor, formal, context)), Message: message})
}

// InstantiationError raises that error.
func (m *Machine) InstantiationError() { m.Error(term.Atom("instantiation_error")) }

// TypeError raises that error.
func (m *Machine) TypeError(kind string, culprit Word) {
	m.Error(m.NewTerm("type_error", term.Atom(kind), culprit))
}

// DomainError raises that error.
func (m *Machine) DomainError(kind string, culprit Word) {
	m.Error(m.NewTerm("domain_error", term.Atom(kind), culprit))
}

// ExistenceError raises that error.
func (m *Machine) ExistenceError(kind string, culprit Word) {
	m.Error(m.NewTerm("existence_error", term.Atom(kind), culprit))
}

// PermissionError raises that error.
func (m *Machine) PermissionError(action, kind string, culprit Word) {
	m.Error(m.NewTerm("permission_error", term.Atom(action), term.Atom(kind), culprit))
}

// RepresentationError raises that error.
func (m *Machine) RepresentationError(what string) {
	m.Error(m.NewTerm("representation_error", term.Atom(what)))
}

// EvaluationError raises that error.
func (m *Machine) EvaluationError(what string) {
	m.Error(m.NewTerm("evaluation_error", term.Atom(what)))
}

// ResourceError raises that error.
func (m *Machine) ResourceError(what string) { m.Error(m.NewTerm("resource_error", term.Atom(what))) }

// described gives an exception its message.
func (m *Machine) described(err error) error {
	if err == nil {
		return nil
	}
	var thrown *Exception
	if errors.As(err, &thrown) && thrown.Message == "" {
		mark := m.Mark()
		if failure := m.try(func() { thrown.Message = m.describe(thrown.Ball.Build(&m.Heap)) }); failure != nil {
			thrown.Message = "an exception too large to show"
		}
		m.Reset(mark)
	}
	return err
}

func (m *Machine) describe(ball Word) string {
	if !ball.Is(errorFunctor) || !ball.Arg(0).IsCallable() {
		return "uncaught exception: " + m.Show(ball)
	}
	formal := ball.Arg(0)
	arg := func(i int) string { return m.Show(formal.Arg(i)) }
	words := func(i int) string { return strings.ReplaceAll(arg(i), "_", " ") }
	name := formal.Functor().Name()
	if message := m.Program.memoryMessage.Load(); message != nil && formal.Named("resource_error", 1) && arg(0) == "memory" {
		return *message
	}
	text := m.Show(formal)
	switch fmt.Sprintf("%s/%d", name, len(formal.Args())) {
	case "instantiation_error/0":
		text = name + ": an argument is unbound"
	case "type_error/2", "domain_error/2":
		text = fmt.Sprintf("%s: expected %s, found %s", name, words(0), arg(1))
	case "existence_error/2":
		if text = fmt.Sprintf("%s: unknown %s %s", name, words(0), arg(1)); arg(0) == "procedure" {
			return text + m.unknown.hint(m, formal.Arg(1))
		}
	case "permission_error/3":
		text = fmt.Sprintf("%s: cannot %s %s %s", name, words(0), words(1), arg(2))
	case "evaluation_error/1", "representation_error/1", "resource_error/1", "syntax_error/1":
		text = name + ": " + words(0)
	}
	if !ball.Arg(1).IsVar() {
		text += " (in " + m.Show(ball.Arg(1)) + ")"
	}
	return text
}

// Show writes a term for a message: quoted, and cut short if it is large.
func (m *Machine) Show(t Word) string {
	return string(syntax.Append(nil, t, m.Program.Ops, syntax.Options{Quoted: true, NumberVars: true, MaxDepth: 16}))
}

// Indicator builds Name/Arity.
func (m *Machine) Indicator(f term.Functor) Word {
	return m.NewStruct(term.Slash, f.Atom(), term.Int(f.Arity()))
}

// checked returns t dereferenced, or raises the error for an argument that is not of the kind.
func (m *Machine) checked(t Word, kind string, is func(Word) bool) Word {
	if t = t.Deref(); t.IsVar() {
		m.InstantiationError()
	} else if !is(t) {
		m.TypeError(kind, t)
	}
	return t
}

// IntArg returns the value of an integer argument.
func (m *Machine) IntArg(t Word) int {
	if !t.IsInt() {
		t = m.checked(t, "integer", Word.IsInteger)
	}
	if t.IsInt() {
		return t.Int()
	}
	if !t.Big().IsInt64() {
		m.RepresentationError("max_integer")
	}
	return int(t.Big().Int64())
}

// FloatArg returns the value of a numeric argument.
func (m *Machine) FloatArg(t Word) float64 { return m.toFloat(m.checked(t, "number", Word.IsNumber)) }

// AtomArg returns the name of an atom argument.
func (m *Machine) AtomArg(t Word) string { return m.checked(t, "atom", Word.IsAtom).Name() }

// CallableArg returns the functor of a callable argument.
func (m *Machine) CallableArg(t Word) term.Functor {
	return m.checked(t, "callable", Word.IsCallable).Functor()
}

// IndicatorArg returns the functor of a Name/Arity argument.
func (m *Machine) IndicatorArg(t Word) term.Functor {
	if t = t.Deref(); t.IsVar() {
		m.InstantiationError()
	} else if !t.Is(term.Slash) {
		m.TypeError("predicate_indicator", t)
	}
	name, arity := m.AtomArg(t.Arg(0)), m.IntArg(t.Arg(1))
	if arity < 0 {
		m.DomainError("not_less_than_zero", t.Arg(1))
	} else if arity > MaxPredicateArity {
		m.RepresentationError("max_arity")
	}
	return term.NewFunctor(name, arity)
}

// ListArg returns the dereferenced elements of a list argument.
func (m *Machine) ListArg(t Word) []Word {
	elements, end := t.Elements()
	m.checkListEnd(t, end)
	return elements
}

// LengthArg returns the length of a proper list, or throws.
func (m *Machine) LengthArg(t Word) int {
	length, end := t.Length()
	m.checkListEnd(t, end)
	return length
}

func (m *Machine) checkListEnd(list, end Word) {
	if end.IsVar() {
		m.InstantiationError()
	} else if end != term.Nil {
		m.TypeError("list", list)
	}
}
