package syntax

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/refract-plp/refract/engine/term"
)

// AppendClause lays out a clause or directive for reading: a goal to a line, and variables named A, B and so on.
func AppendClause(text []byte, clause term.Word, ops *Ops) []byte {
	clause = clause.Deref()
	l := layout{text, ops, variableNames(clause)}
	switch {
	case clause.Is(term.Neck) && clause.Arg(1) == term.True:
		l.term(clause.Arg(0), 1199)
	case clause.Is(term.Neck):
		l.term(clause.Arg(0), 1199)
		l.text = append(l.text, " :-\n    "...)
		l.body(clause.Arg(1), 1)
	case clause.Is(term.NewFunctor(":-", 1)):
		l.text = append(l.text, ":- "...)
		l.term(clause.Arg(0), 1199)
	default:
		l.term(clause, 1199)
	}
	return withFullStop(l.text)
}

// AppendLine writes a term on one line, so that it can be read back.
func AppendLine(text []byte, t term.Word, ops *Ops) []byte {
	return withFullStop(append(text, Append(nil, t, ops, Options{Quoted: true, VarNames: variableNames(t)})...))
}

func withFullStop(text []byte) []byte {
	if last, _ := utf8.DecodeLastRune(text); isSymbol(last) {
		text = append(text, ' ')
	}
	return append(text, ".\n"...)
}

func variableNames(clause term.Word) map[term.Word]string {
	uses, names := map[term.Word]int{}, map[term.Word]string{}
	term.EachVariable(clause, func(v term.Word) bool {
		uses[v]++
		return true
	})
	n := 0
	for _, v := range term.Variables(clause) {
		switch {
		case uses[v] == 1:
			names[v] = "_"
			continue
		case n < 26:
			names[v] = string(rune('A' + n))
		default:
			names[v] = fmt.Sprintf("%c%d", 'A'+n%26, n/26)
		}
		n++
	}
	return names
}

type layout struct {
	text  []byte
	ops   *Ops
	names map[term.Word]string
}

func (l *layout) term(t term.Word, priority int) {
	l.text = append(l.text, Append(nil, t, l.ops,
		Options{Quoted: true, Priority: priority, VarNames: l.names, Spaced: true})...)
}

func (l *layout) line(depth int, start string) {
	l.text = fmt.Appendf(l.text, "\n%s%s", strings.Repeat("    ", depth), start)
}

func isBranching(t term.Word) bool { return t.Is(term.Or) || t.Is(term.If) || t.Is(term.Soft) }

func (l *layout) body(t term.Word, depth int) {
	for ; t.Is(term.Comma); t = t.Arg(1) {
		l.body(t.Arg(0), depth)
		l.text = append(l.text, ',')
		l.line(depth, "")
	}
	if t.IsCompound() && t.Functor().Name() == "format" && !t.IsCons() {
		l.formatGoal(t)
		return
	}
	if !isBranching(t) {
		l.term(t, 999)
		return
	}
	l.text = append(l.text, "(   "...)
	for ; t.Is(term.Or); t = t.Arg(1) {
		l.alternative(t.Arg(0), depth)
		l.line(depth, ";   ")
	}
	l.alternative(t, depth)
	l.line(depth, ")")
}

func (l *layout) alternative(t term.Word, depth int) {
	if t.Is(term.If) || t.Is(term.Soft) {
		l.body(t.Arg(0), depth+1)
		l.line(depth, fmt.Sprintf("%-4s", t.Functor().Name()))
		t = t.Arg(1)
	}
	l.body(t, depth+1)
}

// formatGoal shows the template of format/1,2,3 as a string again.
func (l *layout) formatGoal(goal term.Word) {
	l.text = append(l.text, "format("...)
	for i := range goal.Args() {
		if i > 0 {
			l.text = append(l.text, ", "...)
		}
		if text, plain := plainText(goal.Arg(i)); plain && i == max(0, len(goal.Args())-2) {
			l.text = append(l.text, `"`+text+`"`...)
		} else {
			l.term(goal.Arg(i), argumentPriority)
		}
	}
	l.text = append(l.text, ')')
}

// plainText returns a list of codes as text, if none of them needs an escape.
func plainText(list term.Word) (string, bool) {
	codes, end := list.Elements()
	var text []byte
	for _, code := range codes {
		if !code.IsInt() || code.Int() < ' ' || code.Int() > '~' || code.Int() == '"' || code.Int() == '\\' {
			return "", false
		}
		text = append(text, byte(code.Int()))
	}
	return string(text), end == term.Nil && len(text) > 0
}
