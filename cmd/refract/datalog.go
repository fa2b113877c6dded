package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/gdatalog"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/table"
	"github.com/refract-plp/refract/library"
)

// generative is the command for generative Datalog, with its options.
type generative struct {
	*library.Session
	flags   *pflag.FlagSet
	options gdatalog.Options
	tables  table.Options
	facts   []string
	// formats has that of each file of facts that has been loaded.
	formats                         []table.Format
	chase, output                   string
	exact, check, existential, json bool
	samples, worlds                 int
	seed                            int64
}

func datalogCommand(h *host) *cobra.Command {
	g := &generative{}
	command := &cobra.Command{Use: "datalog FILE", Short: "Query and sample generative Datalog programs", Args: cobra.ExactArgs(1),
		Example: "  refract datalog examples/burglary.gdl --query Alarm --exact\n  refract datalog examples/salary.gdl --query Income --samples 10000 --seed 1"}
	command.RunE = h.with(func(s *library.Session, args []string) error {
		g.Session, g.options.Interrupted = s, s.Machine.Program.Interrupted
		err := g.run(args[0])
		if errors.Is(err, gdatalog.ErrInterrupted) {
			return engine.ErrInterrupted
		}
		return err
	})
	flags := command.Flags()
	g.flags = flags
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

func (g *generative) given(option string) bool { return g.flags.Changed(option) }

func (g *generative) warnOfOptions(program *gdatalog.Program) {
	unused := func(reason string, names ...string) { warnUnused(g.Session, g.flags, reason, names...) }
	switch {
	case g.check:
		unused("with --check, which runs nothing", "query", "seed", "chase", "facts")
	case g.existential:
		unused("with --existential, which runs nothing", "query", "seed", "chase", "facts", "max-steps")
	case g.exact:
		unused("with --exact, which draws nothing", "seed", "chase")
	}
	if g.given("max-steps") && program.Cycle() == nil {
		unused("on a weakly acyclic program, whose runs all end", "max-steps")
	}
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
	program, err := gdatalog.Parse(file, text, g.System.Files.Limits, g.options.Interrupted)
	if err != nil {
		return err
	}
	if err := program.CheckStrata(); err != nil {
		return err
	}
	g.warnOfOptions(program)
	for _, option := range g.facts {
		if err := g.load(program, option); err != nil {
			return err
		}
	}
	subject := "the files of --facts"
	if len(g.facts) == 0 {
		subject = "a run without --facts"
	} else if len(g.facts) == 1 {
		_, subject, _ = strings.Cut(g.facts[0], "=")
	}
	warnOfDataOptions(g.Session, g.flags, subject, g.formats...)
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
	format := cmp.Or(table.Detect(file, data.Start), "csv")
	g.formats = append(g.formats, format)
	rows, err := table.Read(data, format, g.tables)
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
	g.options.OnlyRelevant = g.exact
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
	if result.Unreliable {
		counted := fmt.Sprintf("%d runs are too few", g.samples)
		if result.Constrained {
			counted = fmt.Sprintf("only %d of %d runs satisfied the constraints", result.Accepted, g.samples)
		}
		g.Machine.Program.Warn(fmt.Sprintf("%s, so the estimates are unreliable; their standard errors need %d",
			counted, gdatalog.FewRuns))
	}
	for _, warning := range result.Warnings {
		g.Machine.Program.Warn(warning)
	}
	if result.Evidence.Probability < 1e-300 {
		g.Machine.Program.Warn(fmt.Sprintf("the evidence is too small to print in full, but not 0: its logarithm is "+
			"%.10g", result.LogEvidence))
	}
	report := datalogReport{generative: g, Result: result, limited: program.Cycle() != nil, out: bufio.NewWriter(out)}
	if g.json {
		return report.printJSON()
	}
	return report.printTables()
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
