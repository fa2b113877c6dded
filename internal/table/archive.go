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
	"strings"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

// DefaultUnzipped is the most bytes that a workbook may unzip to, unless [Options.Unzipped] says otherwise.
const DefaultUnzipped = 1 << 30

// archive is the zip file of a workbook, whose parts are XML.
type archive struct {
	file *source.File
	// parts has each under its partKey.
	parts map[string]*zip.File
	// room is how many more bytes the workbook may take, for the cells that merged ranges fill.
	room, limit int64
}

// partKey ignores case, as the format does, and takes the backslashes that some writers use.
func partKey(name string) string {
	return strings.ToLower(strings.TrimPrefix(path.Clean(strings.ReplaceAll(name, `\`, "/")), "/"))
}

func openArchive(file *source.File, limit int64) (*archive, error) {
	if bytes.HasPrefix(file.Start, []byte(oleMark)) {
		return nil, errors.New(file.Name +
			" is an old xls workbook, or has a password; save it as xlsx without one, or as CSV")
	}
	data, err := file.Bytes()
	if err != nil {
		return nil, err
	}
	zipped, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("%s is no xlsx workbook, or is cut short: %w", file.Name, err)
	}
	a := &archive{file: file, parts: map[string]*zip.File{}, room: limit, limit: limit}
	for _, part := range zipped.File {
		if !a.take(part.UncompressedSize64) {
			return nil, fmt.Errorf("%s unzips to more than %d bytes; --max-unzipped allows more", file.Name, limit)
		}
		a.parts[partKey(part.Name)] = part
	}
	// One text may be nearly all of a part, and the decoder holds it whole.
	if err := vmem.Afford(int(limit-a.room), 1); err != nil {
		return nil, fmt.Errorf("%s, once unzipped: %w", file.Name, err)
	}
	// Package zip compares a part with its size and its checksum only at its end, where a decoder need not go.
	for _, part := range zipped.File {
		err := a.unzip(part, func(in io.Reader) error {
			_, err := io.Copy(io.Discard, in)
			return err
		})
		if err != nil {
			return nil, a.damaged("%s: %v", part.Name, err)
		}
	}
	return a, nil
}

func (a *archive) damaged(format string, arguments ...any) error {
	return fmt.Errorf("%s is a damaged workbook: %s", a.file.Name, fmt.Sprintf(format, arguments...))
}

// take counts bytes against the limit, and reports whether they fit.
func (a *archive) take(size uint64) bool {
	if size > uint64(a.room) {
		return false
	}
	a.room -= int64(size)
	return true
}

func (a *archive) has(name string) bool { return a.parts[partKey(name)] != nil }

func (a *archive) unzip(part *zip.File, use func(io.Reader) error) error {
	in, err := part.Open()
	if err != nil {
		return err
	}
	return cmp.Or(a.file.Stoppably(in, use), in.Close())
}

// read gives use a decoder for a part.
func (a *archive) read(name string, use func(*xml.Decoder) error) error {
	if !a.has(name) {
		return a.damaged("it lacks %s", name)
	}
	return a.unzip(a.parts[partKey(name)], func(in io.Reader) error {
		decoder := xml.NewDecoder(transform.NewReader(in, unicode.BOMOverride(transform.Nop)))
		decoder.CharsetReader = fromCharset
		return use(decoder)
	})
}

func fromCharset(name string, in io.Reader) (io.Reader, error) {
	// UTF-16 has been decoded by its byte-order mark, or its declaration could not have been read.
	if strings.HasPrefix(strings.ToLower(name), "utf-16") {
		return in, nil
	}
	charset, err := htmlindex.Get(name)
	if err != nil {
		return nil, err
	}
	return transform.NewReader(in, charset.NewDecoder()), nil
}

// decodePart returns the whole of a small part.
func decodePart[T any](a *archive, name string) (whole T, err error) {
	err = a.read(name, func(decoder *xml.Decoder) error {
		if err := decoder.Decode(&whole); err != nil {
			return a.damaged("%s: %v", name, err)
		}
		return nil
	})
	return whole, err
}

// relationship leads from one part of the archive to another.
type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

type relationships []relationship

// related returns the relationships of a part, or with "" of the archive, their targets given from its root.
func (a *archive) related(part string) (relationships, error) {
	folder, base := path.Split(part)
	list, err := decodePart[struct{ Relationship relationships }](a, folder+"_rels/"+base+".rels")
	for i, r := range list.Relationship {
		target := strings.ReplaceAll(r.Target, `\`, "/")
		if !path.IsAbs(target) {
			target = path.Join(folder, target)
		}
		list.Relationship[i].Target = strings.TrimPrefix(path.Clean(target), "/")
	}
	return list.Relationship, err
}

// targetOf returns the part of a kind, such as styles, or else the one with the usual name.
func (all relationships) targetOf(kind, usual string) string {
	for _, r := range all {
		if path.Base(r.Type) == kind {
			return r.Target
		}
	}
	return usual
}
