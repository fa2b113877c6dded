// Package table reads tables, sequences and texts as people and spreadsheets save them.
//
// A file is decoded, cut into trimmed cells, and rid of empty rows and of a title above its header. It is read several
// times, to find its shape and then for its rows, so that no more than a row need be in memory.
// Every other row is kept, with its line. What the file leaves open is an error that names the option
// to settle it, and whatever was assumed or left out is in the table's notes. The cells of JSON and of workbooks keep
// the [Kind] that the file gives them.
//
// This package is not part of Refract's offered API.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/internal/source"
)

// Options settles what a file leaves open. The zero value detects everything.
type Options struct {
	// Encoding is a name such as windows-1250. Delimiter is a character or "tab". Decimal is "." or ",".
	Encoding, Delimiter, Decimal string
	// Quotes is "enclose" if a quote that starts a cell encloses it, and "text" if it is a character like any other.
	Quotes string
	// HeaderLine is the line of the header. Lines above it are a title.
	HeaderLine int
	NoHeader   bool
	// Width is the expected number of columns, which helps to find the delimiter.
	Width int
	// Columns are the expected names, which help to find the header. Sheet may be "" if a workbook has only one.
	Columns []string
	Sheet   string
	// Uses, unless nil, says which columns will be read. Only those settle the decimal mark.
	Uses func(header []string, column int) bool
	// IsLabel, unless nil, says that a cell which spells a number is meant as text, and so shows no decimal mark.
	IsLabel func(cell string, x float64) bool
	// Unzipped is the most bytes that a workbook may unzip to, or 0 for [DefaultUnzipped].
	Unzipped int64
}

func (o Options) check() error {
	switch {
	case o.Decimal != "" && o.Decimal != "." && o.Decimal != ",":
		return fmt.Errorf("--decimal takes . or , and not %q", o.Decimal)
	case o.Quotes != "" && o.Quotes != "enclose" && o.Quotes != "text":
		return fmt.Errorf("--quotes takes enclose or text, not %q", o.Quotes)
	case o.HeaderLine < 0:
		return errors.New("--header-line takes a positive number")
	}
	return nil
}

// Table is the content of a file. All rows have Width cells, unless it is Ragged.
type Table struct {
	File   string
	Header []string
	Width  int
	Ragged bool
	// Empty says that a JSON file has no record, and so no columns.
	Empty bool
	// FirstLine is the line of the header, or else of the first row.
	FirstLine int
	// Notes is for the user: what was assumed, and which lines are not data.
	Notes []string
	// Each visits the rows until that gives an error. It may use a row's Cells again for the next.
	Each func(visit func(Row) error) error

	// The rows come from a text, or else from a sheet.
	text          *source.Text
	sheet         *sheet
	delimiter     byte
	quotesAreText bool
	// above is the number of lines that are not looked at.
	above int
	decimals
}

// Kind is what a file says of a cell's type.
type Kind uint8

// The kinds of cells.
const (
	// Untyped is a cell whose spelling alone says what it is, as in CSV.
	Untyped Kind = iota
	// Text is never a number, a list or a missing value.
	Text
	// Number is spelled with a decimal point, whatever the table's mark.
	Number
	// List is the text of a JSON array, which [Elements] takes apart.
	List
	// Missing has no value.
	Missing
	// Faulty cannot be read, and its text says why. [Table.Number] returns that as an error.
	Faulty
)

// Row is a record and the line where it starts.
type Row struct {
	Line  int
	Cells []string
	// Kinds is nil if all cells are Untyped.
	Kinds []Kind
	// emptyAbove is the line of the first of the empty rows just above, or 0.
	emptyAbove int
}

// IsMissing reports whether the text of an Untyped cell is a mark for a missing value.
func IsMissing(text string) bool { return text == "" || text == "?" || text == "NA" }

// Kind returns that of a cell.
func (r *Row) Kind(column int) Kind {
	if r.Kinds == nil {
		return Untyped
	}
	return r.Kinds[column]
}

// keep drops all cells but those from one column up to another.
func (r *Row) keep(from, to int) {
	r.Cells = r.Cells[from:to]
	if r.Kinds != nil {
		r.Kinds = r.Kinds[from:to]
	}
}

// errEnough ends a pass over the rows early.
var errEnough = errors.New("enough rows")

// pass visits all rows that are not empty, the title and the header too.
func (t *Table) pass(visit func(Row) error) error {
	if t.sheet == nil {
		return t.split(t.delimiter, !t.quotesAreText, visit)
	}
	if err := t.sheet.each(t.above, visit); !errors.Is(err, errEnough) {
		return err
	}
	return nil
}

// Faultf returns an error that names a line of the file.
func (t *Table) Faultf(line int, format string, arguments ...any) error {
	return fmt.Errorf("%s:%d: %s", t.File, line, fmt.Sprintf(format, arguments...))
}

// filled is the number of cells up to the last that is not empty.
func (r *Row) filled() int {
	n := len(r.Cells)
	for n > 0 && r.Cells[n-1] == "" {
		n--
	}
	return n
}

// widths counts rows by a number of cells.
type widths map[int]int

// usual returns the commonest number, the greater of two, and how many rows have it.
func (w widths) usual() (width, count int) {
	for n, rows := range w {
		if rows > count || rows == count && n > width {
			width, count = n, rows
		}
	}
	return width, count
}

// findShape returns the number of rows in the title, and of columns on the left that are empty from top to bottom. It
// sets the width that a table without a header has, which is 0 if there is no row.
func (t *Table) findShape(options Options) (title, margin int, err error) {
	filled, rows, title, marginBelow := widths{}, 0, -1, 0
	// lone is the number of cells up to the only one of the last row of the title, if the table follows at once.
	lone := 0
	err = t.pass(func(row Row) error {
		n, empty := row.filled(), slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" })
		if rows == 0 {
			margin = empty
		}
		// The title of a sheet may stand in any column.
		isTitle := n == 1 || t.sheet != nil && n-empty == 1
		if title < 0 && isTitle {
			lone = n
		} else if title < 0 {
			title, marginBelow = rows, empty
			if row.emptyAbove > 0 {
				lone = 0
			}
		}
		filled[n]++
		rows, margin, marginBelow = rows+1, min(margin, empty), min(marginBelow, empty)
		return nil
	})
	width, _ := filled.usual()
	// A name just above the last column is a header, as of one column beside its index.
	if lone > 1 && lone == width {
		title--
	}
	// The rows of a sheet may well end in empty cells.
	if t.sheet != nil && options.NoHeader {
		width = t.sheet.width
	}
	// A title has one cell, where the table has several.
	t.Width = width - margin
	if !options.NoHeader && options.HeaderLine == 0 && title > 0 && (width-marginBelow > 1 || options.Width > 1) {
		return title, marginBelow, err
	}
	return 0, margin, err
}

// shape takes the title and the header off the rows, checks the width of the rest, and finds their decimal mark.
func (t *Table) shape(options Options) error {
	title, margin, err := t.findShape(options)
	if err != nil {
		return err
	} else if t.Width == 0 && !options.NoHeader {
		return t.Faultf(max(1, options.HeaderLine), "there is no header and no row; an empty table needs its header, or --no-header")
	} else if t.Width == 0 {
		t.Width, t.FirstLine = options.Width, 1
	}
	if err = t.findHeader(title, margin, options); err != nil {
		return err
	}
	// aside is the first cell of a sheet that is to the right of the table. Of all rows, some have one next to it.
	aside, rows, adjoining := "", 0, 0
	t.Each = func(visit func(Row) error) error {
		return t.pass(func(row Row) error {
			if row.Line < t.FirstLine || row.Line == t.FirstLine && t.Header != nil {
				return nil
			}
			row.keep(min(margin, len(row.Cells)), len(row.Cells))
			rows++
			// The cells of a sheet cannot slip into the next column, so what has no header is a remark.
			if t.sheet != nil && t.Header != nil && row.filled() > t.Width {
				if aside == "" {
					aside = cellName(margin+row.filled(), row.Line)
				}
				if row.Cells[t.Width] != "" {
					adjoining++
				}
				row.keep(0, t.Width)
				if row.filled() == 0 {
					return nil
				}
			}
			// The file may have changed since it was checked.
			if err := t.checkRow(&row, options.HeaderLine); err != nil {
				return err
			}
			row.keep(0, t.Width)
			return visit(row)
		})
	}
	err = t.survey(options)
	if err != nil || aside == "" {
		return err
	}
	// What fills most of the next column is no remark, and a goal that takes all cells would miss it.
	if 2*adjoining > rows && options.Uses != nil && options.Uses(append(slices.Clip(t.Header), ""), t.Width) {
		return t.Faultf(t.FirstLine, "most rows have more cells than this header, as in %s; "+
			"give every column a name, or set --header-line", aside)
	}
	t.Notes = append(t.Notes, "cells to the right of the header, such as "+aside+", are left out")
	return nil
}

// survey passes over all rows, which checks them, to find the decimal mark and what is worth a note.
func (t *Table) survey(options Options) error {
	var used []int
	for column := range t.Width {
		if options.Uses == nil || options.Uses(t.Header, column) {
			used = append(used, column)
		}
	}
	if options.Decimal != "" {
		t.decimal = options.Decimal[0]
	} else {
		t.showing = make([]bool, t.Width)
	}
	var seen remarks
	err := t.Each(func(row Row) error {
		seen.see(&row, used)
		if options.Decimal != "" {
			return nil
		}
		return t.noteDecimal(&row, used, options.IsLabel)
	})
	t.Notes = append(t.Notes, seen.notes()...)
	return err
}

func (t *Table) checkRow(row *Row, headerLine int) error {
	if len(row.Cells) < t.Width || row.filled() > t.Width {
		advice := fmt.Sprintf("quote cells that hold %q, or set --delimiter or --header-line", t.delimiter)
		if t.sheet != nil {
			advice = "give the columns a header"
		}
		return t.Faultf(row.Line, "this row has %d cells, but the table that starts on line %d has %d; %s",
			row.filled(), t.FirstLine, t.Width, advice)
	}
	if t.Width > 1 && slices.Equal(row.Cells[:t.Width], t.Header) && headerLine == 0 {
		return t.Faultf(row.Line, "this row repeats the header; delete it, or say --header-line %d to keep it as data",
			t.FirstLine)
	}
	return nil
}

// findHeader passes over some rows of a title, and takes the header or the line of the first row.
func (t *Table) findHeader(title, margin int, options Options) error {
	var header []string
	err := t.pass(func(row Row) error {
		if title > 0 {
			title--
			text := row.Cells[row.filled()-1]
			t.Notes = append(t.Notes, fmt.Sprintf("line %d is taken as a title: %s", row.Line, text))
			return nil
		}
		t.FirstLine = row.Line
		if options.NoHeader {
			return errEnough
		}
		if i := slices.Index(row.Kinds, Faulty); i >= 0 {
			return t.Faultf(row.Line, "%s", row.Cells[i])
		}
		// In a header of several rows, a column has the lowest of its names.
		for i, name := range row.Cells[min(margin, row.filled()):row.filled()] {
			if i == len(header) {
				header = append(header, "")
			}
			header[i] = cmp.Or(name, header[i])
		}
		if t.sheet != nil && t.sheet.headerGoesOn(row.Line) {
			return nil
		}
		return errEnough
	})
	if err != nil || header == nil {
		return err
	}
	t.Header, t.Width = header, len(header)
	if i := slices.IndexFunc(header, spellsNumber); i >= 0 && options.HeaderLine == 0 {
		return t.Faultf(t.FirstLine, "the first row holds the number %s, so it may not be a header; "+
			"say --no-header, or --header-line %d", header[i], t.FirstLine)
	}
	t.Notes = append(t.Notes, fmt.Sprintf("line %d is taken as the header: %s", t.FirstLine, strings.Join(header, ", ")))
	return nil
}
