package gem

import (
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/refract-plp/refract/internal/dist"
)

// Urn is Dirichlet priors with the draws seen so far. It gives the probability of further draws, with the
// parameters integrated out.
type Urn struct {
	// balls has an alpha plus a count for each parameter, and totals their sum for each switch.
	balls, totals []float64
	switchOf      []int32
}

// NewUrn starts from some alphas.
func NewUrn(switches []Switch, alphas []float64) *Urn {
	u := &Urn{slices.Clone(alphas), make([]float64, len(switches)), make([]int32, len(alphas))}
	for i, s := range switches {
		u.totals[i] = Sum(s.Of(alphas))
		for j := range s.Count {
			u.switchOf[s.First+j] = int32(i)
		}
	}
	return u
}

func (u *Urn) mean(parameter int32) float64 {
	return u.balls[parameter] / u.totals[u.switchOf[parameter]]
}

func (u *Urn) add(parameters []int32, each float64) {
	for _, parameter := range parameters {
		u.balls[parameter] += each
		u.totals[u.switchOf[parameter]] += each
	}
}

// Predict returns the probability of some draws, which are in order of their numbers.
func (u *Urn) Predict(parameters []int32) Scaled {
	product, same, sameSwitch := One, 0.0, 0.0
	for i, parameter := range parameters {
		if i > 0 && parameter != parameters[i-1] {
			if same = 0; u.switchOf[parameter] != u.switchOf[parameters[i-1]] {
				sameSwitch = 0
			}
		}
		product = product.Mul(Scale((u.balls[parameter] + same) / (u.totals[u.switchOf[parameter]] + sameSwitch)))
		same, sameSwitch = same+1, sameSwitch+1
	}
	return product
}

// logDensity is that of the urn's Dirichlet distributions at some parameters.
func (u *Urn) logDensity(theta []float64) (total float64) {
	for _, sum := range u.totals {
		total += dist.LogGamma(sum)
	}
	for i, alpha := range u.balls {
		total += (alpha-1)*math.Log(theta[i]) - dist.LogGamma(alpha)
	}
	return total
}

// ErrTooMany says that exact enumeration would take too much memory.
var ErrTooMany = errors.New("there are too many explanations")

// polynomial counts explanations by the parameters that they use, which a key lists in order, in four bytes each.
type polynomial map[string]Scaled

func parametersOf(key string) (parameters []int32) {
	for bytes := []byte(key); len(bytes) > 0; bytes = bytes[4:] {
		parameters = append(parameters, int32(binary.BigEndian.Uint32(bytes)))
	}
	return parameters
}

// addProduct adds a * b. room is the number of bytes that may still be used.
func (sum polynomial) addProduct(a, b polynomial, room *int, stop func() bool) error {
	const entryBytes = 64
	others := slices.Sorted(maps.Keys(b))
	var key []byte
	for _, first := range slices.Sorted(maps.Keys(a)) {
		if stop() {
			return ErrStopped
		}
		for _, second := range others {
			x, y := first, second
			for key = key[:0]; x != "" && y != ""; x = x[4:] {
				if y[:4] < x[:4] {
					x, y = y, x
				}
				key = append(key, x[:4]...)
			}
			key = append(append(key, x...), y...)
			before, known := sum[string(key)]
			if sum[string(key)] = before.Add(a[first].Mul(b[second])); !known {
				if *room -= len(key) + entryBytes; *room < 0 {
					return ErrTooMany
				}
			}
		}
	}
	return nil
}

// ExactMarginal returns the log marginal likelihood of an acyclic problem. It enumerates the ways to use the
// parameters, whose number can grow exponentially, in at most so many bytes.
func (p *Problem) ExactMarginal(room int, stop func() bool) (float64, error) {
	unit := polynomial{"": One}
	multiply := func(factors []polynomial, sum polynomial) error {
		product := unit
		for _, factor := range factors {
			next, left := polynomial{}, room
			if err := next.addProduct(product, factor, &left, stop); err != nil {
				return err
			}
			product = next
		}
		return sum.addProduct(product, unit, &room, stop)
	}
	nodes := make([]polynomial, p.Graph.Nodes())
	for node := range nodes {
		nodes[node] = polynomial{}
		for path, end := p.Graph.Paths(int32(node)); path < end; path++ {
			var factors []polynomial
			for _, item := range p.Graph.Path(path) {
				if item >= 0 {
					factors = append(factors, nodes[item])
				} else {
					factors = append(factors, polynomial{string(binary.BigEndian.AppendUint32(nil, uint32(^item))): One})
				}
			}
			if err := multiply(factors, nodes[node]); err != nil {
				return 0, err
			}
		}
	}
	if p.Size() > mostObservations {
		return 0, ErrTooMany
	}
	var factors []polynomial
	for _, goal := range p.observations() {
		factors = append(factors, nodes[p.Goals[goal].Node])
	}
	data, urn, total := polynomial{}, NewUrn(p.Switches, p.Alphas()), Scaled{}
	if err := multiply(factors, data); err != nil {
		return 0, err
	}
	for _, key := range slices.Sorted(maps.Keys(data)) {
		total = total.Add(data[key].Mul(urn.Predict(parametersOf(key))))
	}
	return total.Log(), nil
}
