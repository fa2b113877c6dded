package iso

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unicode/utf8"

	terminal "golang.org/x/term"

	"github.com/refract-plp/refract/engine/term"
)

type stream struct {
	id                           int
	alias, path, mode, eofAction string
	binary, reposition, past     bool
	// eager streams are flushed after each write.
	eager          bool
	in             *bufio.Reader
	out            *bufio.Writer
	file           file
	offset, column int
	lastSize       int
}

var (
	streamFunctor   = term.NewFunctor("$stream", 1)
	positionFunctor = term.NewFunctor("$stream_position", 1)
	userAlias       = term.Atom("user")
	errEncoding     = errors.New("the text is not UTF-8")
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && terminal.IsTerminal(int(file.Fd()))
}

// ReadRune reads a character; a Windows line ending is one newline.
func (st *stream) ReadRune() (rune, int, error) {
	r, size, err := st.in.ReadRune()
	st.offset, st.lastSize = st.offset+size, size
	if r == utf8.RuneError && size == 1 {
		return 0, 0, errEncoding
	}
	if r == '\r' {
		if next, _ := st.in.Peek(1); string(next) == "\n" {
			return st.ReadRune()
		}
	}
	return r, size, err
}

func (st *stream) UnreadRune() error {
	st.offset -= st.lastSize
	return st.in.UnreadRune()
}

func (st *stream) Write(text []byte) (int, error) {
	st.offset += len(text)
	lineStart := bytes.LastIndexByte(text, '\n') + 1
	if lineStart > 0 {
		st.column = 0
	}
	st.column += utf8.RuneCount(text[lineStart:])
	n, err := st.out.Write(text)
	if st.eager {
		err = st.out.Flush()
	}
	return n, err
}

func (st *stream) put(m *machine, text []byte) bool {
	_, err := st.Write(text)
	return st.check(m, err)
}

func (st *stream) check(m *machine, err error) bool {
	if errors.Is(err, errEncoding) {
		m.Explain(m.NewTerm("representation_error", term.Atom("character")),
			fmt.Sprintf("%s%s: at byte %d: %v", st.alias, st.path, st.offset, err))
	} else if err != nil {
		m.Explain(m.NewTerm("system_error", term.Atom(err.Error())), "on the stream "+st.alias+st.path+": "+err.Error())
	}
	return true
}

func (st *stream) term(m *machine) Word { return m.NewStruct(streamFunctor, term.Int(st.id)) }

func (s *System) add(st *stream) *stream {
	st.id, s.opened, s.streams = s.opened, s.opened+1, append(s.streams, st)
	return st
}

func (s *System) find(t Word) *stream {
	switch {
	case t.Is(streamFunctor):
		id := t.Arg(0)
		for _, st := range slices.Backward(s.streams) {
			if term.Int(st.id) == id {
				return st
			}
		}
	case t.IsAtom():
		for _, st := range s.streams {
			if st.alias != "" && t.Name() == st.alias {
				return st
			}
		}
	}
	return nil
}

func (s *System) stream(m *machine, t Word) *stream {
	st := s.find(t)
	switch {
	case st != nil:
	case t.IsVar():
		m.InstantiationError()
	case !t.IsAtom() && !t.Is(streamFunctor):
		m.DomainError("stream_or_alias", t)
	default:
		m.ExistenceError("stream", t)
	}
	return st
}

// standardFor reads B-Prolog's alias user as the standard stream of a direction.
func standardFor(t Word, direction string) Word {
	if t == userAlias {
		return term.Atom("user_" + direction)
	}
	return t
}

// usable returns the stream t, or the current one if t is 0, after checking its direction and type.
func (s *System) usable(m *machine, t Word, current *stream, direction string, binary bool) *stream {
	st := current
	if t != 0 {
		st = s.stream(m, standardFor(t, direction))
	}
	fault := ""
	switch {
	case (st.in != nil) != (direction == "input"):
		fault = "stream"
	case st.binary && !binary:
		fault = "binary_stream"
	case binary && !st.binary:
		fault = "text_stream"
	case st.past && st.eofAction == "error":
		fault = "past_end_of_stream"
	default:
		return st
	}
	if t == 0 {
		t = st.term(m)
	}
	m.PermissionError(direction, fault, t)
	return nil
}

func (s *System) readable(m *machine, t Word, binary bool) *stream {
	return s.usable(m, t, s.input, "input", binary)
}

func (s *System) writable(m *machine, t Word, binary bool) *stream {
	return s.usable(m, t, s.output, "output", binary)
}

// defineOnStream defines a predicate with a stream as its first argument, and without one, when it gets 0.
func (s *System) defineOnStream(name string, arity int, fn func(m *machine, stream Word, a []Word) bool) {
	s.program.Define(name, arity, func(m *machine, a []Word) bool { return fn(m, 0, a) })
	s.program.Define(name, arity+1, func(m *machine, a []Word) bool { return fn(m, a[0], a[1:]) })
}

func (s *System) defineStreams() {
	p := s.program
	p.Define("open", 3, func(m *machine, a []Word) bool { return s.open(m, a, term.Nil) })
	p.Define("open", 4, func(m *machine, a []Word) bool { return s.open(m, a, a[3]) })
	p.Define("close", 2, func(m *machine, a []Word) bool {
		force := false
		eachOption(m, a[1], "close_option", func(name string, value Word) bool {
			return name == "force" && truth(m, value, &force)
		})
		if force && (a[0].IsAtom() || a[0].Is(streamFunctor)) && s.find(a[0]) == nil {
			return true
		}
		st := s.stream(m, a[0])
		err := s.close(st)
		return force || st.check(m, err)
	})
	for direction, current := range map[string]**stream{"input": &s.input, "output": &s.output} {
		p.Define("current_"+direction, 1, func(m *machine, a []Word) bool {
			if !a[0].IsVar() && !a[0].Is(streamFunctor) {
				m.DomainError("stream", a[0])
			}
			return m.Unify(a[0], (*current).term(m))
		})
		p.Define("set_"+direction, 1, func(m *machine, a []Word) bool {
			*current = s.directed(m, a[0], nil, direction)
			return true
		})
	}
	s.defineOnStream("flush_output", 0, func(m *machine, t Word, _ []Word) bool {
		st := s.directed(m, t, s.output, "output")
		return st.check(m, st.out.Flush())
	})
	s.defineOnStream("at_end_of_stream", 0, func(m *machine, t Word, _ []Word) bool {
		st := s.input
		if t != 0 {
			st = s.stream(m, t)
		}
		return st.in != nil && st.atEnd()
	})
	p.Define("stream_property", 2, s.streamProperty)
	p.Define("set_stream_position", 2, s.setPosition)
}

// directed is like usable, for a stream of either type and at any position.
func (s *System) directed(m *machine, t Word, current *stream, direction string) *stream {
	if t == 0 {
		return current
	}
	st := s.stream(m, standardFor(t, direction))
	if (st.in != nil) != (direction == "input") {
		m.PermissionError(direction, "stream", t)
	}
	return st
}

func (st *stream) atEnd() bool {
	_, err := st.in.Peek(1)
	return err != nil
}

type file interface {
	io.ReadWriteSeeker
	io.Closer
}
