package library

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
)

func (s *Session) defineFiles() {
	// load_clauses(+File, -Terms, +Options) reads a file's terms; the options are from(K), skip(K) and size(N).
	s.program.Define("load_clauses", 3, func(m *machine, a []Word) bool {
		wanted := clauseOptions(m, a[2])
		terms, _, err := s.readTerms(m, m.AtomArg(a[0]))
		if err != nil {
			iso.FileError(m, a[0], err)
		}
		return m.Unify(a[1], m.NewList(cut(terms, wanted)...))
	})
	s.program.Define("save_clauses", 3, func(m *machine, a []Word) bool {
		var text []byte
		for _, clause := range cut(m.ListArg(a[1]), clauseOptions(m, a[2])) {
			text = syntax.AppendLine(text, clause, s.program.Ops)
		}
		return s.saveText(m, a[0], text)
	})
	s.program.Define("save_csv", 3, s.saveCSV)
	// load_csv(+File, -Rows, +Options) reads comma-separated values.
	s.program.Define("load_csv", 3, func(m *machine, a []Word) bool {
		format := csvOptions(m, a[2])
		rows, err := format.read(s.System.Files, m.AtomArg(a[0]))
		if err != nil {
			iso.FileError(m, a[0], err)
		}
		if len(rows) > 0 && len(rows[0]) == 1 && strings.ContainsAny(rows[0][0], ";\t") {
			s.warn(a[0].Name() + ": the first row has semicolons or tabs and no comma, but load_csv splits only at commas")
		}
		if i := slices.IndexFunc(rows, mayHoldRows); i >= 0 {
			s.warn(fmt.Sprintf("%s: row %d has a quoted cell that runs over several lines; "+
				"if its quotes are text, give load_csv the option double_quote(no)", a[0].Name(), i+1))
		}
		return m.Unify(a[1], listOf(m, cut(rows, format.rows), func(cells []string) Word { return format.row(m, cells) }))
	})
}

// mayHoldRows reports whether two stray quotes could have made one record of several rows.
func mayHoldRows(cells []string) bool {
	holds := func(part string) bool {
		return slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, part) })
	}
	return holds("\n") && (len(cells) == 1 || holds(","))
}

func (s *Session) saveText(m *machine, file Word, text []byte) bool {
	if err := s.System.Files.WriteBytes(m.AtomArg(file), text); err != nil {
		iso.FileError(m, file, err)
	}
	return true
}

// eachOption gives accept the options, and raises PRISM's errors for one that it refuses and for one given twice.
func eachOption(m *machine, options Word, accept func(option Word) bool) {
	var names []string
	for _, option := range m.ListArg(options) {
		if !term.Ground(option) || !option.IsCallable() || !accept(option) {
			msw.RuntimeError(m, "unknown_option", m.Show(option)+" is not an option here")
		}
		name := strings.Replace(option.Functor().Name(), "skip", "from", 1)
		if slices.Contains(names, name) && name != "missing" {
			msw.RuntimeError(m, "duplicate_option", m.Show(option)+" repeats an option")
		}
		names = append(names, name)
	}
}

func clauseOptions(m *machine, options Word) window {
	wanted := everything
	eachOption(m, options, func(option Word) bool { return wanted.accept("", option) })
	return wanted
}

func (s *Session) saveCSV(m *machine, a []Word) bool {
	quote := "double"
	eachOption(m, a[2], func(option Word) bool {
		known := is(option, "quote", 1) && atoms("double", "single", "none").holds(option.Arg(0))
		if known {
			quote = option.Arg(0).Name()
		}
		return known
	})
	var text []byte
	for _, row := range m.ListArg(a[1]) {
		var cells []string
		for _, value := range m.ListArg(row) {
			if value.IsVar() {
				m.InstantiationError()
			} else if value.IsCompound() {
				m.TypeError("atomic", value)
			}
			cell := iso.Text(m, value, quote == "single")
			if quote == "double" && strings.ContainsAny(cell, ",\"\r\n") {
				cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
			}
			cells = append(cells, cell)
		}
		text = append(append(text, strings.Join(cells, ",")...), '\n')
	}
	return s.saveText(m, a[0], text)
}

// window is a range of clauses, rows or columns.
type window struct{ from, size int }

var everything = window{0, math.MaxInt}

func (w *window) accept(prefix string, option Word) bool {
	switch {
	case is(option, prefix+"size", 1) && is(option.Arg(0), "max", 0):
		w.size = everything.size
	case !option.IsCompound() || !option.Arg(0).IsInt():
		return false
	case is(option, prefix+"size", 1):
		w.size = option.Arg(0).Int()
	case is(option, prefix+"from", 1) || is(option, prefix+"skip", 1):
		w.from = option.Arg(0).Int()
	default:
		return false
	}
	return w.size >= 0 && w.from >= 0
}

func cut[T Word | string | []string](all []T, w window) []T {
	all = all[min(w.from, len(all)):]
	return all[:min(w.size, len(all))]
}

type csvFormat struct {
	rows, columns window
	// name is the functor of a row, or [] for a plain list; spread makes each cell an argument.
	name                    Word
	spread, numbers, quotes bool
	comment                 rune
	missing                 []string
}

func csvOptions(m *machine, options Word) csvFormat {
	f := csvFormat{rows: everything, columns: everything, name: term.Atom("csvrow"), numbers: true, quotes: true}
	eachOption(m, options, func(option Word) bool {
		value := option
		if option.IsCompound() {
			value = option.Arg(0)
		}
		switch {
		case f.rows.accept("row_", option), f.columns.accept("col_", option):
		case is(option, "pred", 1) && value.IsAtom():
			f.name = value
		case is(option, "pred", 1) && value.Is(term.Slash) && value.Arg(0).IsAtom() && (is(value.Arg(1), "n", 0) || value.Arg(1) == term.Int(1)):
			f.name, f.spread = value.Arg(0), value.Arg(1).IsAtom()
		case is(option, "comment", 0):
			f.comment = '#'
		case is(option, "comment", 1) && value.IsAtom() && utf8.RuneCountInString(value.Name()) == 1:
			f.comment, _ = utf8.DecodeRuneInString(value.Name())
		case is(option, "missing", 0):
			f.missing = append(f.missing, "")
		case is(option, "missing", 1) && value.IsAtom():
			f.missing = append(f.missing, m.AtomArg(value))
		case is(option, "parse_number", 1) && atoms("yes", "no").holds(value):
			f.numbers = value.Name() == "yes"
		case is(option, "double_quote", 1) && atoms("yes", "no").holds(value):
			f.quotes = value.Name() == "yes"
		default:
			return false
		}
		return true
	})
	return f
}

func (f *csvFormat) read(files source.Files, path string) (rows [][]string, err error) {
	text, err := files.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if !f.quotes {
		for line := range strings.SplitSeq(text, "\n") {
			if line != "" && (f.comment == 0 || !strings.HasPrefix(line, string(f.comment))) {
				rows = append(rows, strings.Split(line, ","))
			}
		}
		return rows, nil
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comment, reader.FieldsPerRecord = f.comment, -1
	rows, err = reader.ReadAll()
	var malformed *csv.ParseError
	if errors.As(err, &malformed) {
		fault := &source.Diagnostic{Pos: source.Pos{File: path, Line: malformed.StartLine, Column: 1}, Message: malformed.Err.Error()}
		source.Quote(text, fault)
		return nil, fault
	}
	return rows, err
}

func (f *csvFormat) row(m *machine, cells []string) Word {
	var terms []Word
	for _, cell := range cut(cells, f.columns) {
		// Only decimal notation counts: 0x1F and 0'a are text in a table.
		number, isNumber := syntax.ParseNumber(&m.Heap, cell, false)
		switch {
		case slices.Contains(f.missing, cell):
			terms = append(terms, m.NewVar())
		case f.numbers && isNumber && !strings.ContainsAny(cell, "xob'/%"):
			terms = append(terms, number)
		default:
			terms = append(terms, term.Atom(cell))
		}
	}
	if f.name == term.Nil {
		return m.NewList(terms...)
	}
	if !f.spread {
		terms = []Word{m.NewList(terms...)}
	}
	return m.NewStruct(term.FunctorOf(f.name, len(terms)), terms...)
}
