package main

import (
	"bytes"
	"cmp"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"

	"github.com/refract-plp/refract/library"
)

const pageStyle = `body{font:15px/1.5 system-ui,sans-serif;color:#1c2430;
max-width:60rem;margin:2rem auto;padding:0 1rem}
h2{margin-top:2rem;border-bottom:1px solid #d5dae1}table{border-collapse:collapse;margin:1rem 0}section{overflow-x:auto}
th,td{padding:.15rem .6rem;text-align:left;overflow-wrap:anywhere}
.n{text-align:right;font-variant-numeric:tabular-nums;white-space:nowrap}
.bar{height:.8rem;background:#2f6fb3}svg{max-width:100%}svg text{font-size:12px;fill:#555}`

type page struct{ bytes.Buffer }

// add writes markup in which each %s is the next text, escaped.
func (p *page) add(markup string, texts ...string) {
	for i, part := range strings.Split(markup, "%s") {
		p.WriteString(part)
		if i < len(texts) {
			p.WriteString(html.EscapeString(texts[i]))
		}
	}
}

func rounded(x float64) string { return fmt.Sprintf("%.7g", x) }

// reportPage needs no other file and no script.
func reportPage(model, data string, r *library.Report) []byte {
	var p page
	p.add("<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport content='width=device-width'>")
	p.add("<title>%s</title>", model)
	p.WriteString("<style>" + pageStyle + "</style>\n")
	p.add("<h1>%s, learned from %s</h1>\n<h2>Scores</h2><table>", model, data)
	score := func(name, value string) { p.add("<tr><th>%s<td class=n>%s\n", name, value) }
	score("Log likelihood", rounded(r.LogLikelihood))
	score("BIC (higher is better)", rounded(r.Diagnosis.BIC))
	score("Observations", fmt.Sprint(r.Diagnosis.Observations))
	score("Free parameters", fmt.Sprint(r.Diagnosis.Parameters))
	verdict := ", converged"
	if !r.Converged {
		verdict = ", not converged"
	}
	score("Updates", fmt.Sprint(r.Iterations, verdict))
	optional := func(name string, value *float64) {
		if value != nil {
			score(name, rounded(*value))
		}
	}
	optional("Free energy", r.FreeEnergy)
	optional("Probability of failure", r.Failure)
	optional("Test log likelihood", cmp.Or(r.Test, &library.HeldOut{}).LogLikelihood)
	optional("Cross-validated log likelihood", cmp.Or(r.Validation, &library.HeldOut{}).LogLikelihood)
	p.add("</table><h2>Learning curves</h2><p>The score of each run after each update. The best run is dark.\n")
	p.curves(r.Diagnosis.Curves)
	p.add("<h2>Parameters</h2>\n")
	for rest := r.Switches; len(rest) > 0; {
		n := 1
		for n < len(rest) && slices.Equal(rest[n].Outcomes, rest[0].Outcomes) {
			n++
		}
		const widest = 30
		if n > 1 && len(rest[0].Outcomes) <= widest && rest[0].Low == nil {
			p.heatMap(rest[:n])
		} else {
			for _, sw := range rest[:n] {
				p.bars(sw)
			}
		}
		rest = rest[n:]
	}
	p.add("<h2>Least probable goals</h2><table><tr><th>Place<th>Goal<th class=n>Count<th class=n>Log probability\n")
	for _, g := range r.Diagnosis.Worst {
		p.add("<tr><td>%s<td>%s<td class=n>%s<td class=n>%s\n", g.Place, g.Goal, rounded(g.Count), rounded(g.Log))
	}
	p.add("</table></html>\n")
	return p.Bytes()
}

// curves starts its scale at the first update, since a random start is often far below the rest.
func (p *page) curves(curves [][]float64) {
	const left, width, top, height, mostPoints = 90, 620, 10, 240, 500
	low, high, longest := math.Inf(1), math.Inf(-1), 2
	for _, curve := range curves {
		low = min(low, slices.Min(curve[min(1, len(curve)-1):]))
		high = max(high, curve[len(curve)-1])
		longest = max(longest, len(curve))
	}
	low = min(low, high-1e-3)
	p.WriteString(`<svg role=img aria-label="Learning curves" width=720 viewBox="0 0 720 280">`)
	fmt.Fprintf(&p.Buffer, `<path d="M%d %dv%dh%d" fill="none" stroke="#888"/>`, left, top, height, width)
	fmt.Fprintf(&p.Buffer, `<g text-anchor="end"><text x="84" y="16">%.6g</text><text x="84" y="250">%.6g</text>`,
		high, low)
	fmt.Fprintf(&p.Buffer, `<text x="710" y="270">%d updates</text></g>`, longest-1)
	for _, curve := range curves {
		colour := "#9dbcdd"
		if curve[len(curve)-1] == high {
			colour = "#123c69"
		}
		fmt.Fprintf(&p.Buffer, `<polyline fill="none" stroke-width="2" stroke="%s" points="`, colour)
		for i, score := range curve {
			if i%(1+longest/mostPoints) == 0 || i == len(curve)-1 {
				x := left + width*float64(i)/float64(longest-1)
				y := top + height*max(0, min(1, (high-score)/(high-low)))
				fmt.Fprintf(&p.Buffer, "%.1f,%.1f ", x, y)
			}
		}
		p.WriteString(`"/>`)
	}
	p.WriteString("</svg>\n")
}

func switchTitle(sw library.SwitchReport) string {
	if sw.NoCounts {
		return sw.Name + " (no counts)"
	}
	return sw.Name
}

func (p *page) heatMap(switches []library.SwitchReport) {
	p.add("<section><table><tr><th>")
	for _, outcome := range switches[0].Outcomes {
		p.add("<th class=n>%s", outcome)
	}
	for _, sw := range switches {
		p.add("\n<tr><th>%s", switchTitle(sw))
		for _, probability := range sw.Probabilities {
			fmt.Fprintf(&p.Buffer, `<td class=n style="background:rgba(47,111,179,%.2f)">%.3f`,
				0.65*probability, probability)
		}
	}
	p.add("</table></section>\n")
}

func (p *page) bars(sw library.SwitchReport) {
	const mostBars = 20
	order := make([]int, len(sw.Outcomes))
	for i := range order {
		order[i] = i
	}
	p.add("<table><tr><th colspan=3>%s", switchTitle(sw))
	if len(order) > mostBars {
		slices.SortStableFunc(order, func(a, b int) int {
			return cmp.Compare(sw.Probabilities[b], sw.Probabilities[a])
		})
		fmt.Fprintf(&p.Buffer, ", the %d likeliest of %d outcomes", mostBars, len(order))
	}
	for _, i := range order[:min(len(order), mostBars)] {
		p.add("\n<tr><td>%s", sw.Outcomes[i])
		fmt.Fprintf(&p.Buffer, "<td class=n>%.4f", sw.Probabilities[i])
		if sw.Low != nil {
			fmt.Fprintf(&p.Buffer, " (%.4f to %.4f)", sw.Low[i], sw.High[i])
		}
		fmt.Fprintf(&p.Buffer, `<td><div class=bar style="width:%.0fpx"></div>`, 300*sw.Probabilities[i])
	}
	p.add("</table>\n")
}
