// Refract runs, queries and learns probabilistic logic programs.
//
// Each command opens one session, does its work and closes it. Results go to standard output, and
// everything else to standard error.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/internal/progress"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/library"
)

const (
	statusInterrupted = 130
	mostThreads       = 4096
)

func main() {
	var host host
	root := &cobra.Command{
		Use:           "refract [FILE]",
		Short:         "Sample, query and learn PRISM programs",
		Long:          "Refract samples, queries and learns PRISM programs.\nWith no command it loads FILE, if given, and answers queries at a ?- prompt.",
		Example:       "  refract examples/hmm.psm",
		Args:          cobra.MaximumNArgs(1),
		Version:       version(),
		SilenceErrors: true, SilenceUsage: true,
		RunE: host.with(true, repl),
	}
	root.PersistentFlags().StringVar(&host.memoryLimit, "memory-limit", fmt.Sprintf("%dG", engine.DefaultMemoryLimit>>30),
		"most memory for terms, stacks and tables, as in 512M or 16G")
	root.PersistentFlags().StringVar(&host.longestLine, "max-line", fmt.Sprintf("%dM", source.DefaultLine>>20), "most bytes in a line of a file")
	root.PersistentFlags().IntVar(&host.nesting, "max-nesting", source.DefaultNesting, "most levels in an expression of BLOG or Datalog")
	root.PersistentFlags().DurationVar(&host.timeout, "timeout", 0, "give up after this long, as in 90s or 2h; by default never")
	root.PersistentFlags().IntVar(&host.threads, "threads", runtime.GOMAXPROCS(0), "use `N` cores; the results are the same for any N")
	root.PersistentFlags().BoolVar(&host.stats, "stats", false, "report time and memory by phase, and table size by predicate")
	root.PersistentFlags().StringVar(&host.profile, "cpuprofile", "", "write a profile for go tool pprof to `FILE`")
	root.PersistentFlags().BoolVar(&host.lenient, "lenient", false, "go on after a syntax error, a missing file, a failed directive or a deleted flag, and report each")
	root.AddCommand(runCommand(&host), learnCommand(&host), focCommand(&host), slpCommand(&host), blogCommand(&host), checkCommand(&host), graphCommand(&host), examplesCommand())
	root.AddCommand(datalogCommand(&host))
	root.AddCommand(inferenceCommands(&host)...)
	err := root.Execute()
	// Every rank finds the same fault in the command line, before MPI has started. The first reports it.
	if rank := os.Getenv("OMPI_COMM_WORLD_RANK"); rank != "" && rank != "0" && slices.Contains(os.Args, "--mpi") {
		err = nil
	}
	os.Exit(status(err))
}

// status reports an error and returns the exit status for it.
func status(err error) int {
	var halt *engine.Halt
	switch {
	case err == nil:
		return 0
	case errors.As(err, &halt):
		return halt.Code
	}
	fmt.Fprintln(os.Stderr, "refract:", err)
	if errors.Is(err, engine.ErrInterrupted) {
		return statusInterrupted
	}
	return 1
}

// host holds the options of every command.
type host struct {
	memoryLimit, longestLine, profile string
	threads, nesting                  int
	timeout                           time.Duration
	// saves says that a request to terminate should let the command save its work. quiet drops all output.
	saves, quiet   bool
	stats, lenient bool
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func isSmart(file *os.File) bool { return isTerminal(file) && os.Getenv("TERM") != "dumb" }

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
	} else if isSmart(os.Stderr) {
		o.Progress = (&progress.Display{Terminal: os.Stderr}).Update
	}
	if o.MemoryLimit, err = parseSize("memory-limit", h.memoryLimit, iso.LeastMemoryLimit>>20, "M"); err == nil {
		o.Limits.Line, err = parseSize("max-line", h.longestLine, 1, "K")
	}
	return o, err
}

// with wraps a command's work in a session that Ctrl-C interrupts.
func (h *host) with(interactive bool, work func(*library.Session, []string) error) func(*cobra.Command, []string) error {
	return func(_ *cobra.Command, args []string) error {
		options, err := h.options()
		if err != nil {
			return err
		}
		// Go's collector keeps to that many cores too.
		runtime.GOMAXPROCS(min(h.threads, runtime.GOMAXPROCS(0)))
		session, err := library.New(options)
		if err != nil {
			return err
		}
		interrupts := make(chan os.Signal, 1)
		signal.Notify(interrupts, os.Interrupt)
		if h.saves {
			signal.Notify(interrupts, syscall.SIGTERM)
		}
		go func() {
			for range interrupts {
				if session.Machine.Program.Interrupt(); !interactive {
					// A second Ctrl-C then ends even a run that is waiting for input.
					signal.Stop(interrupts)
				}
			}
		}()
		err = h.timed(session, func() error { return h.profiled(func() error { return work(session, args) }) })
		if h.stats {
			err = errors.Join(err, session.WriteStats(session.System.Stderr()))
		}
		// Lost output matters more than a halt's status.
		if lost := session.Close(); lost != nil {
			return fmt.Errorf("output was lost: %w", lost)
		}
		return err
	}
}

// timed interrupts work at the timeout, and ends the process if that does not help: it may be waiting for input.
func (h *host) timed(s *library.Session, work func() error) error {
	const grace = 5 * time.Second
	if h.timeout <= 0 {
		return work()
	}
	late := fmt.Errorf("the time limit of %v has passed; --timeout sets it", h.timeout)
	timer := time.AfterFunc(h.timeout, s.Machine.Program.Interrupt)
	last := time.AfterFunc(h.timeout+grace, func() { os.Exit(status(late)) })
	err := work()
	if last.Stop(); !timer.Stop() && err != nil {
		return fmt.Errorf("%w: %s", late, err.Error())
	}
	return err
}

// release is set by the script that builds releases.
var release string

func version() string {
	if info, known := debug.ReadBuildInfo(); known && release == "" {
		return info.Main.Version
	}
	return release
}

func (h *host) profiled(work func() error) error {
	if h.profile == "" {
		return work()
	}
	var err error
	lost := source.WriteAtomic(h.profile, func(w io.Writer) error {
		var profile bytes.Buffer
		if err := pprof.StartCPUProfile(&profile); err != nil {
			return err
		}
		err = work()
		pprof.StopCPUProfile()
		_, lost := profile.WriteTo(w)
		return lost
	})
	return errors.Join(err, lost)
}

func parseSize(option, text string, least float64, unit string) (int64, error) {
	scale := func(unit byte) float64 { return math.Pow(1024, float64(1+strings.IndexByte("KMGT", unit))) }
	number, factor := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "B"), "I"), 1.0
	if i := strings.IndexAny(number, "KMGT"); i >= 0 && i == len(number)-1 {
		number, factor = number[:i], scale(number[i])
	}
	size, err := strconv.ParseFloat(number, 64)
	if size *= factor; err != nil || !(size >= least*scale(unit[0]) && size < 1<<59) {
		return 0, fmt.Errorf("--%s takes a size of at least %g%s, as in 512M or 16G, not %q", option, least, unit, text)
	}
	return int64(size), nil
}
