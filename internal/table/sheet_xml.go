package table

import (
	"encoding/xml"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// This file walks the XML of a sheet, and refuses whatever would let a cell be lost or moved.

// storedCell is a cell as the XML has it.
type storedCell struct {
	// place is the number that excelize gives the cell's row. It is the line, unless only cells have references.
	place, line, column int
	style               int
	// kind is the attribute t, and value the element v.
	kind, value                     string
	hasValue, hasFormula, hasInline bool
}

func (c *storedCell) isBlank() bool { return c.value == "" && !c.hasFormula && !c.hasInline }

// cellName spells a place as a spreadsheet does, as in B7.
func cellName(column, line int) string {
	// The place is one that was read from a sheet.
	name, _ := excelize.CoordinatesToCellName(column, line)
	return name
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
	decoder, err := s.part(s.path)
	if err != nil {
		return err
	}
	w := &sheetWalk{sheet: s, decoder: decoder}
	s.merged = nil
	for {
		token, err := decoder.Token()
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
			return s.damaged("the sheet %s has no table of cells", s.name)
		} else if err != nil {
			return s.damaged("the sheet %s, at row %d: %v", s.name, max(1, w.cell.line), err)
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

func (w *sheetWalk) start(element xml.StartElement) error {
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
	place, line := w.cell.place+1, w.cell.line+1
	w.numbered = reference != ""
	if w.numbered {
		number, err := strconv.Atoi(reference)
		if err != nil || number < line {
			return errors.New("the next row has the number " + reference)
		}
		place, line = number, number
	}
	if line > excelize.TotalRows {
		return errors.New("a row is beyond the end of a sheet")
	}
	w.cell, w.inRow = storedCell{place: place, line: line}, true
	return nil
}

func (w *sheetWalk) startCell(element xml.StartElement) (err error) {
	if !w.inRow || w.inCell {
		return errors.New("a cell is outside any row")
	}
	before := w.cell
	cell := storedCell{place: before.place, line: before.line, column: before.column + 1, kind: attribute(element, "t")}
	if reference := attribute(element, "r"); reference != "" {
		cell.column, cell.line, err = excelize.CellNameToCoordinates(reference)
		namesRow := !w.numbered && before.column == 0 && cell.line > w.lastLine && cell.line >= cell.place
		if err != nil || cell.column <= before.column || cell.line != before.line && !namesRow {
			return errors.New("the cell " + reference + " is out of place")
		}
	}
	if cell.column > excelize.MaxColumns {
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
	left, top, firstErr := excelize.CellNameToCoordinates(first)
	right, bottom, lastErr := excelize.CellNameToCoordinates(last)
	if firstErr != nil || lastErr != nil {
		return errors.New("the merged range " + reference + " is no range")
	}
	w.merged = append(w.merged, area{min(left, right), min(top, bottom), max(left, right), max(top, bottom)})
	return nil
}
