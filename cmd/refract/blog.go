package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/blog"
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/library"
)

func blogCommand(h *host) *cobra.Command {
	var o blog.Options
	var prism string
	var json bool
	var worlds int
	var seed int64
	command := &cobra.Command{
		Use:     "blog FILE...",
		Short:   "Answer the queries of a BLOG model",
		Example: "  refract blog examples/urn.blog --samples 100000 --seed 1\n  refract blog examples/citations.blog --prism examples/citations.psm --engine mh",
		Args:    cobra.MinimumNArgs(1),
	}
	flags := command.Flags()
	flags.StringVar(&o.Engine, "engine", "lw", "lw (likelihood weighting), rejection, mh (Metropolis-Hastings), pf (particle filter) or exact")
	flags.IntVar(&o.Samples, "samples", 10000, "make `N` samples, steps or particles")
	flags.Int64Var(&seed, "seed", 0, "make the result repeatable")
	flags.StringVar(&prism, "prism", "", "take distributions and functions that are not built in from the PRISM program `FILE`")
	flags.IntVar(&worlds, "generate", 0, "print `N` worlds drawn from the prior instead")
	flags.BoolVar(&json, "json", false, "print the result as JSON; with --generate, a world a line")
	command.RunE = h.with(false, func(s *library.Session, paths []string) error {
		if o.Seed, o.Threads, o.Stop = uint64(seed), h.threads, s.Machine.Program.Interrupted; !flags.Changed("seed") {
			o.Seed = rand.Uint64()
		}
		if prism != "" {
			if err := s.Load(prism); err != nil {
				return err
			}
		}
		model, err := blog.Load(s.System.Files, paths, s.Plugins())
		if err != nil {
			return err
		} else if flags.Changed("generate") {
			return generate(s.System.Stdout(), model, o, worlds, json)
		}
		result, err := model.Run(o)
		if o.Stop() {
			return engine.ErrInterrupted
		} else if err != nil {
			return err
		}
		for _, warning := range result.Warnings {
			s.Machine.Program.Warn(warning)
		}
		if json {
			return printJSON(s.System.Stdout(), result)
		}
		return printTable(s.System.Stdout(), posteriorText(result))
	})
	return command
}

func generate(w io.Writer, model *blog.Model, o blog.Options, worlds int, json bool) (err error) {
	if worlds < 1 {
		return errors.New("--generate takes a positive number")
	}
	printed := 0
	fault := model.Generate(o.Seed, func(world []blog.Assignment) bool {
		printed++
		values := map[string]string{}
		var text strings.Builder
		for _, a := range world {
			values[a.Variable] = a.Value
			fmt.Fprintf(&text, "  %s = %s\n", a.Variable, a.Value)
		}
		if json {
			err = printJSON(w, values)
		} else {
			_, err = fmt.Fprintf(w, "world %d\n%s", printed, &text)
		}
		if err == nil && o.Stop() {
			err = engine.ErrInterrupted
		}
		return err == nil && printed < worlds
	})
	return errors.Join(fault, err)
}

func posteriorText(result blog.Result) string {
	const barWidth = 40
	var text strings.Builder
	bar := func(share float64) string { return strings.Repeat("#", int(math.Round(barWidth*share))) }
	estimate := func(x, standardError float64) string {
		if result.EffectiveSize == 0 {
			return fmt.Sprintf("%.10g", x)
		}
		return fmt.Sprintf("%.6g ± %.2g", x, standardError)
	}
	for _, a := range result.Queries {
		if text.WriteString(a.Query); a.Until != nil {
			fmt.Fprintf(&text, ", given the evidence up to @%d", *a.Until)
		}
		text.WriteString("\n")
		for _, value := range a.Values {
			fmt.Fprintf(&text, "  %s\t%s\t%s\n", value, estimate(a.Distribution[value], a.StandardErrors[value]), bar(a.Distribution[value]))
		}
		for i := range a.Mean {
			fmt.Fprintf(&text, "  mean %s, variance %s\n", estimate(a.Mean[i], a.StandardError[i]), estimate(a.Variance[i], a.VarianceError[i]))
		}
		if a.Null > 0 {
			fmt.Fprintf(&text, "  null with probability %.6g\n", a.Null)
		}
		for i, share := range a.Histogram {
			width := (a.High - a.Low) / float64(len(a.Histogram))
			fmt.Fprintf(&text, "  %.5g\tto %.5g\t%.3f\t%s\n", a.Low+float64(i)*width, a.Low+float64(i+1)*width, share, bar(share))
		}
		text.WriteString("\n")
	}
	if fmt.Fprintf(&text, "log evidence %s\n", estimate(result.LogEvidence, result.LogEvidenceError)); result.EffectiveSize > 0 {
		fmt.Fprintf(&text, "effective sample size %.0f\n", result.EffectiveSize)
	}
	return text.String()
}
