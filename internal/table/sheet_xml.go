package table

import (
	"encoding/xml"
	"errors"
	"io"
	"strconv"
	"strings"
)

// This file walks the XML of a sheet, and refuses whatever would let a cell be lost or moved.

// The size of a sheet.
const mostLines, mostColumns = 1 << 20, 1 << 14

// storedCell is a cell as the XML has it.
type storedCell struct {
	line, column, style int
	// kind is the attribute t, value the element v, and inline the text of the element is.
	kind, value, inline             string
	hasValue, hasFormula, hasInline bool
}

func (c *storedCell) isBlank() bool { return c.value == "" && !c.hasFormula && !c.hasInline }

// cellName spells a place as a spreadsheet does, as in B7.
func cellName(column, line int) string {
	name := strconv.Itoa(line)
	for ; column > 0; column = (column - 1) / 26 {
		name = string(rune('A'+(column-1)%26)) + name
	}
	return name
}

// cellPlace is the inverse of cellName, and reports whether the name is that of a cell.
func cellPlace(name string) (column, line int, valid bool) {
	rest := strings.ToUpper(strings.ReplaceAll(name, "$", ""))
	for ; rest != "" && 'A' <= rest[0] && rest[0] <= 'Z' && column <= mostColumns; rest = rest[1:] {
		column = 26*column + int(rest[0]-'A') + 1
	}
	line, err := strconv.Atoi(rest)
	return column, line, err == nil && 1 <= column && column <= mostColumns && 1 <= line && line <= mostLines
}

// sheetWalk is one pass over the XML.
type sheetWalk struct {
	*sheet
	decoder *xml.Decoder
	// cell is the last that was begun, and lastLine the line of the last row before its own that had a cell.
	cell     storedCell
	lastLine int
	// numbered says that the row has a reference.
	numbered, inRow, inCell, sawData bool
}

// walk visits the cells that are not blank, in order, and notes the merged ranges.
func (s *sheet) walk(visit func(*storedCell) error) error {
	s.merged = nil
	return s.read(s.path, func(decoder *xml.Decoder) error {
		w := &sheetWalk{sheet: s, decoder: decoder}
		return w.run(visit)
	})
}

func (w *sheetWalk) run(visit func(*storedCell) error) error {
	for {
		token, err := w.decoder.Token()
		if errors.Is(err, io.EOF) && w.sawData {
			return nil
		}
		switch token := token.(type) {
		case xml.StartElement:
			err = w.start(token)
		case xml.EndElement:
			w.inRow = w.inRow && token.Name.Local != "row"
			if token.Name.Local == "c" && w.inCell {
				w.inCell = false
				if w.cell.isBlank() {
					continue
				}
				if err := visit(&w.cell); err != nil {
					return err
				}
			}
		}
		if errors.Is(err, io.EOF) {
			return w.damaged("the sheet %s has no table of cells", w.name)
		} else if err != nil {
			return w.damaged("the sheet %s, at row %d: %v", w.name, max(1, w.cell.line), err)
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (w *sheetWalk) start(element xml.StartElement) (err error) {
	switch element.Name.Local {
	case "worksheet", "mergeCells":
		return nil
	case "sheetData":
		if w.sawData {
			return errors.New("there are two tables of cells")
		}
		w.sawData = true
		return nil
	case "row":
		return w.startRow(attribute(element, "r"))
	case "c":
		return w.startCell(element)
	case "v":
		w.cell.hasValue = true
		return w.readValue()
	case "f":
		w.cell.hasFormula = true
	case "is":
		w.cell.hasInline = true
		w.cell.inline, err = readText(w.decoder, element)
		return err
	case "mergeCell":
		if err := w.noteMerged(attribute(element, "ref")); err != nil {
			return err
		}
	}
	// Other parts of a sheet, such as the anchors of drawings, have elements named row too.
	return w.decoder.Skip()
}

func (w *sheetWalk) readValue() error {
	for {
		token, err := w.decoder.Token()
		if err != nil {
			return err
		}
		switch token := token.(type) {
		case xml.CharData:
			w.cell.value += string(token)
		case xml.StartElement:
			return errors.New("a value holds an element")
		case xml.EndElement:
			return nil
		}
	}
}

func (w *sheetWalk) startRow(reference string) error {
	if w.inRow || !w.sawData {
		return errors.New("a row is out of place")
	}
	if w.cell.column > 0 {
		w.lastLine = w.cell.line
	}
	line := w.cell.line + 1
	w.numbered = reference != ""
	if w.numbered {
		number, err := strconv.Atoi(reference)
		if err != nil || number < line {
			return errors.New("the next row has the number " + reference)
		}
		line = number
	}
	if line > mostLines {
		return errors.New("a row is beyond the end of a sheet")
	}
	w.cell, w.inRow = storedCell{line: line}, true
	return nil
}

func (w *sheetWalk) startCell(element xml.StartElement) (err error) {
	if !w.inRow || w.inCell {
		return errors.New("a cell is outside any row")
	}
	before := w.cell
	cell := storedCell{line: before.line, column: before.column + 1, kind: attribute(element, "t")}
	if reference := attribute(element, "r"); reference != "" {
		var valid bool
		cell.column, cell.line, valid = cellPlace(reference)
		namesRow := !w.numbered && before.column == 0 && cell.line > w.lastLine
		if !valid || cell.column <= before.column || cell.line != before.line && !namesRow {
			return errors.New("the cell " + reference + " is out of place")
		}
	}
	if cell.column > mostColumns {
		return errors.New("a cell is beyond the end of a sheet")
	}
	if style := attribute(element, "s"); style != "" {
		cell.style, err = strconv.Atoi(style)
		if err != nil || cell.style < 0 {
			return errors.New("a cell has the style " + style)
		}
	}
	w.cell, w.inCell = cell, true
	return nil
}

func (w *sheetWalk) noteMerged(reference string) error {
	first, last, isRange := strings.Cut(reference, ":")
	if !isRange {
		last = first
	}
	left, top, firstValid := cellPlace(first)
	right, bottom, lastValid := cellPlace(last)
	if !firstValid || !lastValid {
		return errors.New("the merged range " + reference + " is no range")
	}
	w.merged = append(w.merged, area{min(left, right), min(top, bottom), max(left, right), max(top, bottom)})
	return nil
}
