package iso

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

var openFlags = map[string]int{
	"read": os.O_RDONLY, "write": os.O_WRONLY | os.O_CREATE | os.O_TRUNC,
	"append": os.O_WRONLY | os.O_CREATE | os.O_APPEND,
}

func (s *System) open(m *machine, a []Word, options Word) bool {
	if a[0].IsVar() {
		m.InstantiationError()
	}
	st, kind := &stream{mode: m.AtomArg(a[1]), eofAction: "error"}, "text"
	eachOption(m, options, "stream_option", func(name string, value Word) bool {
		if name == "alias" && (value.IsAtom() || value.IsVar()) {
			st.alias = m.AtomArg(value)
			if s.find(value) != nil {
				m.PermissionError("open", "source_sink", m.NewTerm("alias", value))
			}
			return true
		}
		return name == "type" && oneOf(m, value, &kind, "text", "binary") ||
			name == "reposition" && truth(m, value, &st.reposition) ||
			name == "eof_action" && oneOf(m, value, &st.eofAction, "error", "eof_code", "reset")
	})
	flags, known := openFlags[st.mode]
	switch {
	case !a[0].IsAtom():
		m.DomainError("source_sink", a[0])
	case !known:
		m.DomainError("io_mode", a[1])
	case !a[2].IsVar():
		m.Error(m.NewTerm("uninstantiation_error", a[2]))
	}
	var err error
	st.path, st.binary = a[0].Name(), kind == "binary"
	if info, err := s.Files.Stat(st.path); err == nil && info.IsDir() {
		FileError(m, a[0], fmt.Errorf("%s is a folder", st.path))
	}
	if s.Files.Only != nil {
		st.file, err = s.openConfined(st)
	} else {
		st.file, err = s.Files.OpenStream(st.path, flags)
	}
	if err != nil {
		FileError(m, a[0], err)
	}
	switch {
	case st.mode != "read":
		st.out = bufio.NewWriter(st.file)
	case st.binary || st.reposition:
		st.in = bufio.NewReader(st.file)
		// Positions count the file's own bytes, so a byte-order mark is skipped here, not decoded.
		const mark = "\uFEFF"
		if start, _ := st.in.Peek(len(mark)); !st.binary && string(start) == mark {
			st.offset, _ = st.in.Discard(len(mark))
		}
	default:
		st.in = bufio.NewReader(source.NewDecoder(st.file))
	}
	return m.Unify(a[2], s.add(st).term(m))
}

// memoryFile is a file that has been read whole from the host's file system.
type memoryFile struct{ *bytes.Reader }

func (memoryFile) Write([]byte) (int, error) { return 0, source.ErrConfined }
func (memoryFile) Close() error              { return nil }

func (s *System) openConfined(st *stream) (file, error) {
	if st.mode != "read" {
		return nil, source.ErrConfined
	}
	contents, err := s.Files.ReadBytes(st.path)
	return memoryFile{bytes.NewReader(contents)}, err
}

// FileError throws the Prolog error for a file that could not be opened, read or written.
func FileError(m *machine, file Word, err error) {
	var faults *source.Diagnostic
	switch {
	case errors.As(err, &faults):
		m.Explain(m.NewTerm("load_error", file), err.Error())
	case errors.Is(err, fs.ErrNotExist):
		m.Explain(m.NewTerm("existence_error", term.Atom("source_sink"), file), err.Error())
	}
	m.Explain(m.NewTerm("permission_error", term.Atom("open"), term.Atom("source_sink"), file), err.Error())
}

func (s *System) close(st *stream) (err error) {
	if st.out != nil {
		err = st.out.Flush()
	}
	if st.file == nil {
		return err
	}
	if s.input == st {
		s.input = s.streams[0]
	}
	if s.output == st {
		s.output = s.streams[1]
	}
	s.streams = slices.DeleteFunc(s.streams, func(open *stream) bool { return open == st })
	return errors.Join(err, st.file.Close())
}

func (st *stream) properties(m *machine) []Word {
	kind, direction, end := "text", "output", ""
	if st.binary {
		kind = "binary"
	}
	if st.in != nil {
		direction, end = "input", "not"
		if st.past {
			end = "past"
		} else if st.file != nil && st.atEnd() {
			end = "at"
		}
	}
	properties := []Word{term.Atom(direction), m.NewTerm("position", m.NewStruct(positionFunctor, term.Int(st.offset)))}
	for _, property := range [][2]string{{"file_name", st.path}, {"mode", st.mode}, {"alias", st.alias},
		{"end_of_stream", end},
		{"eof_action", st.eofAction}, {"reposition", strconv.FormatBool(st.reposition)}, {"type", kind}} {
		if property[1] != "" {
			properties = append(properties, m.NewTerm(property[0], term.Atom(property[1])))
		}
	}
	return properties
}

func (s *System) streamProperty(m *machine, a []Word) bool {
	if !a[0].IsVar() && !a[0].Is(streamFunctor) {
		m.DomainError("stream", a[0])
	}
	if !a[1].IsVar() && (!a[1].IsCallable() ||
		!slices.Contains([]string{"input", "output", "position", "file_name", "mode",
			"alias", "end_of_stream", "eof_action", "reposition", "type"}, a[1].Functor().Name())) {
		m.DomainError("stream_property", a[1])
	}
	var found []term.Record
	for _, st := range s.streams {
		for _, property := range st.properties(m) {
			if m.Unifiable(a[0], st.term(m)) && m.Unifiable(a[1], property) {
				found = append(found, term.NewRecord(m.NewStruct(term.Minus, st.term(m), property)))
			}
		}
	}
	return m.Solutions(len(found), func(i int) bool {
		return m.Unify(m.NewStruct(term.Minus, m.Arg(0), m.Arg(1)), found[i].Build(&m.Heap))
	})
}

func (s *System) setPosition(m *machine, a []Word) bool {
	if a[0].IsVar() || a[1].IsVar() {
		m.InstantiationError()
	} else if !a[1].Is(positionFunctor) || !a[1].Arg(0).IsInt() {
		m.DomainError("stream_position", a[1])
	}
	st := s.stream(m, a[0])
	switch {
	case !st.reposition:
		m.PermissionError("reposition", "stream", a[0])
	case st.out != nil:
		st.check(m, st.out.Flush())
	default:
		st.in.Reset(st.file)
	}
	st.offset, st.past = a[1].Arg(0).Int(), false
	_, err := st.file.Seek(int64(st.offset), io.SeekStart)
	return st.check(m, err)
}
