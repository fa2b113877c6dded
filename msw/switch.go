package msw

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// Switch is a registered random switch.
type Switch struct {
	// Name and Outcomes lie outside any heap, and last as long as the model.
	Name     Word
	Outcomes []Word
	// First is the number of the first outcome's parameter.
	First int32
	// Unset says that the switch has no distribution yet.
	Fixed, FixedPrior, Unset bool
	// Learned says that the parameters are the result of learning, rather than the user's.
	Learned bool
	// Expected has the counts of the last learning, which Variational says was Bayesian.
	Deltas, Expected []float64
	Variational      bool

	model *Model
	// resolved is the generation of the database in which the outcomes were last checked.
	resolved uint64
	// places finds an outcome when there are too many to scan.
	places map[Word]int32
	// repeats says that an outcome is listed twice, so that a look-up does not find all of it.
	repeats bool
	aliases []alias
	// rows, unless nil, stand for the outcomes in a draw from [Rows].
	rows []Word
}

type parameterRange struct {
	first int32
	owner *Switch
	// outcomes stay alive here for a search that is enumerating them when they change.
	outcomes []Word
}

const mostScanned = 16

// Probs returns the switch's parameters. The slice is valid until another switch is registered.
func (s *Switch) Probs() []float64 { return s.model.theta[s.First:][:len(s.Outcomes):len(s.Outcomes)] }

// SetProbs sets the switch's parameters.
func (s *Switch) SetProbs(probs []float64) {
	copy(s.Probs(), probs)
	s.model.version = 0
	s.Unset, s.Learned = false, false
	s.aliases = nil
}

// SetDeltas sets the switch's pseudo counts.
func (s *Switch) SetDeltas(deltas []float64) {
	s.Deltas = deltas
	s.model.version = 0
}

// Version returns a number that changes with any parameter or pseudo count.
func (model *Model) Version() uint64 {
	if model.version == 0 {
		model.version = model.NewVersion()
	}
	return model.version
}

// NewVersion returns a number for other parameters than the model's.
func (model *Model) NewVersion() uint64 {
	model.versions++
	return model.versions
}

// Theta returns the parameters of all switches.
func (model *Model) Theta() []float64 { return model.theta }

// Instance returns the switch and the outcome to which a parameter belongs.
func (model *Model) Instance(parameter int32) (s *Switch, outcome int) {
	r := model.ranges[sort.Search(len(model.ranges), func(i int) bool { return model.ranges[i].first > parameter })-1]
	return r.owner, int(parameter - r.first)
}

// Switches returns the registered switches in the standard order of their names.
func (model *Model) Switches() []*Switch {
	return slices.SortedFunc(slices.Values(model.switches), func(a, b *Switch) int { return term.Compare(a.Name, b.Name) })
}

// Registered returns the switch with a ground name, or nil if it is not registered.
func (model *Model) Registered(name Word) *Switch {
	if len(model.switches) == 0 {
		return nil
	}
	if place := term.NotesOf(model.key(name.Deref())).First; place != 0 {
		return model.switches[place-1]
	}
	return nil
}

// Reset forgets all switches.
func (model *Model) Reset() {
	model.epoch++
	model.Forget()
	for _, s := range model.switches {
		term.NotesOf(model.key(s.Name)).First = 0
	}
	// Their parameters stay, for a query that still holds one of them.
	model.switches, model.quick = nil, switchTable{}
	for _, s := range model.searchers {
		s.quick = switchTable{}
	}
}

// key returns the stored structure whose notes lead to the switch.
func (model *Model) key(name Word) Word {
	if name.Tag() == term.TagStruct {
		return model.names.InternCall(name.Functor(), name.Args())
	}
	return model.names.InternCall(plainName, []Word{name})
}

var plainName = term.NewFunctor("$switch", 1)

// Switch returns the switch with a ground name, registering it if it is new.
func (model *Model) Switch(m *engine.Machine, name Word) *Switch {
	if s := model.quick.find(name.Deref(), model.program.Generation(), func() *Switch { return model.register(m, name) }); s != nil {
		return s
	}
	return model.register(m, name)
}

func (model *Model) register(m *engine.Machine, name Word) *Switch {
	if model.names == nil {
		var err error
		model.names, err = term.NewStore(model.program.Budget())
		must(m, err)
	}
	name = name.Deref()
	key := model.key(name)
	var s *Switch
	if place := term.NotesOf(key).First; place != 0 {
		if s = model.switches[place-1]; s.resolved == model.program.Generation() {
			return s
		}
	}
	if term.HasVariables(key) {
		m.Explain(term.Atom("instantiation_error"), "instantiation_error: the switch name "+m.Show(name)+" has a variable")
	}
	name = model.names.Intern(name)
	outcomes := model.outcomesOf(m, name)
	if s == nil || !slices.Equal(outcomes, s.Outcomes) {
		model.makeRoom(len(outcomes))
	}
	if s == nil {
		s = &Switch{Name: name, model: model}
		model.switches = append(model.switches, s)
		term.NotesOf(key).First = int32(len(model.switches))
	}
	s.resolved = model.program.Generation()
	if !slices.Equal(outcomes, s.Outcomes) {
		model.allocate(m, s, outcomes)
		model.Initialise(m, s)
	}
	return s
}

func (model *Model) outcomesOf(m *engine.Machine, name Word) []Word {
	declared := model.Resolve(m, name)
	outcomes := append(vmem.Make[Word](0, len(declared)), declared...)
	for i, outcome := range outcomes {
		if outcomes[i] = model.names.Intern(outcome); term.HasVariables(outcomes[i]) {
			m.Explain(term.Atom("instantiation_error"),
				fmt.Sprintf("instantiation_error: the outcome %s of the switch %s has a variable", m.Show(outcome), m.Show(name)))
		}
	}
	if len(outcomes) == 0 {
		m.Explain(m.NewTerm("existence_error", term.Atom("outcome"), name), "the switch "+m.Show(name)+" has no outcomes")
	}
	return outcomes
}

// makeRoom panics if there is no memory for a switch with so many outcomes, before anything has changed.
func (model *Model) makeRoom(outcomes int) {
	// An outcome has a place in a map, a pseudo count, and the copies that setting a distribution makes.
	const bytesEach = 64
	if err := vmem.Afford(outcomes, bytesEach); err != nil {
		panic(err)
	}
	model.theta = vmem.Grow(model.theta, outcomes)
}

// allocate gives a switch new outcomes and a new range of parameters.
func (model *Model) allocate(m *engine.Machine, s *Switch, outcomes []Word) {
	if len(model.theta)+len(outcomes) > math.MaxInt32 {
		m.ResourceError("parameters")
	}
	*s = Switch{Name: s.Name, Outcomes: outcomes, First: int32(len(model.theta)), Unset: true,
		Deltas: make([]float64, len(outcomes)), model: model, resolved: s.resolved}
	model.indexOutcomes(s)
	model.version = 0
	model.ranges = append(model.ranges, parameterRange{s.First, s, s.Outcomes})
	model.theta = append(model.theta, make([]float64, len(outcomes))...)
}

// indexOutcomes gives a switch the look-up of its outcomes. Switches with the same outcomes share the list and the
// look-up, which then stay in the cache.
func (model *Model) indexOutcomes(s *Switch) {
	var hash uint64
	for _, outcome := range s.Outcomes {
		hash = (hash + uint64(outcome)) * 0x9e3779b97f4a7c15
	}
	if like := model.byOutcomes[hash]; like != nil && like != s && slices.Equal(like.Outcomes, s.Outcomes) {
		s.Outcomes, s.places, s.repeats = like.Outcomes, like.places, like.repeats
		return
	}
	s.places = make(map[Word]int32, len(s.Outcomes))
	for i, outcome := range s.Outcomes {
		s.places[outcome] = int32(i)
	}
	s.repeats = len(s.places) < len(s.Outcomes)
	if model.byOutcomes == nil {
		model.byOutcomes = map[uint64]*Switch{}
	}
	model.byOutcomes[hash] = s
}

// place returns the position of a stored outcome, or -1.
func (s *Switch) place(outcome Word) int32 {
	if len(s.Outcomes) <= mostScanned {
		return int32(slices.Index(s.Outcomes, outcome))
	}
	if place, ok := s.places[outcome]; ok {
		return place
	}
	return -1
}

// RuntimeError throws prism_runtime_error(kind), with words for the user.
func RuntimeError(m *engine.Machine, kind, message string) {
	m.Explain(m.NewTerm("prism_runtime_error", term.Atom(kind)), message)
}

// CheckSet throws if the switch has no distribution.
func (s *Switch) CheckSet(m *engine.Machine) {
	if s.Unset {
		RuntimeError(m, "distribution_not_given", "the switch "+m.Show(s.Name)+" has no distribution; give it one with set_sw/2")
	}
}
