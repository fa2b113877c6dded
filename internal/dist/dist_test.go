package dist

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSamplesAndDensitiesHaveTheKnownMoments(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		name           string
		p              Params
		mean, variance float64
	}{
		{"Flip", Params{0.3}, 0.3, 0.21}, {"Gaussian", Params{1, 4}, 1, 4}, {"Laplace", Params{1, 2}, 1, 8}, {"Binomial", Params{10, 0.3}, 3, 2.1},
		{"Binomial", Params{3, 1}, 3, 0}, {"Poisson", Params{3}, 3, 3}, {"Poisson", Params{25}, 25, 25}, {"Poisson", Params{0}, 0, 0},
		{"Geometric", Params{0.25}, 3, 12}, {"Geometric", Params{1}, 0, 0}, {"NegativeBinomial", Params{3, 0.25}, 1, 4.0 / 3}, {"UniformInt", Params{1, 6}, 3.5, 35.0 / 12},
		{"UniformReal", Params{1, 4}, 2.5, 0.75}, {"Exponential", Params{2}, 0.5, 0.25}, {"Gamma", Params{3, 2}, 1.5, 0.75}, {"Beta", Params{2, 3}, 0.4, 0.04},
	} {
		const n = 100000
		s, step := Named(c.name), 1.0
		if err := s.Check(c.p); err != nil {
			t.Fatal(err)
		}
		var sampled, integrated [2]float64
		for range n {
			x := s.Sample(r, c.p)
			sampled[0], sampled[1] = sampled[0]+x/n, sampled[1]+(x-c.mean)*(x-c.mean)/n
		}
		if !s.Discrete {
			step = 1.0 / 1024
		}
		for x := -40.0; x < 100; x += step {
			mass := math.Exp(s.LogDensity(x, c.p)) * step
			integrated[0], integrated[1] = integrated[0]+x*mass, integrated[1]+(x-c.mean)*(x-c.mean)*mass
		}
		for _, got := range [][2]float64{sampled, integrated} {
			if !(math.Abs(got[0]-c.mean) < 0.02*math.Sqrt(c.variance)+1e-6 && math.Abs(got[1]-c.variance) < 0.04*c.variance+1e-6) {
				t.Errorf("%v: got %v", c, got)
			}
		}
	}
	for name, p := range map[string]Params{"Flip": {1.5}, "Gaussian": {0, 0}, "Binomial": {2.5, 0.5}, "UniformInt": {2, 1}, "Poisson": {math.NaN()}} {
		if Named(name).Check(p) == nil {
			t.Errorf("%s accepts %v", name, p)
		}
	}
}
