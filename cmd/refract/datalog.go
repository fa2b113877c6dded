package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/gdatalog"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/table"
	"github.com/refract-plp/refract/library"
)

// fewAccepted is the number of runs below which standard errors cannot be trusted.
const fewAccepted = 100

// generative is the command for generative Datalog, with its options.
type generative struct {
	*library.Session
	given                           func(flag string) bool
	options                         gdatalog.Options
	tables                          table.Options
	facts                           []string
	chase, output                   string
	exact, check, existential, json bool
	samples, worlds                 int
	seed                            int64
}

func datalogCommand(h *host) *cobra.Command {
	g := &generative{}
	command := &cobra.Command{Use: "datalog FILE", Short: "Query and sample generative Datalog programs", Args: cobra.ExactArgs(1),
		Example: "  refract datalog examples/burglary.gdl --query Alarm --exact\n  refract datalog examples/salary.gdl --query Income --samples 10000 --seed 1"}
	command.RunE = h.with(false, func(s *library.Session, args []string) error {
		var full atomic.Bool
		defer watchMemory(s.Machine.Program.MemoryLimit, &full)()
		g.Session, g.options.Interrupted = s, func() bool { return full.Load() || s.Machine.Program.Interrupted() }
		switch err := g.run(args[0]); {
		case !errors.Is(err, gdatalog.ErrInterrupted):
			return err
		case full.Load():
			return fmt.Errorf("the facts need more than %s of memory; --memory-limit allows more", h.memoryLimit)
		}
		return engine.ErrInterrupted
	})
	flags := command.Flags()
	g.given = flags.Changed
	flags.StringSliceVar(&g.options.Queries, "query", nil, "report the relation `REL`; may be repeated (default: all that are derived or uncertain)")
	flags.BoolVar(&g.exact, "exact", false, "compute exact probabilities; the choices must be finite")
	flags.IntVar(&g.samples, "samples", 0, "estimate probabilities from `N` runs")
	flags.IntVar(&g.worlds, "worlds", 0, "write `N` sampled databases as CSV, or with --json as JSON Lines")
	flags.BoolVar(&g.check, "check", false, "say whether the program is weakly acyclic, and so always ends")
	flags.BoolVar(&g.existential, "existential", false, "print the translation to existential Datalog")
	flags.BoolVar(&g.json, "json", false, "print the result as JSON")
	flags.StringVar(&g.output, "output", "", "write the result to `FILE`")
	flags.Int64Var(&g.seed, "seed", 0, "make the result repeatable")
	flags.StringVar(&g.chase, "chase", "parallel", "fire rules in the `MODE` sequential or parallel; the distribution is the same")
	flags.IntVar(&g.options.MaxSteps, "max-steps", gdatalog.DefaultMaxSteps, "count a run as diverged once recursion that invents values has added over `N` facts")
	flags.StringArrayVar(&g.facts, "facts", nil, "load a relation from CSV, TSV, xlsx or JSON Lines, given as `REL=FILE`; may be repeated")
	defineTableOptions(flags, &g.tables)
	return command
}

// watchMemory sets full if the live heap passes a limit.
func watchMemory(limit int64, full *atomic.Bool) (stop func()) {
	debug.SetMemoryLimit(limit)
	done := make(chan struct{})
	go func() {
		for live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}; !full.Load(); {
			select {
			case <-done:
				return
			case <-time.After(20 * time.Millisecond):
				metrics.Read(live)
				full.Store(live[0].Value.Uint64() > uint64(limit))
			}
		}
	}()
	return func() { close(done) }
}

func (g *generative) checkOptions() error {
	modes := 0
	for _, chosen := range []bool{g.exact, g.check, g.existential, g.given("samples"), g.given("worlds")} {
		if chosen {
			modes++
		}
	}
	switch {
	case modes != 1:
		return errors.New("choose one of --exact, --samples N, --worlds N, --check and --existential")
	case g.given("samples") && g.samples < 1 || g.given("worlds") && g.worlds < 1 || g.given("header-line") && g.tables.HeaderLine < 1 || g.options.MaxSteps < 1:
		return errors.New("--samples, --worlds, --max-steps and --header-line take positive numbers")
	case g.chase != "sequential" && g.chase != "parallel":
		return fmt.Errorf("--chase takes sequential or parallel, not %q", g.chase)
	case g.tables.NoHeader && g.given("header-line"):
		return errors.New("--no-header and --header-line contradict each other")
	}
	return nil
}

func (g *generative) run(file string) error {
	if err := g.checkOptions(); err != nil {
		return err
	}
	text, err := g.System.Files.ReadProgram(file)
	if err != nil {
		return err
	}
	program, err := gdatalog.Parse(file, text, g.System.Files.Limits)
	if err != nil {
		return err
	}
	if err := program.CheckStrata(); err != nil {
		return err
	}
	for _, option := range g.facts {
		if err := g.load(program, option); err != nil {
			return err
		}
	}
	if g.output != "" {
		lost := source.WriteAtomic(g.output, func(out io.Writer) error {
			err = g.answer(out, program)
			return err
		})
		return cmp.Or(err, lost)
	}
	return g.answer(g.System.Stdout(), program)
}

func (g *generative) load(program *gdatalog.Program, option string) error {
	name, file, _ := strings.Cut(option, "=")
	if name == "" || file == "" {
		return fmt.Errorf("--facts takes REL=FILE, as in House=houses.csv, not %q", option)
	}
	g.tables.Width = program.Arity(name)
	data, err := g.OpenData(file)
	if err != nil {
		return err
	}
	rows, err := table.Read(data, cmp.Or(table.Detect(file, data.Start), "csv"), g.tables)
	if err != nil {
		return err
	}
	fault := program.Load(name, rows)
	for _, note := range rows.Notes {
		if _, err := fmt.Fprintf(g.System.Stderr(), "%s: %s\n", file, note); err != nil {
			return err
		}
	}
	return fault
}

func (g *generative) answer(out io.Writer, program *gdatalog.Program) error {
	switch {
	case g.check:
		return g.printCycle(out, program.Cycle())
	case g.existential && g.json:
		return printJSON(out, programReport{Program: program.Existential()})
	case g.existential:
		_, err := io.WriteString(out, program.Existential())
		return err
	}
	if !g.given("seed") {
		g.seed = rand.Int64()
	}
	g.options.Sequential, g.options.Threads = g.chase == "sequential", runtime.GOMAXPROCS(0)
	model, err := gdatalog.Compile(program, g.options)
	if err != nil {
		return err
	}
	var result *gdatalog.Result
	switch {
	case g.worlds > 0:
		endless, err := model.WriteWorlds(out, g.worlds, uint64(g.seed), g.json)
		g.warnOfLimit(endless > 0)
		return err
	case g.exact:
		result, err = model.Exact()
	default:
		result, err = model.Sample(g.samples, uint64(g.seed))
	}
	if err != nil {
		return err
	}
	g.warnOfLimit(result.Diverged.Probability > 0)
	if !g.exact && result.Constrained && result.Accepted < fewAccepted {
		g.Machine.Program.Warn(fmt.Sprintf("only %d runs satisfied the constraints, so the estimates and their errors are rough", result.Accepted))
	}
	if result.Evidence.Probability == 0 {
		g.Machine.Program.Warn(fmt.Sprintf("the evidence is too small to print, but not 0: its logarithm is %.10g", result.LogEvidence))
	}
	if g.json {
		return g.printReport(out, result, program.Cycle() != nil)
	}
	return printTable(out, g.tabulate(result, program.Cycle() != nil))
}

func (g *generative) warnOfLimit(reached bool) {
	if reached {
		g.Machine.Program.Warn(fmt.Sprintf("runs that passed %d steps count as diverged; --max-steps sets the limit, and --check shows the cycle", g.options.MaxSteps))
	}
}

func (g *generative) printCycle(out io.Writer, cycle []gdatalog.Link) error {
	if g.json {
		return printJSON(out, struct {
			WeaklyAcyclic bool            `json:"weakly_acyclic"`
			Cycle         []gdatalog.Link `json:"cycle,omitempty"`
		}{cycle == nil, cycle})
	}
	if cycle == nil {
		return printTable(out, "The program is weakly acyclic, so every run ends.\n")
	}
	text := "The program is not weakly acyclic, so a run may never end. Values go round these columns:\n"
	for _, link := range cycle {
		how := "copies the value"
		if link.Invents {
			how = "makes a new value"
		}
		text += fmt.Sprintf("  %s -> %s\tline %d %s\n", link.From, link.To, link.Line, how)
	}
	return printTable(out, text+fmt.Sprintf("A run counts as diverged after %d steps (--max-steps).\n", g.options.MaxSteps))
}

func (g *generative) printReport(out io.Writer, result *gdatalog.Result, limited bool) error {
	type column struct {
		Column    int                `json:"column"`
		Values    int                `json:"values"`
		Mean      float64            `json:"mean"`
		MeanError float64            `json:"mean_standard_error"`
		Variance  float64            `json:"variance"`
		Quantiles map[string]float64 `json:"quantiles"`
	}
	type summary struct {
		Probability float64  `json:"probability"`
		Error       float64  `json:"standard_error"`
		Columns     []column `json:"columns"`
	}
	type figures struct {
		Facts    map[string]float64 `json:"facts"`
		Diverged float64            `json:"diverged"`
		Evidence float64            `json:"evidence"`
	}
	report := struct {
		figures
		LogEvidence float64            `json:"log_evidence,omitempty"`
		Errors      *figures           `json:"standard_errors,omitempty"`
		Summaries   map[string]summary `json:"summaries,omitempty"`
		Samples     int                `json:"samples,omitempty"`
		Accepted    *int               `json:"accepted,omitempty"`
		MaxSteps    int                `json:"max_steps,omitempty"`
	}{figures: figures{map[string]float64{}, result.Diverged.Probability, result.Evidence.Probability},
		LogEvidence: result.LogEvidence, Summaries: map[string]summary{}, Samples: g.samples}
	if limited {
		report.MaxSteps = g.options.MaxSteps
	}
	if !g.exact {
		report.Errors, report.Accepted = &figures{map[string]float64{}, result.Diverged.Error, result.Evidence.Error}, &result.Accepted
	}
	for _, f := range result.Facts {
		if report.Facts[f.Text] = f.Probability; !g.exact {
			report.Errors.Facts[f.Text] = f.Error
		}
	}
	for _, s := range result.Summaries {
		var columns []column
		for _, c := range s.Columns {
			if math.IsInf(c.Variance, 0) || math.IsNaN(c.Variance) {
				return fmt.Errorf("the variance of column %d of %s is too large for a number", c.Number, s.Text)
			}
			quantiles := map[string]float64{}
			for i, level := range gdatalog.QuantileLevels {
				quantiles[strconv.FormatFloat(level, 'f', -1, 64)] = c.Quantiles[i]
			}
			columns = append(columns, column{c.Number, c.Values, c.Mean, c.MeanError, c.Variance, quantiles})
		}
		report.Summaries[s.Text] = summary{s.Probability, s.Error, columns}
	}
	return printJSON(out, report)
}

func (g *generative) tabulate(result *gdatalog.Result, limited bool) string {
	var text strings.Builder
	line := func(name string, e gdatalog.Estimate) {
		if g.exact {
			fmt.Fprintf(&text, "%.10g\t%s\n", e.Probability, name)
		} else {
			fmt.Fprintf(&text, "%.6g\t%.2g\t%s\n", e.Probability, e.Error, name)
		}
	}
	if text.WriteString("probability\t"); !g.exact {
		text.WriteString("std. error\t")
	}
	text.WriteString("fact\n")
	for _, f := range result.Facts {
		line(f.Text, f.Estimate)
	}
	for _, s := range result.Summaries {
		line(s.Text, s.Estimate)
	}
	if limited {
		line(fmt.Sprintf("(diverged: over %d steps)", g.options.MaxSteps), result.Diverged)
	}
	if result.Constrained {
		line("(evidence)", result.Evidence)
	}
	if len(result.Summaries) > 0 {
		text.WriteString("\nfact\tcolumn\tmean\tstd. error\tvariance")
		for _, level := range gdatalog.QuantileLevels {
			fmt.Fprintf(&text, "\t%g%%", 100*level)
		}
		text.WriteString("\n")
	}
	for _, s := range result.Summaries {
		for _, c := range s.Columns {
			fmt.Fprintf(&text, "%s\t%d\t%.6g\t%.2g\t%.6g", s.Text, c.Number, c.Mean, c.MeanError, c.Variance)
			for _, q := range c.Quantiles {
				fmt.Fprintf(&text, "\t%.6g", q)
			}
			text.WriteString("\n")
		}
	}
	return text.String()
}
