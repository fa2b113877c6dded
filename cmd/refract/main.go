// Refract runs, queries and learns probabilistic logic programs.
//
// Each command opens one session (host.go), does its work and closes it. Results go to standard output, and
// everything else to standard error. However the process ends, it leaves through exit.go.
package main

import (
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/library"
)

func main() {
	h := newHost()
	h.run(func() error {
		err := rootCommand(h).Execute()
		// The first rank alone reports, and gives the job its status. That holds also for a fault in the command line,
		// which every rank finds before MPI has started.
		if h.quiet || isLaterRank() {
			return nil
		}
		return err
	})
}

func rootCommand(h *host) *cobra.Command {
	root := &cobra.Command{
		Use:   "refract [FILE]",
		Short: "Sample, query and learn PRISM programs",
		Long: "Refract samples, queries and learns PRISM programs.\n" +
			"With no command it loads FILE, if given, and answers queries at a ?- prompt.",
		Example:           "  refract examples/hmm.psm",
		Version:           version(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: h.begin,
	}
	root.RunE = h.with(func(s *library.Session, args []string) error { return h.repl(root, s, args) })
	h.define(root.PersistentFlags())
	root.AddCommand(runCommand(h), learnCommand(h), checkCommand(h), graphCommand(h), focCommand(h))
	root.AddCommand(inferenceCommands(h)...)
	root.AddCommand(slpCommand(h), blogCommand(h), datalogCommand(h), examplesCommand())
	explainMistakes(root)
	return root
}

// release is set by the script that builds releases.
var release string

func version() string {
	if info, known := debug.ReadBuildInfo(); known && release == "" {
		return info.Main.Version
	}
	return release
}
