package syntax

import (
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

type frameKind uint8

const (
	inClause frameKind = iota
	inOperator
	inArguments
	inList
	inListTail
	inParentheses
	inBraces
)

// frame is a construct that waits for its next term.
type frame struct {
	name term.Word
	// first is where the construct's terms start among the values.
	first int
	// limit is the highest priority that the awaited term may have; priority is the construct's own.
	limit, priority int16
	kind            frameKind
}

const (
	topPriority      = 1200
	argumentPriority = 999
)

var (
	commaAtom  = term.Atom(",")
	barAtom    = term.Atom("|")
	minusAtom  = term.Atom("-")
	caretAtom  = term.Atom("^")
	bracesAtom = term.Atom("{}")
)

// parser walks the tokens of one clause, the last of which is its end.
type parser struct {
	*Reader
	next int
}

func (r *Reader) parse() term.Word {
	p := parser{Reader: r}
	r.frames, r.values = r.frames[:0], r.values[:0]
	p.open(inClause, 0, topPriority, 0)
	for r.fault == nil {
		// t is 0 while a term is awaited.
		t, priority := p.primary(), 0
		for t != 0 && r.fault == nil {
			t, priority = p.afterTerm(t, priority)
			if len(r.frames) == 0 {
				return t
			}
		}
	}
	return 0
}

func (p *parser) open(kind frameKind, name term.Word, limit, priority int) {
	p.frames = append(vmem.Grow(p.frames, 1), frame{name, len(p.values), int16(limit), int16(priority), kind})
}

func (p *parser) limit() int { return int(p.frames[len(p.frames)-1].limit) }

func (p *parser) accept(punctuation byte) bool {
	if p.tokens[p.next].punctuation != punctuation {
		return false
	}
	p.next++
	return true
}

func (p *parser) opensArguments(i int) bool {
	return p.tokens[i].punctuation == '(' && !p.tokens[i].spaced
}

// primary returns a term that needs no more input, or opens a construct and returns 0.
func (p *parser) primary() term.Word {
	t := p.tokens[p.next]
	p.next++
	switch {
	case t.kind == tokenValue && t.value.IsVar() && !p.flags.ISO && !p.tokens[p.next].spaced && p.accept('['):
		p.open(inOperator, caretAtom, 0, 0)
		p.values = append(vmem.Grow(p.values, 1), t.value)
		p.open(inList, 0, argumentPriority, 0)
	case t.kind == tokenValue:
		return t.value
	case t.kind == tokenName:
		return p.name(t)
	case t.punctuation == '(':
		p.open(inParentheses, 0, topPriority, 0)
	case t.punctuation == '[' && p.accept(']'):
		return p.name(token{value: term.Nil})
	case t.punctuation == '[':
		p.open(inList, 0, argumentPriority, 0)
	case t.punctuation == '{' && p.accept('}'):
		return p.name(token{value: bracesAtom})
	case t.punctuation == '{':
		p.open(inBraces, bracesAtom, topPriority, 0)
	case t.kind == tokenEnd && p.next == 1:
		p.fault = &source.Diagnostic{Pos: p.pos(t), Message: Empty}
	case t.kind == tokenEnd:
		p.fail(t, "the clause ends where a term is expected")
	default:
		p.fail(t, "a term is expected before this "+string(t.punctuation))
	}
	return 0
}

func (p *parser) name(t token) term.Word {
	next := p.tokens[p.next]
	if p.opensArguments(p.next) {
		p.next++
		p.open(inArguments, t.value, argumentPriority, 0)
		return 0
	}
	if t.value == minusAtom && (!t.quoted || p.flags.ISO) && next.kind == tokenValue && next.value.IsNumber() {
		p.next++
		return negate(p.heap, next.value)
	}
	if op := p.ops.prefix[t.value]; op.Priority > 0 && p.startsTerm(p.next) {
		if op.Priority > p.limit() && p.flags.ISO {
			p.fail(t, "the priority of "+t.value.Name()+" does not fit here; add parentheses")
		}
		// Like most systems, accept an operator above the limit, as in f(dynamic x), by lowering it.
		p.open(inOperator, t.value, min(op.right(), p.limit()), min(op.Priority, p.limit()))
		return 0
	}
	if p.flags.ISO && p.ops.has(t.value) && (p.frames[len(p.frames)-1].kind == inOperator || next.kind == tokenName ||
		p.limit() == topPriority && (next.punctuation == ',' || next.punctuation == '|')) {
		p.fail(t, "the operator "+t.value.Name()+" needs parentheses to be an operand")
	}
	return t.value
}

// startsTerm tells a prefix operator's operand from what follows an atom.
func (p *parser) startsTerm(i int) bool {
	switch t := p.tokens[i]; t.kind {
	case tokenValue:
		return true
	case tokenName:
		if p.flags.ISO || p.ops.infix[t.value].Priority == 0 || p.opensArguments(i+1) {
			return true
		}
		after := p.tokens[i+1]
		return p.ops.prefix[t.value].Priority > 0 || after.kind == tokenEnd ||
			after.kind == tokenPunctuation && !opens(after)
	default:
		return opens(t)
	}
}

func opens(t token) bool { return t.punctuation == '(' || t.punctuation == '[' || t.punctuation == '{' }

// afterTerm gives a finished term to the operator that follows it, or else to the construct that waits.
func (p *parser) afterTerm(t term.Word, priority int) (term.Word, int) {
	next := p.tokens[p.next]
	name := next.value
	switch {
	case next.punctuation == ',':
		name = commaAtom
	case next.punctuation == '|':
		name = barAtom
	case next.kind != tokenName || name == commaAtom:
		return p.give(t)
	}
	fits := func(op Op) bool { return op.Priority > 0 && op.Priority <= p.limit() && priority <= op.left() }
	infix, postfix := p.ops.infix[name], p.ops.postfix[name]
	switch {
	case fits(infix) && (!fits(postfix) || p.startsTerm(p.next+1)):
		p.next++
		p.open(inOperator, name, infix.right(), infix.Priority)
		p.values = append(vmem.Grow(p.values, 1), t)
		return 0, 0
	case fits(postfix):
		p.next++
		return p.heap.NewStruct(term.FunctorOf(name, 1), t), postfix.Priority
	}
	return p.give(t)
}

// give hands a term to the innermost construct. It returns the construct if that is now complete.
func (p *parser) give(t term.Word) (term.Word, int) {
	f := &p.frames[len(p.frames)-1]
	p.values = append(vmem.Grow(p.values, 1), t)
	terms := p.values[f.first:]
	switch {
	case (f.kind == inArguments || f.kind == inList) && p.accept(','):
		return 0, 0
	case f.kind == inList && p.accept('|'):
		f.kind = inListTail
		return 0, 0
	case f.kind == inOperator, f.kind == inArguments && p.accept(')'), f.kind == inBraces && p.accept('}'):
		t = p.heap.NewStruct(term.FunctorOf(f.name, len(terms)), terms...)
	case f.kind == inList && p.accept(']'):
		t = p.heap.NewList(terms...)
	case f.kind == inListTail && p.accept(']'):
		t = p.heap.NewListWithTail(terms[:len(terms)-1], t)
	case f.kind == inParentheses && p.accept(')'), f.kind == inClause && p.tokens[p.next].kind == tokenEnd:
	default:
		p.unexpected(f.kind)
	}
	p.values, p.frames = p.values[:f.first], p.frames[:len(p.frames)-1]
	return t, int(f.priority)
}

func (p *parser) unexpected(kind frameKind) {
	next := p.tokens[p.next]
	message := "expected " + [...]string{
		inClause: "an operator or a full stop", inArguments: "an operator, a comma or )",
		inList:     "an operator, a comma, | or ]",
		inListTail: "an operator or ]", inParentheses: "an operator or )", inBraces: "an operator or }",
	}[kind]
	switch {
	case next.kind == tokenName && p.ops.infix[next.value].Priority > 0:
		message = "the priority of " + next.value.Name() + " does not fit here; add parentheses"
	case next.punctuation == '(' && next.spaced:
		message += "; no space may stand between a name and its ("
	}
	p.fail(next, message)
}
