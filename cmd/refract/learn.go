package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/internal/cluster"
	"github.com/refract-plp/refract/library"
)

type learning struct {
	host                    *host
	ranks                   cluster.Cluster
	mpi                     bool
	checkpoint              library.Checkpoint
	data                    dataOptions
	command                 *cobra.Command
	seed                    int64
	restarts, maxIterations int
	epsilon                 float64
	assignments             []string
	out, method, test, page string
	json, intervals         bool
	request                 library.Request
}

func learnCommand(h *host) *cobra.Command {
	l := &learning{host: h}
	l.command = &cobra.Command{
		Use:     "learn MODEL DATA",
		Short:   "Estimate a model's parameters from goals, a table, sequences or text",
		Example: "  refract learn examples/blood_type.psm examples/blood_type.dat --seed 1 --out blood_type.sw",
		Args:    cobra.ExactArgs(2),
		RunE:    l.start,
	}
	flags := l.command.Flags()
	flags.Int64Var(&l.seed, "seed", 0, "make the random start, and so the result, repeatable")
	flags.IntVar(&l.restarts, "restarts", 1, "run EM this many times and keep the best")
	flags.IntVar(&l.maxIterations, "max-iterations", 10000, "most updates in one run; 0 is no limit")
	flags.Float64Var(&l.epsilon, "epsilon", 1e-4, "stop when an update gains no more log likelihood than this")
	flags.StringArrayVar(&l.assignments, "set", nil, "set a PRISM flag, as `FLAG=VALUE`; may be repeated")
	flags.StringVar(&l.out, "out", "", "save the parameters to this `FILE`, for restore_sw/1")
	flags.BoolVar(&l.request.IgnoreFailure, "ignore-failure", false,
		"do not correct for failure, though the model defines failure/0")
	flags.StringVar(&l.method, "method", "em",
		"em, vb (variational Bayes), viterbi (Viterbi training) or daem (annealed EM)")
	flags.StringVar(&l.test, "test", "", "report the log likelihood of the held-out data in `FILE`")
	flags.IntVar(&l.request.Folds, "folds", 0, "cross-validate on `K` folds")
	flags.BoolVar(&l.intervals, "intervals", false, "give a bootstrap interval for each parameter")
	flags.IntVar(&l.request.Replicates, "replicates", 200, "resample the data `N` times for --intervals")
	flags.Float64Var(&l.request.Level, "level", 0.95, "the share of the replicates that an interval holds")
	flags.StringVar(&l.page, "report", "",
		"write a page with learning curves, parameters and the worst goals to `FILE`")
	flags.StringVar(&l.checkpoint.Path, "checkpoint", "",
		"save the state of learning to `FILE`, and resume from it if it exists")
	flags.DurationVar(&l.checkpoint.Every, "checkpoint-every", time.Minute, "the time between two checkpoints")
	flags.BoolVar(&l.mpi, "mpi", false, "share the data among the ranks that mpirun has started")
	l.data.define(flags)
	flags.StringVar(&l.data.Count, "count", "", "the `COLUMN` that says how often each row was seen")
	flags.BoolVar(&l.json, "json", false, "print the result as JSON")
	return l.command
}

// start runs the command alone, or as one of the ranks of a job.
func (l *learning) start(command *cobra.Command, args []string) error {
	if !l.mpi {
		return l.runOn(cluster.Single{}, args)
	}
	return l.host.onRanks(func(ranks cluster.Cluster) error {
		if !command.Flags().Changed("threads") {
			l.host.threads = 1
		}
		if !command.Flags().Changed("seed") {
			l.seed, _ = strconv.ParseInt(ranks.Gather(fmt.Sprint(rand.Int64()))[0], 10, 64)
		}
		return l.runOn(ranks, args)
	})
}

func (l *learning) runOn(ranks cluster.Cluster, args []string) error {
	l.ranks = ranks
	started := false
	err := l.host.with(func(s *library.Session, args []string) error {
		started = true
		if err := cluster.Agree(ranks, s.Machine.Program.Cause(l.prepare(s, args))); err != nil {
			return l.host.settle(ranks, err)
		}
		return l.run(s, args)
	})(l.command, args)
	if !started {
		return l.host.settle(ranks, cluster.Agree(ranks, err))
	}
	return err
}

// prepare loads the model and the data.
func (l *learning) prepare(s *library.Session, args []string) error {
	if args[1] == "-" && l.mpi {
		return errors.New("--mpi needs the data in a file that every rank can read")
	}
	if err := l.check(); err != nil {
		return err
	}
	settings, err := l.settings()
	if err != nil {
		return err
	}
	// If the next number is the same after loading, the model's directives have drawn none.
	l.reseed(s)
	firstNumber := s.Model.Rand.Uint64()
	// The options hold while the model loads, and then override what it has set.
	if err := l.configure(s, append(commandDefaults(settings), settings...)); err != nil {
		return err
	}
	if err := s.Load(args[0]); err != nil {
		return err
	}
	modelDraws := s.Model.Rand.Uint64() != firstNumber
	if err := l.configure(s, settings); err != nil {
		return err
	}
	if err := l.readData(s, args[1]); err != nil {
		return err
	}
	l.warnOfOptions(s, settings, modelDraws)
	return nil
}

func (l *learning) readData(s *library.Session, path string) (err error) {
	if l.checkpoint.Path != "" {
		l.checkpoint.SeedGiven = l.command.Flags().Changed("seed")
		l.request.Checkpoint = &l.checkpoint
	}
	l.request.Data, err = l.data.read(s, path, l.ranks, l.mpi || l.checkpoint.Path != "")
	if err == nil && l.test != "" {
		l.request.Test, err = l.data.read(s, l.test, l.ranks, false)
	}
	return err
}

func (l *learning) run(s *library.Session, args []string) error {
	l.request.Diagnose, l.request.Ranks = l.page != "", l.ranks
	report, err := s.Learn(l.request)
	// The first rank sees only that learning was interrupted, and not that another rank's memory was the cause.
	if err == nil && report.Interrupted && l.ranks.Rank() > 0 {
		if cause := s.Machine.Program.Cause(engine.ErrInterrupted); !errors.Is(cause, engine.ErrInterrupted) {
			err = cause
		}
	}
	err = l.host.settle(l.ranks, s.Machine.Program.Cause(err))
	switch {
	case report == nil || l.ranks.Rank() > 0:
		return err
	case report.Interrupted && err == nil:
		err = fmt.Errorf("%w; these are the best parameters so far, and they have not converged", engine.ErrInterrupted)
		if l.checkpoint.Path != "" {
			err = fmt.Errorf("%w; the same command goes on from %s", err, l.checkpoint.Path)
		}
	case !report.Converged:
		s.Machine.Program.Warn(fmt.Sprintf("learning has not converged after %d updates; --max-iterations allows more",
			report.Iterations))
	}
	// If either the file or the printing fails, the other still keeps the result.
	if l.out != "" {
		err = errors.Join(err, s.SaveSwitches(l.out))
	}
	if l.page != "" {
		err = errors.Join(err, s.System.Files.WriteBytes(l.page, reportPage(args[0], args[1], report)))
	}
	var lost error
	if l.json {
		lost = printJSON(s.System.Stdout(), report)
	} else {
		lost = printTable(s.System.Stdout(), reportText(report))
	}
	// A closed pipe is passed over in silence, so it must not stand for another error.
	if err != nil && statusOf(lost) == statusClosedPipe {
		return err
	}
	return errors.Join(err, lost)
}

func reportText(report *library.Report) string {
	var text strings.Builder
	text.WriteString("switch\toutcome\tprobability")
	if len(report.Switches) > 0 && report.Switches[0].Low != nil {
		text.WriteString("\tlow\thigh")
	}
	for _, sw := range report.Switches {
		for i, outcome := range sw.Outcomes {
			fmt.Fprintf(&text, "\n%s\t%s\t%s", sw.Name, outcome, syntax.FormatFloat(sw.Probabilities[i]))
			if sw.Low != nil {
				fmt.Fprintf(&text, "\t%.6g\t%.6g", sw.Low[i], sw.High[i])
			}
			if sw.NoCounts {
				text.WriteString("\t(no counts)")
			}
		}
	}
	fmt.Fprintf(&text, "\n\nlog likelihood %s after %d updates\n",
		syntax.FormatFloat(report.LogLikelihood), report.Iterations)
	if report.Failure != nil {
		fmt.Fprintf(&text, "corrected for failure, which has probability %s\n", syntax.FormatFloat(*report.Failure))
	}
	if report.FreeEnergy != nil {
		fmt.Fprintf(&text, "free energy %s\n", syntax.FormatFloat(*report.FreeEnergy))
	}
	for i, held := range []*library.HeldOut{report.Test, report.Validation} {
		if held == nil {
			continue
		}
		value := math.Inf(-1)
		if held.LogLikelihood != nil {
			value = *held.LogLikelihood
		}
		fmt.Fprintf(&text, "%s log likelihood %s for %d observations, or %.6g each\n",
			[]string{"test", "cross-validated"}[i], syntax.FormatFloat(value), held.Observations,
			value/float64(held.Observations))
	}
	return text.String()
}
