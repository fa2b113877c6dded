package dist

import (
	"math"
	"math/rand/v2"
	"testing"
)

func near(got, want, tolerance float64) bool {
	return got == want || math.Abs(got-want) <= tolerance*max(1, math.Abs(want)) && !math.IsInf(want, 0)
}

func logFactorial(n float64) (total float64) {
	for ; n > 1; n-- {
		total += math.Log(n)
	}
	return total
}

// At the mode of a huge count the expected value is the Gaussian limit, which is exact to the order of 1/n.
func TestLogDensitiesAtExtremes(t *testing.T) {
	ln, ten, pole := math.Log, math.Ln10, math.Inf(1)
	peak := func(variance float64) float64 { return -ln(2*math.Pi*variance) / 2 }
	for _, c := range []struct {
		name    string
		p       Params
		x, want float64
	}{
		{"Flip", Params{0}, 0, 0}, {"Flip", Params{0}, 1, impossible}, {"Flip", Params{1}, 0, impossible},
		{"Flip", Params{0x1p-1070}, 1, -1070 * math.Ln2},
		{"Gaussian", Params{0, 1}, 1e100, -5e199}, {"Gaussian", Params{0, 1e308}, 1e200, -5e91},
		{"Gaussian", Params{0, 0x1p-1070}, 0, peak(1) + 535*math.Ln2}, {"Gaussian", Params{0, 1e308}, 0, peak(1) - 154*ten},
		{"Laplace", Params{0, 1}, -5000, -5000 - ln(2)}, {"Laplace", Params{-1e308, 1e308}, 1e308, -2 - ln(2) - 308*ten},
		{"Binomial", Params{5000, 0.5}, 0, -5000 * ln(2)}, {"Binomial", Params{60, 1e-10}, 60, -600 * ten},
		{"Binomial", Params{1e15, 0.5}, 5e14, peak(2.5e14)}, {"Binomial", Params{1e15, 1e-15}, 2, -1 - ln(2)},
		{"Binomial", Params{1e6, 0.5}, 1, 6*ten - 1e6*ln(2)}, {"Binomial", Params{0, 0.5}, 0, 0},
		{"Binomial", Params{7, 1}, 7, 0}, {"Binomial", Params{7, 1}, 6, impossible}, {"Binomial", Params{7, 0}, 0, 0},
		{"Binomial", Params{1e9, 0}, 3, impossible}, {"Binomial", Params{1e9, 1}, 3, impossible},
		{"Poisson", Params{5}, 400, 400*ln(5) - 5 - logFactorial(400)}, {"Poisson", Params{1e15}, 1e15, peak(1e15)},
		{"Poisson", Params{21000}, 20000, 20000*ln(21000) - 21000 - logFactorial(20000)},
		{"Poisson", Params{1e15}, 0, -1e15}, {"Poisson", Params{1e-300}, 2, -600*ten - ln(2)},
		{"Poisson", Params{0}, 0, 0}, {"Poisson", Params{0}, 1e6, impossible},
		{"Geometric", Params{0.5}, 5000, -5001 * ln(2)}, {"Geometric", Params{1e-20}, 1e20, -20*ten - 1},
		{"Geometric", Params{1}, 0, 0}, {"Geometric", Params{1}, 1, impossible},
		{"NegativeBinomial", Params{2, 0.5}, 5000, ln(5001) - 5002*ln(2)},
		{"NegativeBinomial", Params{1e15, 0.5}, 1e15, peak(2e15)},
		{"NegativeBinomial", Params{1e-300, 0.5}, 1, -300*ten - ln(2)},
		{"NegativeBinomial", Params{3, 0}, 0, 0}, {"NegativeBinomial", Params{3, 0}, 1, impossible},
		{"UniformInt", Params{1, 1e15}, 7, -15 * ten}, {"UniformInt", Params{1, 3}, 4, impossible},
		{"UniformReal", Params{-1e308, 1e308}, 0, -308*ten - ln(2)},
		{"UniformReal", Params{0, 0x1p-1070}, 0, 1070 * math.Ln2},
		{"Exponential", Params{2}, 5000, ln(2) - 10000}, {"Exponential", Params{2}, -1, impossible},
		{"Gamma", Params{2, 1}, 800, ln(800) - 800}, {"Gamma", Params{1e15, 1}, 1e15, peak(1e15)},
		{"Gamma", Params{1e-300, 1}, 1, -300*ten - 1}, {"Gamma", Params{2, 1e-300}, 1e-300, -900 * ten},
		{"Gamma", Params{1, 3}, 0, ln(3)}, {"Gamma", Params{2, 3}, 0, impossible}, {"Gamma", Params{0.5, 3}, 0, pole},
		{"Beta", Params{5000, 1}, 0.5, ln(5000) - 4999*ln(2)}, {"Beta", Params{1e15, 1e15}, 0.5, peak(1 / 8e15)},
		{"Beta", Params{1e-300, 1e-300}, 0.5, ln(2) - 300*ten}, {"Beta", Params{1, 1e15}, 1e-15, 15*ten - 1},
		{"Beta", Params{1, 3}, 0, ln(3)}, {"Beta", Params{3, 1}, 1, ln(3)}, {"Beta", Params{2, 0.5}, 1, pole},
	} {
		if got := Named(c.name).LogDensity(c.x, c.p); !near(got, c.want, 1e-9) {
			t.Errorf("%s%v at %v: got %v, want %v", c.name, c.p, c.x, got, c.want)
		}
	}
}

func TestDrawsAtExtremesFollowTheDistributionFunction(t *testing.T) {
	const draws, oneDeviation = 40000, 0.841345
	r := rand.New(rand.NewPCG(2, 2))
	for _, c := range []struct {
		name string
		p    Params
		// below is the probability of a value of at most x.
		x, below float64
	}{
		{"Gamma", Params{0.001, 1}, 1e-300, math.Pow(1e-300, 0.001) / math.Gamma(1.001)},
		{"Gamma", Params{0.001, 1e-300}, 1e-300, math.Pow(1e-300, 0.002) / math.Gamma(1.001)},
		{"Gamma", Params{5e-324, 1}, 1e-300, 1}, {"Gamma", Params{0.5, 0.5}, 1, 2*oneDeviation - 1},
		{"Gamma", Params{1e20, 1}, 1e20 + 1e10, oneDeviation},
		{"Beta", Params{0.001, 0.003}, 0.5, 0.75}, {"Beta", Params{1e-308, 3e-308}, 0.5, 0.75},
		{"Beta", Params{5e-324, 15e-324}, 0.5, 0.75}, {"Beta", Params{0.01, 1}, 1e-100, 0.1},
		{"Beta", Params{1, 1e15}, 1e-15, 1 - 1/math.E}, {"Beta", Params{1e20, 1}, 0.5, 0},
		{"Poisson", Params{4e15}, 4e15 + math.Sqrt(4e15), oneDeviation}, {"Poisson", Params{1e-300}, 0, 1},
		{"Binomial", Params{4e15, 0.5}, 2e15 + math.Sqrt(1e15), oneDeviation},
		{"Binomial", Params{1e15, 2e-15}, 1, 3 * math.Exp(-2)}, {"Binomial", Params{101, 0.5}, 50, 0.5},
		{"Binomial", Params{1e15, 1}, 1e15 - 1, 0}, {"Binomial", Params{1e15, 0}, 0, 1},
		{"Geometric", Params{1e-20}, 1e20, 1 - 1/math.E},
		{"NegativeBinomial", Params{0.001, 0.5}, 0, math.Pow(0.5, 0.001)},
		{"NegativeBinomial", Params{2e18, 0.5}, 2e18 + 2e9, oneDeviation},
		{"UniformReal", Params{-1e308, 1e308}, 5e307, 0.75}, {"Exponential", Params{1e-306}, 1e306, 1 - 1/math.E},
		{"Laplace", Params{0, 1e306}, -1e306, 0.5 / math.E}, {"Gaussian", Params{0, 1e308}, 1e154, oneDeviation},
	} {
		s, below := Named(c.name), 0.0
		for range draws {
			x := s.Sample(r, c.p)
			if log := s.LogDensity(x, c.p); math.IsNaN(log) || math.IsInf(log, 0) {
				t.Fatalf("%s%v drew %v, whose log density is %v", c.name, c.p, x, log)
			}
			below += when(x <= c.x, 1)
		}
		if math.Abs(below/draws-c.below) > 4.5*math.Sqrt(c.below*(1-c.below)/draws) {
			t.Errorf("%s%v: %v of the draws are at most %v, want %v", c.name, c.p, below/draws, c.x, c.below)
		}
	}
}

// A share of the shape a among shapes of the sum s has the mean logarithm digamma(a) - digamma(s), or about 1/s - 1/a.
func TestExtremeDrawsKeepTheirLogarithms(t *testing.T) {
	const draws = 40000
	r := rand.New(rand.NewPCG(3, 3))
	var got [5]float64
	for range draws {
		share, shares := sampleBeta(r, Params{0.001, 0.004}), SampleDirichlet(r, []float64{0.001, 0.002, 0.002})
		for i, log := range []float64{
			sampleGamma(r, Params{0.001, 1}).Log(), share.Log(), share.LogComplement(),
			shares[0].Log(), shares[0].LogComplement(),
		} {
			got[i] += log / draws
		}
	}
	for i, want := range []float64{-1000.6, -800, -50, -800, -50} {
		if !near(got[i], want, 0.05) {
			t.Errorf("mean %d is %v, want %v", i, got[i], want)
		}
	}
}

func TestExtremeParametersAndShares(t *testing.T) {
	tiny, ln := Exp(-5000), math.Log
	halves := []float64{-ln(2), -ln(2), impossible}
	for i, c := range []struct{ got, want float64 }{
		{Flip.LogDensityGiven(Real{X: 1}, [2]Real{tiny}), -5000},
		{Flip.LogDensityGiven(Real{X: 0}, [2]Real{tiny}), 0},
		{Binomial.LogDensityGiven(Real{X: 1}, [2]Real{{X: 3}, tiny.Complement()}), ln(3) - 10000},
		{poisson.LogDensityGiven(Real{X: 2}, [2]Real{tiny}), -10000 - ln(2)},
		{Gaussian.LogDensityGiven(Real{X: 1}, [2]Real{{}, Exp(5000)}), -2500 - ln(2*math.Pi)/2},
		{Gamma.LogDensityGiven(Real{X: 1}, [2]Real{tiny, {X: 1}}), -5001},
		{Gamma.LogDensityGiven(tiny, [2]Real{{X: 2}, {X: 1}}), -5000},
		{LogDirichlet([]Real{tiny, {X: 0.5}, {X: 0.5}}, []float64{2, 1, 1}), ln(6) - 5000},
		{LogDirichlet([]Real{{}, {X: 0.5}, {X: 0.5}}, []float64{1, 1, 1}), ln(2)},
		{LogDirichlet([]Real{{X: 0.5}, {X: 0.5}}, []float64{1e15, 1e15}), -ln(2*math.Pi/8e15) / 2},
		{LogMultinomial([]float64{5000, 0, 0}, 5000, halves), -5000 * ln(2)},
		{LogMultinomial([]float64{5e14, 5e14, 0}, 1e15, halves), -ln(2*math.Pi*2.5e14) / 2},
		{LogMultinomial([]float64{1, 0, 1}, 2, halves), impossible},
		{LogMultinomial([]float64{0, 0, 0}, 0, halves), 0},
	} {
		if !near(c.got, c.want, 1e-9) {
			t.Errorf("case %d: got %v, want %v", i, c.got, c.want)
		}
	}
}
