package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/library"
)

func checkCommand(h *host) *cobra.Command {
	var json bool
	command := &cobra.Command{
		Use:   "check MODEL [GOAL]",
		Short: "Look for mistakes in a model",
		Long: "Look for undefined names, singletons, wrong distributions, and cuts that throw outcomes away.\n" +
			"With a GOAL, also test that its explanations exclude each other and that no mass is lost.",
		Example: "  refract check examples/hmm.psm 'pings([slow,fast])'",
		Args:    cobra.RangeArgs(1, 2),
		RunE: h.with(func(s *library.Session, args []string) error {
			found, err := s.Check(args[0], append(args, "")[1])
			text, faults := findingsText(found)
			if faults > 0 {
				err = errors.Join(err, fmt.Errorf("faults found: %d", faults))
			} else if err == nil {
				text += "no faults found\n"
			}
			if json {
				// No findings are an empty array, and not null.
				result := map[string][]library.Finding{"findings": append([]library.Finding{}, found...)}
				return errors.Join(err, printJSON(s.System.Stdout(), result))
			}
			_, lost := fmt.Fprint(s.System.Stdout(), text)
			return errors.Join(err, lost)
		}),
	}
	command.Flags().BoolVar(&json, "json", false, "print the findings as JSON")
	return command
}

// findingsText gives each finding a line, and counts those that are not just notes.
func findingsText(found []library.Finding) (text string, faults int) {
	var lines strings.Builder
	for _, f := range found {
		if f.Note {
			f.Place = "note"
		} else {
			faults++
		}
		if f.Place != "" {
			lines.WriteString(f.Place + ": ")
		}
		lines.WriteString(f.Message + "\n")
	}
	return lines.String(), faults
}
