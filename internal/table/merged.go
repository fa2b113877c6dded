package table

import (
	"fmt"
	"math"
	"slices"
)

// This file says what the merged ranges of a sheet mean for its title, its header and its rows.

// area is a merged range, with its bounds included.
type area struct{ left, top, right, bottom int }

// firstCell returns the cell of a range that a spreadsheet shows, unless that is empty.
func (s *sheet) firstCell(a area) (cell sheetCell, found bool) {
	i, found := slices.BinarySearchFunc(s.rows[a.top], a.left, func(c sheetCell, column int) int {
		return int(c.column) - column
	})
	if !found {
		return cell, false
	}
	return s.rows[a.top][i], true
}

// fillMerged gives each cell of a merged range the value of its first.
func (s *sheet) fillMerged(hasHeader bool) error {
	const bytesEach = 64
	// Above the first row with several cells, a merged cell is a title, and stays one cell.
	tableTop := math.MaxInt
	// A column with no cell of its own only makes its neighbour wider, and stays empty.
	hasOwn := map[int]bool{}
	for line, cells := range s.rows {
		if len(cells) > 1 {
			tableTop = min(tableTop, line)
		}
		for _, cell := range cells {
			hasOwn[int(cell.column)] = true
		}
	}
	added := map[int][]sheetCell{}
	for _, a := range s.merged {
		cell, found := s.firstCell(a)
		if !found {
			continue
		}
		if hasHeader && a.top < tableTop {
			a.right = a.left
		}
		if !s.take(uint64(a.right-a.left+1) * uint64(a.bottom-a.top+1) * bytesEach) {
			return fmt.Errorf("%s has merged cells, as from %s to %s, that fill more than %d bytes; "+
				"--max-unzipped allows more", s.file.Name, cellName(a.left, a.top), cellName(a.right, a.bottom), s.limit)
		}
		for column := a.left; column <= a.right; column++ {
			cell.column = int32(column)
			for line := a.top; line <= a.bottom && hasOwn[column]; line++ {
				added[line] = append(added[line], cell)
			}
			if err := s.file.Stopped(); err != nil {
				return err
			}
		}
	}
	for line, cells := range added {
		// The sort is stable, so a merged value stays ahead of one that it hides.
		cells = append(cells, s.rows[line]...)
		slices.SortStableFunc(cells, func(a, b sheetCell) int { return int(a.column - b.column) })
		s.rows[line] = slices.CompactFunc(cells, func(a, b sheetCell) bool { return a.column == b.column })
	}
	s.noteBanners()
	return nil
}

// noteBanners notes a row that holds only the copies of one merged cell.
func (s *sheet) noteBanners() {
	for _, a := range s.merged {
		cells := s.rows[a.top]
		if len(cells) > 1 && int(cells[0].column) == a.left && int(cells[len(cells)-1].column) <= a.right {
			s.noteOnce(a.left, a.top, "a row that is one merged cell, as in %s, is taken as data; "+
				"delete it if it is a heading or a footnote")
		}
	}
}

// headerGoesOn reports whether the row below a line of the header belongs to it too. It does if a name is merged down
// into it, and its other cells are all under the merged heading of a group of columns.
func (s *sheet) headerGoesOn(line int) bool {
	covered, isTall := map[int]bool{}, false
	for _, a := range s.merged {
		if a.top > line || a.bottom < line {
			continue
		}
		if _, isNamed := s.firstCell(a); isNamed && (a.bottom > line || a.left < a.right) {
			isTall = isTall || a.bottom > line
			for column := a.left; column <= a.right; column++ {
				covered[column] = true
			}
		}
	}
	return isTall && !slices.ContainsFunc(s.rows[line+1], func(c sheetCell) bool { return !covered[int(c.column)] })
}
