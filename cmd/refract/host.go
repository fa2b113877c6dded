package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/library"
)

const mostThreads = 4096

// host holds the options of every command, and runs a command's work in a session.
type host struct {
	ending
	profile                  profile
	memoryLimit, longestLine string
	threads, nesting         int
	timeout                  time.Duration
	stats, lenient           bool
	// quiet drops all output, as every rank but the first does.
	quiet bool
}

func newHost() *host {
	h := &host{}
	h.screen.progress.Terminal = os.Stderr
	return h
}

func (h *host) define(flags *pflag.FlagSet) {
	flags.StringVar(&h.memoryLimit, "memory-limit", fmt.Sprintf("%dG", engine.DefaultMemoryLimit>>30),
		"most memory for the whole command, as in 512M or 16G")
	flags.StringVar(&h.longestLine, "max-line", fmt.Sprintf("%dM", source.DefaultLine>>20),
		"most bytes in a line of a file")
	flags.IntVar(&h.nesting, "max-nesting", source.DefaultNesting, "most levels in an expression of BLOG or Datalog")
	flags.DurationVar(&h.timeout, "timeout", 0, "give up after this long, as in 90s or 2h; by default never")
	flags.IntVar(&h.threads, "threads", runtime.GOMAXPROCS(0), "use `N` cores; the results are the same for any N")
	flags.BoolVar(&h.stats, "stats", false, "report time and memory by phase, and table size by predicate")
	flags.StringVar(&h.profile.path, "cpuprofile", "", "write a profile for go tool pprof to `FILE`")
	flags.BoolVar(&h.lenient, "lenient", false,
		"go on after a syntax error, a missing file, a failed directive or a deleted flag, and report each")
}

// begin runs before every command, also one that needs no session.
func (h *host) begin(command *cobra.Command, _ []string) error {
	if h.timeout < 0 {
		return fmt.Errorf("--timeout takes a time such as 90s or 2h, or 0 for none, not %v", h.timeout)
	}
	h.learns = command.Name() == "learn"
	h.watchSignals()
	if runsNoProgram(command) {
		warnWithoutSession(command)
	}
	if h.timeout > 0 {
		late := fmt.Errorf("the time limit of %v has passed; --timeout sets it", h.timeout)
		time.AfterFunc(h.timeout, func() { h.stop(late) })
	}
	return nil
}

func runsNoProgram(command *cobra.Command) bool {
	if !command.HasParent() {
		return false
	}
	top := strings.Fields(command.CommandPath())[1]
	return command.HasSubCommands() || top == "examples" || top == "help" || top == "completion"
}

func (h *host) options() (o library.Options, err error) {
	if h.threads < 1 || h.threads > mostThreads {
		return o, fmt.Errorf("--threads takes a number from 1 to %d, not %d", mostThreads, h.threads)
	}
	if h.nesting < 1 || h.nesting > source.MostNesting {
		return o, fmt.Errorf("--max-nesting takes a number from 1 to %d, not %d", source.MostNesting, h.nesting)
	}
	o = library.Options{Threads: h.threads, Stats: h.stats, Lenient: h.lenient, Interactive: isTerminal(os.Stdin),
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Limits: source.Limits{Nesting: h.nesting}}
	if h.quiet {
		o.Stdout, o.Stderr = io.Discard, io.Discard
	}
	o.Progress = h.follower()
	o.MemoryLimit, err = parseSize("memory-limit", h.memoryLimit, iso.LeastMemoryLimit>>20, "M")
	if err != nil {
		return o, err
	}
	o.Limits.Line, err = parseSize("max-line", h.longestLine, 1, "K")
	return o, err
}

// follower returns what draws the progress line and notices the first update of learning, or nil if neither is needed.
func (h *host) follower() func(stage string, done, total int, detail string) {
	shows := !h.quiet && isSmart(os.Stderr)
	if !shows && !h.learns {
		return nil
	}
	return func(stage string, done, total int, detail string) {
		if h.learns && stage == "update" {
			h.hasResult.Store(true)
		}
		if shows {
			h.screen.progress.Update(stage, done, total, detail)
		}
	}
}

// commandWork is what a command does with its session and its arguments.
type commandWork func(s *library.Session, args []string) error

// with wraps a command's work in a session, which signals and the timeout interrupt.
func (h *host) with(work commandWork) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		session, err := h.open(command, args)
		if err != nil {
			return err
		}
		h.attach(session.Machine.Program.Interrupt, func() error {
			return errors.Join(session.System.Flush(), h.profile.save(session.System.Files, false))
		})
		h.warnOfCommonOptions(session.Machine.Program.Warn, command)

		err = bounded(session, h.abort, func() error { return work(session, args) })

		if lost := h.profile.save(session.System.Files, statusOf(err) == 0); lost != nil {
			err = errors.Join(withoutHalt(err), lost)
		}
		if h.stats {
			err = errors.Join(err, session.WriteStats(session.System.Stderr()))
		}
		h.detach()
		return h.withLostOutput(err, session.Close())
	}
}

// open checks the options and the outputs, and starts a session that reads no file that is an output.
func (h *host) open(command *cobra.Command, args []string) (*library.Session, error) {
	options, err := h.options()
	if err != nil {
		return nil, err
	}
	var outputs destinations
	if h.quiet {
		h.profile.path = ""
	} else {
		outputs, err = checkOutputs(command, args)
	}
	if err != nil {
		return nil, err
	}
	// Go's collector keeps to that many cores too.
	runtime.GOMAXPROCS(min(h.threads, runtime.GOMAXPROCS(0)))
	session, err := library.New(options)
	if err != nil {
		return nil, err
	}
	session.System.Files.Reading = h.sparing(outputs)
	// A model may go on from the parameters that its last run saved, and --out then saves all that it has restored.
	isOut := func(d destination) bool { return d.option == "out" }
	session.System.Files.Restoring = h.sparing(slices.DeleteFunc(slices.Clone(outputs), isOut))
	// A stream keeps the error of a failed flush, and gives it again when it is closed.
	session.System.Files.Writing = func() { _ = session.System.Flush() }
	if err := h.profile.start(); err != nil {
		return nil, errors.Join(err, session.Close())
	}
	return session, nil
}

// sparing returns what ends the process if an input is one of the outputs. That is no error of Prolog's, since catch/3
// and --lenient would go on after one.
func (h *host) sparing(outputs destinations) func(input string) {
	return func(input string) {
		if err := outputs.spareFile(input); err != nil {
			h.detach()
			h.abort(err)
		}
	}
}

// withoutHalt drops a halt, whose status would hide an error that came after it.
func withoutHalt(err error) error {
	var halt *engine.Halt
	if errors.As(err, &halt) {
		return nil
	}
	return err
}

// withLostOutput chooses between the error of the work and that of writing out its last output. Lost output matters
// more than a halt's status, but must not hide that a result of learning was not saved.
func (h *host) withLostOutput(err, lost error) error {
	if lost == nil || h.learns && withoutHalt(err) != nil {
		return err
	}
	return fmt.Errorf("output was lost: %w", lost)
}

func parseSize(option, text string, least float64, unit string) (int64, error) {
	scale := func(unit byte) float64 { return math.Pow(1024, float64(1+strings.IndexByte("KMGT", unit))) }
	number, factor := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "B"), "I"), 1.0
	if i := strings.IndexAny(number, "KMGT"); i >= 0 && i == len(number)-1 {
		number, factor = number[:i], scale(number[i])
	}
	size, err := strconv.ParseFloat(number, 64)
	size *= factor
	if err != nil || !(size >= least*scale(unit[0]) && size < 1<<59) {
		return 0, fmt.Errorf("--%s takes a size of at least %g%s, as in 512M or 16G, not %q", option, least, unit, text)
	}
	return int64(size), nil
}
