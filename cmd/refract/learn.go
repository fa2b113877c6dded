package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/library"
)

type learning struct {
	command                 *cobra.Command
	seed                    int64
	restarts, maxIterations int
	epsilon                 float64
	settings                []string
	out                     string
	json, ignoreFailure     bool
}

func learnCommand(h *host) *cobra.Command {
	l := &learning{}
	l.command = &cobra.Command{
		Use:     "learn MODEL DATA",
		Short:   "Estimate a model's parameters from a file of goals",
		Example: "  refract learn examples/blood_type.psm examples/blood_type.dat --seed 1 --out blood_type.sw",
		Args:    cobra.ExactArgs(2),
		RunE:    h.with(false, l.run),
	}
	flags := l.command.Flags()
	flags.Int64Var(&l.seed, "seed", 0, "make the random start, and so the result, repeatable")
	flags.IntVar(&l.restarts, "restarts", 1, "run EM this many times and keep the best")
	flags.IntVar(&l.maxIterations, "max-iterations", 10000, "most updates in one run; 0 is no limit")
	flags.Float64Var(&l.epsilon, "epsilon", 1e-4, "stop when an update gains no more log likelihood than this")
	flags.StringArrayVar(&l.settings, "set", nil, "set a PRISM flag, as `FLAG=VALUE`; may be repeated")
	flags.StringVar(&l.out, "out", "", "save the parameters to this `FILE`, for restore_sw/1")
	flags.BoolVar(&l.ignoreFailure, "ignore-failure", false, "do not correct for failure, though the model defines failure/0")
	flags.BoolVar(&l.json, "json", false, "print the result as JSON")
	return l.command
}

// configure applies the options that were given.
func (l *learning) configure(s *library.Session) error {
	given, settings := l.command.Flags().Changed, l.settings
	if given("seed") {
		s.Model.Seed(uint64(l.seed))
	}
	for _, option := range [][2]string{{"restarts", "restart=" + strconv.Itoa(l.restarts)},
		{"max-iterations", "max_iterate=" + strconv.Itoa(l.maxIterations)}, {"epsilon", "epsilon=" + syntax.FormatFloat(l.epsilon)}} {
		if given(option[0]) {
			settings = append(settings, option[1])
		}
	}
	for _, setting := range settings {
		name, value, ok := strings.Cut(setting, "=")
		if !ok {
			return fmt.Errorf("--set takes FLAG=VALUE, not %q", setting)
		}
		if err := s.SetFlag(name, value); err != nil {
			return err
		}
	}
	return nil
}

func (l *learning) run(s *library.Session, args []string) error {
	// The options hold while the model loads, and then override what it has set.
	if err := l.configure(s); err != nil {
		return err
	}
	if err := s.Load(args[0]); err != nil {
		return err
	}
	if err := l.configure(s); err != nil {
		return err
	}
	report, err := s.LearnFile(args[1], l.ignoreFailure)
	if err != nil {
		return err
	}
	if !report.Converged {
		s.Machine.Program.Warn(fmt.Sprintf("EM has not converged after %d updates; --max-iterations allows more", report.Iterations))
	}
	// If either the file or the printing fails, the other still keeps the result.
	if l.out != "" {
		err = s.SaveSwitches(l.out)
	}
	if !l.json {
		return errors.Join(err, printReport(s.System.Stdout(), report))
	}
	encoder := json.NewEncoder(s.System.Stdout())
	encoder.SetEscapeHTML(false)
	return errors.Join(err, encoder.Encode(report))
}

func printReport(w io.Writer, report library.Report) error {
	var text strings.Builder
	text.WriteString("switch\toutcome\tprobability\n")
	for _, sw := range report.Switches {
		for i, outcome := range sw.Outcomes {
			fmt.Fprintf(&text, "%s\t%s\t%s\n", sw.Name, outcome, syntax.FormatFloat(sw.Probabilities[i]))
		}
	}
	fmt.Fprintf(&text, "\nlog likelihood %s after %d updates\n", syntax.FormatFloat(report.LogLikelihood), report.Iterations)
	if report.Failure != nil {
		fmt.Fprintf(&text, "corrected for failure, which has probability %s\n", syntax.FormatFloat(*report.Failure))
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	_, err := io.WriteString(table, text.String())
	return errors.Join(err, table.Flush())
}
