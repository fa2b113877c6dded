package iso

import (
	"errors"
	"io"
	"sync"
	"unicode/utf8"

	"github.com/refract-plp/refract/engine/term"
)

var (
	endOfFile  = term.Atom("end_of_file")
	asciiAtoms = sync.OnceValue(func() (atoms *[utf8.RuneSelf]Word) {
		atoms = new([utf8.RuneSelf]Word)
		for i := range atoms {
			atoms[i] = term.Atom(string(rune(i)))
		}
		return atoms
	})
)

// characterAtom gives end_of_file for -1.
func characterAtom(r rune) Word {
	switch {
	case r < 0:
		return endOfFile
	case r < utf8.RuneSelf:
		return asciiAtoms()[r]
	}
	return term.Atom(string(r))
}

func isCharacter(t Word) bool { return t.IsAtom() && utf8.RuneCountInString(t.Name()) == 1 }

func characterArg(m *machine, t Word) rune {
	if t.IsVar() {
		m.InstantiationError()
	} else if !isCharacter(t) {
		m.TypeError("character", t)
	}
	r, _ := utf8.DecodeRuneInString(t.Name())
	return r
}

func codeArg(m *machine, t Word) rune {
	code := m.IntArg(t)
	if code < 0 || code > utf8.MaxRune || !utf8.ValidRune(rune(code)) {
		m.RepresentationError("character_code")
	}
	return rune(code)
}

// next reads or peeks at a byte or a character. It gives -1 at the end.
func (st *stream) next(m *machine, peek bool) (r rune) {
	var err error
	if st.binary {
		var b byte
		b, err = st.in.ReadByte()
		if err == nil && peek {
			err = st.in.UnreadByte()
		} else if err == nil {
			st.offset++
		}
		r = rune(b)
	} else if r, _, err = st.ReadRune(); err == nil && peek {
		err = st.UnreadRune()
	}
	if err == nil {
		return r
	}
	if errors.Is(err, io.EOF) {
		st.past = st.past || !peek
		return -1
	}
	st.check(m, err)
	return r
}

func (s *System) defineCharacters() {
	for verb, peek := range map[string]bool{"get": false, "peek": true} {
		s.defineOnStream(verb+"_char", 1, func(m *machine, t Word, a []Word) bool {
			if !a[0].IsVar() && !isCharacter(a[0]) && a[0] != endOfFile {
				m.TypeError("in_character", a[0])
			}
			return m.Unify(a[0], characterAtom(s.readable(m, t, false).next(m, peek)))
		})
		s.defineOnStream(verb+"_code", 1, func(m *machine, t Word, a []Word) bool {
			if !a[0].IsVar() && (m.IntArg(a[0]) < -1 || m.IntArg(a[0]) > utf8.MaxRune) {
				m.RepresentationError("in_character_code")
			}
			return m.Unify(a[0], term.Int(int(s.readable(m, t, false).next(m, peek))))
		})
		s.defineOnStream(verb+"_byte", 1, func(m *machine, t Word, a []Word) bool {
			if !a[0].IsVar() && (!a[0].IsInt() || a[0].Int() < -1 || a[0].Int() > 255) {
				m.TypeError("in_byte", a[0])
			}
			return m.Unify(a[0], term.Int(int(s.readable(m, t, true).next(m, peek))))
		})
	}
	for name, argument := range map[string]func(*machine, Word) rune{"put_char": characterArg, "put_code": codeArg} {
		s.defineOnStream(name, 1, func(m *machine, t Word, a []Word) bool {
			return s.writable(m, t, false).put(m, utf8.AppendRune(nil, argument(m, a[0])))
		})
	}
	s.defineOnStream("put_byte", 1, func(m *machine, t Word, a []Word) bool {
		if !a[0].IsVar() && (!a[0].IsInt() || uint(a[0].Int()) > 255) {
			m.TypeError("byte", a[0])
		}
		return s.writable(m, t, true).put(m, []byte{byte(m.IntArg(a[0]))})
	})
	s.defineOnStream("nl", 0, func(m *machine, t Word, _ []Word) bool {
		return s.writable(m, t, false).put(m, []byte{'\n'})
	})
}
