package gem

import (
	"math"
	"slices"
)

// leaps is SQUAREM (Varadhan and Roland, 2008). A cycle is two updates, a leap along the parabola through their
// three points, and an update from there. It works on the square roots of the parameters, where every point
// stands for distributions and steps near 0 weigh as much as they matter.
type leaps struct {
	// Start is the first point of the cycle, until the leap is made.
	Start      []float64
	StartScore float64
	// Fallback is where plain EM would be, while a leap waits for its score.
	Fallback []float64
	// Longest bounds the length of a leap, in updates; Length is that of the last.
	Longest, Length float64
}

// Leaps a little short of the estimate are refused less often, which BenchmarkAcceleration shows to pay.
const leapGrowth, leapCaution = 4, 0.8

// Lengths come from a ladder. One that followed the estimate exactly would feed its rounding into the next, and ranks,
// which add in another order, would drift from one process by 1e-4 instead of 1e-12.
const rungsPerDoubling = 4

// advance takes an accepted point with its update, counts and score, and returns the point to score next.
func (l *leaps) advance(p *Problem, point, updated, counts []float64, score float64) []float64 {
	switch {
	case l.Fallback != nil:
		if l.Fallback = nil; l.Length == l.Longest {
			l.Longest *= leapGrowth
		}
		return updated
	case l.Start == nil:
		l.Start, l.StartScore = point, score
		return updated
	}
	start := l.Start
	differences := func(i int) (root, slope, bend float64) {
		a, b, c := math.Sqrt(start[i]), math.Sqrt(point[i]), math.Sqrt(updated[i])
		return a, b - a, c - 2*b + a
	}
	var slopes, bends float64
	for i := range start {
		_, slope, bend := differences(i)
		slopes, bends = slopes+slope*slope, bends+bend*bend
	}
	l.Start, l.Longest = nil, max(l.Longest, leapGrowth)
	rung := math.Round(rungsPerDoubling * math.Log2(leapCaution*math.Sqrt(slopes/bends)))
	if l.Length = min(math.Exp2(rung/rungsPerDoubling), l.Longest); !(l.Length > 1) {
		return updated
	}
	leap := slices.Clone(updated)
	for _, s := range p.Switches {
		if s.Fixed || s.Uncounted(counts) || slices.Equal(s.Of(point), s.Of(updated)) {
			continue
		}
		for i := int(s.First); i < int(s.First+s.Count); i++ {
			// EM never leaves 0, so a leap must not land there.
			const leastShare = 1e-4
			root, slope, bend := differences(i)
			root += l.Length * (2*slope + l.Length*bend)
			leap[i] = max(root*root, leastShare*updated[i])
			if updated[i] == 0 {
				leap[i] = 0
			}
		}
		Normalise(s.Of(leap))
	}
	l.Fallback = updated
	return leap
}

// retreat gives up a leap that has lowered the score.
func (l *leaps) retreat() (point []float64) {
	point, l.Fallback, l.Longest = l.Fallback, nil, l.Length/2
	return point
}
