package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/refract-plp/refract/internal/source"
)

func (t *Table) findDelimiter(options Options) error {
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
	isTSV := extensions[strings.ToLower(filepath.Ext(t.File))] == "tsv"
	var best []byte
	bestScore := 0
	for _, delimiter := range []byte("\t;,|") {
		score, isEven := t.scoreDelimiter(delimiter, !t.quotesAreText, options.Width)
		if delimiter == '\t' && options.Quotes == "" {
			unquoted, _ := t.scoreDelimiter(delimiter, false, options.Width)
			score = max(score, unquoted)
		}
		// It takes every row to show that a file which is named TSV is none.
		if isTSV && delimiter != '\t' && !isEven {
			continue
		}
		if score > bestScore {
			best, bestScore = []byte{delimiter}, score
		} else if score > 0 && score == bestScore {
			best = append(best, delimiter)
		}
	}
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
// isEven says that all of those rows have it.
func (t *Table) scoreDelimiter(delimiter byte, quotes bool, expected int) (score int, isEven bool) {
	const sample = 200
	all, filled, rows := widths{}, widths{}, 0
	// The rows before a fault are evidence enough.
	_ = t.split(delimiter, quotes, func(row Row) error {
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
		return 0, false
	case usual == expected:
		return score + sample, score == rows
	case expected == 1 && delimiter == '|':
		return 0, false
	}
	return score, score == rows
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
	// quotes says that a quote at the start of a cell encloses it.
	quotes bool
	// rest is what is left of some whole lines, and starts on this one.
	rest string
	line int
	// spans are those of the last row.
	spans    []span
	allSpans bool
}

// split visits the rows that are not empty.
func (t *Table) split(delimiter byte, quotes bool, visit func(Row) error) error {
	s := &splitter{Table: t, delimiter: delimiter, quotes: quotes}
	return s.each(visit)
}

// each visits the rows that are not empty, and with allSpans any that has a span.
func (s *splitter) each(visit func(Row) error) error {
	err := s.text.Read(func(r *source.Reader) (err error) {
		s.reader, s.line = r, 1
		var row Row
		for err == nil {
			if s.rest == "" {
				s.rest, err = r.Next()
			} else if s.line <= s.above {
				_, s.rest, _ = strings.Cut(s.rest, "\n")
				s.line++
			} else if err = s.row(&row); err != nil {
				return err
			} else if row.filled() > 0 || s.allSpans && len(s.spans) > 0 {
				err = visit(row)
				row.emptyAbove = 0
			} else {
				row.emptyAbove = cmp.Or(row.emptyAbove, row.Line)
			}
		}
		return err
	})
	if errors.Is(err, io.EOF) || errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func (s *splitter) stray(line int, message string) error {
	return &strayQuote{s.Faultf(line, "%s", message), line}
}

// row reads the next record into a row, whose room for cells it uses again.
func (s *splitter) row(row *Row) (err error) {
	cells := row.Cells[:0]
	row.Line, s.spans = s.line, s.spans[:0]
	for more := true; more; {
		cells, more = s.plainCells(cells)
		if !more {
			break
		}
		whole := s.rest
		cell := s.upToEnd()
		if s.quotes && cell != "" && cell[0] == '"' {
			_, s.rest, _ = strings.Cut(whole, `"`)
			if cell, err = s.quoted(len(cells)); err != nil {
				return err
			} else if s.upToEnd() != "" {
				return s.stray(s.line, `text follows a closing quote; write a quote inside a cell as "", `+
					"or set --delimiter or --quotes text")
			}
		}
		cells, more = append(cells, cell), s.rest != "" && s.rest[0] == s.delimiter
		s.rest = s.rest[min(1, len(s.rest)):]
	}
	row.Cells = cells
	s.line++
	return nil
}

// plainCells takes the cells up to the first that may be quoted or padded, and reports whether the row goes on. Most
// rows have none such, and this is all the work that they need.
func (s *splitter) plainCells(cells []string) (_ []string, more bool) {
	rest, delimiter, start := s.rest, s.delimiter, 0
	for i := range len(rest) {
		c := rest[i]
		if c != delimiter && c != '\n' {
			if c <= '"' || c >= utf8.RuneSelf {
				break
			}
			continue
		}
		cells, start = append(cells, rest[start:i]), i+1
		if c == '\n' {
			s.rest = rest[start:]
			return cells, false
		}
	}
	s.rest = rest[start:]
	return cells, true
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
func (s *splitter) quoted(column int) (cell string, err error) {
	var before strings.Builder
	end := closingQuote(s.rest)
	for ; end < 0; end = closingQuote(s.rest) {
		before.WriteString(s.rest)
		if err = s.reader.CheckLength(s.line, int64(before.Len())); err != nil {
			return "", &strayQuote{fmt.Errorf("%w, unless a quote opens here and never closes", err), s.line}
		} else if s.rest, err = s.reader.Next(); errors.Is(err, io.EOF) {
			return "", s.stray(s.line, "a quote opens here and never closes; --quotes text takes it as text")
		} else if err != nil {
			return "", err
		}
	}
	cell, s.rest = before.String()+s.rest[:end], s.rest[end+1:]
	lines := strings.Count(cell, "\n")
	s.line += lines
	if lines > 0 || s.delimiter == '\t' && strings.Contains(cell, "\t") {
		s.spans = append(s.spans, span{column, cell})
	}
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
