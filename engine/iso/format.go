package iso

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
)

// mostRepeated bounds a directive's numeric argument.
const mostRepeated = 1 << 24

func (s *System) defineFormat() {
	s.defineOnStream("format", 2, func(m *machine, to Word, a []Word) bool {
		args, end := a[1].Elements()
		if end != term.Nil {
			args = []Word{a[1]}
		}
		if to != 0 && to.Is(term.NewFunctor("atom", 1)) {
			return m.Unify(to.Arg(0), term.Atom(format(m, AnyText(m, a[0]), args, 0)))
		}
		st := s.writable(m, to, false)
		return st.put(m, []byte(format(m, AnyText(m, a[0]), args, st.column)))
	})
}

// formatter builds the output of one call of format.
type formatter struct {
	m    *machine
	args []Word
	out  []rune
	// lineStart is where in out the present line starts, or would; stop is the column of the last stop.
	lineStart, stop int
	fills           []fill
}

// fill is a place where padding may go before the next column stop.
type fill struct {
	at   int
	with rune
}

func format(m *machine, text string, args []Word, column int) string {
	f := formatter{m: m, args: args, lineStart: -column, stop: column}
	for rest := []rune(text); len(rest) > 0; {
		if rest[0] != '~' {
			f.add(string(rest[0]))
			rest = rest[1:]
			continue
		}
		n, after := f.numericArgument(rest[1:])
		if len(after) == 0 {
			f.fail("the format ends inside a directive")
		}
		f.directive(after[0], n)
		rest = after[1:]
	}
	// In B-Prolog a fill with no column stop after it is a tab.
	if n := len(f.fills); n > 0 {
		f.tab(f.fills[n-1].at)
	}
	if len(f.args) > 0 {
		f.fail("there are more arguments than directives")
	}
	return string(f.out)
}

func (f *formatter) fail(message string) {
	f.m.Explain(f.m.NewTerm("format", term.Atom(message)), "format: "+message)
}

func (f *formatter) tab(at int) {
	const width = 8
	f.out = slices.Insert(f.out, at, slices.Repeat([]rune{' '}, width-(at-f.lineStart)%width)...)
}

func (f *formatter) next() Word {
	if len(f.args) == 0 {
		f.fail("there are more directives than arguments")
	}
	next := f.args[0]
	f.args = f.args[1:]
	return next
}

func (f *formatter) add(text string) {
	for _, r := range text {
		if n := len(f.fills); r == '\n' && n > 0 {
			f.tab(f.fills[n-1].at)
		}
		f.out = append(f.out, r)
		if r == '\n' {
			f.lineStart, f.stop, f.fills = len(f.out), 0, nil
		}
	}
}

// numericArgument gives -1 if there is none.
func (f *formatter) numericArgument(text []rune) (n int, rest []rune) {
	n = -1
	switch {
	case len(text) > 0 && text[0] == '*':
		n, text = natural(f.m, f.next()), text[1:]
	case len(text) > 1 && text[0] == '`':
		n, text = int(text[1]), text[2:]
	}
	for ; len(text) > 0 && '0' <= text[0] && text[0] <= '9' && n <= mostRepeated; text = text[1:] {
		n = max(n, 0)*10 + int(text[0]-'0')
	}
	if n > mostRepeated {
		f.fail("a directive's number is too large")
	}
	return n, text
}

func (f *formatter) directive(letter rune, n int) {
	m, or := f.m, func(usual int) int {
		if n < 0 {
			return usual
		}
		return n
	}
	switch letter {
	case 'w', 'p', 'q':
		f.add(Text(m, f.next(), letter != 'w'))
	case 'k':
		f.add(string(syntax.Append(nil, f.next(), m.Program.Ops, syntax.Options{Quoted: true, IgnoreOps: true})))
	case 'a':
		f.add(atomicText(m, f.next()))
	case 's':
		f.add(AnyText(m, f.next()))
	case 'c':
		f.add(strings.Repeat(string(codeArg(m, f.next())), or(1)))
	case 'd', 'D':
		f.add(decimal(f.integer().String(), or(0), letter == 'D'))
	case 'r', 'R':
		if n < 2 || n > 36 {
			f.fail("~r needs a radix from 2 to 36")
		}
		digits := f.integer().Text(n)
		if letter == 'R' {
			digits = strings.ToUpper(digits)
		}
		f.add(digits)
	case 'e', 'f', 'g', 'E', 'G':
		if value := m.Eval(f.next()); value.IsInteger() && letter == 'f' {
			f.add(new(big.Float).SetInt(value.Big()).Text('f', or(6)))
		} else {
			f.add(strconv.FormatFloat(m.FloatArg(value), byte(letter), or(6), 64))
		}
	case 'i':
		f.next()
	case 'n':
		f.add(strings.Repeat("\n", or(1)))
	case 'N':
		f.add(strings.Repeat("\n", min(1, len(f.out)-f.lineStart)))
	case '~':
		f.add("~")
	case 't':
		f.fills = append(f.fills, fill{len(f.out), rune(or(' '))})
	case '|':
		f.padTo(or(len(f.out) - f.lineStart))
	case '+':
		f.padTo(f.stop + or(8))
	default:
		f.fail(fmt.Sprintf("~%c is not a directive", letter))
	}
}

func (f *formatter) integer() *big.Int {
	n := f.next()
	if !n.IsInteger() {
		f.m.IntArg(n)
	}
	return n.Big()
}

// decimal puts a point before the last digits of an integer, and perhaps commas between thousands.
func decimal(integer string, places int, grouped bool) string {
	digits, negative := strings.CutPrefix(integer, "-")
	digits = strings.Repeat("0", max(0, places+1-len(digits))) + digits
	whole, fraction := digits[:len(digits)-places], digits[len(digits)-places:]
	for i := len(whole) - 3; grouped && i > 0; i -= 3 {
		whole = whole[:i] + "," + whole[i:]
	}
	if negative {
		whole = "-" + whole
	}
	return strings.TrimSuffix(whole+"."+fraction, ".")
}

func (f *formatter) padTo(column int) {
	if len(f.fills) == 0 {
		f.fills = []fill{{len(f.out), ' '}}
	}
	missing := max(0, column-(len(f.out)-f.lineStart))
	for i, place := range slices.Backward(f.fills) {
		share := (missing + i) / (i + 1)
		f.out, missing = slices.Insert(f.out, place.at, slices.Repeat([]rune{place.with}, share)...), missing-share
	}
	f.stop, f.fills = len(f.out)-f.lineStart, nil
}
