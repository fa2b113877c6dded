package blog

import (
	"fmt"
	"hash/crc32"
	"maps"
	"math"
	"slices"
)

// survey has the means and variances of the features of some states: those of half a chain, or the particles of one
// filter. If the runs have converged, their surveys agree. They do not depend on the queries.
//
// A feature is a number for each variable, and 0 in a state that lacks it. Objects that a number statement generates
// can swap names without changing the world, so the variables about them are added up for each function and time step,
// and such an object counts as the number of variables that have it as their value.
type survey struct {
	states   int
	features map[string]*feature
	// likelihood has the logarithms of a chain's likelihoods.
	likelihood moments
	// weight is that of all of a filter's particles, and scouted has those of its scouts.
	weight  mass
	scouted tally

	// The rest is scratch space. held is the state to record.
	held     []keptValue
	known    map[*variable]*feature
	touched  []*feature
	referred map[reference]float64
}

type feature struct {
	moments
	// sum is the feature in the state of the number at.
	sum float64
	at  int
	// Particles with the same draw from a density have the same ancestor, and are neighbours. family is the size of the
	// last such family, which has the feature last, and kinship the sum of the families' squared sizes.
	drawn                 bool
	last, family, kinship float64
}

type reference struct {
	typ    *valueType
	object float64
}

// moments are a count, a mean and a sum of squared deviations.
type moments struct{ count, mean, squares float64 }

func (m *moments) add(x float64) { m.merge(moments{count: 1, mean: x}) }

func (m *moments) merge(other moments) {
	if other.count == 0 {
		return
	}
	step, share := other.mean-m.mean, other.count/(m.count+other.count)
	m.squares += other.squares + step*step*m.count*share
	m.mean += step * share
	m.count += other.count
}

func newSurvey() *survey {
	return &survey{features: map[string]*feature{}, known: map[*variable]*feature{}, referred: map[reference]float64{}}
}

func (s *survey) close() {
	s.held, s.touched = nil, nil
	s.known, s.referred = nil, nil
}

func (s *survey) named(name string) *feature {
	if s.features[name] == nil {
		s.features[name] = &feature{}
	}
	return s.features[name]
}

func isGenerated(v value, t *valueType) bool {
	return t.kind == objectKind && !v.isNull() && int(v.n) >= len(t.objects)
}

func (s *survey) featureOf(w *world, v *variable) *feature {
	if known := s.known[v]; known != nil {
		return known
	}
	name := ""
	for i, t := range v.function.params {
		if isGenerated(v.args[i], t) || t == realType || t == matrixType {
			name = v.function.name
		}
	}
	if name == "" {
		name = w.describe(v)
	} else if v.time >= 0 {
		name = fmt.Sprintf("%s at @%d", name, v.time)
	}
	s.known[v] = s.named(name)
	return s.known[v]
}

// number turns a value into a feature. Real numbers are compressed, so that no outlier hides what the others do.
func (s *survey) number(v value, t *valueType) float64 {
	switch {
	case v.isNull():
		return -1
	case isGenerated(v, t):
		return -1 - s.referred[reference{t, v.n}]
	case t == realType:
		return math.Asinh(v.n)
	case v.ref == nil:
		return 1 + math.Copysign(min(math.Abs(v.n), 1e100), v.n)
	}
	total := float64(crc32.ChecksumIEEE([]byte(v.ref.text))) / math.MaxUint32
	for i, cell := range v.ref.cells {
		total += math.Asinh(cell) / float64(i+1)
	}
	return total + float64(len(v.ref.items))
}

// record adds the state that held has.
func (s *survey) record(w *world) {
	s.states++
	s.touched = s.touched[:0]
	clear(s.referred)
	for _, own := range s.held {
		if t := own.function.result; isGenerated(own.value, t) {
			s.referred[reference{t, own.value.n}]++
		}
	}
	for _, own := range s.held {
		f := s.featureOf(w, own.variable)
		if f.at != s.states {
			f.at, f.sum = s.states, 0
			f.drawn = false
			s.touched = append(s.touched, f)
		}
		f.sum += s.number(own.value, own.function.result)
		f.drawn = f.drawn || !own.function.hasMass && own.evidence == nil && !own.value.isNull()
	}
	for _, f := range s.touched {
		f.add(f.sum)
		// A number too small for a double would make all particles look alike.
		if !f.drawn || math.Abs(f.sum) < 1e-300 || f.sum == almostOneFeature {
			continue
		}
		if f.sum != f.last {
			f.last, f.family = f.sum, 0
		}
		f.kinship += 2*f.family + 1
		f.family++
	}
}

var almostOneFeature = math.Asinh(math.Nextafter(1, 0))

const likelihoodFeature = "the likelihood of the evidence"

func (s *survey) recordLikelihood(m mass) {
	s.likelihood.add(m.log)
	s.named(likelihoodFeature).add(math.Asinh(m.log))
}

// weakest is the feature that has the fewest effective samples. Its size is infinite if none varies.
type weakest struct {
	name string
	size float64
	// constant is the number of variables' features that never vary.
	constant int
}

func featureNames(surveys []*survey) []string {
	names := map[string]*feature{}
	for _, s := range surveys {
		maps.Copy(names, s.features)
	}
	return slices.Sorted(maps.Keys(names))
}

// disagreement compares the variance of each feature with that of its mean between the surveys. Their ratio is the
// number of independent samples that each survey is worth; for halves of chains this is the split R-hat of Gelman and
// Rubin on another scale. Where every survey has a value of its own, all are worth one sample each.
func disagreement(surveys []*survey) weakest {
	const rounding = 1e-24
	worst := weakest{size: math.Inf(1)}
	for _, name := range featureNames(surveys) {
		var all, means moments
		for _, s := range surveys {
			var own moments
			if f := s.features[name]; f != nil {
				own = f.moments
			}
			own.merge(moments{count: float64(s.states) - own.count})
			if own.count > 0 {
				all.merge(own)
				means.add(own.mean)
			}
		}
		variance := all.squares / all.count
		if variance <= rounding*all.mean*all.mean {
			if name != likelihoodFeature {
				worst.constant++
			}
			continue
		}
		if size := means.count * variance / (means.squares / (means.count - 1)); size < worst.size {
			worst.name, worst.size = name, size
		}
	}
	return worst
}

// ancestry finds the draw from a density that the particles have from the fewest ancestors. Their effective number is
// the reciprocal of the probability that two particles have the same one.
func ancestry(surveys []*survey) weakest {
	worst := weakest{size: math.Inf(1)}
	for _, name := range featureNames(surveys) {
		particles, kinship := 0.0, 0.0
		for _, s := range surveys {
			particles += float64(s.states)
			if f := s.features[name]; f != nil {
				kinship += f.kinship
			}
		}
		if size := particles * particles / kinship; size < worst.size {
			worst.name, worst.size = name, size
		}
	}
	return worst
}
