package library

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw/indexed"
)

// A session is always in one phase. Whatever is not loading or inference counts as running Prolog.
type phase uint8

const (
	running phase = iota
	loading
	searching
	planning
	updating
	calculating
	counting
	phaseCount
)

var phaseNames = [phaseCount]string{"Prolog and sampling", "loading", "search", "planning", "EM", "other inference", "these statistics"}

// phases adds up the time of each phase, and how far each has raised the process's peak memory.
type phases struct {
	present phase
	since   time.Time
	peak    int64
	times   [phaseCount]time.Duration
	growth  [phaseCount]int64
}

func (s *Session) startStats() {
	s.phases.since, s.Model.Census = time.Now(), map[term.Functor]*engine.Size{}
	s.Model.Report = indexed.NewReport()
	s.Model.Counting = func(starts bool) {
		if s.enter(searching); starts {
			s.enter(counting)
		}
	}
}

// enter starts a phase, and returns the one that it interrupts.
func (s *Session) enter(next phase) phase {
	if !s.options.Stats {
		return next
	}
	p, now, peak := &s.phases, time.Now(), engine.PeakBytes()
	last := p.present
	p.times[last] += now.Sub(p.since)
	p.growth[last] += peak - p.peak
	p.present, p.since, p.peak = next, now, peak
	return last
}

// notePlanning moves time that has counted as search to planning.
func (p *phases) notePlanning(spent time.Duration) {
	p.times[searching] -= spent
	p.times[planning] += spent
}

// WriteStats reports the phases and the tables of a session that has the option Stats.
func (s *Session) WriteStats(w io.Writer) error {
	s.enter(running)
	const mebibyte = 1 << 20
	var text strings.Builder
	text.WriteString(s.System.FreshLine() + "phase\tseconds\tpeak MiB added\n")
	var total time.Duration
	for i, spent := range s.phases.times {
		if total += spent; spent > 0 {
			fmt.Fprintf(&text, "%s\t%.3f\t%d\n", phaseNames[i], spent.Seconds(), s.phases.growth[i]/mebibyte)
		}
	}
	fmt.Fprintf(&text, "total\t%.3f\t%d\n", total.Seconds(), s.phases.peak/mebibyte)
	if census := s.Model.Census; len(census) > 0 {
		text.WriteString("\ntabled predicate\tcalls\tanswers\tpaths\tvalues of each argument\n")
		for _, f := range slices.SortedFunc(maps.Keys(census), func(a, b term.Functor) int {
			return cmp.Or(census[b].Calls+census[b].Paths-census[a].Calls-census[a].Paths, cmp.Compare(a.Name(), b.Name()), a.Arity()-b.Arity())
		}) {
			size := census[f]
			fmt.Fprintf(&text, "%s\t%d\t%d\t%d\t%s\n", s.Machine.Show(s.Machine.Indicator(f)), size.Calls, size.Answers, size.Paths,
				strings.Trim(fmt.Sprint(size.Values), "[]"))
		}
	}
	s.writeIndexes(&text)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(table, text.String()); err != nil {
		return err
	}
	return table.Flush()
}
