package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file opens a workbook and chooses its sheet.
//
// excelize reads the package, the styles and the text of cells. Its row iterator ends quietly at broken XML, ignores
// checksums, gives "" for a string that does not exist, and does not say what type a cell has; its other calls take
// time for every merged range at every cell. So the archive is checked first, and sheet.go walks a sheet's XML itself.

// DefaultUnzipped is the most bytes that a workbook may unzip to, unless [Options.Unzipped] says otherwise.
const DefaultUnzipped = 1 << 30

// workbook is an open xlsx file.
type workbook struct {
	file *source.File
	book *excelize.File
	// room is how many more bytes the workbook may take, for the cells that merged ranges fill.
	room, limit int64
}

// readSheet returns the cells of the sheet that the options name, or else of the only one that fits them.
func readSheet(file *source.File, options Options) (*sheet, error) {
	const askEvery = 20 * time.Millisecond
	type result struct {
		sheet *sheet
		err   error
	}
	// excelize cannot be interrupted, so it runs aside, where it is abandoned. It writes no file.
	done := make(chan result, 1)
	go func() {
		w := &workbook{file: file, limit: cmp.Or(options.Unzipped, DefaultUnzipped)}
		var r result
		defer func() {
			// excelize trusts some of the indexes in a file.
			if thrown := recover(); thrown != nil {
				r.err = w.damaged("%v", thrown)
			}
			done <- r
		}()
		r.sheet, r.err = w.read(options)
	}()
	for {
		select {
		case r := <-done:
			return r.sheet, cmp.Or(file.Stopped(), r.err)
		case <-time.After(askEvery):
			if err := file.Stopped(); err != nil {
				return nil, err
			}
		}
	}
}

func (w *workbook) read(options Options) (*sheet, error) {
	if err := w.open(); err != nil {
		return nil, err
	}
	s, err := w.choose(options.Sheet, options.Columns)
	if err != nil {
		return nil, err
	}
	return s, s.fillMerged(!options.NoHeader)
}

func (w *workbook) damaged(format string, arguments ...any) error {
	return fmt.Errorf("%s is a damaged workbook: %s", w.file.Name, fmt.Sprintf(format, arguments...))
}

// take counts bytes against the limit, and reports whether they fit.
func (w *workbook) take(size uint64) bool {
	if size > uint64(w.room) {
		return false
	}
	w.room -= int64(size)
	return true
}

func (w *workbook) open() error {
	name := w.file.Name
	if bytes.HasPrefix(w.file.Start, []byte(oleMark)) {
		return errors.New(name + " is an old xls workbook, or has a password; save it as xlsx without one, or as CSV")
	}
	data, err := w.file.Bytes()
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fmt.Errorf("%s is no xlsx workbook, or is cut short: %w", name, err)
	}
	if err := w.check(archive); err != nil {
		return err
	}
	// With a lower limit on XML, excelize would unzip to temporary files.
	limits := excelize.Options{UnzipSizeLimit: w.limit, UnzipXMLSizeLimit: w.limit, RawCellValue: true}
	w.book, err = excelize.OpenReader(bytes.NewReader(data), limits)
	// excelize gives io.EOF when it finds no list of sheets.
	if errors.Is(err, io.EOF) || err == nil && len(w.book.GetSheetList()) == 0 {
		return errors.New(name + " is a zip archive, but lists no sheets of xlsx; save the table as xlsx or as CSV")
	} else if err != nil {
		return w.damaged("%v", err)
	}
	return nil
}

// check bounds the sizes that the parts declare, and has package zip compare each with its size and its checksum.
func (w *workbook) check(archive *zip.Reader) error {
	w.room = w.limit
	for _, part := range archive.File {
		if !w.take(part.UncompressedSize64) {
			return fmt.Errorf("%s unzips to more than %d bytes; --max-unzipped allows more", w.file.Name, w.limit)
		}
	}
	if err := vmem.Afford(int(w.limit-w.room), 1); err != nil {
		return fmt.Errorf("%s, once unzipped: %w", w.file.Name, err)
	}
	for _, part := range archive.File {
		in, err := part.Open()
		if err == nil {
			_, err = io.Copy(io.Discard, in)
			err = cmp.Or(err, in.Close())
		}
		if err != nil {
			return w.damaged("%s: %v", part.Name, err)
		}
	}
	return nil
}

// part returns a decoder for a file of the archive.
func (w *workbook) part(name string) (*xml.Decoder, error) {
	stored, _ := w.book.Pkg.Load(name)
	contents, found := stored.([]byte)
	if !found {
		return nil, w.damaged("it lacks %s", name)
	}
	decoder := xml.NewDecoder(bytes.NewReader(contents))
	decoder.CharsetReader = w.book.CharsetReader
	return decoder, nil
}

// relationship leads from one part of the archive to another.
type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// related returns the relationships of a part, or with "" of the archive, their targets given from its root.
func (w *workbook) related(part string) ([]relationship, error) {
	folder, base := path.Split(part)
	name := folder + "_rels/" + base + ".rels"
	decoder, err := w.part(name)
	if err != nil {
		return nil, err
	}
	var list struct{ Relationship []relationship }
	if err := decoder.Decode(&list); err != nil {
		return nil, w.damaged("%s: %v", name, err)
	}
	for i, r := range list.Relationship {
		target := strings.ReplaceAll(r.Target, `\`, "/")
		if !path.IsAbs(target) {
			target = path.Join(folder, target)
		}
		list.Relationship[i].Target = strings.TrimPrefix(path.Clean(target), "/")
	}
	return list.Relationship, nil
}

// sheets lists those that can have cells, which a sheet with only a chart cannot.
func (w *workbook) sheets() ([]*sheet, error) {
	roots, err := w.related("")
	if err != nil {
		return nil, err
	}
	main := slices.IndexFunc(roots, func(r relationship) bool { return path.Base(r.Type) == "officeDocument" })
	if main < 0 {
		return nil, w.damaged("it does not say where its sheets are listed")
	}
	parts, err := w.related(roots[main].Target)
	if err != nil {
		return nil, err
	}
	var sheets []*sheet
	for _, listed := range w.book.WorkBook.Sheets.Sheet {
		i := slices.IndexFunc(parts, func(r relationship) bool { return r.ID == listed.ID })
		if i < 0 {
			return nil, w.damaged("it lacks the sheet %s", listed.Name)
		}
		if path.Base(parts[i].Type) != "chartsheet" {
			sheets = append(sheets, &sheet{workbook: w, name: listed.Name, path: parts[i].Target})
		}
	}
	return sheets, nil
}

func (w *workbook) choose(name string, columns []string) (*sheet, error) {
	sheets, err := w.sheets()
	if err != nil {
		return nil, err
	}
	var fitting []*sheet
	for _, s := range sheets {
		// The names of sheets differ by more than case.
		fits := strings.EqualFold(s.name, name)
		if name == "" {
			if fits, err = s.hasCells(); err != nil {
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
		return nil, fmt.Errorf("%s has the sheets %s; name one with --sheet, not %s", w.file.Name, names(sheets), name)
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
