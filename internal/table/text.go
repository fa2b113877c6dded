package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/unicode/norm"
)

// decode returns composed UTF-8 text whose lines end in "\n".
func (t *Table) decode(data []byte, encoding string) (string, error) {
	lineOf := func(offset int) int { return 1 + bytes.Count(data[:offset], []byte("\n")) }
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe")):
		encoding = "utf-16le"
	case bytes.HasPrefix(data, []byte("\xfe\xff")):
		encoding = "utf-16be"
	case bytes.HasPrefix(data, []byte("\xef\xbb\xbf")):
		encoding = "utf-8"
	case encoding != "":
	case len(data) > 1 && data[0] != 0 && data[1] == 0:
		encoding = "utf-16le"
	case len(data) > 1 && data[0] == 0 && data[1] != 0:
		encoding = "utf-16be"
	case !utf8.Valid(data):
		if at := bytes.IndexFunc(data, func(c rune) bool { return c >= utf8.RuneSelf && c != utf8.RuneError }); at >= 0 {
			return "", t.Faultf(lineOf(bytes.IndexRune(data, utf8.RuneError)), "this is not UTF-8, though line %d seems to be; save the file as UTF-8, or say --encoding", lineOf(at))
		}
		encoding, t.Notes = "windows-1252", append(t.Notes, "this is not UTF-8, and is read as Windows-1252; --encoding names another")
	}
	if encoding != "" {
		codec, err := htmlindex.Get(encoding)
		if err != nil {
			return "", fmt.Errorf("--encoding takes a name such as utf-8, utf-16le or windows-1250, not %q", encoding)
		}
		if data, err = codec.NewDecoder().Bytes(data); err != nil {
			return "", fmt.Errorf("%s: %w", t.File, err)
		}
		if at := bytes.IndexRune(data, utf8.RuneError); at >= 0 {
			return "", t.Faultf(lineOf(at), "this is not %s text; name the encoding with --encoding", encoding)
		}
	}
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return "", t.Faultf(lineOf(at), "this is not text; export the table as CSV, or name its encoding with --encoding")
	}
	text := strings.TrimSuffix(strings.TrimPrefix(string(data), "\ufeff"), "\x1a")
	return norm.NFC.String(strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")), nil
}

func trim(cell string) string {
	return strings.TrimFunc(cell, func(c rune) bool { return unicode.IsSpace(c) || c == '\ufeff' || c == '\u200b' })
}

// split cuts text into rows that are not empty, up to a limit unless that is negative.
// encoding/csv would refuse padding after a closing quote.
func (t *Table) split(text string, delimiter byte, line, limit int) (rows []Row, err error) {
	upToEnd := func() (cell string) {
		end := 0
		for end < len(text) && text[end] != delimiter && text[end] != '\n' {
			end++
		}
		cell, text = trim(text[:end]), text[end:]
		return cell
	}
	var cells []string
	for ; text != "" && len(rows) != limit; line++ {
		first := line
		cells = cells[:0]
		for more := true; more; {
			whole := text
			cell := upToEnd()
			if strings.HasPrefix(cell, `"`) {
				_, text, _ = strings.Cut(whole, `"`)
				end := closingQuote(text)
				if end < 0 {
					return rows, t.Faultf(line, "a quote opens here and never closes")
				}
				cell, line = trim(strings.ReplaceAll(text[:end], `""`, `"`)), line+strings.Count(text[:end], "\n")
				if text = text[end+1:]; upToEnd() != "" {
					return rows, t.Faultf(line, `text follows a closing quote; write a quote inside a cell as "", or set --delimiter`)
				}
			}
			cells, more = append(cells, cell), text != "" && text[0] == delimiter
			text = text[min(1, len(text)):]
		}
		if (Row{Cells: cells}).filled() > 0 {
			rows = append(rows, Row{first, slices.Clone(cells)})
		}
	}
	return rows, nil
}

func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if strings.HasPrefix(text[i:], `""`) {
			i++
		} else if text[i] == '"' {
			return i
		}
	}
	return -1
}
