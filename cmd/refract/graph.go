package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os/exec"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/refract-plp/refract/library"
)

func graphCommand(h *host) *cobra.Command {
	var format, params string
	var best bool
	command := &cobra.Command{
		Use:     "graph MODEL GOAL",
		Short:   "Draw the explanation graph of a goal, or its best explanation",
		Example: "  refract graph examples/hmm.psm 'pings([slow,fast])' --viterbi --format dot",
		Args:    cobra.ExactArgs(2),
		RunE: h.with(func(s *library.Session, args []string) error {
			if format != "text" && format != "dot" && format != "svg" {
				return fmt.Errorf("--format takes text, dot or svg, not %q", format)
			}
			return withModel(s, args[0], params, func() error {
				nodes, err := picture(s, args[1], best)
				if err != nil {
					return err
				}
				return draw(h.stopping, s.System.Stdout(), nodes, format, best)
			})
		}),
	}
	command.Flags().StringVar(&format, "format", "text", "text, dot, or svg, which needs the command dot of Graphviz")
	command.Flags().BoolVar(&best, "viterbi", false, "draw only the best explanation")
	command.Flags().StringVar(&params, "params", "", "use the parameters that learn --out saved in `FILE`")
	return command
}

func picture(s *library.Session, text string, best bool) (nodes []library.Node, err error) {
	goal, err := s.Parse(text)
	if err != nil {
		return nil, err
	}
	err = s.Machine.Try(func() { nodes = s.Picture(s.Machine, goal.Term, best) })
	if err == nil && nodes == nil {
		return nil, errors.New(s.WhyImpossible(text))
	}
	return nodes, err
}

func probabilityText(p library.Probability) string {
	if p.Value < 1e-300 && !math.IsInf(p.Log, 0) {
		return fmt.Sprintf("exp(%.6g)", p.Log)
	}
	return fmt.Sprintf("%.6g", p.Value)
}

func withProbability(n library.Node) string { return n.Goal + " [" + probabilityText(n.P) + "]" }

// draw writes text and DOT as it makes them, since they can be many times the size of the graph.
func draw(ctx context.Context, w io.Writer, nodes []library.Node, format string, best bool) error {
	if format == "svg" {
		return drawSVG(ctx, w, nodes)
	}
	// An error stays in the buffer.
	text := bufio.NewWriter(w)
	switch {
	case format == "dot":
		writeDOT(text, nodes)
	case best:
		writeTree(text, nodes)
	default:
		writeGraph(text, nodes)
	}
	return text.Flush()
}

func drawSVG(ctx context.Context, w io.Writer, nodes []library.Node) error {
	var complaint strings.Builder
	dot := exec.CommandContext(ctx, "dot", "-Tsvg")
	dot.Stdout, dot.Stderr = w, &complaint
	input, err := dot.StdinPipe()
	if err != nil {
		return err
	}
	if err := dot.Start(); err != nil {
		return fmt.Errorf("SVG needs the command dot of Graphviz, and --format dot does not: %w", err)
	}
	// If dot stops reading, its own status says why.
	_ = draw(ctx, input, nodes, "dot", false)
	_ = input.Close()
	err = dot.Wait()
	if ctx.Err() != nil {
		return context.Cause(ctx)
	} else if err != nil {
		return fmt.Errorf("the command dot of Graphviz has failed: %w\n%s", err, strings.TrimSpace(complaint.String()))
	}
	return nil
}

func writeGraph(text *bufio.Writer, nodes []library.Node) {
	for _, n := range nodes {
		_, _ = fmt.Fprintln(text, withProbability(n))
		connective := "<=>"
		for _, path := range n.Paths {
			var parts []string
			for _, child := range path.Children {
				parts = append(parts, nodes[child].Goal)
			}
			for _, d := range path.Draws {
				parts = append(parts, withProbability(d))
			}
			if parts != nil || len(n.Paths) > 1 {
				body := cmp.Or(strings.Join(parts, " & "), "true")
				_, _ = fmt.Fprintf(text, "  %3s %s  {%s}\n", connective, body, probabilityText(path.P))
			}
			connective = "v"
		}
	}
}

// writeTree spells a subgoal out only where it first occurs, and indents no deeper than a screen.
func writeTree(text *bufio.Writer, nodes []library.Node) {
	const deepest = 40
	type branch struct{ place, depth int }
	shown := map[int]bool{}
	for pending := []branch{{}}; len(pending) > 0; {
		next := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		indent, node := strings.Repeat("|  ", min(next.depth, deepest)), nodes[next.place]
		if shown[next.place] {
			_, _ = fmt.Fprintln(text, indent+withProbability(node), "as above")
			continue
		}
		path := node.Paths[0]
		shown[next.place] = len(path.Children) > 0
		_, _ = fmt.Fprintln(text, indent+withProbability(node))
		for _, d := range path.Draws {
			_, _ = fmt.Fprintln(text, indent+"|  "+withProbability(d))
		}
		for _, child := range slices.Backward(path.Children) {
			pending = append(pending, branch{child, next.depth + 1})
		}
	}
}

var dotEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

// writeDOT draws a subgoal as a box, and each of its paths as an oval with the path's draws.
func writeDOT(text *bufio.Writer, nodes []library.Node) {
	_, _ = fmt.Fprintln(text, "digraph explanation {\n  node [shape=box, fontname=Helvetica];")
	for i, n := range nodes {
		_, _ = fmt.Fprintf(text, "  n%d [label=\"%s\\n%s\"];\n", i, dotEscapes.Replace(n.Goal), probabilityText(n.P))
		for j, path := range n.Paths {
			var lines []string
			for _, d := range path.Draws {
				lines = append(lines, dotEscapes.Replace(withProbability(d)))
			}
			label := strings.Join(lines, `\n`)
			_, _ = fmt.Fprintf(text, "  p%d_%d [shape=oval, fontsize=10, label=\"%s\"];\n", i, j, label)
			_, _ = fmt.Fprintf(text, "  n%d -> p%d_%d [label=\" %s\"];\n", i, i, j, probabilityText(path.P))
			for _, child := range path.Children {
				_, _ = fmt.Fprintf(text, "  p%d_%d -> n%d;\n", i, j, child)
			}
		}
	}
	_, _ = fmt.Fprintln(text, "}")
}
