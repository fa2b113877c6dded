package library

import (
	"encoding/hex"
	"math/big"
	"slices"
	"time"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw"
)

func (s *Session) defineSeeds() {
	p, model := s.program, s.Model
	for _, name := range []string{"set_seed", "random_set_seed"} {
		p.Define(name, 1, func(m *machine, a []Word) bool {
			if !a[0].IsVar() && !a[0].IsInteger() {
				m.DomainError("random_seed", a[0])
			}
			model.Seed(uint64(m.IntArg(a[0])))
			return true
		})
	}
	p.Define("random_set_seed", 0, func(*machine, []Word) bool {
		model.Seed(uint64(time.Now().UnixMicro()))
		return true
	})
	p.Define("random_get_seed", 1, func(m *machine, a []Word) bool { return m.Unify(a[0], m.NewInt(int(model.LastSeed()))) })
	p.Define("random_get_state", 1, func(m *machine, a []Word) bool {
		return m.Unify(a[0], m.NewTerm("$random_state", term.Atom(hex.EncodeToString(model.State()))))
	})
	p.Define("random_set_state", 1, func(m *machine, a []Word) bool {
		if a[0].IsVar() {
			m.InstantiationError()
		} else if is(a[0], "$random_state", 1) {
			if state, err := hex.DecodeString(m.AtomArg(a[0].Arg(0))); err == nil && model.SetState(state) == nil {
				return true
			}
		}
		m.TypeError("random_state", a[0])
		return false
	})
}

func (s *Session) defineRandom() {
	p, r := s.program, s.Model.Rand
	p.Random = r.IntN
	s.defineSeeds()
	p.Define("random_int", 2, func(m *machine, a []Word) bool { return m.Unify(a[1], m.NewInt(r.IntN(positive(m, a[0])))) })
	// Each range is from Min + the first number to Max + the second, both included.
	for name, ends := range map[string][2]int64{"random_int": {0, -1}, "random_int_incl": {0, 0}, "random_int_excl": {1, -1}} {
		p.Define(name, 3, func(m *machine, a []Word) bool {
			low, high := big.NewInt(int64(m.IntArg(a[0]))), big.NewInt(int64(m.IntArg(a[1])))
			size := high.Sub(high.Add(high, big.NewInt(ends[1]+1)), low.Add(low, big.NewInt(ends[0])))
			if size.Sign() <= 0 || !size.IsUint64() {
				m.DomainError("integer_range", m.NewList(a[0], a[1]))
			}
			return m.Unify(a[2], m.NewBig(low.Add(low, size.SetUint64(r.Uint64N(size.Uint64())))))
		})
	}
	p.Define("random_uniform", 1, func(m *machine, a []Word) bool { return m.Unify(a[0], m.NewFloat(r.Float64())) })
	p.Define("random_uniform", 2, func(m *machine, a []Word) bool { return m.Unify(a[1], m.NewFloat(positiveFloat(m, a[0])*r.Float64())) })
	p.Define("random_uniform", 3, func(m *machine, a []Word) bool {
		low, high := m.FloatArg(a[0]), m.FloatArg(a[1])
		if !(low < high) {
			m.DomainError("number_range", m.NewList(a[0], a[1]))
		}
		return m.Unify(a[2], m.NewFloat(low+(high-low)*r.Float64()))
	})
	p.Define("random_gaussian", 1, func(m *machine, a []Word) bool { return m.Unify(a[0], m.NewFloat(r.NormFloat64())) })
	p.Define("random_gaussian", 3, func(m *machine, a []Word) bool {
		return m.Unify(a[2], m.NewFloat(m.FloatArg(a[0])+positiveFloat(m, a[1])*r.NormFloat64()))
	})
	p.Define("random_select", 3, s.randomSelect)
	p.Define("random_shuffle", 2, func(m *machine, a []Word) bool {
		elements := m.ListArg(a[0])
		return m.Unify(a[1], listOf(m, r.Perm(len(elements)), func(i int) Word { return elements[i] }))
	})
	p.Define("random_multiselect", 3, func(m *machine, a []Word) bool {
		elements, n := m.ListArg(a[0]), m.IntArg(a[1])
		if n < 1 || n > len(elements) {
			msw.RuntimeError(m, "invalid_argument", "random_multiselect/3 cannot choose "+m.Show(a[1])+" of "+m.Show(a[0]))
		}
		chosen := r.Perm(len(elements))[:n]
		slices.Sort(chosen)
		return m.Unify(a[2], listOf(m, chosen, func(i int) Word { return elements[i] }))
	})
	p.Define("random_group", 3, func(m *machine, a []Word) bool {
		elements := m.ListArg(a[0])
		if positive(m, a[1]) > mostOutcomes {
			m.ResourceError("groups")
		}
		groups := make([][]Word, a[1].Int())
		for _, element := range elements {
			i := r.IntN(len(groups))
			groups[i] = append(groups[i], element)
		}
		return m.Unify(a[2], listOf(m, groups, func(group []Word) Word { return m.NewList(group...) }))
	})
}

func positiveFloat(m *machine, t Word) float64 {
	if !(m.FloatArg(t) > 0) {
		m.DomainError("greater_than_zero", t)
	}
	return m.FloatArg(t)
}

func (s *Session) randomSelect(m *machine, a []Word) bool {
	values := expandValues(m, a[0])
	if len(values) == 0 {
		m.TypeError("list", a[0])
	}
	if is(a[1], "uniform", 0) {
		return m.Unify(a[2], values[s.Model.Rand.IntN(len(values))])
	}
	probs := s.probabilities(m, a[1], len(values))
	if !isDistribution(probs) {
		m.DomainError("distribution", a[1])
	}
	chosen, left := 0, s.Model.Rand.Float64()
	for i := 0; i < len(probs) && left >= 0; i++ {
		if left -= probs[i]; probs[i] > 0 {
			chosen = i
		}
	}
	return m.Unify(a[2], values[chosen])
}
