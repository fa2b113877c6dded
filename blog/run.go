package blog

import (
	"cmp"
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
	EffectiveSize float64 `json:"effective_sample_size,omitempty"`
	// Unreliable says that some answer is, and Warnings why.
	Unreliable bool `json:"unreliable,omitempty"`
	// NotEstimated has the names in JSON of the figures that the run cannot estimate: LogEvidence and its error.
	NotEstimated []string `json:"not_estimated,omitempty"`
	Warnings     []string `json:"-"`
}

// group is a share of the samples.
type group struct {
	*world
	Options
	// model and notes outlast the world.
	model *Model
	notes *notes
	// seeking says that one possible world is all that is wanted.
	seeking         bool
	number, samples int
	// evidence tallies the weights of so many independent attempts.
	evidence tally
	attempts int
	tallies  []tally
	// streams has the random numbers of each query, so that none depends on another.
	streams []*generator
	blame   map[*observation]int
	// A chain has a survey of each half, unless it found no world. densities is that of its states, and found counts
	// the possible worlds among its attempts.
	halves           []*survey
	densities, found int
	// A filter has the effective size of each step that it survived, and surveys of some. forgetful is false if it had
	// to keep all steps.
	sizes     []float64
	surveys   map[int]*survey
	forgetful bool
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
	g.world = g.model.newWorld(g.Stop)
	g.notes = g.world.notes
	g.random, g.evidence, g.attempts, g.blame = stream(g.Seed, uint64(g.number)), tally{}, 0, map[*observation]int{}
	g.tallies, g.streams = make([]tally, len(g.queries)), nil
	for i, q := range g.queries {
		hash := fnv.New64a()
		hash.Write([]byte(q.text))
		g.tallies[i].every = g.samples / keptPoints
		g.streams = append(g.streams, stream(g.Seed^hash.Sum64(), uint64(g.number)))
	}
}

// satisfied reports whether a group that only seeks a possible world has found one.
func (g *group) satisfied() bool { return g.seeking && g.evidence.total > 0 }

func (g *group) wantsMore() bool {
	const batch = 64
	if g.attempts%batch == 0 {
		checkStop(g.Stop)
	}
	return g.attempts < g.samples && !g.satisfied()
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
			g.world = g.newWorld(g.Stop)
			g.random, g.world.notes = random, g.notes
		}
		g.compares = g.Engine == "rejection"
		g.begin()
		if g.weighEvidence(g.model.evidence) {
			g.evidence.weigh(g.weight)
			for i := range g.queries {
				g.ask(i, g.weight)
			}
		}
	}
}

type engine struct {
	groups int
	run    func(*group)
	// moments, if the engine can use a network, gives the order in which it takes the evidence and the queries.
	moments func(*Model) []*moment
}

var engines = map[string]engine{
	"lw":        {64, (*group).weighting, (*Model).oneMoment},
	"rejection": {64, (*group).weighting, nil},
	"mh":        {8, (*group).runChain, nil},
	"pf":        {8, (*group).filter, (*Model).moments},
	"exact":     {1, (*group).enumerate, nil},
}

// Check says what is wrong with the options.
func (o Options) Check() error {
	engine, known := engines[o.Engine]
	switch {
	case !known:
		return fmt.Errorf("the engine is lw, rejection, mh, pf or exact, not %q", o.Engine)
	case o.Samples < 2 && o.Engine != "exact":
		return errors.New("the number of samples must be at least 2")
	case o.Engine == "pf" && o.Samples/engine.groups >= math.MaxInt32:
		return fmt.Errorf("%d particles are more than any --memory-limit holds", o.Samples)
	}
	return nil
}

// Run answers the model's queries.
func (m *Model) Run(o Options) (Result, error) {
	if err := o.Check(); err != nil {
		return Result{}, err
	}
	var r Result
	err := Until(o.Stop, func() (err error) {
		r, err = m.runOn(m.networkFor(o), o)
		return err
	})
	// A plug-in may report an interrupt as an error of its own.
	if o.Stop != nil && o.Stop() {
		return Result{}, ErrStopped
	}
	if err != nil {
		return Result{}, err
	}
	return r, nil
}

// runOn gives the same result with a network as with nil.
func (m *Model) runOn(net *network, o Options) (r Result, err error) {
	groups := make([]*group, min(engines[o.Engine].groups, max(1, o.Samples)))
	faults := make([]error, len(groups))
	// A group that fails ends the later ones. The earlier go on, so the error does not depend on the cores.
	var firstFailed atomic.Int64
	firstFailed.Store(int64(len(groups)))
	parallel.Each(max(1, o.Threads), len(groups), func(_, i int) {
		g := &group{model: m, Options: o, number: i, samples: o.Samples / len(groups), network: net}
		if i < o.Samples%len(groups) {
			g.samples++
		}
		g.Stop = func() bool { return firstFailed.Load() < int64(i) || o.Stop != nil && o.Stop() }
		ended := false
		defer func() {
			if !ended || faults[i] != nil {
				firstFailed.Store(min(firstFailed.Load(), int64(i)))
			}
		}()
		groups[i], faults[i] = g, g.work()
		ended = true
	})
	if err := cmp.Or(faults...); err != nil {
		return r, err
	}
	defer syntax.Catch(m.files, &err)
	return m.combine(groups, o), nil
}

// work runs a group's engine, and then lets go of its world.
func (g *group) work() (err error) {
	defer catchHalt(&err)
	defer syntax.Catch(g.model.files, &err)
	checkStop(g.Stop)
	for !g.completes(engines[g.Engine].run) {
		g.network = nil
	}
	g.world = nil
	return nil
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

func talliesOf(groups []*group, query int) (tallies []*tally) {
	for _, g := range groups {
		tallies = append(tallies, &g.tallies[query])
	}
	return tallies
}

func (m *Model) combine(groups []*group, o Options) Result {
	var evidence []*tally
	attempts := 0
	for _, g := range groups {
		evidence, attempts = append(evidence, &g.evidence), attempts+g.attempts
	}
	if !slices.ContainsFunc(evidence, func(t *tally) bool { return t.total > 0 }) {
		m.blame(groups, o)
	}
	reference, total := align(evidence)
	r := Result{Queries: []Answer{}, LogEvidence: reference + math.Log(total/float64(attempts))}
	squares, spread := 0.0, 0.0
	for _, g := range groups {
		squares += g.evidence.squares
		spread += square(g.evidence.total/total - float64(g.attempts)/float64(attempts))
	}
	r.LogEvidenceError = math.Sqrt(spread * float64(len(groups)) / float64(max(1, len(groups)-1)))
	if o.Engine != "exact" {
		r.EffectiveSize = total * total / squares
	}
	for i := 0; i < len(m.queries) && o.Engine != "pf"; i++ {
		r.Queries = append(r.Queries, m.summarise(m.queries[i], talliesOf(groups, i), o.Stop))
	}
	switch o.Engine {
	case "lw", "rejection":
		m.judgeWeights(&r)
	case "mh":
		m.judgeChains(&r, groups, attempts)
	case "pf":
		m.answerFilters(&r, groups, evidence)
	}
	// A density that is missing changes nothing where a mass has won.
	hasDensities := slices.ContainsFunc(evidence, func(t *tally) bool { return t.total > 0 && t.densities > 0 })
	if dense := m.unweighable(groups); dense != nil && hasDensities {
		r.distrust(m.allQueries(), fmt.Sprintf("%s:%d: some worlds are left out", dense.pos.File, dense.pos.Line),
			"in them the value of obs "+dense.text+" "+unweighableCause)
		r.withholdEvidence("some worlds are left out")
	}
	if rare := m.unreached(groups); rare != nil && hasDensities && o.Engine != "exact" {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%s:%d: no sample reached the branch that gives exactly obs %s; "+
			"if a world with that branch is possible at all, it outweighs every sample",
			rare.pos.File, rare.pos.Line, rare.text))
	}
	for i := range r.Queries {
		if a := &r.Queries[i]; a.Unreliable && a.Mean != nil {
			a.NotEstimated = []string{"standard_error", "variance_error"}
		} else if a.Unreliable {
			a.NotEstimated = []string{"standard_errors"}
		}
	}
	return r
}
