package blog

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/refract-plp/refract/blog/syntax"
)

func compile(t testing.TB, text string) *Model {
	t.Helper()
	m, err := compileUntil(nil, []syntax.File{{Name: "model", Text: text}}, Plugins{})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return m
}

func run(t testing.TB, m *Model, engine string, samples, threads int) Result {
	t.Helper()
	r, err := m.Run(Options{Engine: engine, Samples: samples, Threads: threads, Seed: 1})
	if err != nil {
		t.Fatalf("%s: %v\n%s", engine, err, m.files[0].Text)
	}
	return r
}

// randomModel has objects that come and go, variables that only some worlds need, and evidence of every kind.
func randomModel(r *rand.Rand) string {
	p := func() string { return fmt.Sprintf("%.2f", 0.15+0.7*r.Float64()) }
	text := fmt.Sprintf(`type A; type B; origin A From(B); distinct A Known;
		#A ~ UniformInt(0, %d);
		random Boolean Good(A a) ~ BooleanDistrib(%s);
		#B(From = a) ~ if Good(a) then Bernoulli(%s) else Binomial(1, %s);
		#B ~ Bernoulli(%s);
		random B Pick(Integer i) ~ UniformChoice({b for B b});
		random Boolean Mark(B b) ~ if From(b) == null then BooleanDistrib(%s) else if Good(From(b)) then true else BooleanDistrib(%s);
		random Boolean S(Timestep t) ~ if t == @0 then Mark(Pick(0)) else if S(%s) then BooleanDistrib(%s) else BooleanDistrib(%s);
		random Boolean O(Timestep t) ~ case [S(t), Good(Known)] in {[true, true] -> BooleanDistrib(0.9), [false, true] -> BooleanDistrib(0.2),
			[true, false] -> BooleanDistrib(%s), [false, false] -> BooleanDistrib(%s)};
		query size({a for A a}); query From(Pick(0)); query S(@3); query exists A a (forall B b (From(b) == a => !Mark(b)));
		obs O(@2) = true;`, 1+r.IntN(2), p(), p(), p(), p(), p(), p(), []string{"prev(t)", "@0"}[r.IntN(2)], p(), p(), p(), p())
	for _, evidence := range []string{"obs O(@0) = false;", "obs O(@1) = true;", "obs Mark(Pick(1)) = true;", "obs Pick(0) != Pick(1) = true;",
		"obs {b for B b} = {B1, B2}; obs Mark(B1) = true; query From(B2) == Known;"} {
		if r.IntN(2) == 0 {
			text += evidence
		}
	}
	return text
}

func TestEverySamplerAgreesWithEnumeration(t *testing.T) {
	for seed := range uint64(12) {
		m := compile(t, randomModel(rand.New(rand.NewPCG(seed, 1))))
		want := run(t, m, "exact", 2, 1)
		for _, engine := range []string{"lw", "rejection", "mh", "pf"} {
			got := run(t, m, engine, 40000, 2)
			if got.NotEstimated == nil && math.Abs(got.LogEvidence-want.LogEvidence) > 6*got.LogEvidenceError+0.01 {
				t.Errorf("seed %d, %s: the log evidence is %v, want %v", seed, engine, got.LogEvidence, want.LogEvidence)
			}
			for i, a := range want.Queries {
				for value, p := range a.Distribution {
					if own := got.Queries[i]; math.Abs(own.Distribution[value]-p) > min(0.1, 6*own.StandardErrors[value]+0.005) {
						t.Errorf("seed %d, %s: %s is %s with %v, want %v", seed, engine, a.Query, value, own.Distribution[value], p)
					}
				}
			}
		}
	}
}

func TestNeitherCoresNorOtherQueriesChangeAnAnswer(t *testing.T) {
	text := randomModel(rand.New(rand.NewPCG(1, 2)))
	for _, engine := range []string{"lw", "rejection", "mh", "pf"} {
		alone, more := run(t, compile(t, text), engine, 2000, 1), run(t, compile(t, "query Mark(Pick(5));"+text), engine, 2000, 3)
		if !reflect.DeepEqual(alone.Queries, more.Queries[1:]) || alone.LogEvidence != more.LogEvidence {
			t.Errorf("%s: got %v, and then %v", engine, alone, more)
		}
	}
}

// The expected values are the moments of the distributions, or are worked out by hand.
func TestMeans(t *testing.T) {
	for text, want := range map[string][]float64{
		"random Real x ~ Gaussian(0, 1); random Real y ~ Gaussian(x, 1); random Real z ~ y; obs z = 2; query x;":                                   {1},
		"random RealMatrix x ~ MultivarGaussian([0; 0], eye(2)); random RealMatrix y ~ IsotropicMultivarGaussian(x, 1); obs y = [2; -1]; query x;": {1, -0.5},
		"random RealMatrix p ~ Dirichlet([1; 1]); random Integer[] n ~ Multinomial(4, p); obs n = [3; 1]; query p;":                                {4.0 / 6, 2.0 / 6},
		"random RealMatrix p ~ Dirichlet([1; 3]); random Integer k ~ Discrete(p); obs k = 0; query p[0];":                                          {0.4},
		"random RealMatrix s ~ InverseWishart([2, 1; 1, 2], 13); query s;":                                                                         {0.2, 0.1, 0.1, 0.2},
		"random RealMatrix u ~ UniformVector([0, 1], [2, 4]); query inv([2, 0; 0, 4]) * u;":                                                        {0.25, 0.75},
		"fixed Integer f(Integer n) = if n < 2 then 1 else n * f(n - 1); query toReal(f(4) / 5 + 7 % 4) - 2 ^ 3;":                                  {-1},
		"fixed RealMatrix m = [1, 2; 3, 4]; query m[1][0] + det(m) + sum({n * n for Integer n : n >= 1 & n < 4});":                                 {15},
		"type T; guaranteed T t[2]; random R2Vector v(T); v(x) if x = t2 then ~ MultivarGaussian[[[1, 0], [0, 1]]]([3.0, 4.0]); query v(t2);":      {3, 4},
		"type A; type B; generating A Of(B); #A = 2; #B: (Of) -> (a) ∼ Poisson[1.5](); random Real n = #{B b}; query n;":                           {3},
		"type D; origin NaturalNum At(D); #D(At = n) = 1; random D Nth(NaturalNum n) ~ Iota({D d : At(d) = n}); query 1.0 * At(Nth(Succ(13)));":    {14},
	} {
		for _, engine := range []string{"lw", "mh"} {
			got := run(t, compile(t, text), engine, 20000, 2).Queries[0]
			for i := range want {
				if math.Abs(got.Mean[i]-want[i]) > 0.045*max(0.2, math.Abs(want[i])) {
					t.Errorf("%s, %s: got %v, want %v", text, engine, got.Mean, want)
				}
			}
		}
	}
}

func TestFaultsNameTheirPlaceAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"random Real x ~ Gaussian(0, 1)\nquery x;":                                  "model:2:1: syntax error: expected ;",
		"random Real x ~ Gaussian(y, 1); query x;":                                  "model:1:26: y is not declared",
		"random Integer x ~ Gaussian(0, 1);":                                        "Gaussian gives Real, where Integer is needed",
		"random Real x ~ Gaussian(0, -1);":                                          "the variance of Gaussian must be positive",
		"random Real x ~ 1 + Gaussian(0, 1);":                                       "can only be the whole result",
		"random Boolean b; query b;":                                                "b is declared, but has no definition",
		"fixed Real a = b; fixed Real b = a;":                                       "defined by itself",
		"random Real r ~ 1; fixed Real a = r;":                                      "cannot depend on the random function r",
		"random Integer f(Integer n) ~ f(n + 1); query f(0);":                       "may never end",
		"random Integer a ~ b; random Integer b ~ a; query a;":                      "a needs b needs a",
		"query size({n for Integer n : n > 0});":                                    "infinitely many values",
		"type T; origin T P(T); #T ~ 1; #T(P = t) ~ 3000; query size({t for T t});": "it may be infinite",
		"query [1, 2] * [1, 2];":                                                    "cannot take these matrices",
		"query 1 / 0;":                                                              "undefined",
		"random Boolean b ~ TabularCPD[[0.5, 0.6]];":                                "must add up to 1",
		"query " + strings.Repeat("(", 20000) + ";":                                 "nested more than",
		"random Integer n ~ UniformInt(1, 2);\nobs n = 3;":                          "model:2:1: no sample fits the evidence",
	} {
		m, err := compileUntil(nil, []syntax.File{{Name: "model", Text: text}}, Plugins{})
		if err == nil {
			_, err = m.Run(Options{Engine: "lw", Samples: 10})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %.200v, want %s", text, err, want)
		}
	}
}

func FuzzCompile(f *testing.F) {
	f.Add(randomModel(rand.New(rand.NewPCG(1, 3))))
	f.Add("type T; guaranteed T t[2]; random R2Vector v(T); v(x) if x = t2 then ~ TabularCPD[[1, 0]](x); query #{T x : v(x) = [1, 2]};")
	f.Add(`fixed Real m(Integer i) = TabularInterp(1, 1, 2.5); query vstack([m(1); 2], eye(1))[0] + size({"a", null}) - toInt(ones(2));`)
	f.Fuzz(func(_ *testing.T, text string) {
		// Any error will do; a panic will not.
		if m, err := compileUntil(nil, []syntax.File{{Name: "model", Text: text}}, Plugins{}); err == nil {
			_, _ = m.Run(Options{Engine: "lw", Samples: 2})
		}
	})
}
