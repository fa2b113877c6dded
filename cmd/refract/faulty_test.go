package main

import (
	"errors"
	"io"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/internal/cluster"
	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/library"
)

// faults are the ways to go wrong that no input should be able to bring about.
var faults = map[string]func() error{
	"panic": func() error { panic("on purpose") },
	"worker": func() error {
		parallel.Run(2, func(worker int) {
			if worker == 1 {
				panic("on purpose")
			}
		})
		return nil
	},
	"goroutine": func() error {
		go panic("on purpose")
		time.Sleep(time.Hour)
		return nil
	},
	"error": func() error { return errors.New("on purpose") },
	"stuck": func() error {
		time.Sleep(time.Hour)
		return nil
	},
}

// faultyMain is refract with three more commands, which have one of the faults at an awkward time.
func faultyMain() {
	h := newHost()
	root := rootCommand(h)
	// writing FAULT FILE has it while a file is half written and a progress line shows.
	root.AddCommand(&cobra.Command{Use: "writing", RunE: h.with(func(_ *library.Session, args []string) error {
		return source.WriteAtomic(args[1], func(io.Writer) error {
			for show, step := h.follower(), 0; show != nil && step < 5; step++ {
				show("update", step, 0, "nothing")
				time.Sleep(100 * time.Millisecond)
			}
			return faults[args[0]]()
		})
	})})
	// editing FAULT has it while the terminal is raw, when Tab is pressed.
	root.AddCommand(&cobra.Command{Use: "editing", RunE: h.with(func(_ *library.Session, args []string) error {
		editor, err := newEditor(&h.screen, func(string, bool) []string { return []string{faults[args[0]]().Error()} })
		if err == nil {
			_, err = editor.line("?- ")
		}
		return err
	})})
	// summing FAULT RANK has it on one rank, while the others wait for its part of a sum.
	summing := &cobra.Command{Use: "summing", RunE: func(_ *cobra.Command, args []string) error {
		return h.onRanks(func(ranks cluster.Cluster) error {
			if strconv.Itoa(ranks.Rank()) == args[1] {
				return h.settle(ranks, faults[args[0]]())
			}
			ranks.Sum([]float64{1})
			return h.settle(ranks, nil)
		})
	}}
	summing.Flags().Bool("mpi", false, "")
	root.AddCommand(summing)
	h.run(root.Execute)
}
