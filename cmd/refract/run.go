package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/library"
)

func runCommand(h *host) *cobra.Command {
	var goals []string
	command := &cobra.Command{
		Use:   "run FILE [ARGS]",
		Short: "Load a program and call prism_main/1 or prism_main/0",
		Long: "Load a program and call prism_main/1 with ARGS as atoms, or else prism_main/0.\n" +
			"prismn:FILE gives the file PRISM's reading of not/1 and ->/2.\n" +
			"Put -- before arguments that start with a dash.",
		Example: "  refract run examples/hmm.psm\n  refract run examples/hmm.psm -g 'prob(pings([slow,slow]))'",
		Args:    cobra.MinimumNArgs(1),
		RunE: h.with(func(s *library.Session, args []string) error {
			if len(goals) > 0 && len(args) > 1 {
				return errors.New("arguments go to prism_main/1, so they cannot be given with -g")
			}
			s.Dialect.Arguments = args
			if err := s.Load(args[0]); err != nil {
				return err
			}
			if len(goals) == 0 {
				return runMain(s.Machine, args[0], args[1:])
			}
			for _, text := range goals {
				goal, err := iso.Parse(s.Machine, "-g", text)
				if err == nil {
					err = runGoal(s.Machine, goal.Term)
				}
				if err != nil {
					return err
				}
			}
			return nil
		}),
	}
	command.Flags().StringArrayVarP(&goals, "goal", "g", nil, "run this goal instead; may be repeated")
	return command
}

func runMain(m *engine.Machine, file string, args []string) error {
	defined := func(arity int) bool { return m.Program.Pred(term.NewFunctor("prism_main", arity)).Defined() }
	switch {
	case defined(1):
		atoms := make([]term.Word, len(args))
		for i, arg := range args {
			atoms[i] = term.Atom(arg)
		}
		return runGoal(m, m.NewTerm("prism_main", m.NewList(atoms...)))
	case !defined(0):
		return fmt.Errorf("%s defines neither prism_main/0 nor prism_main/1; give a goal with -g", file)
	case len(args) > 0:
		m.Program.Warn("the arguments are not used, since " + file + " defines no prism_main/1")
	}
	return runGoal(m, term.Atom("prism_main"))
}

func runGoal(m *engine.Machine, goal term.Word) error {
	query := m.Query(goal)
	defer query.Close()
	found, err := query.Next()
	if !found && err == nil {
		return fmt.Errorf("the goal %s failed", m.Show(goal))
	}
	return err
}
