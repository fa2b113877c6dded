package syntax

import (
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

type tokenKind uint8

const (
	tokenName tokenKind = iota
	tokenValue
	tokenPunctuation
	tokenEnd
)

type token struct {
	value        term.Word
	line, column int32
	kind         tokenKind
	punctuation  byte
	// spaced says that layout comes before the token.
	spaced, quoted bool
}

const (
	endOfInput = -1
	// notText stands for a byte that is not UTF-8, which only a comment may hold.
	notText = unicode.MaxRune + 1
)

// lexer splits text into tokens. It notes the first fault of a clause, and goes on to its end.
type lexer struct {
	input        io.RuneScanner
	file         string
	line, column int
	// ahead holds characters that have been looked at and not taken.
	ahead   []rune
	text    []byte
	fault   *source.Diagnostic
	readErr error
	heap    *term.Heap
	flags   *Flags
	// literal says that characters are being read within quotes.
	literal bool
}

func isSymbol(r rune) bool {
	if r < utf8.RuneSelf {
		return r >= 0 && strings.IndexByte(`+-*/\^<>=~:.?@#&$`, byte(r)) >= 0
	}
	return unicode.IsSymbol(r)
}

func isAlphanumeric(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || r >= utf8.RuneSelf && unicode.IsMark(r)
}

func startsVariable(r rune) bool { return r == '_' || unicode.IsUpper(r) || unicode.IsTitle(r) }

func digitValue(r rune) int {
	switch {
	case '0' <= r && r <= '9':
		return int(r - '0')
	case 'a' <= r|0x20 && r|0x20 <= 'z':
		return int(r|0x20-'a') + 10
	}
	return 99
}

func (l *lexer) peekAt(i int) rune {
	for len(l.ahead) <= i {
		r, size, err := l.input.ReadRune()
		if r == utf8.RuneError && size == 1 {
			r = notText
		}
		if err != nil {
			r = endOfInput
			if err != io.EOF { //nolint:errorlint // readers return io.EOF itself
				l.readErr = err
			}
		}
		l.ahead = append(l.ahead, r)
	}
	if l.flags.ConvertsCharacters && !l.literal {
		if converted, found := l.flags.Conversions[l.ahead[i]]; found {
			return converted
		}
	}
	return l.ahead[i]
}

func (l *lexer) peek() rune { return l.peekAt(0) }

func (l *lexer) take() rune {
	r := l.peek()
	if r == endOfInput {
		return r
	}
	l.ahead = l.ahead[:copy(l.ahead, l.ahead[1:])]
	l.column++
	if r == '\n' {
		l.line, l.column = l.line+1, 1
	}
	return r
}

func (l *lexer) keep() { l.text = utf8.AppendRune(l.text, l.take()) }

func (l *lexer) keepWhile(fits func(rune) bool) {
	for fits(l.peek()) {
		l.keep()
	}
}

func (l *lexer) here() token { return token{line: int32(l.line), column: int32(l.column)} }

func (l *lexer) pos(at token) source.Pos {
	return source.Pos{File: l.file, Line: int(at.line), Column: int(at.column)}
}

func (l *lexer) fail(at token, message string) {
	if l.fault == nil {
		l.fault = &source.Diagnostic{Pos: l.pos(at), Message: "syntax error: " + message}
	}
}

func (l *lexer) failEncoding(at token) {
	if l.fault == nil {
		l.fault = &source.Diagnostic{Pos: l.pos(at), Message: source.NotUTF8}
	}
}

func (l *lexer) skipLayout() (skipped bool) {
	for ; ; skipped = true {
		switch r := l.peek(); {
		case unicode.IsSpace(r) || r == '\uFEFF':
			l.take()
		case r == '%':
			for l.peek() != '\n' && l.peek() != endOfInput {
				l.take()
			}
		case r == '/' && l.peekAt(1) == '*':
			start := l.here()
			l.take()
			l.take()
			for l.peek() != endOfInput && (l.peek() != '*' || l.peekAt(1) != '/') {
				l.take()
			}
			if l.take() == endOfInput && l.fault == nil {
				l.fault = &source.Diagnostic{Pos: l.pos(start), Message: OpenComment}
			}
			l.take()
		default:
			return skipped
		}
	}
}

func (l *lexer) number(at token) term.Word {
	base := 10
	if l.peek() == '0' {
		switch next := l.peekAt(1); next {
		case '\'':
			// Under ISO these are 0 and the start of a quoted atom.
			if third := l.peekAt(2); !l.flags.ISO ||
				(third != '\'' || l.peekAt(3) == '\'') && (third != '\\' || l.peekAt(3) != '\n') {
				return l.characterCode(at)
			}
		case 'x', 'o', 'b':
			if radix := map[rune]int{'x': 16, 'o': 8, 'b': 2}[next]; digitValue(l.peekAt(2)) < radix {
				base = radix
				l.take()
				l.take()
			}
		}
	}
	isDigit := func(r rune) bool { return digitValue(r) < base }
	l.keepWhile(isDigit)
	if radix, err := strconv.Atoi(string(l.text)); base == 10 && !l.flags.ISO && l.peek() == '\'' &&
		err == nil && 2 <= radix && radix <= 36 && digitValue(l.peekAt(1)) < radix {
		l.take()
		base, l.text = radix, l.text[:0]
		l.keepWhile(isDigit)
	}
	digits := len(l.text)
	if base == 10 && l.peek() == '.' && isDigit(l.peekAt(1)) {
		l.keep()
		l.keepWhile(isDigit)
	}
	if base == 10 && l.peek()|0x20 == 'e' && (len(l.text) > digits || !l.flags.ISO) &&
		(isDigit(l.peekAt(1)) || (l.peekAt(1) == '+' || l.peekAt(1) == '-') && isDigit(l.peekAt(2))) {
		l.keep()
		l.keep()
		l.keepWhile(isDigit)
	}
	if len(l.text) > digits {
		f, err := strconv.ParseFloat(string(l.text), 64)
		if err != nil {
			l.fail(at, "this number is too large for a float")
		}
		return l.heap.NewFloat(f)
	}
	if n, err := strconv.ParseInt(string(l.text), base, 64); err == nil {
		return l.heap.NewInt(int(n))
	}
	n, _ := new(big.Int).SetString(string(l.text), base)
	return l.heap.NewBig(n)
}

func (l *lexer) characterCode(at token) term.Word {
	l.take()
	l.take()
	l.literal = true
	defer func() { l.literal = false }()
	r := l.take()
	if l.flags.ISO && unicode.IsControl(r) {
		r = -1
	} else if r == '\\' {
		r = l.escape()
	} else if r == '\'' && l.peek() == '\'' {
		l.take()
	}
	if r < 0 || r == notText {
		l.fail(at, "a character must follow 0'")
	}
	return term.Int(int(r))
}

// quoted reads quoted text into l.text.
func (l *lexer) quoted(at token) {
	quote := l.take()
	l.literal = true
	defer func() { l.literal = false }()
	for {
		r := l.take()
		switch {
		case r == '\n' || r == endOfInput:
			l.fail(at, fmt.Sprintf("this %c is not closed on its line", quote))
			// A line that ends like a clause most likely is one; the next must be read afresh.
			if strings.HasSuffix(strings.TrimSpace(string(l.text)), ".") {
				l.ahead = append([]rune{' ', '.', ' '}, l.ahead...)
				l.column -= 3
			}
			return
		case r == quote && l.peek() != quote:
			return
		case r == quote:
			l.take()
		case r == '\\':
			r = l.escape()
		case r == notText:
			l.failEncoding(at)
		case l.flags.ISO && unicode.IsControl(r):
			l.fail(at, "a control character within quotes must be written as an escape sequence")
		}
		if r >= 0 {
			l.text = utf8.AppendRune(l.text, r)
		}
	}
}

const escapeLetters, escapedCharacters = "abfnrtv\\'\"`", "\a\b\f\n\r\t\v\\'\"`"

// escape reads what follows a backslash. It returns a negative number if that is no character.
func (l *lexer) escape() rune {
	at, base := l.here(), 8
	switch r := l.peek(); {
	case r == '\n':
		l.take()
		return -1
	case r > 0 && strings.ContainsRune(escapeLetters, r):
		return rune(escapedCharacters[strings.IndexRune(escapeLetters, l.take())])
	case r == 'x':
		l.take()
		base = 16
	}
	if digitValue(l.peek()) >= base {
		l.fail(at, `unknown escape sequence; write \\ for a backslash`)
		return -1
	}
	code := 0
	for digitValue(l.peek()) < base {
		code = min(code*base+digitValue(l.take()), unicode.MaxRune+1)
	}
	closed := l.peek() == '\\'
	if closed {
		l.take()
	}
	if !closed || !utf8.ValidRune(rune(code)) {
		l.fail(at, `a numeric escape must be a character's code and end with \`)
		return -1
	}
	return rune(code)
}

// ParseNumber reads a whole text as one number, after optional layout and a sign.
func ParseNumber(h *term.Heap, text string, iso bool) (term.Word, bool) {
	l := lexer{input: strings.NewReader(text), heap: h, flags: &Flags{ISO: iso}}
	l.skipLayout()
	negative := l.peek() == '-'
	if negative || l.peek() == '+' {
		l.take()
		if iso && l.peek() != '/' {
			l.skipLayout()
		}
	}
	if digitValue(l.peek()) > 9 {
		return 0, false
	}
	n := l.number(l.here())
	if negative {
		n = negate(h, n)
	}
	return n, l.fault == nil && l.peek() == endOfInput
}

func negate(h *term.Heap, n term.Word) term.Word {
	if n.IsFloat() {
		return h.NewFloat(-n.Float())
	}
	if n.IsInt() {
		return h.NewInt(-n.Int())
	}
	return h.NewBig(new(big.Int).Neg(n.Big()))
}
