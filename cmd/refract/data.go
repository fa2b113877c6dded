package main

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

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
	format, sheet string
}

func (o *dataOptions) define(flags *pflag.FlagSet) {
	flags.StringVar(&o.Goal, "goal", "", "make a goal of each row from a `TEMPLATE` whose variables name columns; Row is the list of all cells")
	flags.StringVar(&o.format, "format", "", "csv, tsv, xlsx, jsonl, fasta, words or chars; by default told from the file")
	flags.StringVar(&o.sheet, "sheet", "", "the sheet of a workbook that has several")
	defineTableOptions(flags, &o.Options)
}

func (o *dataOptions) table(s *library.Session, path string) (*table.Table, error) {
	var data []byte
	var err error
	if path == "-" {
		path = "standard input"
		data, err = io.ReadAll(s.System.Stdin())
	} else {
		data, err = os.ReadFile(path)
	}
	if err != nil {
		return nil, err
	}
	goal, err := s.Parse(o.Goal)
	if err != nil {
		return nil, err
	}
	format, usesRow := cmp.Or(table.Format(o.format), table.Detect(path, data)), false
	var named []string
	for _, v := range goal.Vars {
		if usesRow = usesRow || v.Name == "Row"; v.Name != "Row" && v.Name[0] != '_' {
			named = append(named, v.Name)
		}
	}
	switch {
	case format == "" && usesRow && o.Delimiter == "" && !o.NoHeader:
		return nil, errors.New(path + " could be a table, words or characters; say which with --format csv, words or chars")
	case format != "" && !slices.Contains(table.Formats, format):
		return nil, fmt.Errorf("--format takes one of %v, not %q", table.Formats, format)
	}
	t, err := table.Find(path, data, cmp.Or(format, "csv"), o.sheet, o.Options, named)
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

func (o *dataOptions) each(s *library.Session, path string, visit library.Visitor) error {
	if o.Goal != "" {
		t, err := o.table(s, path)
		if err != nil {
			return err
		}
		return s.EachRow(t, o.Template, visit)
	}
	if o.format != "" || o.Count != "" || table.Detect(path, nil) != "" {
		return errors.New("say how a row of " + path + " becomes a goal, as in --goal 'answer(Region,Drink)' or --goal 'sequence(Row)'")
	}
	return s.EachGoal(path, visit)
}

// read returns the rank's share of a file's goals.
func (o *dataOptions) read(s *library.Session, path string, ranks cluster.Cluster) (d library.Data, err error) {
	isOwn, empty := library.Dealer(ranks), true
	err = o.each(s, path, func(goal term.Word, place source.Pos) (keep bool, err error) {
		if empty, keep = false, isOwn(goal); keep {
			d.Items, d.Places = append(d.Items, goal), append(d.Places, place)
		}
		return keep, nil
	})
	if err == nil && empty {
		err = errors.New("there is no data in " + path)
	}
	return d, err
}

func defineTableOptions(flags *pflag.FlagSet, o *table.Options) {
	flags.BoolVar(&o.NoHeader, "no-header", false, "the first row of a table is data")
	flags.IntVar(&o.HeaderLine, "header-line", 0, "the header of a table is on line `N`")
	flags.StringVar(&o.Delimiter, "delimiter", "", "the `CHARACTER` between cells, or tab; by default detected")
	flags.StringVar(&o.Decimal, "decimal", "", "the decimal `MARK`, . or ,; by default detected")
	flags.StringVar(&o.Encoding, "encoding", "", "the `NAME` of the encoding, as in windows-1250; by default detected")
}

// fingerprint identifies a file's goals by its bytes, and by how they are read.
func (o *dataOptions) fingerprint(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return fmt.Sprintf("%x %q", hash.Sum(nil), []string{o.Goal, o.Count, o.format, o.sheet, o.Encoding, o.Delimiter, o.Decimal, fmt.Sprint(o.HeaderLine, o.NoHeader)}),
		errors.Join(err, file.Close())
}
