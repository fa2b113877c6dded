package gdatalog

import (
	"fmt"

	"github.com/refract-plp/refract/internal/dist"
)

const mostEnumerationWork = 20 << 20

// enumerate is exact inference at its plainest: it makes every run, one after another.
func (m *Model) enumerate() (*Result, error) {
	// script holds, for each draw of the present run, the outcome taken and those still to try.
	var script [][]chance
	var draws int
	var weight mass
	w := m.newWorld()
	w.choose = func(family *dist.Scalar, p dist.Params) float64 {
		if draws == len(script) {
			all, err := m.outcomes(family, p)
			w.work += len(all)
			if err != nil {
				w.err = err
				return 0
			}
			script = append(script, all)
		}
		taken := script[draws][0]
		draws, weight = draws+1, weight.times(taken.probability)
		return taken.value
	}
	facts := mapped(m.queries, func(r *relation) *store { return newStore(r.arity) })
	masses := make([][]mass, len(facts))
	var totals [diverged + 1]mass
	for more := true; more; more = len(script) > 0 {
		draws, weight = 0, massOf(1, 0)
		end, err := w.run()
		if err != nil {
			return nil, err
		}
		if w.work > m.allowance(mostEnumerationWork) {
			return nil, fmt.Errorf("%w (it is not weakly acyclic, as --check shows)", errTooLarge)
		}
		totals[end] = totals[end].plus(weight)
		for q, r := range m.queries {
			for i := 0; end == accepted && i < w.stores[r.id].size; i++ {
				at, isNew := facts[q].add(w.stores[r.id].row(i))
				w.work++
				if isNew {
					masses[q] = append(masses[q], mass{})
				}
				masses[q][at] = masses[q][at].plus(weight)
			}
		}
		for len(script) > 0 && len(script[len(script)-1]) == 1 {
			script = script[:len(script)-1]
		}
		if last := len(script) - 1; last >= 0 {
			script[last] = script[last][1:]
		}
	}
	one := massOf(1, 0)
	evidence := one
	if m.constrained() {
		evidence = totals[accepted]
		if evidence.fraction == 0 {
			return nil, m.blameAllRuns(w.rejections)
		}
	}
	result := &Result{Diverged: Estimate{Probability: totals[diverged].over(one)}, Evidence: Estimate{Probability: evidence.over(one)},
		LogEvidence: evidence.log(), Constrained: m.constrained()}
	for q, r := range m.queries {
		for _, row := range m.sorted(facts[q]) {
			if m.options.Interrupted() {
				return nil, ErrInterrupted
			}
			result.Facts = append(result.Facts, Fact{m.program.showFact(r.name, facts[q].row(row)), Estimate{Probability: min(1, masses[q][row].over(evidence))}})
		}
	}
	return result, nil
}
