package main

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/cluster"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/table"
	"github.com/refract-plp/refract/library"
)

// dataOptions say how a file becomes goals.
type dataOptions struct {
	library.Template
	table.Options
	format string
	// flagSets has one for each command that shares these options.
	flagSets []*pflag.FlagSet
}

func (o *dataOptions) define(flags *pflag.FlagSet) {
	o.flagSets = append(o.flagSets, flags)
	flags.StringVar(&o.Goal, "goal", "", "make a goal of each row from a `TEMPLATE` whose variables name columns; Row is the list of all cells")
	flags.StringVar(&o.format, "format", "", "csv, tsv, xlsx, jsonl, fasta, words or chars; by default told from the file")
	defineTableOptions(flags, &o.Options)
}

// flags returns those of the command that is running.
func (o *dataOptions) flags() *pflag.FlagSet {
	return o.flagSets[max(0, slices.IndexFunc(o.flagSets, (*pflag.FlagSet).Parsed))]
}

func (o *dataOptions) table(s *library.Session, file *source.File, known library.Vocabulary) (*table.Table, error) {
	goal, err := s.Parse(o.Goal)
	if err != nil {
		return nil, err
	}
	path, options := file.Name, o.Options
	format, usesRow := cmp.Or(table.Format(o.format), table.Detect(path, file.Start)), false
	for _, v := range goal.Vars {
		if usesRow = usesRow || v.Name == "Row"; v.Name != "Row" && v.Name[0] != '_' {
			options.Columns = append(options.Columns, v.Name)
		}
	}
	switch {
	case format == "" && usesRow && o.Delimiter == "" && !o.NoHeader:
		return nil, errors.New(path + " could be a table, words or characters; say which with --format csv, words or chars")
	case format != "" && !slices.Contains(table.Formats, format):
		return nil, fmt.Errorf("--format takes one of %v, not %q", table.Formats, format)
	}
	format = cmp.Or(format, "csv")
	warnOfDataOptions(s, o.flags(), path, format)
	if o.format == "tsv" {
		options.Delimiter = cmp.Or(options.Delimiter, "tab")
	}
	options.Uses = func(header []string, column int) bool { return o.uses(goal.Vars, header, column) }
	options.IsLabel = known.IsLabel
	t, err := table.Read(file, format, options)
	if o.Tokens = format.HasTokens(); err != nil {
		return nil, err
	}
	for _, note := range t.Notes {
		// Columns that are found by name show that the header is one.
		if usesRow || !strings.Contains(note, "is taken as the header") {
			if _, err := fmt.Fprintln(s.System.Stderr(), path+": "+note); err != nil {
				return nil, err
			}
		}
	}
	return t, nil
}

// uses reports whether a column is read for a goal with these variables.
func (o *dataOptions) uses(variables []syntax.Var, header []string, column int) bool {
	names := func(name string) bool { return header != nil && table.SameColumn(header[column], name) }
	hasRowColumn := slices.ContainsFunc(header, func(own string) bool { return table.SameColumn(own, "Row") })
	return o.Count != "" && names(o.Count) || slices.ContainsFunc(variables, func(v syntax.Var) bool {
		return v.Name[0] != '_' && names(v.Name) || v.Name == "Row" && !hasRowColumn
	})
}

// each visits the goals of a file, and warns if there is none.
func (o *dataOptions) each(s *library.Session, file *source.File, visit library.Visitor) error {
	empty := true
	err := o.goals(s, file, func(goal term.Word, place source.Pos) error {
		empty = false
		return visit(goal, place)
	})
	if err == nil && empty {
		s.Machine.Program.Warn("there is no data in " + file.Name)
	}
	return err
}

func (o *dataOptions) goals(s *library.Session, file *source.File, visit library.Visitor) error {
	if o.Goal != "" {
		vocabulary, err := s.Vocabulary()
		if err != nil {
			return err
		}
		t, err := o.table(s, file, vocabulary)
		if err != nil {
			return err
		}
		return s.EachRow(t, o.Template, vocabulary, visit)
	}
	if o.format != "" || table.Detect(file.Name, nil) != "" {
		return errors.New("say how a row of " + file.Name + " becomes a goal, " +
			"as in --goal 'answer(Region,Drink)' or --goal 'sequence(Row)'")
	}
	if o.Count != "" {
		return errors.New("--count names a column of a table, and so needs --goal; in a file of goals, write count(Goal, N)")
	}
	warnOfDataOptions(s, o.flags(), file.Name+", which is read as goals")
	return s.EachGoal(file, visit)
}

// read returns the rank's share of a file's goals, and if asked its fingerprint.
func (o *dataOptions) read(s *library.Session, path string, ranks cluster.Cluster, identify bool) (d library.Data, err error) {
	file, err := s.OpenData(path)
	if err != nil {
		return d, err
	}
	beginGoals := s.FollowReading(file)
	if identify {
		if d.Fingerprint, err = o.fingerprint(file); err != nil {
			return d, err
		}
	}
	isOwn, empty := library.Dealer(ranks), true
	err = o.goals(s, file, func(goal term.Word, place source.Pos) error {
		if empty {
			beginGoals()
		}
		empty = false
		if isOwn(goal) {
			d.Add(goal, place)
		}
		return nil
	})
	if err == nil && empty {
		err = errors.New("there is no data in " + file.Name)
	}
	return d, err
}

func defineTableOptions(flags *pflag.FlagSet, o *table.Options) {
	flags.StringVar(&o.Sheet, "sheet", "", "the sheet of a workbook that has several")
	flags.BoolVar(&o.NoHeader, "no-header", false, "the first row of a table is data")
	flags.IntVar(&o.HeaderLine, "header-line", 0, "the header of a table is on line `N`")
	flags.StringVar(&o.Delimiter, "delimiter", "", "the `CHARACTER` between cells, or tab; by default detected")
	flags.StringVar(&o.Decimal, "decimal", "", "the decimal `MARK`, . or ,; by default detected")
	flags.StringVar(&o.Encoding, "encoding", "", "the `NAME` of the encoding, as in windows-1250; by default detected")
	flags.StringVar(&o.Quotes, "quotes", "", "the `ROLE` of quotes around a cell, enclose or text; by default detected")
	flags.Var(unzippedSize{&o.Unzipped}, "max-unzipped", "most bytes that a workbook may unzip to")
}

// unzippedSize is the value of --max-unzipped.
type unzippedSize struct{ bytes *int64 }

func (unzippedSize) Type() string { return "SIZE" }

func (u unzippedSize) String() string {
	return fmt.Sprintf("%dM", cmp.Or(*u.bytes, table.DefaultUnzipped)>>20)
}

func (u unzippedSize) Set(text string) (err error) {
	*u.bytes, err = parseSize("max-unzipped", text, 1, "K")
	return err
}

// dataOptionUses lists the formats to which each option applies.
var dataOptionUses = []struct {
	name    string
	formats []table.Format
}{
	{"format", table.Formats},
	{"sheet", []table.Format{"xlsx"}},
	{"max-unzipped", []table.Format{"xlsx"}},
	{"no-header", []table.Format{"csv", "tsv", "xlsx"}},
	{"header-line", []table.Format{"csv", "tsv", "xlsx"}},
	{"delimiter", []table.Format{"csv", "tsv"}},
	{"decimal", []table.Format{"csv", "tsv", "xlsx"}},
	{"quotes", []table.Format{"csv", "tsv"}},
	{"encoding", []table.Format{"csv", "tsv", "jsonl", "fasta", "words", "chars"}},
}

// warnOfDataOptions warns of each data option that was given, and applies to none of the formats in which the subject
// is read. A subject with no format, such as "a goal given as text", has a use for none.
func warnOfDataOptions(s *library.Session, flags *pflag.FlagSet, subject string, formats ...table.Format) {
	if len(formats) == 1 {
		subject += ", which is read as " + string(formats[0])
	}
	for _, option := range dataOptionUses {
		if !slices.ContainsFunc(formats, func(f table.Format) bool { return slices.Contains(option.formats, f) }) {
			warnUnused(s, flags, "on "+subject, option.name)
		}
	}
}

// fingerprint identifies a file's goals by its bytes, and by how they are read. Checkpoints store it, so it must
// stay as it is for a command line that an earlier release took: a new option is added only if it is given.
func (o *dataOptions) fingerprint(file *source.File) (string, error) {
	hash := sha256.New()
	err := file.Read(func(in io.Reader) error {
		_, err := io.Copy(hash, in)
		return err
	})
	settings := []string{o.Goal, o.Count, o.format, o.Sheet, o.Encoding, o.Delimiter, o.Decimal,
		fmt.Sprint(o.HeaderLine, o.NoHeader)}
	if o.Quotes != "" {
		settings = append(settings, "quotes "+o.Quotes)
	}
	return fmt.Sprintf("%x %q", hash.Sum(nil), settings), err
}
