package syntax

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
	"unsafe"

	"github.com/refract-plp/refract/internal/dist"
	"github.com/refract-plp/refract/internal/source"
)

type tokenKind uint8

const (
	word tokenKind = iota
	number
	text
	symbol
	end
)

type token struct {
	kind tokenKind
	text string
	pos  source.Pos
	// from and to are offsets in the file.
	from, to int
}

// spellings are the signs of typeset papers.
var spellings = map[rune]string{'∼': "~", '−': "-", '→': "->", '≠': "!=", '≤': "<=", '≥': ">=", '∧': "&", '∨': "|", '¬': "!"}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

func span(s string, holds func(rune) bool) int { return len(s) - len(strings.TrimLeftFunc(s, holds)) }

func numberLength(s string) int {
	n := span(s, isDigit)
	if strings.HasPrefix(s[n:], ".") {
		n += 1 + span(s[n+1:], isDigit)
	}
	if rest := s[n:]; len(rest) > 1 && rest[0]|0x20 == 'e' {
		sign := min(1, span(rest[1:], func(r rune) bool { return r == '+' || r == '-' }))
		if digits := span(rest[1+sign:], isDigit); digits > 0 {
			n += 1 + sign + digits
		}
	}
	return n
}

func scan(file File) (tokens []token) {
	input, pos := file.Text, source.Pos{File: file.Name, Line: 1, Column: 1}
	for at := 0; at < len(input); {
		if len(tokens) == cap(tokens) {
			more := len(tokens)/4 + 256
			file.spend((len(tokens) + more) * int(unsafe.Sizeof(token{})))
			tokens = slices.Grow(tokens, more)
		}
		rest := input[at:]
		r, size := utf8.DecodeRuneInString(rest)
		t, skipped := token{kind: symbol, pos: pos, from: at}, false
		switch {
		case unicode.IsSpace(r):
			skipped = true
		case strings.HasPrefix(rest, "//"):
			size, skipped = span(rest, func(r rune) bool { return r != '\n' }), true
		case strings.HasPrefix(rest, "/*"):
			size, skipped = strings.Index(rest[2:], "*/")+4, true
			if size < 4 {
				fail(pos, "this comment is never closed")
			}
		case r == '"':
			for t.kind = text; size < len(rest) && rest[size] != '"' && rest[size] != '\n'; size++ {
				if rest[size] == '\\' {
					size++
				}
			}
			size++
			if size > len(rest) || rest[size-1] != '"' {
				fail(pos, "this string is not closed on its line")
			}
		case isDigit(r) || r == '.' && span(rest[1:], isDigit) > 0:
			t.kind, size = number, numberLength(rest)
		case unicode.IsLetter(r) || r == '_':
			t.kind, size = word, span(rest, func(r rune) bool { return unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) || r == '_' })
		case len(rest) > 1 && strings.Contains(" == != <= >= => -> && || ", " "+rest[:2]+" "):
			size = 2
		}
		t.text, t.to = rest[:size], at+size
		for _, r := range t.text {
			pos.Column++
			if r == '\n' {
				pos.Line, pos.Column = pos.Line+1, 1
			}
		}
		if !skipped && !utf8.ValidString(t.text) {
			fail(t.pos, source.NotUTF8)
		} else if plain, typeset := spellings[r]; typeset {
			t.text = plain
		} else if t.text == "&&" || t.text == "||" {
			t.text = t.text[:1]
		}
		at += size
		if !skipped {
			tokens = append(tokens, t)
		}
	}
	return append(tokens, token{kind: end, pos: pos, from: len(input), to: len(input)})
}

// isOld looks for a sign of the papers' syntax, and for none of today's.
func isOld(files [][]token) (old bool) {
	for _, tokens := range files {
		starts := true
		for i, t := range tokens[:len(tokens)-1] {
			next := tokens[i+1]
			switch {
			case t.kind == text:
			case t.text == "==", t.text == "=>", starts && (t.text == "distinct" || t.text == "fixed"):
				return false
			case starts && (t.text == "guaranteed" || t.text == "nonrandom" || t.text == "generating"), t.text == "elseif", t.text == "TabularCPD",
				t.text == "then" && (next.text == "~" || next.text == "="), t.text == "#" && next.text == "{",
				t.text == "{" && next.kind == word && tokens[i+2].kind == word && tokens[i+2].text != "for" && next.text != "if",
				t.text == "~" && len(next.text) > 1 && unicode.IsUpper(rune(next.text[0])) && tokens[i+2].text == "[" && isDistribution(next.text):
				old = true
			}
			starts = t.text == ";"
		}
	}
	return old
}

func isDistribution(name string) bool { return dist.Named(name) != nil || name == "Categorical" }
