package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/blog"
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/internal/vmem"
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
	command.RunE = h.with(func(s *library.Session, paths []string) error {
		o.Seed, o.Threads = uint64(seed), h.threads
		o.Stop = s.Machine.Program.Interrupted
		if !flags.Changed("seed") {
			o.Seed = rand.Uint64()
		}
		generates := flags.Changed("generate")
		switch {
		case generates:
			warnUnused(s, flags, "with --generate, which draws from the prior", "engine", "samples")
		case o.Engine == "exact":
			warnUnused(s, flags, "with --engine exact, which draws nothing", "samples", "seed")
		}
		if err := o.Check(); err != nil && !generates {
			return err
		}
		model, err := loadBLOG(s, paths, prism)
		if err == nil && !model.HasPlugins() {
			warnUnused(s, flags, "on this model, which uses none of its predicates", "prism")
		}
		if err == nil && generates {
			err = generate(s.System.Stdout(), model, o, worlds, json)
		} else if err == nil {
			err = answerQueries(s, model, o, json)
		}
		if err != nil && o.Stop() {
			return engine.ErrInterrupted
		}
		return err
	})
	return command
}

func loadBLOG(s *library.Session, paths []string, prism string) (*blog.Model, error) {
	if prism != "" {
		if err := s.Load(prism); err != nil {
			return nil, err
		}
	}
	return blog.Load(s.InterruptibleFiles(), paths, s.Plugins())
}

func answerQueries(s *library.Session, model *blog.Model, o blog.Options, json bool) error {
	result, err := model.Run(o)
	if err != nil {
		return err
	}
	// A query can have millions of values, and laying them out then takes seconds, and several copies of the text.
	const bytesPerLine = 400
	lines := 0
	for _, a := range result.Queries {
		lines += len(a.Values) + len(a.Mean)
	}
	if err := vmem.Afford(lines, bytesPerLine); err != nil {
		return fmt.Errorf("%d values to print: %w", lines, err)
	}
	var text bytes.Buffer
	err = blog.Until(o.Stop, func() error {
		if json {
			return printJSON(&text, result)
		}
		return printTable(&text, posteriorText(result))
	})
	if err != nil {
		return err
	}
	for _, warning := range result.Warnings {
		s.Machine.Program.Warn(warning)
	}
	_, err = text.WriteTo(s.System.Stdout())
	return err
}

func generate(w io.Writer, model *blog.Model, o blog.Options, worlds int, json bool) (err error) {
	if worlds < 1 {
		return errors.New("--generate takes a positive number")
	}
	printed := 0
	fault := model.Generate(o.Seed, o.Stop, func(world []blog.Assignment) bool {
		printed++
		var text bytes.Buffer
		err = blog.Until(o.Stop, func() error { return printWorld(&text, world, printed, json) })
		if err == nil {
			_, err = text.WriteTo(w)
		}
		if err == nil && o.Stop() {
			err = engine.ErrInterrupted
		}
		return err == nil && printed < worlds
	})
	return errors.Join(fault, err)
}

func printWorld(text *bytes.Buffer, world []blog.Assignment, number int, json bool) error {
	const bytesPerVariable = 200
	if err := vmem.Afford(len(world), bytesPerVariable); err != nil {
		return fmt.Errorf("%d variables to print: %w", len(world), err)
	}
	if json {
		values := map[string]string{}
		for _, a := range world {
			values[a.Variable] = a.Value
		}
		return printJSON(text, values)
	}
	fmt.Fprintf(text, "world %d\n", number)
	for _, a := range world {
		fmt.Fprintf(text, "  %s = %s\n", a.Variable, a.Value)
	}
	return nil
}

func posteriorText(result blog.Result) string {
	var text strings.Builder
	exact := result.EffectiveSize == 0
	for _, a := range result.Queries {
		writeAnswer(&text, a, exact)
	}
	if result.NotEstimated != nil {
		text.WriteString("log evidence not estimated\n")
	} else {
		fmt.Fprintf(&text, "log evidence %s\n", estimateText(result.LogEvidence, result.LogEvidenceError, exact, false))
	}
	if !exact {
		fmt.Fprintf(&text, "effective sample size %.0f\n", result.EffectiveSize)
	}
	return text.String()
}

func estimateText(x, standardError float64, exact, unreliable bool) string {
	switch {
	case exact:
		return fmt.Sprintf("%.10g", x)
	case unreliable:
		return fmt.Sprintf("%.6g ± ?", x)
	}
	return fmt.Sprintf("%.6g ± %.2g", x, standardError)
}

func writeAnswer(text *strings.Builder, a blog.Answer, exact bool) {
	const barWidth = 40
	bar := func(share float64) string { return strings.Repeat("#", int(math.Round(barWidth*share))) }
	estimate := func(x, standardError float64) string { return estimateText(x, standardError, exact, a.Unreliable) }
	text.WriteString(a.Query)
	if a.Until != nil {
		fmt.Fprintf(text, ", given the evidence up to @%d", *a.Until)
	}
	if a.Unreliable {
		text.WriteString(" (unreliable)")
	}
	text.WriteString("\n")
	for _, value := range a.Values {
		p := a.Distribution[value]
		fmt.Fprintf(text, "  %s\t%s\t%s\n", value, estimate(p, a.StandardErrors[value]), bar(p))
	}
	for i := range a.Mean {
		fmt.Fprintf(text, "  mean %s, variance %s\n",
			estimate(a.Mean[i], a.StandardError[i]), estimate(a.Variance[i], a.VarianceError[i]))
	}
	if a.Null > 0 {
		fmt.Fprintf(text, "  null with probability %.6g\n", a.Null)
	}
	for i, share := range a.Histogram {
		width := (a.High - a.Low) / float64(len(a.Histogram))
		low := a.Low + float64(i)*width
		fmt.Fprintf(text, "  %.5g\tto %.5g\t%.3f\t%s\n", low, a.Low+float64(i+1)*width, share, bar(share))
	}
	text.WriteString("\n")
}
