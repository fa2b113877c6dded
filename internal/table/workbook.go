package table

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/refract-plp/refract/internal/source"
)

// This file opens a workbook and chooses its sheet.
//
// The usual library, excelize, takes over 5 ms to set itself up in every process, whether or not that reads a
// workbook. Its row iterator also ends quietly at broken XML, ignores checksums, and does not give a cell's type.

// workbook is an open xlsx file.
type workbook struct {
	*archive
	listing
	// sheets are those that can have cells, which a sheet with only a chart cannot.
	sheets []*sheet
	// shared has the texts that cells give by number, and shapes what each style makes of a number.
	shared []string
	shapes []timeShape
}

// listing is the main part of a workbook.
type listing struct {
	Sheets []struct {
		Name string `xml:"name,attr"`
		ID   string `xml:"id,attr"`
	} `xml:"sheets>sheet"`
	Dates struct {
		From1904 bool `xml:"date1904,attr"`
	} `xml:"workbookPr"`
	Calculation struct {
		OnLoad bool `xml:"fullCalcOnLoad,attr"`
	} `xml:"calcPr"`
}

// readSheet returns the cells of the sheet that the options name, or else of the only one that fits them.
func readSheet(file *source.File, options Options) (s *sheet, err error) {
	// Reading that is stopped looks like damage.
	defer func() { err = cmp.Or(file.Stopped(), err) }()
	a, err := openArchive(file, cmp.Or(options.Unzipped, DefaultUnzipped))
	if err != nil {
		return nil, err
	}
	w, err := openWorkbook(a)
	if err != nil {
		return nil, err
	}
	s, err = w.choose(options.Sheet, options.Columns)
	if err != nil {
		return nil, err
	}
	return s, s.fillMerged(!options.NoHeader)
}

func openWorkbook(a *archive) (w *workbook, err error) {
	var roots relationships
	if a.has("_rels/.rels") {
		roots, err = a.related("")
		if err != nil {
			return nil, err
		}
	}
	w = &workbook{archive: a}
	main := roots.targetOf("officeDocument", "xl/workbook.xml")
	// A binary workbook, an xlsb, has its main part in another form.
	if a.has(main) && path.Ext(main) != ".bin" {
		w.listing, err = decodePart[listing](a, main)
		if err != nil {
			return nil, err
		}
	}
	if len(w.Sheets) == 0 {
		return nil, errors.New(a.file.Name +
			" is a zip archive, but lists no sheets of xlsx; save the table as xlsx or as CSV")
	}
	parts, err := a.related(main)
	if err != nil {
		return nil, err
	}
	if err := w.findSheets(parts); err != nil {
		return nil, err
	}
	w.shared, err = readSharedStrings(a, parts.targetOf("sharedStrings", "xl/sharedStrings.xml"))
	if err != nil {
		return nil, err
	}
	w.shapes, err = readTimeShapes(a, parts.targetOf("styles", "xl/styles.xml"))
	return w, err
}

func (w *workbook) findSheets(parts relationships) error {
	for _, listed := range w.Sheets {
		i := slices.IndexFunc(parts, func(r relationship) bool { return r.ID == listed.ID })
		if i < 0 {
			return w.damaged("it lacks the sheet %s", listed.Name)
		}
		if path.Base(parts[i].Type) != "chartsheet" {
			w.sheets = append(w.sheets, &sheet{workbook: w, name: listed.Name, path: parts[i].Target})
		}
	}
	return nil
}

func (w *workbook) choose(name string, columns []string) (*sheet, error) {
	var fitting []*sheet
	for _, s := range w.sheets {
		// The names of sheets differ by more than case.
		fits := strings.EqualFold(s.name, name)
		if name == "" {
			var err error
			fits, err = s.hasCells()
			if err != nil {
				return nil, err
			}
		}
		if fits {
			fitting = append(fitting, s)
		}
	}
	switch {
	case len(fitting) == 1:
		return fitting[0], fitting[0].load()
	case name != "":
		return nil, fmt.Errorf("%s has the sheets %s; name one with --sheet, not %s", w.file.Name, names(w.sheets), name)
	case len(fitting) == 0:
		return nil, errors.New("there is no data in " + w.file.Name + ": all of its sheets are empty")
	}
	return w.chooseByColumns(fitting, columns)
}

// chooseByColumns takes the only sheet that has the expected columns, as beside a sheet of explanations.
func (w *workbook) chooseByColumns(sheets []*sheet, columns []string) (chosen *sheet, err error) {
	unsure := fmt.Errorf("%s has the sheets %s; name one with --sheet", w.file.Name, names(sheets))
	if len(columns) == 0 {
		return nil, unsure
	}
	for _, s := range sheets {
		if err := s.load(); err != nil {
			return nil, err
		}
		switch {
		case !s.hasColumns(columns):
			s.rows = nil
		case chosen != nil:
			return nil, unsure
		default:
			chosen = s
		}
	}
	if chosen == nil {
		return nil, unsure
	}
	chosen.notes = append(chosen.notes,
		"the sheet "+chosen.name+" is read, since only it has the columns; --sheet names another")
	return chosen, nil
}

func names(sheets []*sheet) string {
	var all []string
	for _, s := range sheets {
		all = append(all, s.name)
	}
	return strings.Join(all, ", ")
}
