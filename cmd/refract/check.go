package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/library"
)

func checkCommand(h *host) *cobra.Command {
	var json bool
	command := &cobra.Command{
		Use:     "check MODEL [GOAL]",
		Short:   "Look for mistakes in a model",
		Long:    "Look for undefined names, singletons, wrong distributions, and cuts that throw outcomes away.\nWith a GOAL, also test that its explanations exclude each other and that no mass is lost.",
		Example: "  refract check examples/hmm.psm 'pings([slow,fast])'",
		Args:    cobra.RangeArgs(1, 2),
		RunE: h.with(func(s *library.Session, args []string) error {
			found, err := s.Check(args[0], append(args, "")[1])
			faults, text := 0, ""
			for _, f := range found {
				if f.Note {
					f.Place = "note"
				} else {
					faults++
				}
				if f.Place != "" {
					text += f.Place + ": "
				}
				text += f.Message + "\n"
			}
			if faults > 0 {
				err = errors.Join(err, fmt.Errorf("faults found: %d", faults))
			} else if err == nil {
				text += "no faults found\n"
			}
			if json {
				return errors.Join(err, printJSON(s.System.Stdout(), map[string][]library.Finding{"findings": append([]library.Finding{}, found...)}))
			}
			_, lost := fmt.Fprint(s.System.Stdout(), text)
			return errors.Join(err, lost)
		}),
	}
	command.Flags().BoolVar(&json, "json", false, "print the findings as JSON")
	return command
}
