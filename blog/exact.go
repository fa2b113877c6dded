package blog

import "fmt"

// fork is a variable with the values that it can have, and the one that is being tried.
type fork struct {
	values []value
	masses []mass
	at     int
}

// enumerate goes through the worlds that the evidence needs, and then for each query through those that both need.
// Each world is evaluated from the start, along the forks of the one before as far as they have values left.
func (g *group) enumerate() {
	const mostWorlds = 20_000_000
	w := g.world
	var forks []fork
	depth, worlds := 0, 0
	w.chooser = func(v *variable, d *distribution) value {
		if d.support == nil {
			fail(v.function.pos, w.describe(v)+" has infinitely many values, or a distribution that cannot list them; use a sampling engine")
		}
		// The parameters may have forks of their own, which come first.
		values := d.support(w)
		if depth == len(forks) {
			var f fork
			for _, own := range values {
				if m := d.score(w, own); m.factor > 0 {
					f.values, f.masses = append(f.values, own), append(f.masses, m)
				}
			}
			forks = append(forks, f)
		}
		f := &forks[depth]
		if depth++; w.weight.factor != 0 {
			w.weight.log += f.masses[f.at].logarithm()
		}
		return f.values[f.at]
	}
	g.attempts = 1
	for q := -1; q < len(g.queries); q++ {
		for more := true; more && !g.stopped(); more = len(forks) > 0 {
			depth = 0
			w.begin()
			if possible := g.weighEvidence(g.Model.evidence); possible && q < 0 {
				g.evidence.weigh(w.weight)
			} else if possible {
				v := g.queries[q].eval(w)
				g.tallies[q].add(w, g.queries[q], v, w.weight)
			}
			if worlds++; worlds > mostWorlds {
				fail(w.trail[len(w.trail)-1].function.pos, fmt.Sprintf("there are more than %d worlds to enumerate; use a sampling engine", mostWorlds))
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
