package source

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/refract-plp/refract/internal/vmem"
)

// Files is where a program finds its files. The zero value is the system's.
type Files struct {
	// Only, unless nil, is all that may be read, and then nothing may be written.
	Only fs.FS
	// Note, unless nil, lets text that is not Unicode be read as Windows-1252, and is told so.
	Note func(message string)
	// Reading, unless nil, is told the name of each file before it is opened. Restoring takes its place for a file of
	// saved parameters.
	Reading, Restoring func(name string)
	// Writing, unless nil, is called before a file is written. The file may be standard output, which has a buffer.
	Writing func()
	// Stop, unless nil, is asked before each piece of a file is read. An error from it ends the reading.
	Stop func() error
	Limits
}

// Limits bound what a file may hold. Each has its default if it is 0.
type Limits struct {
	// Line is the most bytes in a line, and Piped the memory for a whole file that can be read only once.
	Line, Piped int64
	// Nesting is the depth of an expression, in the languages whose parsers recurse.
	Nesting int
}

// The defaults of [Limits], and the nesting that Go's stack can take.
const (
	DefaultLine    = 256 << 20
	defaultPiped   = 12 << 30
	DefaultNesting = 10_000
	MostNesting    = 100_000
)

// TooDeep returns the message for an expression that passes the limit at this depth, or "".
func (l Limits) TooDeep(depth int) string {
	if most := cmp.Or(l.Nesting, DefaultNesting); depth > most {
		return fmt.Sprintf("this expression is nested more than %d deep; --max-nesting allows more", most)
	}
	return ""
}

// File is bytes that can be read any number of times. A large file stays on its disk.
type File struct {
	Name string
	// Start is the first bytes, and all of them if reopen is nil.
	Start []byte
	// Follow, unless nil, is told how many bytes each pass over a large file has read, and 0 of 0 when it ends.
	Follow func(done, total int)
	size   int64
	reopen func() (fs.File, error)
	from   Files
}

// Open finds a file.
func (f Files) Open(name string) (file *File, err error) {
	if f.Reading != nil {
		f.Reading(name)
	}
	open := func() (fs.File, error) {
		if f.Only != nil {
			return f.Only.Open(inside(name))
		}
		return os.Open(name)
	}
	in, err := open()
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, in.Close()) }()
	info, err := in.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Size() <= pieceSize {
		return f.Drain(name, in)
	}
	file = &File{Name: name, Start: make([]byte, pieceSize), size: info.Size(), reopen: open, from: f}
	_, err = io.ReadFull(in, file.Start)
	return file, err
}

// Drain keeps in memory what can be read only once.
func (f Files) Drain(name string, in io.Reader) (*File, error) {
	// The pieces and the whole are in memory together for a moment, beside the program.
	most := cmp.Or(f.Piped, defaultPiped) / 3
	if f.Stop != nil {
		in = &waitingReader{in: in, stop: f.Stop}
	}
	longest := cmp.Or(f.Line, DefaultLine)
	in = io.TeeReader(in, &lineMeter{most: 2*longest + 4})
	const step = 1 << 20
	var pieces [][]byte
	size, lines := int64(0), 1
	for {
		piece, err := io.ReadAll(io.LimitReader(in, step))
		pieces = append(pieces, piece)
		size += int64(len(piece))
		lines += bytes.Count(piece, []byte("\n"))
		switch {
		case errors.Is(err, bufio.ErrTooLong):
			return nil, longLine(name, lines, longest)
		case size > most:
			return nil, fmt.Errorf("%s holds over %d MiB, and a pipe is kept in memory; "+
				"save it to a file, or raise --memory-limit", name, most>>20)
		case err != nil || len(piece) < step:
			if err := vmem.Afford(int(size), 1); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			return f.Hold(name, bytes.Join(pieces, nil)), err
		}
	}
}

// lineMeter stops a stream that has no line endings early. It leaves room for UTF-16, so the decoder checks again.
type lineMeter struct{ length, most int64 }

func (m *lineMeter) Write(data []byte) (int, error) {
	m.length += int64(len(data))
	if bytes.IndexByte(data, '\n') >= 0 || bytes.IndexByte(data, '\r') >= 0 {
		m.length = 0
	} else if m.length > m.most {
		return len(data), bufio.ErrTooLong
	}
	return len(data), nil
}

func longLine(name string, line int, longest int64) error {
	return fmt.Errorf("%s:%d: this line is longer than %d bytes; --max-line allows more", name, line, longest)
}

// Hold makes a file of bytes that are at hand.
func (f Files) Hold(name string, contents []byte) *File {
	return &File{Name: name, Start: contents, size: int64(len(contents)), from: f}
}

// Stopped returns the error of [Files.Stop], for a reader that works on what it already has in memory.
func (f *File) Stopped() error {
	if f.from.Stop == nil {
		return nil
	}
	return f.from.Stop()
}

// Limits returns those under which the file was opened.
func (f *File) Limits() Limits { return f.from.Limits }

// Read gives use the bytes, from the start.
func (f *File) Read(use func(io.Reader) error) error {
	return f.read(func(in io.Reader) error { return f.Stoppably(in, use) })
}

// Stoppably gives use a stream that is made from the file, and that ends early if [Files.Stop] says so.
func (f *File) Stoppably(in io.Reader, use func(io.Reader) error) error {
	stopping := &stoppingReader{in: in, stop: f.Stopped}
	err := use(stopping)
	// A parser may have taken the early end for a fault of the file.
	return cmp.Or(stopping.fault, err)
}

func (f *File) read(use func(io.Reader) error) error {
	if f.reopen == nil {
		return use(bytes.NewReader(f.Start))
	}
	in, err := f.reopen()
	if err != nil {
		return err
	}
	// Nothing is lost if closing fails, and use may throw.
	defer func() { _ = in.Close() }()
	if f.Follow == nil {
		return use(in)
	}
	defer f.Follow(0, 0)
	return use(&followedReader{in: in, file: f})
}

type followedReader struct {
	in   io.Reader
	file *File
	done int
}

func (r *followedReader) Read(buffer []byte) (int, error) {
	r.file.Follow(r.done, max(r.done, int(r.file.size)))
	n, err := r.in.Read(buffer)
	r.done += n
	return n, err
}

// Bytes returns them all.
func (f *File) Bytes() ([]byte, error) {
	if err := f.affordWhole(); err != nil {
		return nil, err
	}
	// With less room, the buffer would double before it finds the end.
	contents := bytes.NewBuffer(make([]byte, 0, f.size+bytes.MinRead))
	err := f.Read(func(in io.Reader) error {
		_, err := contents.ReadFrom(in)
		return err
	})
	return contents.Bytes(), err
}

func (f *File) affordWhole() error {
	if err := vmem.Afford(int(f.size), 1); err != nil {
		return fmt.Errorf("reading all of %s: %w", f.Name, err)
	}
	return nil
}

// ErrConfined is the error of what a confined program may not do.
var ErrConfined = errors.Join(fs.ErrPermission, errors.New("the host allows no access to the system"))

func inside(name string) string { return path.Clean(filepath.ToSlash(name)) }

// ReadBytes returns all of a file.
func (f Files) ReadBytes(name string) ([]byte, error) {
	file, err := f.Open(name)
	if err != nil {
		return nil, err
	}
	return file.Bytes()
}

// Stat describes a file.
func (f Files) Stat(name string) (fs.FileInfo, error) {
	if f.Only != nil {
		return fs.Stat(f.Only, inside(name))
	}
	return os.Stat(name)
}

// WriteBytes replaces a file atomically.
func (f Files) WriteBytes(name string, contents []byte) error {
	if f.Only != nil {
		return ErrConfined
	}
	if f.Writing != nil {
		f.Writing()
	}
	return WriteBytes(name, contents)
}
