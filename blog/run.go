package blog

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/dist"
	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/internal/source"
)

// Options control inference.
type Options struct {
	// Engine is lw, rejection, mh, pf or exact. Samples counts attempts, steps or particles.
	Engine           string
	Samples, Threads int
	Seed             uint64
	// Stop may be nil. It is asked from several goroutines.
	Stop func() bool
}

// Result has the answers to a model's queries.
type Result struct {
	Queries          []Answer `json:"queries"`
	LogEvidence      float64  `json:"log_evidence"`
	LogEvidenceError float64  `json:"log_evidence_error"`
	// EffectiveSize is 0 for exact results.
	EffectiveSize float64  `json:"effective_sample_size,omitempty"`
	Warnings      []string `json:"-"`
}

// ErrStopped is the error of a run that Options.Stop has ended.
var ErrStopped = errors.New("inference was stopped")

// group is a share of the samples.
type group struct {
	*world
	Options
	number, samples int
	// evidence tallies the weights of so many independent attempts.
	evidence tally
	attempts int
	tallies  []tally
	// streams has the random numbers of each query, so that none depends on another.
	streams []*generator
	blame   map[*observation]int
	// least is the smallest effective size among the steps of a filter. forgetful is false if it had to keep all steps.
	least     float64
	forgetful bool
	failed    *atomic.Bool
	// network is nil if the samples are drawn through the closures.
	network *network
}

// generator is random numbers, with their source at hand for the draws that are too frequent to go through an interface.
type generator struct {
	*rand.Rand
	source rand.PCG
}

func stream(seed, piece uint64) *generator {
	g := &generator{}
	dist.Stream(&g.source, seed, piece)
	g.Rand = rand.New(&g.source)
	return g
}

// word is one of 2^63, which leaves a bit for comparing by subtraction.
func (g *generator) word() uint64 { return g.source.Uint64() >> 1 }

// below is uniform to within n / 2^63.
func (g *generator) below(n int) uint64 {
	chosen, _ := bits.Mul64(g.source.Uint64()&^1, uint64(n))
	return chosen
}

func (g *group) reset() {
	const keptPoints = 2048
	g.world = g.newWorld()
	g.random, g.evidence, g.attempts, g.blame = stream(g.Seed, uint64(g.number)), tally{}, 0, map[*observation]int{}
	g.tallies, g.streams = make([]tally, len(g.queries)), nil
	for i, q := range g.queries {
		hash := fnv.New64a()
		hash.Write([]byte(q.text))
		g.tallies[i].every, g.streams = g.samples/keptPoints, append(g.streams, stream(g.Seed^hash.Sum64(), uint64(g.number)))
	}
}

func (g *group) stopped() bool { return g.failed.Load() || g.Stop != nil && g.Stop() }

func (g *group) wantsMore() bool {
	const batch = 64
	return g.attempts < g.samples && (g.attempts%batch != 0 || !g.stopped())
}

// weighEvidence gives the variables of some evidence their targets first, so that none is drawn for another's sake.
// It reports whether the sample is possible. An error in an impossible one does not count.
func (g *group) weighEvidence(evidence []*observation) (possible bool) {
	w := g.world
	defer func() {
		if w.weight.factor == 0 {
			if _, lost := recover().(forgotten); lost {
				panic(forgotten{})
			}
			g.blame[w.blamed]++
		}
	}()
	for _, o := range evidence {
		if o.fixed {
			w.observe(o.locate(w), o.value, o)
		}
	}
	for _, o := range evidence {
		if o.locate != nil && !o.fixed {
			if v := o.locate(w); v != nil {
				w.observe(v, o.value, o)
			}
		}
	}
	for _, o := range evidence {
		if w.weight.factor == 0 {
			break
		} else if v := o.term.eval(w); v != o.value && !equal(v, o.value) {
			w.rule(o)
		}
	}
	return w.weight.factor != 0
}

// ask evaluates a query with its own random numbers, and leaves the world as it was.
func (g *group) ask(i int, weight mass) {
	w, q := g.world, g.queries[i]
	if q.located {
		if v := q.locate(w); v.made == w.sample {
			g.tallies[i].add(w, q, v.value, weight)
			return
		}
	}
	length, random, chooser := len(w.trail), w.random, w.chooser
	w.random, w.chooser = g.streams[i], nil
	g.tallies[i].add(w, q, q.eval(w), weight)
	w.random, w.chooser = random, chooser
	w.undo(length)
}

// weighting is likelihood weighting, or rejection sampling if the world compares.
func (g *group) weighting() {
	if g.network != nil {
		g.newWalker().weighting()
		return
	}
	for ; g.wantsMore(); g.attempts++ {
		// Functions of real arguments name new variables in every sample.
		if g.variables > mostVariables/4 {
			random := g.random
			g.world = g.newWorld()
			g.random = random
		}
		g.compares = g.Engine == "rejection"
		if g.begin(); g.weighEvidence(g.Model.evidence) {
			g.evidence.weigh(g.weight)
			for i := range g.queries {
				g.ask(i, g.weight)
			}
		}
	}
}

var engines = map[string]struct {
	groups int
	run    func(*group)
	// moments, if the engine can use a network, gives the order in which it takes the evidence and the queries.
	moments func(*Model) []*moment
}{
	"lw":        {64, (*group).weighting, (*Model).oneMoment},
	"rejection": {64, (*group).weighting, nil},
	"mh":        {8, (*group).chain, nil},
	"pf":        {8, (*group).filter, (*Model).moments},
	"exact":     {1, (*group).enumerate, nil},
}

// Run answers the model's queries.
func (m *Model) Run(o Options) (Result, error) { return m.runOn(m.networkFor(o), o) }

// runOn gives the same result with a network as with nil.
func (m *Model) runOn(net *network, o Options) (r Result, err error) {
	engine, known := engines[o.Engine]
	if !known {
		return r, fmt.Errorf("the engine is lw, rejection, mh, pf or exact, not %q", o.Engine)
	} else if o.Samples < 2 {
		return r, errors.New("the number of samples must be at least 2")
	}
	groups, failed := make([]*group, min(engine.groups, o.Samples)), new(atomic.Bool)
	faults := make([]error, len(groups))
	parallel.Each(max(1, o.Threads), len(groups), func(_, i int) {
		defer func() { failed.CompareAndSwap(false, faults[i] != nil) }()
		defer syntax.Catch(m.files, &faults[i])
		groups[i] = &group{world: &world{Model: m}, Options: o, number: i, samples: (o.Samples + i) / len(groups), failed: failed, network: net}
		for !groups[i].completes(engine.run) {
			groups[i].network = nil
		}
		groups[i].world = nil
	})
	if i := slices.IndexFunc(faults, func(err error) bool { return err != nil }); i >= 0 {
		return r, faults[i]
	} else if o.Stop != nil && o.Stop() {
		return r, ErrStopped
	}
	defer syntax.Catch(m.files, &err)
	return m.combine(groups, o), nil
}

// completes runs an engine from the start, and reports false if the network has met a cycle. The closures will meet it
// in the same sample, and know whether it is an error.
func (g *group) completes(engine func(*group)) bool {
	defer catch[cyclic]()
	g.reset()
	engine(g)
	return true
}

// catch, when deferred, ends a panic of one type.
func catch[T cyclic | forgotten | unsuited | *source.Diagnostic]() {
	if thrown := recover(); thrown != nil {
		if _, expected := thrown.(T); !expected {
			panic(thrown)
		}
	}
}

func (m *Model) combine(groups []*group, o Options) Result {
	const fewSamples = 100
	r, weights, attempts, squares := Result{Queries: []Answer{}}, []*tally(nil), 0, 0.0
	for _, g := range groups {
		weights, attempts = append(weights, &g.evidence), attempts+g.attempts
	}
	if !slices.ContainsFunc(weights, func(t *tally) bool { return t.total > 0 }) {
		m.blame(groups, o)
	}
	reference, total := align(weights)
	r.LogEvidence = reference + math.Log(total/float64(attempts))
	for _, g := range groups {
		squares += g.evidence.squares
		r.LogEvidenceError += square(g.evidence.total/total-float64(g.attempts)/float64(attempts)) * float64(len(groups)) / float64(max(1, len(groups)-1))
	}
	r.LogEvidenceError = math.Sqrt(r.LogEvidenceError)
	for i, q := range m.queries {
		var tallies []*tally
		for _, g := range groups {
			tallies = append(tallies, &g.tallies[i])
		}
		r.Queries = append(r.Queries, m.summarise(q, tallies))
	}
	switch r.EffectiveSize = total * total / squares; o.Engine {
	case "exact":
		r.EffectiveSize = 0
	case "mh":
		r.EffectiveSize = impliedSize(r.Queries, float64(o.Samples))
	case "pf":
		m.describeFilter(&r, groups, total)
	}
	if r.EffectiveSize > 0 && r.EffectiveSize < fewSamples {
		r.Warnings = append(r.Warnings, fmt.Sprintf("few effective samples: only about %.3g, so the estimates and their standard errors are unreliable; "+
			"take more samples, or try another engine", r.EffectiveSize))
	}
	return r
}

// impliedSize is the fewest independent samples that would give some answer its standard error.
func impliedSize(answers []Answer, size float64) float64 {
	for _, a := range answers {
		variance, squared := 0.0, 0.0
		for _, text := range a.Values {
			variance, squared = variance+a.Distribution[text]*(1-a.Distribution[text]), squared+square(a.StandardErrors[text])
		}
		for i := range a.Mean {
			variance, squared = variance+a.Variance[i], squared+square(a.StandardError[i])
		}
		if squared > 1e-20 {
			size = min(size, variance/squared)
		}
	}
	return size
}

func (m *Model) blame(groups []*group, o Options) {
	worst, most, all := m.evidence[0], 0, 0
	for _, observed := range m.evidence {
		own := 0
		for _, g := range groups {
			own += g.blame[observed]
		}
		if all += own; own > most {
			worst, most = observed, own
		}
	}
	message := "no sample fits the evidence, which is impossible or needs more samples"
	if o.Engine == "exact" {
		message = "the evidence is impossible"
	}
	panic(&source.Diagnostic{Pos: worst.pos, Message: fmt.Sprintf("%s; obs %s ruled out %d of %d", message, worst.text, most, all)})
}
