package blog

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/dist"
)

// weighted is values with their probabilities. A value may come several times.
type weighted struct {
	values []value
	shares []float64
	// limits has for each value but the last the random words that it and those before it take.
	limits []uint64
	// A constant table has the share of each small value.
	byValue []float64
	// extremes has the weights, by their places, that no double holds. logs has the logarithms of all shares if some
	// may have underflowed.
	extremes map[int]dist.Real
	logs     []float64
}

func (t *weighted) add(v value, weight dist.Real) {
	if weight.Beyond != 0 {
		if t.extremes == nil {
			t.extremes = map[int]dist.Real{}
		}
		t.extremes[len(t.values)] = weight
	}
	t.values, t.shares = append(t.values, v), append(t.shares, weight.X)
}

// mostListed bounds the tables that stand in for a scalar distribution, and the values whose shares are at hand.
const mostListed = 64

// scalarTable returns nil unless a distribution has few values.
func scalarTable(s *dist.Scalar, p dist.Params) *weighted {
	if s.Range == nil {
		return nil
	}
	low, high := s.Range(p)
	if high-low >= mostListed {
		return nil
	}
	t := &weighted{}
	for n := low; n <= high; n++ {
		t.values, t.shares = append(t.values, value{n: n + 0}), append(t.shares, s.Density(n, p))
	}
	if s == dist.Flip {
		t.values, t.shares = []value{yes, no}, []float64{p[0], 1 - p[0]}
	}
	return t
}

// evenTable divides the words as generator.below does.
func evenTable(values []value) *weighted {
	t, n := &weighted{values: values}, uint64(len(values))
	for i := uint64(1); i < n; i++ {
		limit, rest := bits.Div64(i>>1, i<<63, n)
		t.limits = append(t.limits, limit+min(rest, 1))
	}
	return t
}

func (t *weighted) normalise(e *syntax.Expr) {
	total := floats.Sum(t.shares)
	if !(total > 0) || floats.Min(t.shares) < 0 {
		fail(e.Pos, fmt.Sprintf("the weights of %s must not be negative, nor all 0; they are %v", e.Name, t.shares))
	}
	const tiny = 1e-150
	underflows := func(weight float64) bool { return weight > 0 && weight < tiny }
	if t.extremes == nil && total < 1/tiny && !slices.ContainsFunc(t.shares, underflows) {
		floats.Scale(1/total, t.shares)
		return
	}
	weights := make([]dist.Real, len(t.shares))
	for i, weight := range t.shares {
		weights[i] = cmp.Or(t.extremes[i], dist.Real{X: weight})
	}
	t.logs = logShares(weights)
	for i, log := range t.logs {
		t.shares[i] = math.Exp(log)
	}
}

const allWords = 1 << 63

func wordsFor(probability float64) uint64 { return uint64(probability * allWords) }

// eachLimit adds the shares in one order throughout, so that what rounding leaves over goes to no value without a share.
func (t *weighted) eachLimit(yield func(uint64) bool) {
	total, sum := 0.0, 0.0
	for _, share := range t.shares {
		total += share
	}
	for _, share := range t.shares[:len(t.shares)-1] {
		sum += share
		if !yield(wordsFor(sum / total)) {
			return
		}
	}
}

func (t *weighted) withLimits() *weighted {
	own := &weighted{values: t.values, shares: t.shares, logs: t.logs}
	for limit := range t.eachLimit {
		own.limits = append(own.limits, limit)
	}
	return own
}

// reached counts the limits that a word is not below, with no branch to mispredict.
func reached(limits []uint64, word uint64) (count uint64) {
	for _, limit := range limits {
		count += (limit - 1 - word) >> 63
	}
	return count
}

func (t *weighted) sample(w *world) value {
	const fewLimits = 16
	word, low, high := w.random.word(), 0, len(t.limits)
	for high-low > fewLimits {
		if middle := (low + high) / 2; word < t.limits[middle] {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return t.values[low+int(reached(t.limits[low:high], word))]
}

// sampleOnce draws from a table that is not worth storing limits for.
func (t *weighted) sampleOnce(w *world) value {
	word, chosen := w.random.word(), 0
	for limit := range t.eachLimit {
		if word < limit {
			break
		}
		chosen++
	}
	return t.values[chosen]
}

func (t *weighted) score(_ *world, v value) (m mass) {
	var logs []float64
	for i, own := range t.values {
		if own == v || v.ref != nil && equal(own, v) {
			m.factor += t.shares[i]
			if t.logs != nil {
				logs = append(logs, t.logs[i])
			}
		}
	}
	if logs != nil && m.factor < leastFactor {
		return probabilityOf(floats.LogSumExp(logs))
	}
	return m
}

// weighs multiplies a weight by the share of a value, if that is at hand and not tiny.
func (t *weighted) weighs(v value, weight *mass) bool {
	i := int(v.n)
	if v.ref != nil || uint(i) >= uint(len(t.byValue)) || float64(i) != v.n || t.byValue[i] < 1e-20 {
		return false
	}
	weight.factor *= t.byValue[i]
	return true
}

func (t *weighted) distribution() *distribution {
	t = t.withLimits()
	for i, v := range t.values {
		if n := int(v.n); v == (value{n: float64(n)}) && uint(n) < mostListed {
			t.byValue = append(t.byValue, make([]float64, max(0, n+1-len(t.byValue)))...)
			t.byValue[n] += t.shares[i]
		}
	}
	return &distribution{table: t, constant: true, sample: t.sample, score: t.score,
		support: func(*world) []value { return distinct(t.values) }, tabulate: func(*world) *weighted { return t }}
}
