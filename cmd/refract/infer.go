package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/library"
)

// inferring is a command that answers for a goal, or for each in a file, a row at a time.
type inferring struct {
	*library.Session
	data            dataOptions
	params, pattern string
	json, csv       bool
	// sumBlanks is the option, and suggested says that a warning has named it.
	sumBlanks, suggested bool
	samples              int
	seed                 int64
	// variables are those of a goal that was given as text. place is that of a goal from a file.
	variables []syntax.Var
	place     source.Pos
	started   bool
}

func inferenceCommands(h *host) []*cobra.Command {
	in := &inferring{}
	add := func(name, short, example string, answer func(goal term.Word) error) *cobra.Command {
		command := &cobra.Command{
			Use:     name + " MODEL (GOAL | DATA)",
			Short:   short,
			Example: "  refract " + name + " " + example,
			Args:    cobra.ExactArgs(2),
		}
		command.RunE = h.with(func(s *library.Session, args []string) error {
			in.Session = s
			return withModel(s, args[0], in.params, func() error {
				if command.Flags().Changed("seed") {
					s.Model.Seed(uint64(in.seed))
				}
				return in.eachGoal(args[1], answer)
			})
		})
		in.data.define(command.Flags())
		command.Flags().StringVar(&in.params, "params", "", "use the parameters that learn --out saved in `FILE`")
		command.Flags().BoolVar(&in.json, "json", false, "print a JSON object for each row")
		command.Flags().BoolVar(&in.csv, "csv", false, "print CSV")
		command.MarkFlagsMutuallyExclusive("json", "csv")
		return command
	}
	hindsight := add("hindsight", "Give the probabilities of subgoals, given a goal",
		"examples/blood_type.psm 'blood_type(a)'", in.hindsight)
	hindsight.Flags().StringVar(&in.pattern, "pattern", "_", "show only the subgoals that unify with `TERM`")
	hindsight.Flags().BoolVar(&in.sumBlanks, "sum-blanks", false,
		"print one line for all the ways of filling the blanks that the model does not read")
	sample := add("sample", "Draw instances of a goal",
		"examples/blood_type.psm 'blood_type(Type)' --samples 100 --csv", in.sample)
	sample.Flags().IntVarP(&in.samples, "samples", "n", 1,
		"draw `N` instances of each goal; a run that fails is repeated")
	sample.Flags().Int64Var(&in.seed, "seed", 0, "make the result repeatable")
	prob := add("prob", "Give the probability of a goal, or of each row of a file",
		"examples/hmm.psm 'pings([slow,fast])'", in.prob)
	viterbi := add("viterbi", "Give the best instance and explanation of a goal, or of each row of a file",
		"examples/hmm.psm 'pings([slow,_,fast])'", in.viterbi)
	return []*cobra.Command{hindsight, sample, prob, viterbi}
}

// withModel loads a model and does some work, under the saved parameters of a file unless params is "".
func withModel(s *library.Session, model, params string, work func() error) error {
	if err := s.Load(model); err != nil {
		return err
	}
	if params == "" {
		return work()
	}
	return s.WithSaved(params, work)
}

func (in *inferring) eachGoal(given string, answer func(goal term.Word) error) error {
	in.data.Open = true
	if in.samples < 1 {
		return errors.New("--samples takes a positive number")
	}
	if info, err := os.Stat(given); err == nil && !info.IsDir() || given == "-" || in.data.Goal != "" {
		file, err := in.OpenData(given)
		if err != nil {
			return err
		}
		return in.data.each(in.Session, file, func(goal term.Word, place source.Pos) error {
			in.place = place
			return answer(library.Observed(goal))
		})
	}
	goal, err := in.Parse(given)
	if err != nil {
		return fmt.Errorf("%s is neither a file nor a goal: %w", given, err)
	}
	warnOfDataOptions(in.Session, in.data.flags(), "a goal given as text")
	in.variables = goal.Vars
	thrown := in.Machine.Try(func() { err = answer(goal.Term) })
	return errors.Join(thrown, err)
}

// field is a cell of output, as JSON.
type field struct {
	name  string
	value json.RawMessage
}

func textField(name, text string) field {
	var value strings.Builder
	// A string always encodes.
	_ = printJSON(&value, text)
	return field{name, json.RawMessage(strings.TrimSpace(value.String()))}
}

func numberField(name string, x float64) field {
	if math.IsInf(x, 0) || math.IsNaN(x) {
		return field{name, json.RawMessage("null")}
	}
	return field{name, json.RawMessage(syntax.FormatFloat(x))}
}

// termField gives a value as the readers of data take it back: a list as an array, and an open variable as null.
func (in *inferring) termField(name string, t term.Word, depth int) field {
	const deepest = 100
	elements, end := t.Elements()
	t = t.Deref()
	switch {
	case t.IsVar():
		return field{name, json.RawMessage("null")}
	case t.IsFloat():
		return numberField(name, t.Float())
	case t.IsInteger():
		return field{name, json.RawMessage(in.Text(t))}
	case end != term.Nil || depth > deepest:
		return textField(name, iso.Text(in.Machine, t, t.IsCompound()))
	}
	parts := make([]string, len(elements))
	for i, element := range elements {
		parts[i] = string(in.termField("", element, depth+1).value)
	}
	return field{name, json.RawMessage("[" + strings.Join(parts, ",") + "]")}
}

// row prints some fields, after the line that their goal is from.
func (in *inferring) row(fields ...field) error {
	if in.place.Line > 0 {
		fields = slices.Insert(fields, 0, field{"line", json.RawMessage(fmt.Sprint(in.place.Line))})
	}
	var names, cells []string
	if in.json {
		for _, f := range fields {
			cells = append(cells, string(textField("", f.name).value)+":"+string(f.value))
		}
		_, err := fmt.Fprintf(in.System.Stdout(), "{%s}\n", strings.Join(cells, ","))
		return err
	}
	for _, f := range fields {
		text := string(f.value)
		if text == "null" {
			text = ""
		} else if text[0] == '"' {
			// The string has been encoded by textField.
			_ = json.Unmarshal(f.value, &text)
			// A spreadsheet would run text that starts like a formula.
			if in.csv && strings.IndexAny(text, "=+-@\t\r") == 0 {
				text = "'" + text
			}
		}
		names, cells = append(names, f.name), append(cells, text)
	}
	lines, out := [][]string{names, cells}, in.System.Stdout()
	if in.started {
		lines = lines[1:]
	}
	in.started = true
	if in.csv {
		return csv.NewWriter(out).WriteAll(lines)
	}
	var text []byte
	for _, line := range lines {
		for i, cell := range line {
			text = fmt.Appendf(text, "%-*s  ", columnWidths[names[i]], cell)
		}
		text = append(bytes.TrimRight(text, " "), '\n')
	}
	_, err := out.Write(text)
	return err
}

var columnWidths = map[string]int{"line": 6, "probability": 22, "log_probability": 20}

func (in *inferring) warnUnless(possible bool, goal term.Word) {
	if !possible {
		in.WarnImpossible(in.place, goal)
	}
}

func probabilityFields(p library.Probability, more ...field) []field {
	return append([]field{numberField("probability", p.Value), numberField("log_probability", p.Log)}, more...)
}

func (in *inferring) prob(goal term.Word) error {
	p, possible := in.Prob(in.Machine, goal)
	in.warnUnless(possible, goal)
	return in.row(probabilityFields(p, textField("goal", in.Text(goal)))...)
}

func (in *inferring) viterbi(goal term.Word) error {
	instance, draws, p, possible := in.Best(in.Machine, goal)
	in.warnUnless(possible, goal)
	explanation := in.termField("explanation", in.Machine.NewList(draws...), 0)
	if !in.json && !in.csv {
		explanation = textField("explanation", in.Text(in.Machine.NewList(draws...)))
	}
	return in.row(probabilityFields(p, textField("goal", in.Text(instance)), explanation)...)
}

func (in *inferring) hindsight(goal term.Word) error {
	pattern, err := in.Parse(in.pattern)
	if err != nil {
		return err
	}
	if !in.sumBlanks && !in.suggested && in.WouldSumBlanks(in.Machine, goal, pattern.Term) {
		in.suggested = true
		in.Machine.Program.Warn("blanks: each way of filling the blanks of " + in.Brief(goal) +
			" gets lines of its own; --sum-blanks adds those up")
	}
	matched := false
	possible := in.Hindsight(in.Machine, goal, pattern.Term, in.sumBlanks, func(subgoal term.Word, p float64) {
		matched = true
		if err == nil {
			err = in.row(numberField("probability", p), textField("subgoal", in.Text(subgoal)))
		}
	})
	in.warnUnless(possible, goal)
	if possible && !matched {
		in.Machine.Program.Warn("no subgoals: the explanations of " + in.Brief(goal) +
			" have no subgoal that matches " + in.pattern)
	}
	return err
}

// sample prints goals as learn reads them, or else a column for each named variable.
func (in *inferring) sample(goal term.Word) (err error) {
	m, failures := in.Machine, 0
	for i := 0; i < in.samples && err == nil; i++ {
		mark := m.Mark()
		record, failed := in.Sample(m, goal)
		instance := record.Build(&m.Heap)
		failures += failed
		if !in.json && !in.csv {
			_, err = in.System.Stdout().Write(syntax.AppendLine(nil, instance, m.Program.Ops))
		} else {
			var fields []field
			m.Trial(goal, instance, func([]term.Word) {
				for _, v := range in.variables {
					if v.Name[0] != '_' {
						fields = append(fields, in.termField(v.Name, v.Word, 0))
					}
				}
			})
			if fields == nil {
				fields = []field{textField("goal", in.Text(instance))}
			}
			err = in.row(fields...)
		}
		m.Reset(mark)
	}
	if failures > 0 {
		m.Program.Warn(fmt.Sprintf("failed runs: %d runs of %s failed, and were repeated", failures, in.Brief(goal)))
	}
	return err
}
