package table

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// sheet is the cells of one sheet of a workbook.
type sheet struct {
	*workbook
	name, path string
	merged     []area
	// rows has, by line, the cells that are not empty, from left to right.
	rows  map[int][]sheetCell
	width int
	notes []string
	noted map[string]bool
}

type sheetCell struct {
	text   string
	column int32
	kind   Kind
}

func (s *sheet) hasCells() (bool, error) {
	err := s.walk(func(*storedCell) error { return errEnough })
	if errors.Is(err, errEnough) {
		return true, nil
	}
	return false, err
}

// hasColumns reports whether a header near the top of a loaded sheet has all of some names.
func (s *sheet) hasColumns(columns []string) bool {
	var header []string
	for line := 1; line <= longestTitle; line++ {
		for _, cell := range s.rows[line] {
			header = append(header, cell.text)
		}
		if countNamed(header, columns) == len(columns) {
			return true
		}
		if !s.headerGoesOn(line) {
			header = nil
		}
	}
	return false
}

// noteOnce adds a note about a cell, unless there is one of its kind.
func (s *sheet) noteOnce(column, line int, format string) {
	if !s.noted[format] {
		s.noted[format] = true
		s.notes = append(s.notes, fmt.Sprintf(format, cellName(column, line)))
	}
}

const noValue = "has a formula with no value; open the workbook in a spreadsheet and save it, which calculates it"

func (s *sheet) load() error {
	s.rows, s.noted = map[int][]sheetCell{}, map[string]bool{}
	// zeros has the line and the index of each formula with the value 0. calculated says that one has another value.
	var zeros [][2]int
	calculated := false
	err := s.walk(func(c *storedCell) error {
		cell, err := s.cell(c)
		if err != nil {
			return s.damaged("the cell %s of the sheet %s: %v", cellName(c.column, c.line), s.name, err)
		}
		if c.hasFormula && c.value == "0" {
			zeros = append(zeros, [2]int{c.line, len(s.rows[c.line])})
		} else if c.hasFormula && c.value != "" {
			calculated = true
		}
		if cell.text != "" {
			cell.column = int32(c.column)
			s.rows[c.line] = append(s.rows[c.line], cell)
			s.width = max(s.width, c.column)
		}
		return nil
	})
	if err != nil {
		return err
	}
	// Some programs store 0 for every formula, and ask the spreadsheet that opens the file to calculate.
	if !s.Calculation.OnLoad {
		return nil
	}
	for _, at := range zeros {
		cell := &s.rows[at[0]][at[1]]
		if calculated {
			s.noteOnce(int(cell.column), at[0], "formulas with the value 0, as in %s, may never have been calculated; "+
				"open the workbook in a spreadsheet and save it to be sure")
		} else {
			cell.text, cell.kind = noValue, Faulty
		}
	}
	return nil
}

var oneLine = strings.NewReplacer("\r", "", "\n", " ")

func textCell(stored string) sheetCell {
	return sheetCell{text: trim(norm.NFC.String(oneLine.Replace(unescape(stored))))}
}

// cell gives a stored cell its text and its kind. An error means that the file is damaged.
func (s *sheet) cell(c *storedCell) (sheetCell, error) {
	value := strings.TrimSpace(c.value)
	if c.hasFormula && value == "" && !c.hasInline {
		if c.kind != "str" || !c.hasValue {
			return sheetCell{text: noValue, kind: Faulty}, nil
		}
		s.noteOnce(c.column, c.line, "formulas that give no text, as in %s, are taken as empty cells")
		return sheetCell{}, nil
	}
	switch c.kind {
	case "s":
		index, err := strconv.Atoi(value)
		if err != nil || index < 0 || index >= len(s.shared) {
			return sheetCell{}, errors.New("there is no string with the number " + value)
		}
		return textCell(s.shared[index]), nil
	case "str", "inlineStr":
		return textCell(cmp.Or(c.inline, c.value)), nil
	case "b":
		truth, err := strconv.ParseBool(value)
		if err != nil {
			err = errors.New(value + " is neither true nor false")
		}
		return sheetCell{text: strconv.FormatBool(truth), kind: Text}, err
	case "e":
		if value == "#N/A" {
			s.noteOnce(c.column, c.line, "#N/A, as in %s, is taken as a missing value")
			return sheetCell{text: value, kind: Missing}, nil
		}
		fault := "holds the error " + value + "; correct it, or clear it for a missing value"
		return sheetCell{text: fault, kind: Faulty}, nil
	case "d":
		text, err := spellISOTime(value)
		return sheetCell{text: text, kind: Text}, err
	case "", "n":
		return s.number(c, value)
	}
	return sheetCell{}, errors.New("its type " + c.kind + " is unknown")
}

func (s *sheet) number(c *storedCell, value string) (sheetCell, error) {
	if c.hasInline {
		return sheetCell{}, errors.New("it has text, but the type of a number")
	} else if value == "" {
		return sheetCell{}, nil
	}
	x, err := strconv.ParseFloat(value, 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return sheetCell{}, errors.New(value + " is no number")
	}
	shape := notTime
	if c.style < len(s.shapes) {
		shape = s.shapes[c.style]
	} else if c.style > 0 {
		s.noteOnce(c.column, c.line, "the workbook lacks the style of %s, so a date there would be read as a number")
	}
	if shape != notTime {
		if text, fits := spellTime(x, shape, s.Dates.From1904); fits {
			return sheetCell{text: text, kind: Text}, nil
		}
		return sheetCell{text: "has the format of a date, but " + value + " is none", kind: Faulty}, nil
	}
	// A long integer may be a code, whose last digits a float would change.
	if len(value) > 15 && strings.Trim(value, "0123456789") == "" {
		return sheetCell{text: value, kind: Number}, nil
	}
	if size := math.Abs(x); size != 0 && (size < 1e-6 || size >= 1<<53) {
		return sheetCell{text: strconv.FormatFloat(x, 'e', -1, 64), kind: Number}, nil
	}
	return sheetCell{text: strconv.FormatFloat(x, 'f', -1, 64), kind: Number}, nil
}

// each visits the rows that are not empty, below some lines. All are as wide as the sheet.
func (s *sheet) each(above int, visit func(Row) error) error {
	row := Row{Cells: make([]string, s.width), Kinds: make([]Kind, s.width)}
	for _, line := range slices.Sorted(maps.Keys(s.rows)) {
		if line <= above {
			continue
		}
		if err := s.file.Stopped(); err != nil {
			return err
		}
		row.emptyAbove = 0
		if line > row.Line+1 {
			row.emptyAbove = row.Line + 1
		}
		row.Line = line
		clear(row.Cells)
		clear(row.Kinds)
		for _, cell := range s.rows[line] {
			row.Cells[cell.column-1], row.Kinds[cell.column-1] = cell.text, cell.kind
			if cell.kind == Faulty {
				row.Cells[cell.column-1] = "the cell " + cellName(int(cell.column), line) + " " + cell.text
			}
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return nil
}
