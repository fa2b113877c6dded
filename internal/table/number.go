package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Leading zeros mark a code, such as 007, which stays text.
func numberPattern(decimal, grouping string) *regexp.Regexp {
	return regexp.MustCompile(`^[-+]?((0|[1-9]\d*|[1-9]\d{0,2}([` + grouping + ` '’\x{a0}\x{202f}]\d{3})+)([` + decimal + `]\d+)?|[` + decimal + `]\d+)([eE][-+]?\d+)?$`)
}

var patterns = sync.OnceValue(func() map[byte]*regexp.Regexp {
	return map[byte]*regexp.Regexp{'.': numberPattern(".", ","), ',': numberPattern(",", ".")}
})

// spell returns a cell in Go's spelling if it is a number with the given decimal mark, and otherwise "".
func spell(cell string, decimal byte) string {
	// East Asian keyboards type full-width digits and signs, all of which start with this byte.
	if cell != "" && cell[0] == 0xef {
		cell = width.Fold.String(cell)
	}
	if rest, found := strings.CutPrefix(cell, "−"); found {
		cell = "-" + rest
	}
	if cell == "" || cell[0] > '9' {
		return ""
	}
	if (cell[0] != '0' || len(cell) == 1) && strings.Trim(cell, "0123456789") == "" {
		return cell
	}
	if !patterns()[decimal].MatchString(cell) {
		return ""
	}
	return strings.Map(func(c rune) rune {
		if c == rune(decimal) {
			return '.'
		} else if strings.ContainsRune("0123456789eE+-", c) {
			return c
		}
		return -1
	}, cell)
}

// spellsNumber reports whether a cell is a number under either mark.
func spellsNumber(cell string) bool { return spell(cell, '.') != "" || spell(cell, ',') != "" }

// decimals is what is known of a table's decimal mark.
type decimals struct {
	// decimal is the mark, or 0 if the file does not show it. shown is a line that has it.
	decimal byte
	shown   int
	// showing, unless nil, says which columns show it themselves.
	showing []bool
}

// shownMark returns the decimal mark of a cell that can be read only one way, and else 0.
func shownMark(cell string) byte {
	points, commas := strings.Count(cell, "."), strings.Count(cell, ",")
	// Repeated marks alone, as in 10.200.100.100, may be no number at all.
	if points != 1 && commas != 1 {
		return 0
	}
	switch point, comma := spell(cell, '.') != "", spell(cell, ',') != ""; {
	case point == comma:
		return 0
	case point:
		return '.'
	}
	return ','
}

// noteDecimal takes the decimal mark from the cells that show it.
func (t *Table) noteDecimal(row *Row, columns []int, isLabel func(string, float64) bool) error {
	for _, column := range columns {
		cell := row.Cells[column]
		// A mark needs a digit beside it.
		mayBeNumber := len(cell) > 1 && (cell[0] <= '9' || cell[0] >= utf8.RuneSelf) && row.Kind(column) == Untyped
		// Once a column has shown the point, only a comma can be news.
		if !mayBeNumber || t.decimal == '.' && t.showing[column] && !strings.Contains(cell, ",") {
			continue
		}
		mark := shownMark(cell)
		if mark == 0 || mark == t.decimal && t.showing[column] {
			continue
		}
		// A number that overflows is infinite, which no outcome is.
		x, _ := strconv.ParseFloat(spell(cell, mark), 64)
		if isLabel != nil && isLabel(cell, x) {
			continue
		}
		if t.decimal != 0 && t.decimal != mark {
			return t.Faultf(row.Line, "%s has the decimal mark %q, but line %d has %q; say which is meant with --decimal", cell, mark, t.shown, t.decimal)
		}
		if t.decimal == 0 && mark == ',' {
			t.Notes = append(t.Notes, fmt.Sprintf("%s on line %d is taken to have a decimal comma; --decimal . keeps it as text", cell, row.Line))
		}
		t.decimal, t.shown, t.showing[column] = mark, row.Line, true
	}
	return nil
}

// isInDoubt reports whether a cell that is a number under either mark must not be read under the table's.
func (t *Table) isInDoubt(cell string, column int) bool {
	if t.decimal == 0 {
		return strings.Contains(cell, ",") || t.delimiter == ';'
	}
	if t.showing == nil || t.showing[column] {
		return false
	}
	// Only other columns show the mark, and there "1,2" may be a list and "1.2" a version. So they make 3125 of 3.125
	// only between semicolons, which go with a decimal comma, and of 3,125 only elsewhere.
	switch {
	case t.decimal == '.':
		return t.delimiter == ';' && strings.Contains(cell, ",")
	case t.delimiter == ',' || t.sheet != nil:
		return true
	}
	return t.delimiter != ';' && strings.Contains(cell, ".")
}

// Number reads a cell as a number, if it is one. Integers too long for a double are not.
func (t *Table) Number(row Row, column int) (x float64, isNumber bool, err error) {
	cell, plain := row.Cells[column], ""
	switch row.Kind(column) {
	case Faulty:
		return 0, false, t.Faultf(row.Line, "%s", cell)
	case Number:
		plain = cell
	case Untyped:
		plain = spell(cell, cmp.Or(t.decimal, '.'))
		if plain != "" && t.isInDoubt(cell, column) {
			if point, comma := spell(cell, '.'), spell(cell, ','); point != "" && comma != "" && point != comma {
				return 0, false, t.Faultf(row.Line, "%s could be %s or %s; name the decimal mark with --decimal",
					cell, point, comma)
			}
		}
	}
	if plain == "" {
		return 0, false, nil
	}
	// What overflows, such as 12e4567, is a code too.
	x, fault := strconv.ParseFloat(plain, 64)
	return x, fault == nil && (math.Abs(x) < 1<<53 || strings.ContainsAny(plain, ".eE")), nil
}
