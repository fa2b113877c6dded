package blog

import (
	"math"
	"strings"
	"testing"
)

// estimate is the probability that the first query is true, or its mean.
func estimate(r Result) (x, standardError float64) {
	a := r.Queries[0]
	if a.Mean != nil {
		return a.Mean[0], a.StandardError[0]
	}
	return a.Distribution["true"], a.StandardErrors["true"]
}

func checkEstimate(t *testing.T, text, engines string, want, tolerance float64) {
	t.Helper()
	for engine := range strings.FieldsSeq(engines) {
		r := run(t, compile(t, text), engine, 40000, 2)
		if got, _ := estimate(r); !(math.Abs(got-want) <= tolerance) || r.Unreliable {
			t.Errorf("%s, %s: got %v %v, want %v", text, engine, got, r.Warnings, want)
		}
	}
}

// For a tiny shape a, -log X is exponential with the rate a, and a Beta or Dirichlet draw is at a corner.
func TestTinyShapes(t *testing.T) {
	const (
		gammas = "random Real G ~ Gamma(0.001, 1); random Real H ~ Gamma(0.003, 1);"
		beta   = "random Real P ~ Beta(0.001, 0.003);"
		shares = "random RealMatrix W ~ Dirichlet([0.0001; 0.0001; 0.0002]);"
		coin   = "random Boolean C ~ BooleanDistrib(0.5);"
	)
	for text, want := range map[string]float64{
		gammas + "query G > 0 & G != H & -G < 0;":                                    1,
		gammas + "query G > H;":                                                      0.25,
		gammas + "query H - G < 0;":                                                  0.25,
		gammas + "query -G / H < -1;":                                                0.25,
		gammas + "query G / (G + H);":                                                0.25,
		gammas + "query log(G) / 2000;":                                              -0.5,
		gammas + "query log(sqrt(10 / G)) / 1000;":                                   0.5,
		gammas + "query log(max({G, H})) / 1000;":                                    -0.25,
		gammas + "query G ^ 0.001;":                                                  0.5,
		gammas + "random Real B ~ Beta(G, H); query B > 0.5;":                        0.25,
		gammas + "random RealMatrix D ~ Dirichlet([G; H]); query D;":                 0.25,
		gammas + "random Real X ~ Exponential(G); query X * G < 1;":                  1 - 1/math.E,
		gammas + "random Real X ~ Gaussian(0, G); query X > 0;":                      0.5,
		gammas + "random Boolean B ~ Categorical({true -> G, false -> H}); query B;": 0.25,
		gammas + "random Real X ~ Gaussian(0, 1 / G); query X * X * G < 1;":          0.6827,
		gammas + "random Real U ~ UniformReal(0, G); obs U > 0; query U / G;":        0.5,
		beta + "query P > 0 & P < 1;":                                                1,
		beta + "query P;":                                                            0.25,
		beta + "query log(1 - P) / 1000;":                                            -1.0/3 + 0.25,
		beta + "random Boolean B ~ BooleanDistrib(P); obs B = true; query P;":        1.001 / 1.004,
		shares + "query W[0] > W[1];":                                                0.5,
		shares + "query log(W)[2] / 10000;":                                          -0.25,
		shares + "random RealMatrix V ~ Dirichlet(1e-20 * W); query V[2];":           0.5,
		shares + "random Integer[] N ~ Multinomial(5, W); query N[2] == 5;":          0.5,
		// A chain scores the draw under both branches.
		coin + "random Real G ~ if C then Gamma(0.001, 1) else Gamma(0.003, 1); obs log(G) < -1000; query C;":   1 / (1 + math.Exp(-2)),
		coin + "random Real G ~ if C then Gamma(1e-30, 1) else Gamma(3e-30, 1); obs log(G) < -1e30; query C;":   1 / (1 + math.Exp(-2)),
		coin + "random Real P ~ if C then Beta(0.001, 0.001) else Beta(0.001, 0.003); obs P > 0.5; query C;":    2.0 / 3,
		coin + "random RealMatrix W ~ Dirichlet([0.001; if C then 0.001 else 0.003]); obs W[0] > 0.5; query C;": 2.0 / 3,
	} {
		checkEstimate(t, text, "lw mh pf", want, 0.025)
	}
}

// Both branches are far below the least double, and the first is three times as likely as the second.
func TestFarTailsInEveryEngine(t *testing.T) {
	ln, ten := math.Log, math.Ln10
	for _, c := range []struct {
		typ, first, second, value string
		log                       float64
	}{
		{"Real", "Gamma(2, 1)", "Gamma(1, 1)", "3", ln(3) - 3},
		{"Real", "Laplace(0, 1)", "Laplace(-log(3), 1)", "900", -900 - ln(2)},
		{"Real", "Beta(2000, 1)", "Beta(2000, 1)", "0.5", ln(2000) - 1999*ln(2)},
		{"Integer", "Binomial(50, 1e-10)", "Binomial(50, 1e-10 / 3 ^ 0.02)", "50", -500 * ten},
		{"Integer", "Binomial(5000, 0.5)", "Binomial(5000, 0.5 / 3 ^ 0.0002)", "5000", -5000 * ln(2)},
		{"Integer", "Poisson(900)", "Poisson(900 + log(3))", "0", -900},
		{"Boolean", "BooleanDistrib(3 * exp(-900))", "BooleanDistrib(exp(-900))", "true", ln(3) - 900},
		{"Boolean", "BooleanDistrib(1 - 3e-40)", "BooleanDistrib(1 - 1e-40)", "false", ln(3) - 40*ten},
		{"Integer", "Discrete([1e300, 3e-300])", "Categorical({0 -> 1e300, 1 -> 1e-300})", "1", ln(3) - 600*ten},
		{"Integer[]", "Multinomial(1, [1e300; 3e-300])", "Multinomial(1, [1e300; 1e-300])", "[0; 1]", ln(3) - 600*ten},
		{"RealMatrix", "Dirichlet([2000; 1])", "Dirichlet([2000; 1])", "[0.5; 0.5]", ln(2000) - 1999*ln(2)},
		{"RealMatrix", "MultivarGaussian([0; 0], [1e-40, 0; 0, 1e40])", "MultivarGaussian([0; 0], [1e-40, 0; 0, 1e40])",
			"[5e-19; 0]", -1250 - ln(2*math.Pi)},
		{"RealMatrix", "InverseWishart([2, 0; 0, 2], 3)", "InverseWishart([2, 0; 0, 2], 3)",
			"[0.001, 0; 0, 1]", 9*ten - 1001 - ln(math.Pi/2)},
	} {
		odds := pick(c.first == c.second, 1, 3)
		text := "random Boolean C ~ BooleanDistrib(0.5); query C; obs X = " + c.value + ";" +
			"random " + c.typ + " X ~ if C then " + c.first + " else " + c.second + ";"
		checkEstimate(t, text, "lw mh pf", odds/(odds+1), 0.02)
		checkEstimate(t, text, "exact", odds/(odds+1), 1e-9)
		if got, want := run(t, compile(t, text), "exact", 2, 1).LogEvidence, c.log+ln((1+1/odds)/2); math.Abs(got-want) > 1e-8 {
			t.Errorf("%s: the log evidence is %v, want %v", text, got, want)
		}
	}
}

func TestMassWinsOverDensity(t *testing.T) {
	const (
		coins = "random Boolean A ~ BooleanDistrib(0.3); random Boolean B ~ BooleanDistrib(0.6); query A;"
		gauge = coins + "random Real R(Timestep t) ~ if A then 4.0 else Gaussian(4, 1e-6);"
		all   = "lw mh pf exact"
	)
	for _, c := range []struct {
		text, engines string
		want          float64
	}{
		{gauge + "obs R(@0) = 4; obs R(@1) = 4;", all + " rejection", 1},
		{gauge + "obs R(@0) = 4; obs R(@1) = 4; obs R(@2) = 4.001; obs R(@3) = 4;", all, 0},
		{coins + "random Real X ~ if A then Poisson(2) else if B then 2.0 else Gaussian(2, 1e-9); obs X = 2;",
			all + " rejection", 0.6 * math.Exp(-2) / (0.6*math.Exp(-2) + 0.42)},
		{coins + `random Real X(Timestep t) ~ if A == (t == @0) then Gaussian(0, 1e-9) else 0.0;
			obs X(@0) = 0; obs X(@1) = 0; obs X(@2) = 0;`, all, 1},
		{coins + `random Real X ~ if A then 0.0 else Gaussian(0, 1); random Real Y ~ if A then Gaussian(0, 1) else 0.0;
			obs X = 0; obs Y = 0;`, all, 0.3},
		{coins + `random RealMatrix X ~ if A then Dirichlet([1; 1]) else IsotropicMultivarGaussian([0.5; 0.5], 1e-9);
			obs X = [0.5; 0.5];`, all, 1},
		{coins + `random RealMatrix X ~ if A then [1; 2] else MultivarGaussian([1; 2], 1e-9 * eye(2)); obs X = [1; 2];`,
			all + " rejection", 1},
		{coins + `random Real X ~ Gaussian(0, 1); random Real Y ~ if A then X else Gaussian(1, 1e-9); obs X = 1; obs Y = 1;`,
			all, 1},
		{coins + `random Real X ~ Gaussian(0, 1); random Real Y ~ if A then max(X, 0) else Gaussian(0, 1e-9); obs Y = 0;`,
			"lw mh pf rejection", 1},
		// The copy is observed after a variable that needs the original.
		{coins + `random Real X ~ Gaussian(0, 1); random Real Y ~ if A then X else Gaussian(0, 1);
			random Real Z ~ Gaussian(0 * X, 1); obs Z = 1; obs Y = 1;`, "lw mh pf", 0.3},
	} {
		checkEstimate(t, c.text, c.engines, c.want, pick(c.want == 0 || c.want == 1, 1e-12, 0.02))
	}
	if got := run(t, compile(t, gauge+"obs R(@0) = 4;"), "exact", 2, 1).LogEvidence; math.Abs(got-math.Log(0.3)) > 1e-12 {
		t.Errorf("the log evidence is %v, want that of the mass", got)
	}
}

func TestAMassThatNoSampleReachedGetsAWarning(t *testing.T) {
	const gauge = "random Real R ~ if Stuck then 4.0 else Gaussian(4, 1); query Stuck; random Boolean Stuck ~ "
	rare := func(branch string) string { return strings.Replace(gauge, "4.0", branch, 1) + "BooleanDistrib(1e-9);" }
	for text, want := range map[string]bool{
		rare("Categorical({4.0 -> 1, 4.5 -> 1})") + "obs R = 4.5;":   true,
		rare("Categorical({4.0 -> 1, 4.5 -> 1})") + "obs R = 5;":     false,
		rare("Poisson(3)") + "obs R = 5;":                            true,
		rare("Poisson(3)") + "obs R = 4.5;":                          false,
		gauge + "BooleanDistrib(1e-9); obs R = 4;":                   true,
		gauge + "BooleanDistrib(1e-9); obs R = 5;":                   false,
		gauge + "BooleanDistrib(0.5); obs R = 4; obs !Stuck = true;": false,
	} {
		for _, engine := range []string{"lw", "mh", "pf"} {
			if r := run(t, compile(t, text), engine, 4000, 1); (r.Warnings != nil) != want {
				t.Errorf("%s, %s: got %v", text, engine, r.Warnings)
			}
		}
	}
}

func TestEqualWeightsGiveTheEvidenceWithoutRounding(t *testing.T) {
	m := compile(t, "random Real X ~ Gaussian(0, 1); query X;")
	for _, engine := range []string{"lw", "rejection", "mh", "pf"} {
		if r := run(t, m, engine, 10000, 1); r.LogEvidence != 0 || r.LogEvidenceError != 0 {
			t.Errorf("%s: got %v ± %v", engine, r.LogEvidence, r.LogEvidenceError)
		}
	}
}

func TestADensityThatCannotBeWeighedIsNotDroppedInSilence(t *testing.T) {
	m := compile(t, `random Boolean A ~ BooleanDistrib(0.5); random Real X ~ Gaussian(0, 1); random Real Twice ~ 2 * X;
		random Real Y ~ if A then Twice else Gaussian(0, 1); obs Y = 1; query A;`)
	for _, engine := range []string{"lw", "mh", "pf"} {
		if r := run(t, m, engine, 4000, 1); !r.Unreliable || !strings.Contains(strings.Join(r.Warnings, ""), "obs Y = 1") {
			t.Errorf("%s: got %v", engine, r)
		}
	}
}
