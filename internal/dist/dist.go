// Package dist holds the scalar distributions that BLOG and generative Datalog share.
//
// A [Scalar] has no state: its parameters come with each call, so one value serves every goroutine and a draw
// allocates nothing. Counts are doubles too.
//
// Every density is computed as a logarithm, so no tail underflows. Gamma and Beta with small shapes put much of their
// mass nearer to 0 or 1 than any double, and are drawn as logarithms: see [Real].
//
// This package is not part of Refract's offered API.
package dist

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Params holds the parameters of any scalar distribution. Unused ones are 0.
type Params [2]float64

type domain struct {
	words string
	holds func(x float64) bool
}

// Parameter is a named argument of a distribution.
type Parameter struct {
	Name string
	domain
}

// Scalar is a family of distributions over numbers. Its functions need parameters that Check accepts.
type Scalar struct {
	Name       string
	Parameters []Parameter
	// Discrete says that the values are integers.
	Discrete bool
	// Sample gives a number whose density is finite and above 0, or an infinity for one that is too large.
	Sample func(r *rand.Rand, p Params) float64
	// LogDensity is the logarithm of a density, or of the probability of a discrete value. It is -Inf where no value
	// can be, and +Inf at a pole.
	LogDensity func(x float64, p Params) float64
	// SampleReal and LogDensityReal are set if the values can be too extreme for a double.
	SampleReal     func(r *rand.Rand, p Params) Real
	LogDensityReal func(x Real, p Params) float64
	// Probability is set if the probability of a value is a parameter or a ratio, which logarithms would only round.
	Probability func(x float64, p Params) float64
	// Range gives the least and the greatest value. It is nil unless they are finitely many.
	Range func(p Params) (low, high float64)
	// ordered says that the first parameter must not be above the second, nor equal to it if values are real.
	ordered bool
}

// Check says what is wrong with some parameters.
func (s *Scalar) Check(p Params) error {
	for i := range s.Parameters {
		if own := &s.Parameters[i]; !own.holds(p[i]) {
			return fmt.Errorf("the %s of %s must be %s, not %v", own.Name, s.Name, own.words, p[i])
		}
	}
	if s.ordered && (p[0] > p[1] || p[0] == p[1] && !s.Discrete) {
		return fmt.Errorf("%s has no values from %v to %v", s.Name, p[0], p[1])
	}
	return nil
}

// Density is the probability of a discrete value. It underflows to 0 in a far tail, where LogDensity does not.
func (s *Scalar) Density(x float64, p Params) float64 {
	if s.Probability != nil {
		return s.Probability(x, p)
	}
	return math.Exp(s.LogDensity(x, p))
}

const mostCount = 1 << 52

func isWhole(x float64) bool { return x == math.Trunc(x) && math.Abs(x) <= mostCount }

var (
	finite      = domain{"a finite number", func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }}
	positive    = domain{"positive", func(x float64) bool { return x > 0 && x <= math.MaxFloat64 }}
	rate        = domain{"from 0 to 2^52", func(x float64) bool { return x >= 0 && x <= mostCount }}
	probability = domain{"from 0 to 1", func(x float64) bool { return x >= 0 && x <= 1 }}
	possible    = domain{"above 0 and at most 1", func(x float64) bool { return x > 0 && x <= 1 }}
	uncertain   = domain{"at least 0 and below 1", func(x float64) bool { return x >= 0 && x < 1 }}
	integer     = domain{"an integer", isWhole}
	count       = domain{"an integer that is not negative", func(x float64) bool { return x >= 0 && isWhole(x) }}
)

func when(holds bool, value float64) float64 {
	if holds {
		return value
	}
	return 0
}

// The distributions. Gaussian takes a variance. Flip is 1 with a probability, and otherwise 0. Geometric counts the
// failures before a success, and NegativeBinomial the successes before so many failures.
var (
	Flip = &Scalar{
		Name: "Flip", Parameters: []Parameter{{"probability", probability}}, Discrete: true,
		Sample:      func(r *rand.Rand, p Params) float64 { return when(r.Float64() < p[0], 1) },
		LogDensity:  func(x float64, p Params) float64 { return logBinomial(x, Params{1, p[0]}) },
		Probability: func(x float64, p Params) float64 { return when(x == 1, p[0]) + when(x == 0, 1-p[0]) },
		Range:       func(Params) (float64, float64) { return 0, 1 },
	}
	Gaussian = &Scalar{
		Name: "Gaussian", Parameters: []Parameter{{"mean", finite}, {"variance", positive}},
		Sample:     func(r *rand.Rand, p Params) float64 { return p[0] + math.Sqrt(p[1])*r.NormFloat64() },
		LogDensity: logGaussian,
	}
	laplace = &Scalar{
		Name: "Laplace", Parameters: []Parameter{{"mean", finite}, {"scale", positive}},
		Sample: sampleLaplace, LogDensity: logLaplace,
	}
	Binomial = &Scalar{
		Name: "Binomial", Discrete: true,
		Parameters: []Parameter{{"number of trials", count}, {"probability", probability}},
		Sample:     func(r *rand.Rand, p Params) float64 { return sampleBinomial(r, p[0], p[1]) },
		LogDensity: logBinomial,
		Range:      func(p Params) (float64, float64) { return when(p[1] == 1, p[0]), when(p[1] > 0, p[0]) },
	}
	poisson = &Scalar{
		Name: "Poisson", Parameters: []Parameter{{"mean", rate}}, Discrete: true,
		Sample:     func(r *rand.Rand, p Params) float64 { return samplePoisson(r, p[0]) },
		LogDensity: logPoisson,
	}
	geometric = &Scalar{
		Name: "Geometric", Parameters: []Parameter{{"probability", possible}}, Discrete: true,
		Sample: sampleGeometric, LogDensity: logGeometric,
	}
	negativeBinomial = &Scalar{
		Name: "NegativeBinomial", Discrete: true,
		Parameters: []Parameter{{"number of failures", positive}, {"probability", uncertain}},
		Sample:     sampleNegativeBinomial, LogDensity: logNegativeBinomial,
	}
	uniformInt = &Scalar{
		Name: "UniformInt", Discrete: true, ordered: true,
		Parameters:  []Parameter{{"lower end", integer}, {"upper end", integer}},
		Sample:      func(r *rand.Rand, p Params) float64 { return p[0] + float64(r.Int64N(int64(p[1]-p[0])+1)) },
		LogDensity:  func(x float64, p Params) float64 { return math.Log(uniformIntProbability(x, p)) },
		Probability: uniformIntProbability,
		Range:       func(p Params) (float64, float64) { return p[0], p[1] },
	}
	UniformReal = &Scalar{
		Name: "UniformReal", Parameters: []Parameter{{"lower end", finite}, {"upper end", finite}}, ordered: true,
		Sample: sampleUniformReal, LogDensity: logUniformReal,
	}
	exponential = &Scalar{
		Name: "Exponential", Parameters: []Parameter{{"rate", positive}},
		Sample:     func(r *rand.Rand, p Params) float64 { return sampleExponential(r, p).double() },
		LogDensity: func(x float64, p Params) float64 { return logExponential(Real{X: x}, p) },
		SampleReal: sampleExponential, LogDensityReal: logExponential,
	}
	Gamma = &Scalar{
		Name: "Gamma", Parameters: []Parameter{{"shape", positive}, {"rate", positive}},
		Sample:     func(r *rand.Rand, p Params) float64 { return sampleGamma(r, p).double() },
		LogDensity: func(x float64, p Params) float64 { return logGammaDensity(Real{X: x}, p) },
		SampleReal: sampleGamma, LogDensityReal: logGammaDensity,
	}
	beta = &Scalar{
		Name: "Beta", Parameters: []Parameter{{"first shape", positive}, {"second shape", positive}},
		Sample:     func(r *rand.Rand, p Params) float64 { return sampleBeta(r, p).X },
		LogDensity: func(x float64, p Params) float64 { return logBeta(Real{X: x}, p) },
		SampleReal: sampleBeta, LogDensityReal: logBeta,
	}
)

// All lists the distributions.
var All = []*Scalar{
	Flip, Gaussian, laplace, Binomial, poisson, geometric, negativeBinomial, uniformInt, UniformReal, exponential,
	Gamma, beta,
}

var otherNames = map[string]string{"Bernoulli": "Flip", "BooleanDistrib": "Flip", "UnivarGaussian": "Gaussian"}

// Named returns a distribution, or nil.
func Named(name string) *Scalar {
	for _, s := range All {
		if s.Name == name || s.Name == otherNames[name] {
			return s
		}
	}
	return nil
}

// LogGamma is the logarithm of the gamma function of a positive number.
func LogGamma(x float64) float64 {
	// Lgamma takes a logarithm that is wrong for subnormal numbers on some processors.
	if x > 0 && x < Least {
		return -Log(x)
	}
	value, _ := math.Lgamma(x)
	return value
}

// Stream seeds the random numbers of one numbered piece of work, so that no result depends on who does which.
func Stream(source *rand.PCG, seed, piece uint64) {
	mix := func(x uint64) uint64 {
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		return x ^ x>>31
	}
	const odd = 0x9e3779b97f4a7c15
	source.Seed(mix(seed+odd), mix(mix(seed)+(piece+1)*odd))
}
