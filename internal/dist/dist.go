// Package dist holds the scalar distributions that BLOG and generative Datalog share.
//
// A [Scalar] has no state: its parameters come with each call, so one value serves every goroutine and a draw
// allocates nothing. Counts are doubles too.
//
// This package is not part of Refract's offered API.
package dist

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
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
	Sample   func(r *rand.Rand, p Params) float64
	// Density is the probability of a discrete value.
	Density func(x float64, p Params) float64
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

// LogDensity keeps its digits far into the tails of the Gaussian and Laplace distributions.
func (s *Scalar) LogDensity(x float64, p Params) float64 {
	switch s {
	case Gaussian:
		return -(x-p[0])*(x-p[0])/(2*p[1]) - math.Log(2*math.Pi*p[1])/2
	case laplace:
		return -math.Abs(x-p[0])/p[1] - math.Log(2*p[1])
	}
	return math.Log(s.Density(x, p))
}

const mostCount = 1 << 52

func isWhole(x float64) bool { return x == math.Trunc(x) && math.Abs(x) <= mostCount }

var (
	finite      = domain{"a finite number", func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }}
	positive    = domain{"positive", func(x float64) bool { return x > 0 && x <= math.MaxFloat64 }}
	rate        = domain{"from 0 to 2^52", func(x float64) bool { return x >= 0 && x <= mostCount }}
	probability = domain{"from 0 to 1", func(x float64) bool { return x >= 0 && x <= 1 }}
	integer     = domain{"an integer", isWhole}
	count       = domain{"an integer that is not negative", func(x float64) bool { return x >= 0 && isWhole(x) }}
)

func when(holds bool, value float64) float64 {
	if holds {
		return value
	}
	return 0
}

// poisson inverts the distribution function where that is quicker than gonum's sum of exponentials.
func poisson(r *rand.Rand, mean float64) float64 {
	const small = 20
	if mean > small {
		return distuv.Poisson{Lambda: mean, Src: r}.Rand()
	}
	n, mass := 0.0, math.Exp(-mean)
	for left := r.Float64() - mass; left >= 0 && mass > 0; left -= mass {
		n++
		mass *= mean / n
	}
	return n
}

// These are used by name as well as through [Named].
var (
	// Flip is 1 with a probability, and otherwise 0.
	Flip = &Scalar{Name: "Flip", Parameters: []Parameter{{"probability", probability}}, Discrete: true,
		Sample:  func(r *rand.Rand, p Params) float64 { return when(r.Float64() < p[0], 1) },
		Density: func(x float64, p Params) float64 { return when(x == 1, p[0]) + when(x == 0, 1-p[0]) },
		Range:   func(Params) (float64, float64) { return 0, 1 }}
	// Gaussian takes a variance.
	Gaussian = &Scalar{Name: "Gaussian", Parameters: []Parameter{{"mean", finite}, {"variance", positive}},
		Sample:  func(r *rand.Rand, p Params) float64 { return p[0] + math.Sqrt(p[1])*r.NormFloat64() },
		Density: func(x float64, p Params) float64 { return distuv.Normal{Mu: p[0], Sigma: math.Sqrt(p[1])}.Prob(x) }}
	laplace = &Scalar{Name: "Laplace", Parameters: []Parameter{{"mean", finite}, {"scale", positive}},
		Sample:  func(r *rand.Rand, p Params) float64 { return p[0] + p[1]*(r.ExpFloat64()-r.ExpFloat64()) },
		Density: func(x float64, p Params) float64 { return distuv.Laplace{Mu: p[0], Scale: p[1]}.Prob(x) }}
)

// All lists the distributions.
var All = []*Scalar{Flip, Gaussian, laplace,
	{Name: "Binomial", Parameters: []Parameter{{"number of trials", count}, {"probability", probability}}, Discrete: true,
		Sample: func(r *rand.Rand, p Params) float64 {
			if p[1] == 0 || p[1] == 1 || p[0] == 0 {
				return p[0] * p[1]
			}
			return distuv.Binomial{N: p[0], P: p[1], Src: r}.Rand()
		},
		Density: func(x float64, p Params) float64 {
			if p[1] == 0 || p[1] == 1 {
				return when(x == p[0]*p[1], 1)
			}
			return distuv.Binomial{N: p[0], P: p[1]}.Prob(x)
		},
		Range: func(p Params) (float64, float64) { return 0, p[0] }},
	{Name: "Poisson", Parameters: []Parameter{{"mean", rate}}, Discrete: true,
		Sample: func(r *rand.Rand, p Params) float64 { return poisson(r, p[0]) },
		Density: func(x float64, p Params) float64 {
			if p[0] == 0 {
				return when(x == 0, 1)
			}
			return distuv.Poisson{Lambda: p[0]}.Prob(x)
		}},
	// Geometric counts the failures before a success.
	{Name: "Geometric", Parameters: []Parameter{{"probability", domain{"above 0 and at most 1", func(x float64) bool { return x > 0 && x <= 1 }}}}, Discrete: true,
		Sample: func(r *rand.Rand, p Params) float64 {
			return min(mostCount, math.Floor(r.ExpFloat64()/-math.Log1p(-p[0])))
		},
		Density: func(x float64, p Params) float64 { return when(count.holds(x), p[0]*math.Pow(1-p[0], x)) }},
	// NegativeBinomial counts the successes before so many failures.
	{Name: "NegativeBinomial", Parameters: []Parameter{{"number of failures", positive}, {"probability", domain{"at least 0 and below 1", func(x float64) bool { return x >= 0 && x < 1 }}}},
		Discrete: true,
		Sample: func(r *rand.Rand, p Params) float64 {
			return poisson(r, min(mostCount, distuv.Gamma{Alpha: p[0], Beta: 1, Src: r}.Rand()*p[1]/(1-p[1])))
		},
		Density: func(x float64, p Params) float64 {
			if !count.holds(x) || p[1] == 0 {
				return when(x == 0, 1)
			}
			return math.Exp(LogGamma(x+p[0]) - LogGamma(x+1) - LogGamma(p[0]) + p[0]*math.Log1p(-p[1]) + x*math.Log(p[1]))
		}},
	{Name: "UniformInt", Parameters: []Parameter{{"lower end", integer}, {"upper end", integer}}, Discrete: true, ordered: true,
		Sample:  func(r *rand.Rand, p Params) float64 { return p[0] + float64(r.Int64N(int64(p[1]-p[0])+1)) },
		Density: func(x float64, p Params) float64 { return when(x >= p[0] && x <= p[1] && isWhole(x), 1/(p[1]-p[0]+1)) },
		Range:   func(p Params) (float64, float64) { return p[0], p[1] }},
	{Name: "UniformReal", Parameters: []Parameter{{"lower end", finite}, {"upper end", finite}}, ordered: true,
		Sample:  func(r *rand.Rand, p Params) float64 { return p[0] + (p[1]-p[0])*r.Float64() },
		Density: func(x float64, p Params) float64 { return when(x >= p[0] && x <= p[1], 1/(p[1]-p[0])) }},
	{Name: "Exponential", Parameters: []Parameter{{"rate", positive}},
		Sample:  func(r *rand.Rand, p Params) float64 { return r.ExpFloat64() / p[0] },
		Density: func(x float64, p Params) float64 { return distuv.Exponential{Rate: p[0]}.Prob(x) }},
	{Name: "Gamma", Parameters: []Parameter{{"shape", positive}, {"rate", positive}},
		Sample:  func(r *rand.Rand, p Params) float64 { return distuv.Gamma{Alpha: p[0], Beta: p[1], Src: r}.Rand() },
		Density: func(x float64, p Params) float64 { return distuv.Gamma{Alpha: p[0], Beta: p[1]}.Prob(x) }},
	{Name: "Beta", Parameters: []Parameter{{"first shape", positive}, {"second shape", positive}},
		Sample:  func(r *rand.Rand, p Params) float64 { return distuv.Beta{Alpha: p[0], Beta: p[1], Src: r}.Rand() },
		Density: func(x float64, p Params) float64 { return distuv.Beta{Alpha: p[0], Beta: p[1]}.Prob(x) }},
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
