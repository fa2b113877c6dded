package syntax

import (
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

// Flags are the Prolog flags that affect reading.
type Flags struct {
	// DoubleQuotes is "chars", "atom", or else means codes.
	DoubleQuotes string
	// ISO follows the standard where B-Prolog does not, in arithmetic and writing too.
	ISO bool
	// Conversions, if ConvertsCharacters is set, replace characters outside quotes.
	Conversions        map[rune]rune
	ConvertsCharacters bool
}

// Clause is a term that has been read, with its named variables in order of appearance.
type Clause struct {
	Term term.Word
	Vars []Var
	Pos  source.Pos
	// Mentions say where the names of a rule stand, if it has several lines.
	Mentions []Mention
}

// Var is a named variable and the number of its occurrences.
type Var struct {
	Name  string
	Word  term.Word
	Count int
}

// Reader reads clauses one by one.
type Reader struct {
	lexer
	ops    *Ops
	tokens []token
	vars   []Var
	places map[string]int
	frames []frame
	values []term.Word
}

// NewReader returns a reader that takes nothing from input past the character that follows a clause's end.
func NewReader(input io.RuneScanner, file string, ops *Ops, flags *Flags) *Reader {
	return &Reader{lexer: lexer{input: input, file: file, line: 1, column: 1, flags: flags}, ops: ops,
		places: map[string]int{}}
}

// The messages for input that ends within a clause or a comment, and for a full stop that ends nothing.
const (
	Unfinished  = "syntax error: the text ends before this clause does; is a full stop missing?"
	OpenComment = "syntax error: this comment is never closed"
	Empty       = "syntax error: no clause stands before this full stop"
)

// Read builds the next clause on a heap. It returns io.EOF at the end, and a [*source.Diagnostic] for a
// syntax error, after which it can go on with the next clause.
func (r *Reader) Read(h *term.Heap) (Clause, error) {
	r.heap, r.fault, r.tokens, r.vars = h, nil, r.tokens[:0], nil
	clear(r.places)
	ended := r.tokenise()
	switch {
	case r.readErr != nil:
		return Clause{}, r.readErr
	case r.fault != nil:
		return Clause{}, r.fault
	case len(r.tokens) == 0:
		return Clause{}, io.EOF
	case !ended:
		return Clause{}, &source.Diagnostic{Pos: r.pos(r.tokens[0]), Message: Unfinished}
	}
	start := r.pos(r.tokens[0])
	if t := r.parse(); r.fault == nil {
		return Clause{Term: t, Vars: r.vars, Pos: start, Mentions: r.mentions(t)}, nil
	}
	return Clause{}, r.fault
}

func (r *Reader) tokenise() (ended bool) {
	for !ended {
		spaced := r.skipLayout()
		t, first := r.here(), r.peek()
		t.spaced, r.text = spaced, r.text[:0]
		switch {
		case first == endOfInput:
			return false
		case digitValue(first) <= 9:
			t.kind, t.value = tokenValue, r.number(t)
		case startsVariable(first):
			r.keepWhile(isAlphanumeric)
			t.kind, t.value = tokenValue, r.variable()
		case unicode.IsLetter(first) || first == '$' && !r.flags.ISO && unicode.IsLetter(r.peekAt(1)):
			r.keep()
			r.keepWhile(isAlphanumeric)
		case first == '\'':
			r.quoted(t)
			t.quoted = true
		case first == '"' || first == '`' && !r.flags.ISO:
			r.quoted(t)
			t.kind, t.value = tokenValue, r.quotedText(first)
		case strings.ContainsRune("()[]{},|", first):
			t.kind, t.punctuation = tokenPunctuation, byte(r.take())
		case first == '!' || first == ';':
			r.keep()
		case first == notText:
			r.failEncoding(t)
			r.take()
		case isSymbol(first):
			r.keepWhile(isSymbol)
			if next := r.peek(); (next == endOfInput || next == '%' || unicode.IsSpace(next)) && r.fullStop() {
				t.kind, ended = tokenEnd, true
				r.finishEnd(next)
			}
		default:
			r.fail(t, fmt.Sprintf("the character %q (%U) may stand only inside quotes", first, first))
			r.take()
		}
		if t.kind == tokenName {
			t.value = term.AtomOf(r.text)
		}
		r.tokens = append(vmem.Grow(r.tokens, 1), t)
	}
	return true
}

// finishEnd leaves no character looked at but not taken, so that others can go on reading the input.
func (r *Reader) finishEnd(next rune) {
	if next != '%' && !r.flags.ISO {
		r.take()
	} else if len(r.ahead) == 1 && next != endOfInput && r.input.UnreadRune() == nil {
		r.ahead = r.ahead[:0]
	}
}

func (r *Reader) variable() term.Word {
	if string(r.text) == "_" {
		return r.heap.NewVar()
	}
	place, seen := r.places[string(r.text)]
	if !seen {
		place = len(r.vars)
		r.vars = append(r.vars, Var{Name: string(r.text), Word: r.heap.NewVar()})
		r.places[r.vars[place].Name] = place
	}
	r.vars[place].Count++
	return r.vars[place].Word
}

func (r *Reader) quotedText(quote rune) term.Word {
	switch {
	case quote == '"' && r.flags.DoubleQuotes == "atom":
		return term.Atom(string(r.text))
	case quote == '"' && r.flags.DoubleQuotes == "chars":
		return r.heap.NewChars(string(r.text))
	}
	return r.heap.NewCodes(string(r.text))
}
