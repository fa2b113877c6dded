package msw

import (
	"math"
	"math/bits"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/gem"
)

// alias is a column of equal chance that two outcomes share. The second has the part below the threshold.
type alias struct {
	threshold uint64
	outcomes  [2]Word
}

// defineDraw defines msw/2 for ordinary execution: one trial, with no redo. It is a closure, since a method value
// would cost a second call. If this function were inlined, Go would inline nothing into its copy of the closure.
//
//go:noinline
func (model *Model) defineDraw() {
	model.program.Define("msw", 2, func(m *engine.Machine, a []Word) bool {
		s, _ := model.quick.lookUp(a[0])
		if s == nil || s.resolved != model.program.Generation() || s.aliases == nil || m.Searching() {
			s = model.drawable(m, a[0])
		}
		// One random word picks a column with its top bits and a side of it with the rest (Walker's alias method).
		column, side := bits.Mul64(model.source.Uint64(), uint64(len(s.aliases)))
		entry := &s.aliases[column]
		_, kept := bits.Sub64(side, entry.threshold, 0)
		outcome := entry.outcomes[kept&1]
		if a[1].IsVar() {
			m.Bind(a[1], outcome)
			return true
		}
		return m.Unify(a[1], outcome)
	})
}

// drawable returns a switch that is ready for a draw.
func (model *Model) drawable(m *engine.Machine, name Word) *Switch {
	s := model.Switch(m, name)
	if s.aliases == nil {
		s.prepareDraws(m)
	}
	if m.Searching() && !model.searchers[m.Number].drew {
		model.searchers[m.Number].drew = true
		model.program.Warn("the switch " + m.Show(s.Name) + " was sampled during a search, so the result is random: " +
			"goals inside call, once, findall and the like are not searched; call the goal directly")
	}
	return s
}

// Replace has msw/2 run another function in ordinary execution, until the result is called. A program that has defined
// msw/2 for itself keeps that.
func (model *Model) Replace(try engine.Builtin) (restore func()) {
	if model.program.Pred(mswFunctor).Kind == engine.User {
		return func() {}
	}
	model.program.Define("msw", 2, try)
	return model.defineDraw
}

// prepareDraws fills each column that is short of its share from one that has too much (Vose, 1991).
func (s *Switch) prepareDraws(m *engine.Machine) {
	s.CheckSet(m)
	shares := slices.Clone(s.Probs())
	if slices.Min(shares) < 0 || !gem.Normalise(shares) || !(slices.Max(shares) > 0) {
		RuntimeError(m, "invalid_distribution", "cannot sample the switch "+m.Show(s.Name)+": its parameters are not probabilities")
	}
	// A column that rounding leaves over goes to the likeliest outcome, so that one with probability 0 is never drawn.
	likeliest := s.Outcomes[slices.Index(shares, slices.Max(shares))]
	s.aliases = make([]alias, len(shares))
	var short, full []int
	file := func(i int) {
		if s.aliases[i] = (alias{math.MaxUint64, [2]Word{likeliest, s.Outcomes[i]}}); shares[i] < 1 {
			s.aliases[i].threshold, short = uint64(max(0, shares[i])*0x1p64), append(short, i)
		} else {
			full = append(full, i)
		}
	}
	for i := range shares {
		shares[i] *= float64(len(shares))
		file(i)
	}
	for len(short) > 0 && len(full) > 0 {
		taker, giver := short[len(short)-1], full[len(full)-1]
		short, full = short[:len(short)-1], full[:len(full)-1]
		s.aliases[taker].outcomes[0] = s.Outcomes[giver]
		shares[giver] -= 1 - shares[taker]
		file(giver)
	}
}
