package table

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/thedatashed/xlsxreader"

	"github.com/refract-plp/refract/internal/source"
)

// sheetAsCSV rewrites a sheet as CSV with the same line numbers, so that titles and empty rows are found as they are there.
func sheetAsCSV(file *source.File, sheet string) (*source.File, error) {
	const mostColumns, mostRows = 1 << 14, 1 << 20
	data, err := file.Bytes()
	if err != nil {
		return nil, err
	}
	name := file.Name
	book, err := xlsxreader.NewReader(data)
	if err != nil {
		return nil, fmt.Errorf("%s is no xlsx workbook: %w", name, err)
	}
	if sheet == "" && len(book.Sheets) == 1 {
		sheet = book.Sheets[0]
	} else if !slices.Contains(book.Sheets, sheet) {
		return nil, fmt.Errorf("%s has the sheets %s; name one with --sheet", name, strings.Join(book.Sheets, ", "))
	}
	rows, width := map[int][]string{}, 0
	for row := range book.ReadRows(sheet) {
		if err = cmp.Or(err, row.Error); row.Index > mostRows {
			err = errors.New("a row is beyond the end of a sheet")
		}
		for _, cell := range row.Cells {
			column := min(max(0, cell.ColumnIndex()), mostColumns)
			if cell.Type == xlsxreader.TypeBoolean {
				cell.Value = strconv.FormatBool(cell.Value == "1" || strings.EqualFold(cell.Value, "true"))
			}
			rows[row.Index] = append(rows[row.Index], make([]string, max(0, column+1-len(rows[row.Index])))...)
			rows[row.Index][column], width = strings.NewReplacer("\r", "", "\n", " ").Replace(cell.Value), max(width, column+1)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	var text bytes.Buffer
	writer := csv.NewWriter(&text)
	for line := range slices.Max(append(slices.Collect(maps.Keys(rows)), 0)) {
		cells := rows[line+1]
		if cells != nil {
			cells = append(cells, make([]string, width-len(cells))...)
		}
		// A buffer takes all that is written.
		_ = writer.Write(cells)
	}
	writer.Flush()
	return source.Files{}.Hold(name, text.Bytes()), nil
}
