package blog

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/internal/source"
)

// tally is the weighted values that one group has seen of one query. Its weights are to be multiplied by e^reference.
type tally struct {
	reference, total, squares float64
	// densities is that of all weights that count: the least so far.
	densities int
	// small has the weights of the values from 0 on, and others those of the rest.
	small  []float64
	others map[outcome]float64
	// measured is the weight of the real values, which have means, sums of squared deviations, and some kept as points.
	measured    float64
	mean, wider []float64
	points      [][2]float64
	seen, every int
}

// outcome is a value with a place in an order.
type outcome struct {
	n    float64
	text string
}

// weigh adds a sample's weight, and returns it in the tally's scale.
func (t *tally) weigh(m mass) float64 {
	const leeway = 50
	if m.densities != t.densities {
		if m.densities > t.densities && t.total > 0 {
			return 0
		}
		*t = tally{densities: m.densities, every: t.every}
	}
	if m.log != t.reference {
		if t.total == 0 || m.log-t.reference > leeway {
			t.rescale(m.log)
		}
		m.factor *= math.Exp(m.log - t.reference)
	}
	t.total, t.squares = t.total+m.factor, t.squares+m.factor*m.factor
	return m.factor
}

func (t *tally) logTotal() float64 { return t.reference + math.Log(t.total) }

func (t *tally) rescale(reference float64) {
	by := math.Exp(t.reference - reference)
	t.reference = reference
	if t.total == 0 {
		return
	}
	t.total, t.squares, t.measured = t.total*by, t.squares*by*by, t.measured*by
	floats.Scale(by, t.small)
	floats.Scale(by, t.wider)
	for key := range t.others {
		t.others[key] *= by
	}
	for i := range t.points {
		t.points[i][1] *= by
	}
}

// adds is the usual case of weigh, short enough to be inlined. It reports whether it applies.
func (t *tally) adds(m mass) bool {
	if m.log != t.reference || m.densities != t.densities {
		return false
	}
	t.total, t.squares = t.total+m.factor, t.squares+m.factor*m.factor
	return true
}

// addsSmall is likewise the usual case of add, for a value whose slot is known.
func (t *tally) addsSmall(slot int, m mass) bool {
	if uint(slot) >= uint(len(t.small)) || !t.adds(m) {
		return false
	}
	t.small[slot] += m.factor
	return true
}

// slot returns the place of a value among a tally's small ones, or -1.
func (q *query) slot(v value) int {
	const mostSmall = 1 << 12
	if i := int(v.n); v.ref == nil && uint(i) < mostSmall && q.typ != realType && (q.typ.kind != objectKind || i < len(q.typ.objects)) {
		return i
	}
	return -1
}

func (t *tally) add(w *world, q *query, v value, m mass) {
	weight := t.weigh(m)
	switch i := q.slot(v); {
	case weight == 0:
	case (q.typ == realType || q.typ == matrixType) && !v.isNull():
		t.measure(q, v, weight)
	case i >= 0:
		for len(t.small) <= i {
			t.small = append(t.small, 0)
		}
		t.small[i] += weight
	default:
		if t.others == nil {
			t.others = map[outcome]float64{}
		}
		key := outcome{math.Inf(1), w.show(v, q.typ)}
		if q.typ.isWhole() && !v.isNull() {
			key.n = v.n
		}
		t.others[key] += weight
	}
}

func (t *tally) measure(q *query, v value, weight float64) {
	cells := []float64{v.n}
	if v.ref != nil {
		cells = v.rounded()
	}
	t.seen++
	if q.typ == realType && t.seen >= t.every {
		t.points, t.seen = append(roomFor(t.points, 1, "points of a histogram"), [2]float64{cells[0], weight}), 0
	}
	if t.mean == nil {
		afford(len(cells), 16, "cells of a matrix to average")
		t.mean, t.wider = make([]float64, len(cells)), make([]float64, len(cells))
	}
	checkSize(q, len(cells), len(t.mean))
	t.measured += weight
	for i, x := range cells {
		step := x - t.mean[i]
		t.mean[i] += step * (weight / t.measured)
		t.wider[i] += weight * step * (x - t.mean[i])
	}
}

func checkSize(q *query, a, b int) {
	if a != b {
		fail(q.pos, "this matrix differs in size between worlds, so it has no mean")
	}
}

// Numbers is one number, or the cells of a matrix by rows.
type Numbers []float64

// MarshalJSON writes a single number without brackets.
func (n Numbers) MarshalJSON() ([]byte, error) {
	if len(n) == 1 {
		return json.Marshal(n[0])
	}
	return json.Marshal([]float64(n))
}

// Answer is the posterior of a query: a distribution, or for real values their moments.
type Answer struct {
	Query          string             `json:"query"`
	Distribution   map[string]float64 `json:"distribution,omitempty"`
	StandardErrors map[string]float64 `json:"standard_errors,omitempty"`
	Mean           Numbers            `json:"mean,omitempty"`
	Variance       Numbers            `json:"variance,omitempty"`
	// StandardError is that of the mean, and VarianceError that of the variance.
	StandardError Numbers `json:"standard_error,omitempty"`
	VarianceError Numbers `json:"variance_error,omitempty"`
	// Null is the probability that a real query has no value. The moments are those given that it has one.
	Null float64 `json:"null,omitempty"`
	// Until is set by the particle filter if the answer is given only the evidence up to that time step.
	Until *int `json:"given_until,omitempty"`
	// Unreliable says that the run gives no reason to trust the answer. Its errors are then no estimates, and
	// NotEstimated has their names in JSON.
	Unreliable   bool     `json:"unreliable,omitempty"`
	NotEstimated []string `json:"not_estimated,omitempty"`
	// Values has the keys of Distribution in order.
	Values []string `json:"-"`
	// Histogram has the shares of equal bins from Low to High.
	Histogram []float64 `json:"-"`
	Low, High float64   `json:"-"`
}

// pooled returns the weighted mean of the groups' estimates, and its standard error.
func pooled(groups []*tally, estimate func(t *tally) (x, weight float64)) (mean, standardError float64) {
	total := 0.0
	for _, t := range groups {
		if x, weight := estimate(t); weight > 0 {
			total += weight
			mean += (x - mean) * (weight / total)
		}
	}
	for _, t := range groups {
		if x, weight := estimate(t); weight > 0 && len(groups) > 1 {
			standardError += square((x-mean)*weight/total) * float64(len(groups)) / float64(len(groups)-1)
		}
	}
	return mean, math.Sqrt(standardError)
}

// align gives the groups one scale, and returns their total weight in it.
func align(groups []*tally) (reference, total float64) {
	fewest := math.MaxInt
	for _, t := range groups {
		if t.total > 0 {
			fewest = min(fewest, t.densities)
		}
	}
	// The scale is the heaviest group's own, so that groups of equal weights add up without rounding.
	heaviest := math.Inf(-1)
	for _, t := range groups {
		if t.densities != fewest {
			*t = tally{}
		}
		if own := t.logTotal(); own > heaviest {
			heaviest, reference = own, t.reference
		}
	}
	for _, t := range groups {
		t.rescale(reference)
		total += t.total
	}
	return reference, total
}

// equalise gives the same weight to all groups that have any.
func equalise(groups []*tally) {
	for _, t := range groups {
		if t.total > 0 {
			t.reference = -math.Log(t.total)
		}
	}
}

func (m *Model) summarise(q *query, groups []*tally, stop func() bool) Answer {
	a, w, outcomes, cells := Answer{Query: q.text}, &world{Model: m}, map[outcome]bool{}, 0
	align(groups)
	for _, t := range groups {
		if t.others == nil {
			t.others = map[outcome]float64{}
		}
		for i, weight := range t.small {
			if weight > 0 {
				t.others[outcome{float64(i), w.show(value{n: float64(i)}, q.typ)}] = weight
			}
		}
		for key := range t.others {
			outcomes[key] = true
		}
		checkStop(stop)
		if t.mean != nil {
			cells = cmp.Or(cells, len(t.mean))
			checkSize(q, cells, len(t.mean))
		}
	}
	a.Distribution, a.StandardErrors = map[string]float64{}, map[string]float64{}
	for _, key := range slices.SortedFunc(maps.Keys(outcomes), func(x, y outcome) int { return cmp.Or(cmp.Compare(x.n, y.n), cmp.Compare(x.text, y.text)) }) {
		checkStop(stop)
		a.Values = append(a.Values, key.text)
		a.Distribution[key.text], a.StandardErrors[key.text] = pooled(groups, func(t *tally) (float64, float64) { return t.others[key] / t.total, t.total })
	}
	if cells > 0 {
		a.Null, a.Distribution, a.StandardErrors, a.Values = a.Distribution["null"], nil, nil, nil
		a.addMoments(q.pos, groups, cells, stop)
	}
	return a
}

func (a *Answer) addMoments(pos source.Pos, groups []*tally, cells int, stop func() bool) {
	const bins, deviations = 12, 3
	for i := range cells {
		checkStop(stop)
		of := func(estimate func(t *tally) float64) (float64, float64) {
			return pooled(groups, func(t *tally) (float64, float64) {
				if t.measured == 0 {
					return 0, 0
				}
				return estimate(t), t.measured
			})
		}
		mean, meanError := of(func(t *tally) float64 { return t.mean[i] })
		variance, varianceError := of(func(t *tally) float64 { return t.wider[i]/t.measured + (t.mean[i]-mean)*(t.mean[i]-mean) })
		if !(variance+varianceError <= math.MaxFloat64) || math.Abs(mean) >= math.MaxFloat64 {
			fail(pos, "the values of this query are too large to average")
		}
		a.Mean, a.StandardError = append(a.Mean, mean), append(a.StandardError, meanError)
		a.Variance, a.VarianceError = append(a.Variance, variance), append(a.VarianceError, varianceError)
	}
	a.Low, a.High = a.Mean[0]-deviations*math.Sqrt(a.Variance[0]), a.Mean[0]+deviations*math.Sqrt(a.Variance[0])
	shares, total := make([]float64, bins), 0.0
	for _, t := range groups {
		for _, point := range t.points {
			total += point[1]
			if point[0] >= a.Low && point[0] < a.High {
				shares[min(bins-1, int(bins*(point[0]-a.Low)/(a.High-a.Low)))] += point[1]
			}
		}
	}
	if floats.Sum(shares) > 0 {
		a.Histogram = floats.ScaleTo(shares, 1/total, shares)
	}
}

func square(x float64) float64 { return x * x }
