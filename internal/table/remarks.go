package table

import (
	"fmt"
	"slices"
	"strings"
)

// remarks watches the rows of a table for what its owner may not expect: rows that are left out because they are
// empty, and rows that are kept although they look like units or totals. It changes nothing.
type remarks struct {
	rows int
	// emptyLine is the first that was left out between two rows.
	emptyLine int
	// first is the first row, and unitColumns those of its texts that have had only numbers below them.
	first       Row
	unitColumns []int
	// totalLine is that of the last row if it starts with a word for a total, and else 0. totals counts such rows.
	totalLine, totals int
}

var totalWords = []string{"total", "totals", "sum", "grand total"}

func isNumeral(row *Row, column int) bool {
	return row.Kind(column) == Number || spellsNumber(row.Cells[column])
}

func (r *remarks) see(row *Row, used []int) {
	r.rows++
	if r.rows == 1 {
		r.first = Row{Line: row.Line, Cells: slices.Clone(row.Cells)}
		r.unitColumns = slices.DeleteFunc(slices.Clone(used), func(column int) bool {
			return isNumeral(row, column) || IsMissing(row.Cells[column]) || row.Kind(column) != Untyped
		})
	} else if len(r.unitColumns) > 0 {
		r.unitColumns = slices.DeleteFunc(r.unitColumns, func(column int) bool { return !isNumeral(row, column) })
	}
	if r.rows > 1 && r.emptyLine == 0 {
		r.emptyLine = row.emptyAbove
	}
	r.totalLine = 0
	label := strings.TrimSuffix(row.Cells[0], ":")
	isLabel := func(word string) bool { return len(word) == len(label) && strings.EqualFold(word, label) }
	if slices.ContainsFunc(totalWords, isLabel) {
		r.totalLine = row.Line
		r.totals++
	}
}

func (r *remarks) notes() (notes []string) {
	const fewestRows = 4
	if r.emptyLine > 0 {
		notes = append(notes, fmt.Sprintf("empty rows, as on line %d, are left out", r.emptyLine))
	}
	if len(r.unitColumns) > 0 && r.rows >= fewestRows {
		notes = append(notes, fmt.Sprintf("line %d has %q above a column of numbers, and is taken as data; "+
			"delete it if it gives units", r.first.Line, r.first.Cells[r.unitColumns[0]]))
	}
	if r.totalLine > 0 && r.totals == 1 && len(r.first.Cells) > 1 {
		notes = append(notes, fmt.Sprintf("line %d looks like a total, and is taken as data; delete it if it is one",
			r.totalLine))
	}
	return notes
}
