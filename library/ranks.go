package library

import (
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/internal/cluster"
	"github.com/refract-plp/refract/msw"
)

// This file lets the ranks of a cluster learn one model, each from its share of the data.

// together runs work on every rank, and throws on all of them if it does on any.
func (s *Session) together(m *machine, ranks cluster.Cluster, work func()) {
	if ranks.Size() == 1 {
		work()
	} else if err := cluster.Agree(ranks, m.Try(work)); err != nil {
		msw.RuntimeError(m, "error_on_a_rank", err.Error())
	}
}

// Dealer returns a test of whether a goal is this rank's. Asked about the same goals in the same order, the ranks give
// each to the one that has the least so far.
func Dealer(ranks cluster.Cluster) func(goal Word) bool {
	loads, pending := make([]int, ranks.Size()), []Word(nil)
	return func(goal Word) bool {
		if len(loads) == 1 {
			return true
		}
		rank := slices.Index(loads, slices.Min(loads))
		for pending = append(pending, goal); len(pending) > 0; loads[rank]++ {
			pending = append(pending[:len(pending)-1], pending[len(pending)-1].Deref().Args()...)
		}
		return rank == ranks.Rank()
	}
}

// shareSwitches gives the rank's graph the switches that any rank has met.
func (t *training) shareSwitches() {
	var names []string
	for _, sw := range t.switches {
		names = append(names, t.Text(sw.Name))
	}
	all := slices.Compact(slices.Sorted(strings.SplitSeq(strings.Join(t.ranks.Gather(strings.Join(names, "\n")), "\n"), "\n")))
	t.together(t.m, t.ranks, func() {
		var switches []*msw.Switch
		for _, name := range slices.DeleteFunc(all, func(name string) bool { return name == "" }) {
			parsed, err := t.Parse(name)
			if err != nil {
				engine.Raise(err)
			}
			switches = append(switches, t.Model.Switch(t.m, parsed.Term))
		}
		t.switches = t.explanation.Widen(switches)
	})
}

// fromFirst gives every rank the first one's numbers, which may have been drawn at random.
func fromFirst(ranks cluster.Cluster, numbers []float64) {
	if ranks.Rank() > 0 {
		clear(numbers)
	}
	ranks.Sum(numbers)
}
