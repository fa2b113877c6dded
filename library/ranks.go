package library

import (
	"fmt"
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
	} else if err := cluster.Agree(ranks, s.program.Cause(m.Try(work))); err != nil {
		msw.RuntimeError(m, "error_on_a_rank", err.Error())
	}
}

// Dealer returns a test of whether a goal is this rank's. Asked about the same goals in the same order, the ranks give
// each to the one that has the least so far. Equal goals cost nothing more if they stay together, so goals are dealt by
// the bucket.
func Dealer(ranks cluster.Cluster) func(goal Word) bool {
	const bucketBits = 18
	if ranks.Size() == 1 {
		return func(Word) bool { return true }
	}
	type bucket struct {
		last uint64
		rank int
	}
	loads, buckets, pending := make([]int, ranks.Size()), make([]bucket, 1<<bucketBits), []Word(nil)
	return func(item Word) bool {
		size, hash := 0, uint64(0)
		for pending = append(pending, Observed(item)); len(pending) > 0; size++ {
			t := pending[len(pending)-1].Deref()
			pending, hash = append(pending[:len(pending)-1], t.Args()...), hashOnto(hash, t)
		}
		b := &buckets[hash>>(64-bucketBits)]
		if b.last == 0 {
			b.rank = slices.Index(loads, slices.Min(loads))
		}
		if b.last != hash|1 {
			b.last, loads[b.rank] = hash|1, loads[b.rank]+size
		}
		return b.rank == ranks.Rank()
	}
}

// hashOnto takes in the top of a term. It uses names, since the numbers of atoms may differ between ranks.
func hashOnto(hash uint64, t Word) uint64 {
	const multiplier = 0x9E3779B97F4A7C15
	if t.IsInt() {
		hash += uint64(t.Int())
	} else if t.IsAtom() {
		for _, c := range []byte(t.Name()) {
			hash = (hash + uint64(c)) * multiplier
		}
	}
	return (hash ^ hash>>29 + 1) * multiplier
}

// checkSameInput refuses ranks that have found different files under one name.
func (s *Session) checkSameInput(m *machine, d data) {
	all := d.ranks.Gather(d.Fingerprint + s.identifySources())
	if other := slices.IndexFunc(all, func(own string) bool { return own != all[0] }); other > 0 {
		msw.RuntimeError(m, "ranks_differ", fmt.Sprintf("rank %d has read another model or other data than rank 0", other))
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
		if t.failed != nil {
			t.failed.Widen(switches)
		}
	})
}

// fromFirst gives every rank the first one's numbers, which may have been drawn at random.
func fromFirst(ranks cluster.Cluster, numbers []float64) {
	if ranks.Rank() > 0 {
		clear(numbers)
	}
	ranks.Sum(numbers)
}
