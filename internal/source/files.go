package source

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// NewDecoder returns the UTF-8 text of r. A byte-order mark selects UTF-16, and is dropped.
func NewDecoder(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// ReadFile returns a file's text with "\n" as line ending. It reads UTF-8, and UTF-16 with a byte-order mark.
// Accents are composed. Any other encoding would have to be guessed, so it is an error unless there is a way to say so.
func (f Files) ReadFile(path string) (string, error) {
	text, err := f.decode(path)
	if err == nil {
		err = checkText(path, text)
	}
	return text, err
}

// NotUTF8 is the message for a byte that is no text.
const NotUTF8 = "this is not UTF-8 text; save the file with the encoding UTF-8"

// ReadProgram is ReadFile for a text whose comments may be in any encoding. Its reader must check the rest.
func (f Files) ReadProgram(path string) (string, error) {
	text, err := f.decode(path)
	if err == nil && strings.Contains(text, "\x00") {
		err = checkText(path, text)
	}
	return text, err
}

func (f Files) decode(path string) (string, error) {
	data, err := f.Read(path)
	if err != nil {
		return "", err
	}
	if rest, marked := bytes.CutPrefix(data, []byte("\uFEFF")); marked {
		data = rest
	} else if data, err = io.ReadAll(NewDecoder(bytes.NewReader(data))); err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	if f.Note != nil && !utf8.Valid(data) && isLegacy(data) {
		f.Note("encoding: " + path + " is not UTF-8, and is read as Windows-1252; if that is wrong, save it as UTF-8")
		// Every byte has a meaning in that encoding.
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data)
	}
	text := norm.NFC.String(strings.ReplaceAll(strings.ReplaceAll(string(data), "\r\n", "\n"), "\r", "\n"))
	// Old Windows tools end a file with Ctrl-Z.
	return strings.TrimSuffix(text, "\x1a"), nil
}

var comments = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?m)^\s*%.*|(?s:/\*.*?\*/)`) })

// isLegacy reports whether a text has bytes that are not UTF-8 outside its comments, and none that are.
func isLegacy(data []byte) bool {
	return !utf8.Valid(comments().ReplaceAll(data, nil)) && !bytes.ContainsFunc(data, func(r rune) bool { return r == 0 || r >= utf8.RuneSelf && r != utf8.RuneError })
}

func checkText(path, text string) error {
	if utf8.ValidString(text) && !strings.Contains(text, "\x00") {
		return nil
	}
	pos := Pos{File: path, Line: 1, Column: 1}
	for i, r := range text {
		if r == 0 || r == utf8.RuneError && !strings.HasPrefix(text[i:], "\uFFFD") {
			break
		}
		if pos.Column++; r == '\n' {
			pos.Line, pos.Column = pos.Line+1, 1
		}
	}
	return &Diagnostic{Pos: pos, Message: NotUTF8}
}

// WriteAtomic replaces a file with what write produces, or leaves it as it was.
func WriteAtomic(path string, write func(io.Writer) error) error {
	if err := writeAtomic(path, write); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

func writeAtomic(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	old, missing := os.Stat(path)
	// A device or a pipe cannot be replaced, and has no contents to lose.
	inPlace := missing == nil && !old.Mode().IsRegular()
	name, flags := fmt.Sprintf("%s.%x.tmp", path, rand.Uint32()), os.O_WRONLY|os.O_CREATE|os.O_EXCL
	if inPlace {
		name, flags = path, os.O_WRONLY
	}
	file, err := os.OpenFile(name, flags, 0o666)
	if err != nil {
		return errors.Unwrap(err)
	}
	buffer := bufio.NewWriter(file)
	err = errors.Join(write(buffer), buffer.Flush())
	if inPlace {
		return errors.Join(err, file.Close())
	}
	if missing == nil {
		err = errors.Join(err, os.Chmod(name, old.Mode().Perm()))
	}
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(name, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(name))
	}
	return nil
}

// WriteBytes is WriteAtomic for contents that are at hand.
func WriteBytes(path string, contents []byte) error {
	return WriteAtomic(path, func(w io.Writer) error {
		_, err := w.Write(contents)
		return err
	})
}
