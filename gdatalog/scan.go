package gdatalog

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/refract-plp/refract/internal/source"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	upperToken
	lowerToken
	numberToken
	textToken
	signToken
)

type token struct {
	kind tokenKind
	text string
	pos  source.Pos
}

type scanner struct {
	rest string
	pos  source.Pos
}

// "<-" is two tokens, since it also starts Gaussian<-1, 1>.
var (
	longSigns = []string{"::", ":-", "<=", ">=", "!="}
	spellings = map[string]string{"←": ":-", "⟵": ":-", "⟨": "<", "⟩": ">", "\u3008": "<", "\u3009": ">", "\u2329": "<", "\u232a": ">",
		"≤": "<=", "≥": ">=", "≠": "!=", "¬": "not", "−": "-"}
)

func (s *scanner) take(bytes int) string {
	text := s.rest[:bytes]
	for _, c := range text {
		s.pos.Column++
		if c == '\n' {
			s.pos.Line, s.pos.Column = s.pos.Line+1, 1
		}
	}
	s.rest = s.rest[bytes:]
	return text
}

// span returns where the run of fitting characters that starts at an offset ends.
func (s *scanner) span(from int, fits func(rune) bool) int {
	if n := strings.IndexFunc(s.rest[from:], func(c rune) bool { return !fits(c) }); n >= 0 {
		return from + n
	}
	return len(s.rest)
}

func isDigit(c rune) bool { return c >= '0' && c <= '9' }

func inName(c rune) bool {
	return unicode.IsLetter(c) || unicode.IsNumber(c) || unicode.IsMark(c) || c == '_' || c == '\'' || c == '′'
}

func (s *scanner) numberLength() int {
	end := s.span(0, isDigit)
	for _, parts := range [][]string{{"."}, {"e", "E", "e-", "E-", "e+", "E+"}} {
		for _, part := range parts {
			if from := end + len(part); strings.HasPrefix(s.rest[end:], part) && s.span(from, isDigit) > from {
				end = s.span(from, isDigit)
				break
			}
		}
	}
	return end
}

func (s *scanner) next() token {
	for s.take(s.span(0, unicode.IsSpace)); strings.HasPrefix(s.rest, "%"); s.take(s.span(0, unicode.IsSpace)) {
		s.take(s.span(0, func(c rune) bool { return c != '\n' }))
	}
	t := token{kind: signToken, pos: s.pos}
	c, length := utf8.DecodeRuneInString(s.rest)
	switch {
	case s.rest == "":
		t.kind = endToken
	case isDigit(c):
		t.kind, length = numberToken, s.numberLength()
	case unicode.IsUpper(c):
		t.kind, length = upperToken, s.span(0, inName)
	case unicode.IsLetter(c) || c == '_':
		t.kind, length = lowerToken, s.span(0, inName)
	case c == '"':
		for t.kind = textToken; length < len(s.rest) && s.rest[length] != '"' && s.rest[length] != '\n'; length++ {
			if s.rest[length] == '\\' {
				length++
			}
		}
		length = min(length+1, len(s.rest))
	default:
		for _, sign := range longSigns {
			if strings.HasPrefix(s.rest, sign) {
				length = len(sign)
			}
		}
	}
	t.text = s.take(length)
	if c >= utf8.RuneSelf && spellings[t.text] != "" {
		t.text = spellings[t.text]
	}
	return t
}
