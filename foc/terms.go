package foc

import (
	"slices"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/engine/term"
)

var (
	failGoal  = term.Atom("fail")
	falseAtom = term.Atom("false")
	cutGoal   = term.Atom("!")
	identical = term.NewFunctor("==", 2)
	mswGoal   = term.NewFunctor("msw", 2)
)

// terms is the compile-time store. A universal variable has no value yet, and may be bound here until the
// next undo. Any other variable is known: it stands for a value that the compiled clause has at run time.
type terms struct {
	*term.Heap
	universal map[Word]bool
	trail     []Word
}

func (t *terms) quantify(variables []Word) {
	for _, v := range variables {
		t.universal[v] = true
	}
}

func (t *terms) bind(variable, value Word) {
	*variable.Cell(), t.trail = value, append(t.trail, variable)
}

// undo takes back the bindings made since the trail had the height.
func (t *terms) undo(height int) {
	term.Unbind(t.trail[height:])
	t.trail = t.trail[:height]
}

// refresh binds variables to new, known ones, which it returns. Alternatives become conjuncts of one clause,
// so each needs its own.
func (t *terms) refresh(variables []Word) []Word {
	fresh := make([]Word, len(variables))
	for i, v := range variables {
		fresh[i] = t.NewVar()
		t.bind(v, fresh[i])
	}
	return fresh
}

func (t *terms) variables(of ...Word) []Word { return term.Variables(t.NewList(of...)) }

// split divides the variables of some terms into the universal and the known.
func (t *terms) split(of ...Word) (universal, known []Word) {
	for _, v := range t.variables(of...) {
		if t.universal[v] {
			universal = append(universal, v)
		} else {
			known = append(known, v)
		}
	}
	return universal, known
}

func (t *terms) universals(of ...Word) []Word {
	universal, _ := t.split(of...)
	return universal
}

// snapshot copies a term so that it keeps its present shape after an undo. Its unbound variables stay the same.
func (t *terms) snapshot(w Word) Word {
	variables := term.Variables(w)
	copies, _ := term.NewRecord(t.NewListWithTail([]Word{w}, t.NewList(variables...))).Build(t.Heap).Elements()
	for i, v := range variables {
		*copies[i+1].Cell() = v
	}
	return copies[0].Deref()
}

// renamed copies a term with new variables in place of some, and returns those too.
func (t *terms) renamed(w Word, variables []Word) (Word, []Word) {
	defer t.undo(len(t.trail))
	fresh := t.refresh(variables)
	return t.snapshot(w), fresh
}

// unify binds universal variables to make two terms equal, and returns what is left for run time: pairs of a
// known variable and a term. It reports false if the terms can never be equal and finite.
func (t *terms) unify(a, b Word) (lefts, rights []Word, possible bool) {
	var pairs term.Pairs
	a, b = a.Deref(), b.Deref()
	for more := true; more; a, b, more = pairs.Next() {
		if t.universal[b] || b.IsVar() && !a.IsVar() {
			a, b = b, a
		}
		switch {
		case a == b:
		case a.IsVar() && slices.Contains(term.Variables(b), a):
			return nil, nil, false
		case t.universal[a]:
			t.bind(a, b)
		case a.IsVar():
			lefts, rights = append(lefts, a), append(rights, b)
		case a.IsCompound() && b.IsCompound() && a.Functor() == b.Functor():
			pairs.Descend(a, b)
		case !term.Identical(a, b):
			return nil, nil, false
		}
	}
	return lefts, rights, true
}

// tuple is the one term, or a list of several.
func (t *terms) tuple(parts []Word) Word {
	if len(parts) == 1 {
		return parts[0]
	}
	return t.NewList(parts...)
}

func (t *terms) and(goals ...Word) Word {
	whole := term.True
	for _, goal := range slices.Backward(goals) {
		goal = goal.Deref()
		switch {
		case goal == term.True:
		case whole == term.True || goal == failGoal:
			whole = goal
		case goal.Is(term.Comma):
			whole = t.and(goal.Arg(0), goal.Arg(1), whole)
		default:
			whole = t.NewStruct(term.Comma, goal, whole)
		}
	}
	return whole
}

// or joins two goals, neither of which is an if-then.
func (t *terms) or(a, b Word) Word {
	switch {
	case a == failGoal:
		return b
	case b == failGoal:
		return a
	}
	return t.NewStruct(term.Or, a, b)
}

// variantKey is the same text for terms that are variants.
func variantKey(w Word) string { return term.NewRecord(w).Key() }

func without(variables, excluded []Word) []Word {
	return slices.DeleteFunc(slices.Clone(variables), func(v Word) bool { return slices.Contains(excluded, v) })
}

func among(variables, wanted []Word) []Word { return without(variables, without(variables, wanted)) }

// fill puts the arguments in place of {0}, {1} and so on.
func fill(format string, args []string) string {
	var pairs []string
	for i, arg := range args {
		pairs = append(pairs, "{"+strconv.Itoa(i)+"}", arg)
	}
	return strings.NewReplacer(pairs...).Replace(format)
}
