// Package syntax reads and writes ISO Prolog text.
//
// A [Reader] splits one clause into tokens, up to its end, and then parses them by operator precedence.
// So after a syntax error it is already at the next clause. Reader and writer keep explicit stacks, and
// handle terms of any depth.
//
// This package is not part of Refract's offered API.
package syntax

import (
	"cmp"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/term"
)

// Op is an operator. Its Kind is one of xfx, xfy, yfx, fy, fx, xf and yf.
type Op struct {
	Priority   int
	Kind, Name string
}

// left and right return the highest priority that the operand on that side may have.
func (op Op) left() int  { return op.operand(op.Kind[0]) }
func (op Op) right() int { return op.operand(op.Kind[len(op.Kind)-1]) }

func (op Op) operand(letter byte) int {
	if letter == 'y' {
		return op.Priority
	}
	return op.Priority - 1
}

// Ops is a table of operators.
type Ops struct{ prefix, infix, postfix map[term.Word]Op }

// NewOps returns ISO's operators and the common ones of B-Prolog.
func NewOps() *Ops {
	ops := &Ops{map[term.Word]Op{}, map[term.Word]Op{}, map[term.Word]Op{}}
	for _, group := range []Op{
		{1200, "xfx", ":- --> => ?=>"}, {1200, "fx", ":- ?-"},
		{1150, "fx", "discontiguous initialization multifile"},
		{1150, "fy", "dynamic mode public table determinate eager_consume"},
		{1150, "xfy", "?"}, {200, "fx", "@ #"}, {1105, "xfy", "|"}, {1100, "xfy", ";"}, {1050, "xfy", "-> *->"},
		{1000, "xfy", ","}, {950, "fx", "?? ??* ??> ??< ??+ ??-"}, {900, "fy", `\+ not spy nospy`},
		{700, "xfx", `= \= == \== @< @> @=< @>= =.. is =:= =\= < > =< >= @= @:= := <= ?= subset`},
		{600, "xfy", ":"}, {600, "xfx", "@"}, {580, "xfx", "in notin"}, {580, "xfy", "::"}, {560, "xfx", "to downto"},
		{560, "yfx", ".."}, {500, "yfx", `+ - /\ \/ \`},
		{400, "yfx", "* / // mod rem div xor << >> /> /<"}, {200, "xfx", "**"}, {200, "xfy", "^"}, {200, "fy", `- + \`},
		// There are no solvers, but a program that mentions constraints must still be read.
		{700, "xfx", `## #:= #< #<- #<> #<\- #= #=< #> #>= #\= $< $= $=< $> $>= $\=`}, {710, "fy", `#\ $\`},
		{720, "yfx", `#/\ $/\`}, {730, "yfx", `#\ $\`}, {740, "yfx", `#\/ $\/`}, {750, "xfy", "#=> $=>"},
		{760, "yfx", "#<=> $<=>"}, {1198, "xfx", "::-"},
	} {
		for name := range strings.FieldsSeq(group.Name) {
			ops.Add(group.Priority, group.Kind, name)
		}
	}
	return ops
}

// Add defines an operator, or with priority 0 removes it.
func (ops *Ops) Add(priority int, kind, name string) {
	table := ops.postfix
	if len(kind) == 3 {
		table = ops.infix
	} else if kind[0] == 'f' {
		table = ops.prefix
	}
	table[term.Atom(name)] = Op{priority, kind, name}
	if priority == 0 {
		delete(table, term.Atom(name))
	}
}

// All returns the operators by name and kind.
func (ops *Ops) All() (all []Op) {
	for _, table := range []map[term.Word]Op{ops.prefix, ops.infix, ops.postfix} {
		for _, op := range table {
			all = append(all, op)
		}
	}
	slices.SortFunc(all, func(a, b Op) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Kind, b.Kind)) })
	return all
}

func (ops *Ops) has(atom term.Word) bool {
	return ops.prefix[atom].Priority+ops.infix[atom].Priority+ops.postfix[atom].Priority > 0
}
