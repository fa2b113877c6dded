package blog

import "fmt"

// fork is a variable with the values that it can have, and the one that is being tried.
type fork struct {
	values []value
	masses []mass
	at     int
}

func newFork(w *world, d *distribution, values []value) (f fork) {
	afford(len(values), 48, "values to enumerate")
	for _, own := range values {
		w.spend(1)
		if m := d.score(w, own); m.factor > 0 {
			f.values, f.masses = append(f.values, own), append(f.masses, m)
		}
	}
	return f
}

// enumerate goes through the worlds that the evidence needs, and then for each query through those that both need.
// Each world is evaluated from the start, along the forks of the one before as far as they have values left.
func (g *group) enumerate() {
	const mostWorlds = 20_000_000
	w := g.world
	var forks []fork
	var lastForked *function
	depth, worlds := 0, 0
	w.chooser = func(v *variable, d *distribution) value {
		// The parameters may have forks of their own, which come first.
		var values []value
		if d.support != nil {
			values = d.support(w)
		}
		if values == nil {
			fail(v.function.pos, w.describe(v)+
				" has infinitely many values, or a distribution that cannot list them; use a sampling engine")
		}
		if depth == len(forks) {
			forks, lastForked = append(forks, newFork(w, d, values)), v.function
		}
		f := &forks[depth]
		depth++
		w.multiply(f.masses[f.at], nil)
		return f.values[f.at]
	}
	g.attempts = 1
	for q := -1; q < len(g.queries); q++ {
		for more := true; more && !g.satisfied(); more = len(forks) > 0 {
			depth = 0
			w.begin()
			if possible := g.weighEvidence(g.model.evidence); possible && q < 0 {
				g.evidence.weigh(w.weight)
			} else if possible {
				v := g.queries[q].eval(w)
				g.tallies[q].add(w, g.queries[q], v, w.weight)
			}
			worlds++
			if worlds > mostWorlds {
				fail(lastForked.pos, fmt.Sprintf("there are more than %d worlds to enumerate; use a sampling engine", mostWorlds))
			}
			for len(forks) > 0 {
				if f := &forks[len(forks)-1]; f.at+1 < len(f.values) {
					f.at++
					break
				}
				forks = forks[:len(forks)-1]
			}
		}
	}
}
