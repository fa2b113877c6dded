package table

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/refract-plp/refract/internal/source"
)

// errEnough ends a pass over the rows early.
var errEnough = errors.New("enough rows")

func (t *Table) findDelimiter(options Options) error {
	t.above = max(0, options.HeaderLine-1)
	// A spreadsheet may declare its delimiter on the first line. A fault of reading comes again with the rows.
	_ = t.text.EachLine(func(_ int, line string) error {
		if len(line) == 5 && strings.EqualFold(line[:4], "sep=") {
			if t.above = max(t.above, 1); options.Delimiter == "" {
				options.Delimiter = line[4:]
			}
		}
		return errEnough
	})
	switch given := options.Delimiter; {
	case given == "tab" || given == `\t`:
		t.delimiter = '\t'
		return nil
	case len(given) == 1 && given != `"` && given != "\n":
		t.delimiter = given[0]
		return nil
	case given != "":
		return fmt.Errorf("--delimiter takes one character or the word tab, not %q", given)
	}
	var best []byte
	bestScore := 0
	for _, delimiter := range []byte("\t;,|") {
		if score := t.scoreDelimiter(delimiter, options.Width); score > bestScore {
			best, bestScore = []byte{delimiter}, score
		} else if score > 0 && score == bestScore {
			best = append(best, delimiter)
		}
	}
	isTSV := strings.EqualFold(filepath.Ext(t.File), ".tsv")
	switch {
	case len(best) == 0 && isTSV:
		t.delimiter = '\t'
	case len(best) == 0:
		t.delimiter = ','
	case len(best) == 1 || isTSV && best[0] == '\t':
		t.delimiter = best[0]
	default:
		return t.Faultf(1, "both %q and %q could separate the cells; say which with --delimiter", best[0], best[1])
	}
	return nil
}

// scoreDelimiter counts the first rows that it gives one width. The expected width outweighs them all.
func (t *Table) scoreDelimiter(delimiter byte, expected int) int {
	const sample = 200
	all, filled, rows := widths{}, widths{}, 0
	// The rows before a fault are evidence enough.
	_ = t.split(delimiter, func(row Row) error {
		all[len(row.Cells)]++
		filled[row.filled()]++
		if rows++; rows == sample {
			return errEnough
		}
		return nil
	})
	width, score := all.usual()
	switch usual, _ := filled.usual(); {
	case width < 2:
		return 0
	case usual == expected:
		return score + sample
	case expected == 1 && delimiter == '|':
		return 0
	}
	return score
}

func trim(cell string) string {
	isPlain := func(c byte) bool { return c > ' ' && c < utf8.RuneSelf }
	if cell == "" || isPlain(cell[0]) && isPlain(cell[len(cell)-1]) {
		return cell
	}
	return strings.TrimFunc(cell, func(c rune) bool { return unicode.IsSpace(c) || c == '\ufeff' || c == '\u200b' })
}

// splitter cuts a text into cells. encoding/csv would refuse padding after a closing quote.
type splitter struct {
	*Table
	reader    *source.Reader
	delimiter byte
	// rest is what is left of some whole lines, and starts on this one.
	rest string
	line int
}

// split visits the rows that are not empty.
func (t *Table) split(delimiter byte, visit func(Row) error) error {
	err := t.text.Read(func(r *source.Reader) (err error) {
		var row Row
		for s := (splitter{t, r, delimiter, "", 1}); err == nil; {
			if s.rest == "" {
				s.rest, err = r.Next()
			} else if s.line <= t.above {
				_, s.rest, _ = strings.Cut(s.rest, "\n")
				s.line++
			} else if row, err = s.row(row.Cells[:0]); err == nil && row.filled() > 0 {
				err = visit(row)
			}
		}
		return err
	})
	if errors.Is(err, io.EOF) || errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func (s *splitter) row(cells []string) (row Row, err error) {
	row.Line = s.line
	for more := true; more; {
		whole := s.rest
		cell := s.upToEnd()
		if cell != "" && cell[0] == '"' {
			_, s.rest, _ = strings.Cut(whole, `"`)
			if cell, err = s.quoted(); err != nil {
				return row, err
			} else if s.upToEnd() != "" {
				return row, s.Faultf(s.line, `text follows a closing quote; write a quote inside a cell as "", or set --delimiter`)
			}
		}
		cells, more = append(cells, cell), s.rest != "" && s.rest[0] == s.delimiter
		s.rest = s.rest[min(1, len(s.rest)):]
	}
	row.Cells = cells
	s.line++
	return row, nil
}

func (s *splitter) upToEnd() string {
	rest, end := s.rest, 0
	for end < len(rest) && rest[end] != s.delimiter && rest[end] != '\n' {
		end++
	}
	s.rest = rest[end:]
	return trim(rest[:end])
}

// quoted takes a cell up to its closing quote.
func (s *splitter) quoted() (cell string, err error) {
	var before strings.Builder
	end := closingQuote(s.rest)
	for ; end < 0; end = closingQuote(s.rest) {
		before.WriteString(s.rest)
		if err = s.reader.CheckLength(s.line, int64(before.Len())); err != nil {
			return "", fmt.Errorf("%w, unless a quote opens here and never closes", err)
		} else if s.rest, err = s.reader.Next(); errors.Is(err, io.EOF) {
			return "", s.Faultf(s.line, "a quote opens here and never closes")
		} else if err != nil {
			return "", err
		}
	}
	cell, s.rest = before.String()+s.rest[:end], s.rest[end+1:]
	s.line += strings.Count(cell, "\n")
	return trim(strings.ReplaceAll(cell, `""`, `"`)), nil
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
