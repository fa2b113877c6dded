package source

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"

	"github.com/refract-plp/refract/internal/vmem"
)

// NotUTF8 is the message for a byte that is no text.
const NotUTF8 = "this is not UTF-8 text; save the file with the encoding UTF-8"

// pieceSize is how much of a file is read at a time, unless a line is longer.
var pieceSize int64 = 64 << 10

// NewDecoder returns the UTF-8 text of a stream. A byte-order mark selects UTF-16, and is dropped.
func NewDecoder(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// Kind says what a text is for.
type Kind int

// The comments of a Program may be in any encoding, so its reader must check the rest. A Table has the option
// --encoding.
const (
	Plain Kind = iota
	Program
	Table
)

// Text is a file as UTF-8 with composed accents, whose lines end in "\n".
type Text struct {
	*File
	// Guessed says that the file is not Unicode, and is taken to be Windows-1252.
	Guessed bool
	// Overruled says that a byte-order mark shows another encoding than the one that was named.
	Overruled bool
	// codec is nil for UTF-8.
	codec encoding.Encoding
}

// Text finds the file's encoding, unless it is named and the file has no byte-order mark, and checks all of it.
func (f *File) Text(kind Kind, named string) (t *Text, err error) {
	t = &Text{File: f}
	if named != "" {
		t.codec, err = htmlindex.Get(named)
		if err != nil {
			return nil, fmt.Errorf("--encoding takes a name such as utf-8, utf-16le or windows-1250, not %q", named)
		}
	}
	start, marked := string(f.Start[:min(2, len(f.Start))]), bytes.HasPrefix(f.Start, []byte("\uFEFF"))
	wide := named == "" && len(start) == 2 && strings.Count(start, "\x00") == 1
	switch {
	case marked:
		t.codec = nil
	case start == "\xff\xfe" || wide && start[1] == 0:
		t.codec = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case start == "\xfe\xff" || wide:
		t.codec = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if marked || start == "\xff\xfe" || start == "\xfe\xff" {
		isUnicode := strings.HasPrefix(strings.ToLower(named), "utf")
		t.Overruled = named != "" && (!isUnicode || strings.HasSuffix(named, "8") != marked)
	}
	s := survey{kind: kind, decoded: t.codec != nil, marked: marked, line: 1}
	if err := t.Read(s.take); err != nil || s.fault == nil {
		return t, err
	}
	t.Guessed = !s.decoded && !s.marked && !s.binary && (kind == Table || f.from.Note != nil)
	if t.Guessed {
		t.codec = charmap.Windows1252
		if kind != Table {
			f.from.Note("encoding: " + f.Name + " is not UTF-8, and is read as Windows-1252; " +
				"if that is wrong, save it as UTF-8")
		}
	} else if kind != Program || s.binary {
		return nil, s.fault
	}
	return t, nil
}

// survey looks for bytes that are no text.
type survey struct {
	kind Kind
	line int
	// marked says that something shows the file to be UTF-8, and binary that no encoding would help.
	decoded, marked, binary bool
	fault                   *Diagnostic
}

var comments = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?m)^\s*%.*|(?s:/\*.*?\*/)`) })

func (s *survey) take(r *Reader) error {
	isWide := func(c rune) bool { return c >= utf8.RuneSelf && c != utf8.RuneError }
	for !s.binary {
		piece, err := r.next()
		if err != nil {
			return r.Err()
		}
		s.marked = s.marked || !isASCII(piece) && strings.ContainsFunc(piece, isWide)
		at := strings.IndexByte(piece, 0)
		s.binary = at >= 0
		if !s.binary && s.fault == nil && (s.decoded || !s.isUTF8(piece)) {
			at = strings.IndexRune(piece, utf8.RuneError)
		}
		if at >= 0 {
			s.fault = s.faultAfter(r.name, piece[:at])
		}
		s.line = r.lines + 1
	}
	return nil
}

func (s *survey) isUTF8(piece string) bool {
	return utf8.ValidString(piece) || s.kind == Program && utf8.ValidString(comments().ReplaceAllString(piece, ""))
}

// faultAfter blames the byte that follows the sound start of a piece.
func (s *survey) faultAfter(name, sound string) *Diagnostic {
	column := 1 + utf8.RuneCountInString(sound[strings.LastIndexByte(sound, '\n')+1:])
	fault := &Diagnostic{Pos: Pos{name, s.line + strings.Count(sound, "\n"), column}, Message: NotUTF8}
	if s.kind == Table {
		fault.Message = "this is not text in the file's encoding; " +
			"export the table as CSV in UTF-8, or name its encoding with --encoding"
	}
	return fault
}

func isASCII(text string) bool {
	for ; len(text) >= 8; text = text[8:] {
		if text[0]|text[1]|text[2]|text[3]|text[4]|text[5]|text[6]|text[7] >= utf8.RuneSelf {
			return false
		}
	}
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// Reader reads a text once.
type Reader struct {
	name    string
	pieces  *bufio.Scanner
	longest int64
	// lines counts those that have been taken from pieces, and unread is what Read has left of them.
	lines  int
	unread string
	// searched counts the bytes of an unfinished line that are known to hold no line ending.
	searched int
}

// Read gives use the text, from the start.
func (t *Text) Read(use func(*Reader) error) error {
	return t.File.Read(func(in io.Reader) error {
		if t.codec != nil {
			in = transform.NewReader(in, t.codec.NewDecoder())
		}
		r := &Reader{name: t.Name, pieces: bufio.NewScanner(in), longest: cmp.Or(t.from.Line, DefaultLine)}
		r.pieces.Buffer(make([]byte, min(pieceSize, r.longest, t.size+1)), int(r.longest)+len("\r\n"))
		r.pieces.Split(r.split)
		return use(r)
	})
}

// split takes all the whole lines that have been read. It is also where a long line meets the memory limit.
func (r *Reader) split(data []byte, atEnd bool) (int, []byte, error) {
	// The last "\r" may be half of a line ending.
	settled := bytes.TrimSuffix(data, []byte("\r"))
	end := r.searched + bytes.LastIndexAny(settled[r.searched:], "\r\n") + 1
	if atEnd && len(data) > 0 {
		end = len(data)
	} else if end == r.searched {
		r.searched = len(settled)
		if len(data) < cap(data) {
			return 0, nil, nil
		}
		// The scanner is about to double its buffer.
		return 0, nil, r.afford(min(2*len(data), int(r.longest)))
	}
	r.searched = 0
	// The piece will be copied into a string.
	return end, data[:end], r.afford(end)
}

func (r *Reader) afford(bytes int) error {
	if err := vmem.Afford(bytes, 1); err != nil {
		return fmt.Errorf("%s:%d: reading this long line: %w", r.name, r.lines+1, err)
	}
	return nil
}

func (r *Reader) next() (string, error) {
	// After a fault the scanner hands over what it has, which may be half a line.
	if !r.pieces.Scan() || r.pieces.Err() != nil {
		return "", cmp.Or(r.Err(), io.EOF)
	}
	piece := strings.TrimSuffix(string(r.pieces.Bytes()), "\x1a") // Old Windows tools end a file with Ctrl-Z.
	if r.lines == 0 {
		piece = strings.TrimPrefix(piece, "\uFEFF")
	}
	if strings.Contains(piece, "\r") {
		piece = strings.ReplaceAll(strings.ReplaceAll(piece, "\r\n", "\n"), "\r", "\n")
	}
	r.lines += strings.Count(piece, "\n")
	return piece, nil
}

// Next returns one or more whole lines, or io.EOF.
func (r *Reader) Next() (string, error) {
	piece, err := r.next()
	if isASCII(piece) {
		return piece, err
	}
	return norm.NFC.String(piece), err
}

// Err returns what has kept the reader from reaching the end.
func (r *Reader) Err() error {
	if errors.Is(r.pieces.Err(), bufio.ErrTooLong) {
		return longLine(r.name, r.lines+1, r.longest)
	}
	return r.pieces.Err()
}

// CheckLength refuses a line, or a record of several, that has too many bytes.
func (r *Reader) CheckLength(line int, length int64) error {
	if length <= r.longest {
		return nil
	}
	return longLine(r.name, line, r.longest)
}

func (r *Reader) Read(buffer []byte) (n int, err error) {
	for r.unread == "" && err == nil {
		r.unread, err = r.Next()
	}
	n = copy(buffer, r.unread)
	r.unread = r.unread[n:]
	return n, err
}

// EachLine visits the lines, without their endings, until that gives an error.
func (t *Text) EachLine(visit func(number int, line string) error) error {
	return t.Read(func(r *Reader) error {
		for number := 1; ; {
			piece, err := r.Next()
			if err != nil {
				return r.Err()
			}
			for line := range strings.Lines(piece) {
				if err := visit(number, strings.TrimSuffix(line, "\n")); err != nil {
					return err
				}
				number++
			}
		}
	})
}

// Whole returns all of the text.
func (t *Text) Whole() (string, error) {
	if err := t.affordWhole(); err != nil {
		return "", err
	}
	var whole strings.Builder
	whole.Grow(int(t.size))
	err := t.Read(func(r *Reader) error {
		_, err := io.Copy(&whole, r)
		return err
	})
	return whole.String(), err
}

func (f Files) whole(path string, kind Kind) (string, error) {
	file, err := f.Open(path)
	if err != nil {
		return "", err
	}
	text, err := file.Text(kind, "")
	if err != nil {
		return "", err
	}
	return text.Whole()
}

// ReadFile returns the whole of a [Plain] text.
func (f Files) ReadFile(path string) (string, error) { return f.whole(path, Plain) }

// ReadProgram returns the whole of a [Program].
func (f Files) ReadProgram(path string) (string, error) { return f.whole(path, Program) }
