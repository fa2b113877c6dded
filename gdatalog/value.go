package gdatalog

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// A value is the bits of a finite double, or the number of an interned text inside a NaN.
// So equal values have equal bits, and a draw interns nothing.
type value uint64

const (
	textTag value = 0x7ff8 << 48
	// summarised stands for any number in a continuous column.
	summarised = textTag | 1<<47
	// mostWhole bounds the integers that a double tells apart.
	mostWhole = 1 << 53
)

func number(x float64) value {
	if x == 0 {
		return 0
	}
	return value(math.Float64bits(x))
}

func (v value) isText() bool   { return v&textTag == textTag }
func (v value) float() float64 { return math.Float64frombits(uint64(v)) }

type symbols struct {
	values map[string]value
	texts  []string
}

func (s *symbols) intern(text string) value {
	v, known := s.values[text]
	if !known {
		v, text = textTag|value(len(s.texts)), strings.Clone(text)
		s.values[text], s.texts = v, append(s.texts, text)
	}
	return v
}

func (s *symbols) text(v value) string { return s.texts[v&^textTag] }

// show writes a value as a program would.
func (s *symbols) show(v value) string {
	switch size := math.Abs(v.float()); {
	case v == summarised:
		return "_"
	case v.isText():
		return strconv.Quote(s.text(v))
	case size == 0 || size >= 1e-6 && size < mostWhole:
		return strconv.FormatFloat(v.float(), 'f', -1, 64)
	}
	return strconv.FormatFloat(v.float(), 'e', -1, 64)
}

// compare puts numbers before texts.
func (s *symbols) compare(a, b value) int {
	switch {
	case a == b:
		return 0
	case a == summarised || b == summarised:
		return cmp.Compare(a, b)
	case a.isText() && b.isText():
		return strings.Compare(s.text(a), s.text(b))
	case a.isText():
		return 1
	case b.isText():
		return -1
	}
	return cmp.Compare(a.float(), b.float())
}

func (s *symbols) showFact(name string, row []value) string {
	return applied(name, mapped(row, s.show))
}

func applied(name string, arguments []string) string {
	if len(arguments) == 0 {
		return name
	}
	return name + "(" + strings.Join(arguments, ",") + ")"
}

func mapped[A, B any](from []A, f func(A) B) []B {
	to := make([]B, len(from))
	for i, a := range from {
		to[i] = f(a)
	}
	return to
}
