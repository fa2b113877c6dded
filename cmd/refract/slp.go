package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/library"
	"github.com/refract-plp/refract/slp"
)

// labelled is a command on a stochastic logic program, with its options.
type labelled struct {
	*library.Session
	program                             *slp.Program
	json, raw                           bool
	effort, steps, samples, top, clause int
	seed                                int64
}

func slpCommand(h *host) *cobra.Command {
	l := &labelled{}
	root := &cobra.Command{Use: "slp", Short: "Query, sample, unfold and learn stochastic logic programs", Example: "  refract slp prob examples/fish.slp 'fish(eel)'"}
	root.PersistentFlags().BoolVar(&l.json, "json", false, "print the result as JSON")
	root.PersistentFlags().IntVar(&l.effort, "effort", slp.DefaultEffort, "follow about `N` resolvents before settling for bounds")
	add := func(use, short, example string, work func(m *engine.Machine, arg string) error) *cobra.Command {
		command := &cobra.Command{Use: use, Short: short, Example: "  refract slp " + example, Args: cobra.ExactArgs(strings.Count(use, " "))}
		command.RunE = h.with(func(s *library.Session, args []string) (err error) {
			if min(l.effort, l.steps, l.samples, l.top) < 1 {
				return errors.New("--effort, --max-steps, --samples and --top take positive numbers")
			}
			l.Session = s
			if name := command.Name(); name == "sample" || name == "unfold" || name == "translate" {
				warnUnused(s, command.Flags(), "on slp "+name+", which computes no sum", "effort")
			}
			if l.raw {
				warnUnused(s, command.Flags(), "with --raw, which prints atoms", "json")
			}
			if l.program, err = s.LoadSLP(args[0]); err != nil {
				return err
			}
			if command.Flags().Changed("seed") {
				s.Model.Seed(uint64(l.seed))
			}
			thrown := s.Machine.Try(func() { err = work(s.Machine, args[len(args)-1]) })
			return errors.Join(thrown, err)
		})
		root.AddCommand(command)
		return command
	}
	add("prob FILE GOAL", "Sum over the refutations of a goal", "prob examples/fish.slp 'fish(eel)'", withGoal(l.prob))
	flags := add("sample FILE GOAL", "Sample refutations, with no backtracking", "sample examples/coin.slp 'coin(X)' --seed 1", withGoal(l.sample)).Flags()
	flags.IntVar(&l.samples, "samples", 10000, "make `N` attempts")
	flags.Int64Var(&l.seed, "seed", 0, "make the result repeatable")
	flags.IntVar(&l.steps, "max-steps", 1000000, "count an attempt as unfinished after `N` calls")
	flags.BoolVar(&l.raw, "raw", false, "print the atoms, one a line, as data for learn")
	add("enumerate FILE GOAL", "List answers, the most probable first", "enumerate examples/naturals.slp 'nat(N)' --top 5", withGoal(l.enumerate)).
		Flags().IntVar(&l.top, "top", 10, "stop after `K` answers")
	add("unfold FILE", "Print the program with a clause unfolded", "unfold examples/naturals.slp --clause 2", func(m *engine.Machine, _ string) error {
		return l.printProgram(l.program.Unfold(m, l.clause), programReport{})
	}).Flags().IntVar(&l.clause, "clause", 0, "unfold the `N`th labelled clause, on its first labelled goal")
	add("learn FILE DATA", "Print the program with labels learned from atoms", "learn examples/diagnosis.slp examples/diagnosis.dat", l.learn)
	add("translate FILE", "Print the equivalent PRISM program", "translate examples/fish.slp", func(m *engine.Machine, _ string) error {
		return l.printProgram(l.program.Translate(m), programReport{})
	})
	return root
}

func withGoal(work func(m *engine.Machine, goal term.Word) error) func(*engine.Machine, string) error {
	return func(m *engine.Machine, text string) error {
		goal, err := iso.Parse(m, "the goal", text)
		if err != nil {
			return err
		}
		return work(m, goal.Term)
	}
}

func (l *labelled) recordText(atom term.Record) string {
	defer l.Machine.Reset(l.Machine.Mark())
	return l.Text(atom.Build(&l.Machine.Heap))
}

func boundsText(b slp.Bounds) string {
	if b.Exact() {
		return fmt.Sprintf("%.10g", b.Middle())
	}
	return fmt.Sprintf("between %.10g and %.10g", b.Low, b.High)
}

func (l *labelled) prob(m *engine.Machine, goal term.Word) error {
	var result struct {
		Q          *float64              `json:"q"`
		Normalised *float64              `json:"normalised"`
		Not        *float64              `json:"not"`
		Bounds     map[string][2]float64 `json:"bounds,omitempty"`
	}
	result.Bounds = map[string][2]float64{}
	var table strings.Builder
	add := func(name string, b slp.Bounds) *float64 {
		if fmt.Fprintf(&table, "%s\t%s\n", name, boundsText(b)); !b.Exact() {
			result.Bounds[name] = [2]float64{b.Low, b.High}
		}
		return new(b.Middle())
	}
	q := l.program.Prob(m, goal, l.effort)
	result.Q = add("q", q)
	if share, err := l.program.Normalised(m, goal, q, l.effort); errors.Is(err, engine.ErrInterrupted) {
		return err
	} else if err != nil {
		m.Program.Warn("there is no normalised probability: " + err.Error())
	} else {
		result.Normalised = add("normalised", share)
	}
	if q.Exact() {
		q = slp.Bounds{Low: q.Middle(), High: q.Middle()}
	}
	if result.Not = add("not", slp.Bounds{Low: 1 - q.High, High: 1 - q.Low}); len(result.Bounds) > 0 {
		m.Program.Warn("only bounds: the refutations have no finite graph; a greater --effort tightens the bounds")
	}
	if l.json {
		return printJSON(l.System.Stdout(), result)
	}
	return printTable(l.System.Stdout(), table.String())
}

func (l *labelled) sample(m *engine.Machine, goal term.Word) error {
	if l.raw {
		var line []byte
		tally := l.program.Sample(m, goal, l.samples, l.steps, func(atom term.Word) {
			line = syntax.AppendLine(line[:0], atom, m.Program.Ops)
			l.System.Print(m, 0, string(line))
		})
		if tally.Failed+tally.Unfinished == 0 {
			return nil
		}
		_, err := fmt.Fprintf(l.System.Stderr(), "of %d attempts, %d failed and %d passed --max-steps\n", l.samples, tally.Failed, tally.Unfinished)
		return err
	}
	tally := l.program.Sample(m, goal, l.samples, l.steps, nil)
	share := func(n int) float64 { return float64(n) / float64(l.samples) }
	out := bufio.NewWriter(l.System.Stdout())
	if l.json {
		_, _ = out.WriteString(`{"frequencies":{`)
		for i, f := range tally.Atoms {
			if m.Program.Interrupted() {
				return engine.ErrInterrupted
			}
			writeMember(out, ","[:min(i, 1)], l.recordText(f.Atom), share(f.Count))
		}
		writeMember(out, "},", "failed", share(tally.Failed))
		writeMember(out, ",", "unfinished", share(tally.Unfinished))
		_, _ = out.WriteString("}\n")
		return out.Flush()
	}
	return printRows(out, func(yield func([]string) bool) {
		row := func(n int, text string) bool { return yield([]string{fmt.Sprintf("%.6g", share(n)), text}) }
		more := yield([]string{"share", "atom"})
		for i := 0; i < len(tally.Atoms) && more; i++ {
			more = row(tally.Atoms[i].Count, l.recordText(tally.Atoms[i].Atom))
		}
		if more && row(tally.Failed, "(failed)") && tally.Unfinished > 0 {
			row(tally.Unfinished, fmt.Sprintf("(unfinished after %d steps)", l.steps))
		}
	}, m.Program.Interrupted)
}

func (l *labelled) enumerate(m *engine.Machine, goal term.Word) (err error) {
	type answer struct {
		Atom   string    `json:"atom"`
		Q      float64   `json:"q"`
		Bounds []float64 `json:"bounds,omitempty"`
	}
	printed, before := 0, `{"answers":[`
	// The JSON is closed whatever ends the list.
	thrown := m.Try(func() {
		err = l.program.Enumerate(m, goal, l.effort, func(found slp.Answer) bool {
			a := answer{Atom: l.recordText(found.Atom), Q: found.Middle()}
			if !found.Exact() {
				a.Bounds = []float64{found.Low, found.High}
			}
			line := fmt.Sprintf("%-16s  %s\n", boundsText(found.Bounds), a.Atom)
			if l.json {
				var text bytes.Buffer
				// Nothing in an answer can fail to encode.
				_ = printJSON(&text, a)
				line, before = before+strings.TrimSpace(text.String()), ",\n"
			}
			l.System.Print(m, 0, line)
			printed++
			return printed < l.top && l.System.Flush() == nil
		})
	})
	if errors.Is(err, slp.ErrUnsettled) {
		err = fmt.Errorf("after %d answers, %w; a greater --effort allows more work", printed, err)
	}
	if l.json && printed > 0 {
		l.System.Print(m, 0, "]}\n")
	} else if l.json && thrown == nil && err == nil {
		l.System.Print(m, 0, before+"]}\n")
	}
	return errors.Join(thrown, err)
}

type programReport struct {
	Program       string   `json:"program"`
	LogLikelihood *float64 `json:"log_likelihood,omitempty"`
	Iterations    int      `json:"iterations,omitempty"`
	Converged     *bool    `json:"converged,omitempty"`
}

func (l *labelled) printProgram(text []byte, report programReport) error {
	if report.Program = string(text); l.json {
		return printJSON(l.System.Stdout(), report)
	}
	_, err := l.System.Stdout().Write(text)
	return err
}

func (l *labelled) learn(m *engine.Machine, data string) error {
	if err := l.SetFlag("slp_effort", strconv.Itoa(l.effort)); err != nil {
		return err
	}
	r, err := l.LearnLabels(data)
	if err != nil {
		return err
	}
	if r.Stopped {
		err = fmt.Errorf("%w; these are the best labels so far, and they have not converged", engine.ErrInterrupted)
	} else if !r.Converged {
		m.Program.Warn(fmt.Sprintf("learning has not converged after %d updates", r.Iterations))
	}
	text := fmt.Appendf(nil, "%% Log likelihood %.10g, given success.\n%s", r.LogLikelihood, l.program.Text(m))
	return errors.Join(err, l.printProgram(text, programReport{LogLikelihood: &r.LogLikelihood, Iterations: r.Iterations, Converged: &r.Converged}))
}
