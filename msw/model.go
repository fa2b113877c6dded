// Package msw gives a Prolog program random switches, and turns its goals into explanation graphs.
//
// A [Switch] is a named choice among outcomes, resolved once to a range in the model's parameter vector.
// In ordinary execution msw/2 draws an outcome. Each predicate that reaches msw/2 is also compiled a second
// time, for search: there msw/2 tries every outcome and notes it, and calls are tabled. The proofs that the
// tables record are then laid out as a flat [gem.Graph], children first.
//
// This package is not part of Refract's offered API.
package msw

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
	"github.com/refract-plp/refract/msw/indexed"
)

// Word is a term.
type Word = term.Word

var mswFunctor = term.NewFunctor("msw", 2)

// Model is the probabilistic side of a program. Only one goroutine may use it at a time.
type Model struct {
	// Resolve returns the outcomes of a ground switch name, or throws. They are kept until the database changes.
	Resolve func(m *engine.Machine, name Word) []Word
	// Initialise gives default parameters to a switch that is new, or whose outcomes have changed.
	Initialise func(m *engine.Machine, s *Switch)
	// Negated reports whether a predicate was made from a negation, so that a loop in it is worth a warning.
	Negated func(f term.Functor) bool
	// MostSteps bounds the search for one goal.
	MostSteps func(m *engine.Machine) int
	// Threads says on how many cores goals may be searched.
	Threads func(m *engine.Machine) int
	// MayIndex reports whether the user allows indexed searches.
	MayIndex func(m *engine.Machine) bool
	// Cores is the number that may be used for all else.
	Cores int
	// Report, unless nil, collects what searches have indexed.
	Report *indexed.Report
	// Planning adds up the time that searches of data have spent on plans, since indexed ones plan as they go.
	Planning time.Duration
	// Census, unless nil, adds up the sizes of the tables of all searches.
	Census map[term.Functor]*engine.Size
	// Counting, which must be set with Census, is told when counting starts and ends, so that it is not taken for search time.
	Counting func(starts bool)
	Rand     *rand.Rand

	program *engine.Program
	seed    uint64
	source  *rand.PCG

	// names holds switch names and outcomes. A name's first note is 1 + its place in switches.
	names    *term.Store
	switches []*Switch
	// byOutcomes finds a switch by the hash of its outcomes.
	byOutcomes map[uint64]*Switch
	// ranges lists, in order, every range of theta that has been given out.
	ranges []parameterRange
	theta  []float64
	// version is that of the parameters and pseudo counts, and versions the number of all that have been given out.
	version, versions uint64
	// epoch grows when what an indexer knows of the switches may no longer hold.
	epoch uint64
	// mostSteps is the limit of the present search, and route the one that it has asked for.
	mostSteps int
	route     Route
	// crowd is that of its indexed search, if that has failed.
	crowd indexed.Crowd

	searchCode
	quick switchTable
	// searchers has one for each core that has been used. While several run, registering guards the switches.
	searchers   []*searcher
	registering sync.Mutex
	// working counts the searchers whose tables are in use.
	working int
	// open says that a search is running, or that its result is in use.
	open bool
	kept kept
	// packer stays empty. It packs the goals of queries.
	packer term.Pack
}

// New defines msw/2 in the program. The model starts with a seed from the system.
func New(program *engine.Program) *Model {
	model := &Model{program: program, source: new(rand.PCG)}
	model.Seed(rand.Uint64N(term.MaxInt))
	model.Rand = rand.New(model.source)
	model.defineDraw()
	return model
}

// Seed restarts the random numbers.
func (model *Model) Seed(seed uint64) {
	const stream = 0x9e3779b97f4a7c15
	model.seed = seed
	model.source.Seed(seed*stream, stream)
}

// LastSeed returns the seed from which the random numbers started.
func (model *Model) LastSeed() uint64 { return model.seed }

// State returns the state of the random numbers, for SetState.
func (model *Model) State() []byte {
	// A PCG always marshals.
	state, _ := model.source.MarshalBinary()
	return state
}

// SetState makes the random numbers go on from a state.
func (model *Model) SetState(state []byte) error { return model.source.UnmarshalBinary(state) }

// Close gives back the model's memory.
func (model *Model) Close() {
	if model.names != nil {
		model.names.Release()
	}
	model.dismiss()
}

// Rest is called between uses of the model. In a process with many models it frees the searchers, which are most of
// a model's regions and are soon made again.
func (model *Model) Rest() {
	if vmem.Crowded() && !model.open {
		model.Forget()
		model.dismiss()
	}
}

func (model *Model) dismiss() {
	for _, s := range model.searchers {
		s.m.Close()
		s.tables.Close()
	}
	model.searchers = nil
}

// must throws when the system refuses memory.
func must(m *engine.Machine, err error) {
	if err != nil {
		m.Explain(m.NewTerm("resource_error", term.Atom("memory")), "resource_error: "+err.Error())
	}
}
