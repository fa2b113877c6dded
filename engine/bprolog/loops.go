package bprolog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

const mostLoopArguments = 12

func (d *Dialect) defineLoops() {
	atRunTime := func(m *machine, name string, a []Word) bool {
		goal := m.NewTerm(name, a...)
		term.CheckFinite(goal)
		return m.Jump(d.expandLoop(m, goal, true))
	}
	for arity := 2; arity <= mostLoopArguments; arity++ {
		d.program.Define("foreach", arity, func(m *machine, a []Word) bool { return atRunTime(m, "foreach", a) })
	}
	d.program.Pure(func() {
		d.program.Define("@=", 2, func(m *machine, a []Word) bool {
			if !isComprehension(a[0]) && !isComprehension(a[1]) {
				return m.Unify(evaluated(m, a[0]), evaluated(m, a[1]))
			}
			m.NoteEffect()
			return atRunTime(m, "@=", a)
		})
		d.program.Define("$collection", 2, func(m *machine, a []Word) bool {
			return m.Unify(a[1], collection(m, a[0]))
		})
	})
}

// collection returns the list of what an iterator goes through.
func collection(m *machine, t Word) Word {
	t = evaluated(m, t)
	switch {
	case t.IsVar():
		m.InstantiationError()
	case t.IsCons() || t == term.Nil:
		return t
	case is(t, "..", 2):
		from, step := t.Arg(0), term.Int(1)
		if is(from, "..", 2) {
			from, step = from.Arg(0), m.Eval(from.Arg(1))
		}
		direction, last := m.FloatArg(step), m.FloatArg(m.Eval(t.Arg(1)))
		if direction == 0 {
			m.DomainError("nonzero_step", t)
		}
		list := m.NewVar()
		end := list
		for x := m.Eval(from); (last-m.FloatArg(x))*direction >= 0; x = m.Eval(m.NewTerm("+", x, step)) {
			cell := m.NewStruct(term.Dot, x, m.NewVar())
			*end.Cell(), end = cell, cell.Arg(1)
		}
		*end.Cell() = term.Nil
		return list
	case t.Is(term.Comma) && term.Acyclic(t):
		firsts, others := m.ListArg(collection(m, t.Arg(0))), m.ListArg(collection(m, t.Arg(1)))
		if len(firsts) != len(others) {
			m.DomainError("collections_of_one_length", t)
		}
		for i := range firsts {
			firsts[i] = m.NewStruct(term.Comma, firsts[i], others[i])
		}
		return m.NewList(firsts...)
	}
	m.TypeError("collection", t)
	return 0
}

func isIterator(t Word) bool { return is(t, "in", 2) }

func isComprehension(t Word) bool {
	return t.IsCons() && is(t.Arg(0), ":", 2) && isIterator(t.Arg(0).Arg(1))
}

// expandLoop returns a goal with its loops turned into calls of predicates.
func (d *Dialect) expandLoop(m *machine, goal Word, running bool) Word {
	name, args := goal.Functor().Name(), slices.Clone(goal.Args())
	for i := range args {
		args[i] = args[i].Deref()
	}
	switch {
	case name == "foreach" && len(args) >= 2 && (running || d.provided(goal) && isIterator(args[0])):
		return d.loop(m, args[:len(args)-1], args[len(args)-1], running)
	case name == "@=" && len(args) == 2 && (running || d.provided(goal)),
		len(args) == 2 && slices.Contains(arithmetic, name):
		var before []Word
		for i := range args {
			args[i] = d.liftComprehensions(m, args[i], name != "@=", &before, running)
		}
		if name == "is" && engine.IsSubscript(args[0]) {
			value := m.NewVar()
			return m.NewConjunction(append(before, m.NewTerm("is", value, args[1]), m.NewTerm("@=", args[0], value))...)
		}
		if len(before) > 0 {
			return m.NewConjunction(append(before, m.NewStruct(goal.Functor(), args...))...)
		}
	}
	return goal
}

var arithmetic = []string{"is", "=:=", `=\=`, "<", ">", "=<", ">="}

// liftComprehensions replaces a comprehension, or those within an expression, by lists that loops before it make.
func (d *Dialect) liftComprehensions(m *machine, t Word, within bool, before *[]Word, running bool) Word {
	if isComprehension(t) {
		list, element := m.NewVar(), m.NewVar()
		specs := append(append([]Word{t.Arg(0).Arg(1)}, m.ListArg(t.Arg(1))...), m.NewList(element),
			m.NewTerm("ac1", list, term.Nil))
		value := m.NewTerm("@=", element, t.Arg(0).Arg(0))
		if template := t.Arg(0).Arg(0); !is(template, "^", 2) && !isComprehension(template) {
			value = m.NewStruct(term.Equal, element, template)
		}
		cell := m.NewStruct(term.Equal, m.NewTerm("^", list, term.Int(0)),
			m.NewStruct(term.Dot, element, m.NewTerm("^", list, term.Int(1))))
		*before = append(*before, d.loop(m, specs, m.NewConjunction(value, cell), running))
		return list
	}
	if !within || t.Tag() != term.TagStruct {
		return t
	}
	copied, lifted := m.NewStruct(t.Functor(), t.Args()...), len(*before)
	for i := range t.Args() {
		copied.Args()[i] = d.liftComprehensions(m, t.Arg(i), true, before, running)
	}
	if len(*before) == lifted {
		return t
	}
	return copied
}

// loop is one foreach while it is compiled.
type loop struct {
	*Dialect
	m *machine
	// locals are new in each round; accumulators are threaded through the rounds.
	locals, accumulators []Word
	// bindings give new variables the values that a running loop has in their place.
	bindings []Word
}

func isAccumulator(t Word) bool { return is(t, "ac", 2) || is(t, "ac1", 2) }

func (d *Dialect) loop(m *machine, specs []Word, body Word, running bool) Word {
	l := &loop{Dialect: d, m: m}
	var steps, ins, outs []Word
	for _, spec := range specs {
		listed, end := spec.Elements()
		if isAccumulator(spec) {
			listed, end = []Word{spec}, term.Nil
		}
		if end != term.Nil {
			steps = append(steps, spec)
			if isIterator(spec) {
				l.locals = append(l.locals, term.Variables(spec.Arg(0))...)
			}
			continue
		}
		for _, t := range listed {
			switch {
			case t.IsVar():
				l.locals = append(l.locals, t)
			case is(t, "ac", 2):
				l.accumulators = append(l.accumulators, t.Arg(0))
				ins = append(ins, t.Arg(1))
				outs = append(outs, t.Arg(0))
			case is(t, "ac1", 2):
				l.accumulators = append(l.accumulators, t.Arg(0))
				ins = append(ins, t.Arg(0))
				outs = append(outs, t.Arg(1))
			default:
				m.TypeError("local_variable", t)
			}
		}
	}
	if len(steps) == 0 || !isIterator(steps[0]) {
		m.TypeError("iterator", specs[0])
	}
	steps = append(steps, body)
	if running {
		for i := range steps {
			steps[i] = l.abstract(steps[i], 0)
		}
	}
	return m.NewConjunction(append(l.bindings, l.rounds(steps, nil, ins, outs))...)
}

// mostSpelledOut is the size up to which data stays in the text of a running loop.
const mostSpelledOut = 64

func isLarge(t Word) bool {
	size := 0
	for pending := []Word{t}; len(pending) > 0 && size <= mostSpelledOut; size++ {
		pending = append(pending[1:], pending[0].Deref().Args()...)
	}
	return size > mostSpelledOut
}

// abstract takes out of a running loop the data that its variables hold, which must be shared and not copied.
func (l *loop) abstract(t Word, depth int) Word {
	t = t.Deref()
	if !t.IsCompound() || depth > mostNesting {
		return t
	}
	isData := t.IsCons() && isLarge(t) || t.Functor().Atom() == term.Nil || strings.HasPrefix(t.Functor().Name(), "$")
	varies := func(v Word) bool { return slices.Contains(l.locals, v) || slices.Contains(l.accumulators, v) }
	if isData && !slices.ContainsFunc(term.Variables(t), varies) {
		v := l.m.NewVar()
		l.bindings = append(l.bindings, l.m.NewStruct(term.Equal, v, t))
		return v
	}
	copied := l.m.NewStruct(t.Functor(), t.Args()...)
	for i := range t.Args() {
		copied.Args()[i] = l.abstract(t.Arg(i), depth+1)
	}
	return copied
}

// threaded puts the accumulators' values in place of A^0 and A^1.
func (l *loop) threaded(t Word, ins, outs []Word, depth int) Word {
	t = t.Deref()
	if is(t, "^", 2) && (t.Arg(1) == term.Int(0) || t.Arg(1) == term.Int(1)) {
		if i := slices.Index(l.accumulators, t.Arg(0)); i >= 0 {
			return [2][]Word{ins, outs}[t.Arg(1).Int()][i]
		}
	}
	if !t.IsCompound() || len(l.accumulators) == 0 || depth > mostNesting {
		return t
	}
	copied := l.m.NewStruct(t.Functor(), t.Args()...)
	for i := range t.Args() {
		copied.Args()[i] = l.threaded(t.Arg(i), ins, outs, depth+1)
	}
	return copied
}

func (l *loop) newVariables() []Word {
	return term.Variables(l.m.NewSkeleton(term.FunctorOf(term.Nil, len(l.accumulators))))
}

// rounds returns the goal for some iterators and conditions with the body after them. Of the locals, only those
// that are bound come from outside.
func (l *loop) rounds(steps, bound, ins, outs []Word) Word {
	m, step := l.m, steps[0]
	unchanged := func(ins, outs []Word) Word { return m.NewStruct(term.Equal, m.NewList(ins...), m.NewList(outs...)) }
	if len(steps) == 1 {
		return l.expandBody(m, l.threaded(step, ins, outs, 0), 0)
	}
	if !isIterator(step) {
		condition := l.expandBody(m, l.threaded(step, ins, outs, 0), 0)
		rest := l.rounds(steps[1:], append(slices.Clip(bound), term.Variables(step)...), ins, outs)
		return ifThenElse(m, condition, rest, unchanged(ins, outs))
	}
	pattern, element, rest := step.Arg(0), m.NewVar(), m.NewVar()
	own := term.Variables(pattern)
	shared := slices.DeleteFunc(term.Variables(m.NewList(steps[1:]...)), func(v Word) bool {
		return slices.Contains(own, v) || slices.Contains(l.accumulators, v) ||
			slices.Contains(l.locals, v) && !slices.Contains(bound, v)
	})
	before, between, after := l.newVariables(), l.newVariables(), l.newVariables()
	round := l.rounds(steps[1:], slices.Concat(bound, own), before, between)
	if pattern.IsVar() {
		element = pattern
	} else {
		round = ifThenElse(m, m.NewStruct(term.Equal, element, pattern), round, unchanged(before, between))
	}
	args := func(list Word, ins, outs []Word) []Word { return slices.Concat([]Word{list}, shared, ins, outs) }
	first := args(m.NewStruct(term.Dot, element, rest), before, after)
	key := term.NewRecord(m.NewList(round, m.NewList(first...), m.NewList(between...))).Key()
	// Loops at different places stay apart, so that a message can name the right one.
	at := l.system.Place()
	key += at.String()
	f, made := l.loops[key]
	if !made {
		f = term.NewFunctor(fmt.Sprint("$loop", len(l.loops)+1), len(first))
		again := m.NewStruct(f, args(rest, between, after)...)
		m.AddClause(m.NewStruct(term.Neck, m.NewStruct(f, first...),
			m.NewConjunction(m.NewStruct(engine.Opaque, round), again)), at)
		m.AddClause(m.NewStruct(f, args(term.Nil, before, before)...), at)
		l.loops[key] = f
	}
	list := m.NewVar()
	return m.NewConjunction(m.NewTerm("$collection", step.Arg(1), list), m.NewStruct(f, args(list, ins, outs)...))
}
