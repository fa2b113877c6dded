package main

import (
	"bufio"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/gdatalog"
)

// datalogReport prints a result a fact at a time, since there may be millions. Errors stay in out until it is flushed.
type datalogReport struct {
	*generative
	*gdatalog.Result
	// limited says that runs may pass the step limit.
	limited bool
	out     *bufio.Writer
}

type columnJSON struct {
	Column int     `json:"column"`
	Values int     `json:"values"`
	Mean   float64 `json:"mean"`
	// MeanError is null if a single run gave all the values.
	MeanError  *float64           `json:"mean_standard_error"`
	Variance   float64            `json:"variance"`
	Quantiles  map[string]float64 `json:"quantiles"`
	Unreliable bool               `json:"unreliable,omitempty"`
}

type summaryJSON struct {
	Probability float64      `json:"probability"`
	Error       float64      `json:"standard_error"`
	Columns     []columnJSON `json:"columns"`
}

func summaryOf(s gdatalog.Summary) summaryJSON {
	summary := summaryJSON{Probability: s.Probability, Error: s.Error}
	for _, c := range s.Columns {
		column := columnJSON{Column: c.Number, Values: c.Values, Mean: c.Mean, Variance: c.Variance,
			Quantiles: map[string]float64{}, Unreliable: c.Runs < gdatalog.FewRuns}
		if c.Runs > 1 {
			column.MeanError = &c.MeanError
		}
		for i, level := range gdatalog.QuantileLevels {
			column.Quantiles[strconv.FormatFloat(level, 'f', -1, 64)] = c.Quantiles[i]
		}
		summary.Columns = append(summary.Columns, column)
	}
	return summary
}

// writeFigures writes the start of an object with one figure of each estimate.
func (r datalogReport) writeFigures(figure func(gdatalog.Estimate) float64) error {
	_, _ = r.out.WriteString(`{"facts":{`)
	for i, f := range r.Facts {
		if r.options.Interrupted() {
			return gdatalog.ErrInterrupted
		}
		writeMember(r.out, ","[:min(i, 1)], f.Text, figure(f.Estimate))
	}
	writeMember(r.out, "},", "diverged", figure(r.Diverged))
	writeMember(r.out, ",", "evidence", figure(r.Evidence))
	return nil
}

func (r datalogReport) printJSON() error {
	for _, s := range r.Summaries {
		for _, c := range s.Columns {
			if math.IsInf(c.Variance, 0) || math.IsNaN(c.Variance) {
				return fmt.Errorf("the variance of column %d of %s is too large for a number", c.Number, s.Text)
			}
		}
	}
	if err := r.writeFigures(func(e gdatalog.Estimate) float64 { return e.Probability }); err != nil {
		return err
	}
	if r.LogEvidence != 0 {
		writeMember(r.out, ",", "log_evidence", r.LogEvidence)
	}
	if !r.exact {
		if err := r.writeSampling(); err != nil {
			return err
		}
	}
	if r.limited {
		writeMember(r.out, ",", "max_steps", r.options.MaxSteps)
	}
	_, _ = r.out.WriteString("}\n")
	return r.out.Flush()
}

// writeSampling writes the members that only estimates have.
func (r datalogReport) writeSampling() error {
	_, _ = r.out.WriteString(`,"standard_errors":`)
	if err := r.writeFigures(func(e gdatalog.Estimate) float64 { return e.Error }); err != nil {
		return err
	}
	before := `},"summaries":{`
	for _, s := range r.Summaries {
		if r.options.Interrupted() {
			return gdatalog.ErrInterrupted
		}
		writeMember(r.out, before, s.Text, summaryOf(s))
		before = ","
	}
	writeMember(r.out, "},", "samples", r.samples)
	writeMember(r.out, ",", "accepted", r.Accepted)
	if r.Unreliable {
		writeMember(r.out, ",", "unreliable", true)
	}
	return nil
}

func errorText(standardError float64, unreliable bool) string {
	if unreliable {
		return "unreliable"
	}
	return strconv.FormatFloat(standardError, 'g', 2, 64)
}

func (r datalogReport) factRows(yield func([]string) bool) {
	row := func(name string, e gdatalog.Estimate, unreliable bool) bool {
		if r.exact {
			return yield([]string{strconv.FormatFloat(e.Probability, 'g', 10, 64), name})
		}
		return yield([]string{strconv.FormatFloat(e.Probability, 'g', 6, 64), errorText(e.Error, unreliable), name})
	}
	header := []string{"probability", "std. error", "fact"}
	if r.exact {
		header = []string{"probability", "fact"}
	}
	more := yield(header)
	for i := 0; i < len(r.Facts) && more; i++ {
		// A fact that needs no draw has no error, however few the runs.
		more = row(r.Facts[i].Text, r.Facts[i].Estimate, r.Unreliable && r.Facts[i].Error > 0)
	}
	for i := 0; i < len(r.Summaries) && more; i++ {
		more = row(r.Summaries[i].Text, r.Summaries[i].Estimate, r.Unreliable)
	}
	// All runs count for these two.
	few := r.samples < gdatalog.FewRuns
	if r.limited && more {
		more = row(fmt.Sprintf("(diverged: over %d steps)", r.options.MaxSteps), r.Diverged, few)
	}
	if r.Constrained && more {
		row("(evidence)", r.Evidence, few)
	}
}

func (r datalogReport) summaryRows(yield func([]string) bool) {
	header := strings.Split("fact,column,mean,std. error,variance", ",")
	for _, level := range gdatalog.QuantileLevels {
		header = append(header, fmt.Sprintf("%g%%", 100*level))
	}
	if !yield(header) {
		return
	}
	figure := func(x float64) string { return strconv.FormatFloat(x, 'g', 6, 64) }
	for _, s := range r.Summaries {
		for _, c := range s.Columns {
			row := []string{s.Text, strconv.Itoa(c.Number), figure(c.Mean),
				errorText(c.MeanError, c.Runs < gdatalog.FewRuns),
				figure(c.Variance)}
			for _, q := range c.Quantiles {
				row = append(row, figure(q))
			}
			if !yield(row) {
				return
			}
		}
	}
}

func (r datalogReport) printTables() error {
	err := printRows(r.out, r.factRows, r.options.Interrupted)
	if err == nil && len(r.Summaries) > 0 {
		_ = r.out.WriteByte('\n')
		err = printRows(r.out, r.summaryRows, r.options.Interrupted)
	}
	return err
}
