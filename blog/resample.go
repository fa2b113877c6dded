package blog

import (
	"math"
	"slices"
)

// stratum is a run of new particles whose parents have the same number of densities, and the weight that each starts
// with.
type stratum struct {
	parents []int32
	weight  mass
}

// total is the weight of all its particles.
func (s stratum) total() mass {
	return mass{1, s.weight.logarithm() + math.Log(float64(len(s.parents))), s.weight.densities}
}

// resampler draws a filter's next generation.
//
// Particles with the fewest densities have all the weight now, but later evidence may rule them out: a gauge that seems
// stuck may move. So half of the particles go to those, and the rest are shared between the other numbers of densities.
type resampler struct {
	weights []mass
	shares  []float64
	parents []int32
	counts  []int
	strata  []stratum
}

func newResampler(particles int) *resampler {
	s := &resampler{
		weights: make([]mass, particles), shares: make([]float64, particles), parents: make([]int32, particles),
	}
	s.strata = []stratum{{s.parents, mass{factor: 1}}}
	return s
}

// densityCounts lists the numbers of densities that the weights above 0 have, from the least.
func (s *resampler) densityCounts() []int {
	counts, last := s.counts[:0], -1
	for i := range s.weights {
		if m := &s.weights[i]; m.densities != last && m.factor > 0 {
			counts, last = append(counts, m.densities), m.densities
		}
	}
	slices.Sort(counts)
	s.counts = slices.Compact(counts)
	return s.counts
}

// resample fills the strata with so many particles, and returns the effective size of the weights, or 0 if all are 0.
func (s *resampler) resample(random *generator, particles int) (size float64) {
	counts, left := s.densityCounts(), s.parents[:particles]
	counts = counts[:min(len(counts), 1+len(left)/2)]
	s.strata = s.strata[:0]
	for i, densities := range counts {
		taken := len(left) / (len(counts) - i)
		if i == 0 && len(counts) > 1 {
			taken = (len(left) + 1) / 2
		}
		own := s.draw(random, densities, left[:taken])
		if i == 0 {
			size = own
		}
		left = left[taken:]
	}
	return size
}

// draw adds a stratum, picking its parents at equal distances along the weights. It returns their effective size.
func (s *resampler) draw(random *generator, densities int, parents []int32) float64 {
	weights, shares := s.weights, s.shares
	top := math.Inf(-1)
	for i := range weights {
		if m := &weights[i]; m.log > top && m.factor > 0 && m.densities == densities {
			top = m.log
		}
	}
	total, squares := 0.0, 0.0
	last := 0
	for i := range weights {
		m := &weights[i]
		share := m.factor
		if m.densities != densities {
			share = 0
		} else if m.log != top && share > 0 {
			share *= math.Exp(m.log - top)
		}
		if share > 0 {
			last = i
		}
		shares[i] = share
		total, squares = total+share, squares+share*share
	}
	distance := total / float64(len(parents))
	parent, ahead := 0, shares[0]-random.Float64()*distance
	for i := range parents {
		for ; ahead <= 0 && parent < last; ahead += shares[parent] {
			parent++
		}
		parents[i], ahead = int32(parent), ahead-distance
	}
	s.strata = append(s.strata, stratum{parents, mass{1, top + math.Log(distance), densities}})
	return total * total / squares
}
