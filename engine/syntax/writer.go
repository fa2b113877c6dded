package syntax

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// Options say how a term is written.
type Options struct {
	Quoted, IgnoreOps, NumberVars bool
	// MaxDepth, unless 0, cuts off deeper terms and longer lists with "...".
	MaxDepth int
	// Priority, unless 0, is the highest priority that needs no parentheses.
	Priority int
	VarNames map[term.Word]string
	// ISO brackets the operands of minus as the standard does.
	ISO bool
	// Spaced puts a space after commas, and around operators such as = and <.
	Spaced bool
}

// These limits stop the writing of a cyclic term.
const (
	mostBytes   = 1 << 28
	mostPending = 1 << 25
)

type partKind uint8

const (
	partTerm partKind = iota
	partOperand
	partListRest
	partOperator
	partPunctuation
)

// part is something that is still to be written.
type part struct {
	term        term.Word
	depth       int32
	limit       int16
	kind        partKind
	punctuation byte
}

type writer struct {
	Options
	ops     *Ops
	out     []byte
	start   int
	pending []part
	// afterPrefix says that the last token was a prefix operator, which must not touch a ( or a number.
	afterPrefix bool
}

var numberedVariable = term.NewFunctor("$VAR", 1)

// Append appends the text of a term to dst.
func Append(dst []byte, t term.Word, ops *Ops, o Options) []byte {
	w := writer{Options: o, ops: ops, out: dst, start: len(dst)}
	first := part{term: t.Deref(), limit: topPriority}
	if o.Priority != 0 {
		first.limit = int16(o.Priority)
	}
	w.write(first)
	for steps := 0; len(w.pending) > 0; steps++ {
		if steps == term.Large && o.MaxDepth == 0 {
			term.CheckFinite(t)
		}
		if len(w.out)-w.start > mostBytes || len(w.pending) > mostPending {
			panic(vmem.ErrCyclic)
		}
		if steps >= term.Large {
			// Growing here, where the memory limit is checked, keeps append from doing so.
			w.out, w.pending = vmem.Grow(w.out, term.Large), vmem.Grow(w.pending, 16)
		}
		next := w.pending[len(w.pending)-1]
		w.pending = w.pending[:len(w.pending)-1]
		w.write(next)
	}
	return w.out
}

// token writes text, after a space if it would otherwise join the text before it.
func (w *writer) token(text string) {
	last, size := utf8.DecodeLastRune(w.out[w.start:])
	first, _ := utf8.DecodeRuneInString(text)
	joins := isAlphanumeric(last) && isAlphanumeric(first) || isSymbol(last) && isSymbol(first) ||
		first == '\'' && (last == '\'' || unicode.IsDigit(last)) || last == '$' && isAlphanumeric(first) ||
		w.afterPrefix && (first == '(' || unicode.IsDigit(first) && last == '-')
	if joins && size > 0 && text != "" {
		w.out = append(w.out, ' ')
	}
	w.out, w.afterPrefix = append(w.out, text...), false
}

const comparisonPriority = 700

func (w *writer) spaceAfterComma() {
	if w.Spaced && w.out[len(w.out)-1] == ',' {
		w.out = append(w.out, ' ')
	}
}

func (w *writer) later(parts ...part) { w.pending = append(w.pending, parts...) }

func punctuation(c byte) part { return part{kind: partPunctuation, punctuation: c} }

func (p part) inner(kind partKind, t term.Word, limit int) part {
	return part{term: t, depth: p.depth + 1, limit: int16(limit), kind: kind}
}

func (w *writer) write(p part) {
	switch t := p.term; {
	case p.kind == partPunctuation:
		w.out, w.afterPrefix = append(w.out, p.punctuation), false
		w.spaceAfterComma()
	case p.kind == partOperator:
		w.operator(t)
	case p.kind == partListRest:
		w.listRest(p)
	case t.IsAtom() && p.kind == partOperand && w.ops.has(t):
		w.token("(" + w.atom(t) + ")")
	case t.IsAtom():
		w.token(w.atom(t))
	case t.IsVar() && w.VarNames[t] != "":
		w.token(w.VarNames[t])
	case t.IsVar():
		w.token("_" + strconv.FormatUint(uint64(t)/term.CellSize%(1<<33), 10))
	case t.IsInt():
		w.token(strconv.Itoa(t.Int()))
	case t.IsFloat():
		w.token(FormatFloat(t.Float()))
	case t.IsInteger():
		w.token(t.Big().String())
	case !t.IsCompound():
		w.token("_")
	case w.MaxDepth > 0 && int(p.depth) >= w.MaxDepth:
		w.token("...")
	default:
		w.compound(p)
	}
}

func (w *writer) operator(name term.Word) {
	switch text := w.atom(name); {
	case name == barAtom:
		w.token("|")
	case name == commaAtom:
		w.token(",")
		w.spaceAfterComma()
	case w.ISO && !w.Spaced && !isSymbolic(text) && text != ";":
		w.token(text)
		w.token(" ")
	case !isSymbolic(text) && text != ";", w.Spaced && w.ops.infix[name].Priority >= comparisonPriority:
		w.token(" " + text + " ")
	default:
		w.token(text)
	}
}

func (w *writer) listRest(p part) {
	switch t := p.term; {
	case t == term.Nil:
		w.token("]")
	case t.IsCons() && w.MaxDepth > 0 && int(p.depth) >= w.MaxDepth:
		w.token("|...]")
	case t.IsCons():
		w.token(",")
		w.spaceAfterComma()
		w.elements(p)
	default:
		w.token("|")
		w.later(punctuation(']'), p.inner(partTerm, t, argumentPriority))
	}
}

func (w *writer) elements(p part) {
	w.later(p.inner(partListRest, p.term.Arg(1), 0), p.inner(partTerm, p.term.Arg(0), argumentPriority))
}

func (w *writer) compound(p part) {
	t, name, arity := p.term, p.term.Functor().Atom(), p.term.Functor().Arity()
	bracket := func(op Op) {
		if op.Priority > int(p.limit) {
			w.token("(")
			w.later(punctuation(')'))
		}
	}
	switch infix, prefix, postfix := w.ops.infix[name], w.ops.prefix[name], w.ops.postfix[name]; {
	case t.IsCons() && !w.IgnoreOps:
		w.token("[")
		w.elements(p)
	case w.NumberVars && t.Is(numberedVariable) && t.Arg(0).IsInt() && t.Arg(0).Int() >= 0:
		text := string(rune('A' + t.Arg(0).Int()%26))
		if round := t.Arg(0).Int() / 26; round > 0 {
			text += strconv.Itoa(round)
		}
		w.token(text)
	case w.IgnoreOps:
		w.canonical(p)
	case arity == 1 && name == bracesAtom:
		w.token("{")
		w.later(punctuation('}'), p.inner(partTerm, t.Arg(0), topPriority))
	case arity == 2 && infix.Priority > 0:
		bracket(infix)
		left := w.leftOperand(p, infix)
		w.later(p.inner(partOperand, t.Arg(1), infix.right()), part{kind: partOperator, term: name}, left)
	case arity == 1 && prefix.Priority > 0:
		bracket(prefix)
		w.token(w.atom(name))
		w.afterPrefix = true
		if name == minusAtom && w.needsBracketsAfterMinus(t.Arg(0)) {
			w.token("(")
			w.later(punctuation(')'), p.inner(partTerm, t.Arg(0), topPriority))
			return
		}
		w.later(p.inner(partOperand, t.Arg(0), prefix.right()))
	case arity == 1 && postfix.Priority > 0:
		bracket(postfix)
		w.later(part{term: name}, w.leftOperand(p, postfix))
	default:
		w.canonical(p)
	}
}

// needsBracketsAfterMinus keeps - (1) and - (1^2) apart from -1 and -1^2.
func (w *writer) needsBracketsAfterMinus(t term.Word) bool {
	for steps := 0; t.Tag() == term.TagStruct && steps < term.Large; t, steps = t.Arg(0), steps+1 {
		name, arity := t.Functor().Atom(), t.Functor().Arity()
		if (arity != 2 || w.ops.infix[name].Priority == 0) && (arity != 1 || w.ops.postfix[name].Priority == 0) ||
			w.NumberVars && t.Is(numberedVariable) {
			return false
		}
		if w.ISO {
			return true
		}
	}
	return t.IsInteger() && t.Big().Sign() >= 0 || t.IsFloat() && !math.Signbit(t.Float())
}

// leftOperand keeps a prefix or right-associative operator of the same priority from taking in what follows it.
func (w *writer) leftOperand(p part, op Op) part {
	t, limit := p.term.Arg(0), op.left()
	if t.Tag() == term.TagStruct {
		inner := w.ops.prefix[t.Functor().Atom()]
		if t.Functor().Arity() == 2 {
			inner = w.ops.infix[t.Functor().Atom()]
		}
		if inner.Priority == limit && inner.Priority > 0 && inner.right() == limit {
			limit--
		}
	}
	return p.inner(partOperand, t, limit)
}

func (w *writer) canonical(p part) {
	if name := p.term.Functor().Atom(); w.afterPrefix && w.ops.infix[name].Priority > 0 {
		w.token(" " + w.atom(name) + "(")
	} else {
		w.token(w.atom(name) + "(")
	}
	separator := byte(')')
	for i := len(p.term.Args()) - 1; i >= 0; i, separator = i-1, ',' {
		w.later(punctuation(separator), p.inner(partTerm, p.term.Arg(i), argumentPriority))
	}
}

func consistsOf(text string, fits func(rune) bool) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return !fits(r) })
}

func isSymbolic(text string) bool { return consistsOf(text, isSymbol) }

func (w *writer) atom(atom term.Word) string {
	name := atom.Name()
	first, _ := utf8.DecodeRuneInString(name)
	if !w.Quoted || name == "[]" || name == "{}" || name == "!" || name == ";" ||
		unicode.IsLetter(first) && !startsVariable(first) && consistsOf(name, isAlphanumeric) ||
		isSymbolic(name) && name != "." && !strings.HasPrefix(name, "/*") {
		return name
	}
	text := []byte{'\''}
	for _, r := range name {
		switch i := strings.IndexRune(escapedCharacters, r); {
		case i >= 0 && r != '"' && r != '`':
			text = append(text, '\\', escapeLetters[i])
		case unicode.IsControl(r):
			text = append(strconv.AppendInt(append(text, `\x`...), int64(r), 16), '\\')
		default:
			text = utf8.AppendRune(text, r)
		}
	}
	return string(append(text, '\''))
}

// FormatFloat returns the shortest text that reads back as exactly f.
func FormatFloat(f float64) string {
	if math.IsInf(f, 0) || math.IsNaN(f) {
		return strings.ToLower(strings.TrimPrefix(strconv.FormatFloat(f, 'g', -1, 64), "+"))
	}
	format := byte('f')
	if size := math.Abs(f); size != 0 && (size < 1e-4 || size >= 1e15) {
		format = 'e'
	}
	mantissa, exponent, scientific := strings.Cut(strconv.FormatFloat(f, format, -1, 64), "e")
	if !strings.Contains(mantissa, ".") {
		mantissa += ".0"
	}
	if scientific {
		return mantissa + "e" + exponent
	}
	return mantissa
}
