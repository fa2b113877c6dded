package main

import (
	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/library"
)

func focCommand(h *host) *cobra.Command {
	return &cobra.Command{
		Use:   "foc FILE",
		Short: "Print a program with not, all and exist compiled away",
		Long: "Print a program with not, all and exist compiled away. Nothing in it is run.\n" +
			"prismn:FILE also reads ->/2 as an implication, as PRISM does.",
		Example: "  refract foc examples/agree.psm",
		Args:    cobra.ExactArgs(1),
		RunE: h.with(func(s *library.Session, args []string) error {
			text, err := s.CompileFile(args[0])
			if err == nil {
				_, err = s.System.Stdout().Write(text)
			}
			return err
		}),
	}
}
