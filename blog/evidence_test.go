package blog

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/refract-plp/refract/blog/syntax"
)

func TestImpossibleEvidenceBlamesItsCause(t *testing.T) {
	const model = `random Boolean Rare(Integer i) ~ BooleanDistrib(0.2); random Integer N ~ UniformInt(1, 3);
		random Boolean Big ~ N > 2; random Integer M ~ UniformInt(1, 2); random Integer Total ~ N + M;
		random Boolean On(Timestep t) ~ if t == @0 then BooleanDistrib(0.5) else On(prev(t));
		obs Rare(0) = true; obs (Rare(1) & Rare(2)) = true; query N;` + "\n"
	var unlikely strings.Builder
	for i := range 12 {
		fmt.Fprintf(&unlikely, "obs (Rare(%d) & Rare(0)) = true; ", 3+i)
	}
	for evidence, want := range map[string]string{
		"obs N = 4; obs M = 1;":                         "obs N = 4 never holds\n",
		"obs Big = true; obs M = 1;\nobs N = 1;":        "obs Big = true never holds together with obs N = 1 (line 6)\n",
		"obs N = 1; obs M = 1; obs N = 2;":              "obs N = 2 never holds together with obs N = 1 (line 5)\n",
		"obs Total = 5; obs Rare(9);\nobs Big = false;": "obs Big = false never holds together with obs Total = 5 (line 5)\n",
		"obs N = 1; obs M = 1; obs Total = 3;":          "obs Total = 3 never holds together with obs N = 1 (line 5) and obs M = 1",
		"obs On(@1); obs On(@2); obs On(@5) = false;":   "obs On(@5) = false never holds together with obs On(@1) (line 5)\n",
		unlikely.String() + "obs Total = 9; obs M = 1;": "obs Total = 9 never holds\n",
	} {
		for engine := range engines {
			_, err := compile(t, model+evidence).Run(Options{Engine: engine, Samples: 1000, Seed: 1})
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s, %s: got %v, want %s", evidence, engine, err, want)
			}
		}
	}
	_, err := compile(t, "random Boolean A ~ BooleanDistrib(1e-9); obs A;").Run(Options{Engine: "rejection", Samples: 100})
	if err == nil || !strings.Contains(err.Error(), "is possible but") {
		t.Errorf("rare evidence: got %v", err)
	}
}

func TestOnlyImpossibleWorldsMayHaveErrors(t *testing.T) {
	const model = `random Integer N ~ UniformInt(0, 2); random Boolean B ~ BooleanDistrib(1.0 / N); query N == 1;
		random Integer K ~ Poisson(N % 2 * 3); random Boolean C ~ if K > 0 then BooleanDistrib(0.5) else true;`
	checkEstimate(t, model+"obs N > 0; obs B;", "lw rejection mh pf exact", 2.0/3, 0.02)
	checkEstimate(t, model+"obs B; obs N > 0;", "lw rejection mh pf exact", 2.0/3, 0.02)
	// K has infinitely many values only where later evidence rules the world out.
	checkEstimate(t, model+"random Real Unused ~ Gaussian(0, 1); obs C; obs N != 1;", "exact", 0, 0)
	for engine := range engines {
		_, err := compile(t, model+"obs B; obs N < 2;").Run(Options{Engine: engine, Samples: 1000})
		if err == nil || !strings.Contains(err.Error(), "1 / 0 is undefined") {
			t.Errorf("%s: got %v", engine, err)
		}
	}
}

func TestAPanicInAnImpossibleWorldIsNotSwallowed(t *testing.T) {
	// The weight is 0 once A is known, and the same observation goes on to call the plug-in.
	const text = `random Boolean A ~ BooleanDistrib(0); random Boolean B ~ Broken(A); obs B; obs A; query A;`
	bug := errors.New("a bug")
	broken := &Distribution{
		Sample:     func(*rand.Rand, []Datum) (Datum, error) { panic(bug) },
		LogDensity: func(Datum, []Datum) (float64, error) { panic(bug) },
	}
	plugins := Plugins{Distribution: func(string, int) *Distribution { return broken }}
	m, err := compileUntil(nil, []syntax.File{{Name: "model", Text: text}}, plugins)
	if err != nil {
		t.Fatal(err)
	}
	for engine := range engines {
		func() {
			defer func() {
				if thrown, _ := recover().(error); !errors.Is(thrown, bug) {
					t.Errorf("%s: the panic was %v", engine, thrown)
				}
			}()
			_, _ = m.Run(Options{Engine: engine, Samples: 10})
		}()
	}
}

// One sample of each model would take years. runOn has no way to leave work behind, so it must ask.
func TestEveryEngineStopsInsideASample(t *testing.T) {
	const coin = "random Integer N ~ UniformInt(90, 91);"
	stopLater := func() func() bool {
		var asked atomic.Int64
		return func() bool { return asked.Add(1) > 100 }
	}
	const slow = "fixed Integer f(Integer n) = if n < 2 then 0 else f(n - 1) + f(n - 2);"
	for _, text := range []string{
		coin + slow + "obs f(N) = 0;",
		coin + slow + "query f(N);",
		coin + "query forall Integer i (i > 0 & i < 99999 => forall Integer j (j > 0 & j < 9999999 / N => i + j > 0));",
	} {
		for engine := range engines {
			o := Options{Engine: engine, Samples: 100, Stop: stopLater()}
			if _, err := compile(t, text).runOn(nil, o); !errors.Is(err, ErrStopped) {
				t.Errorf("%s, %s: got %v", text, engine, err)
			}
		}
	}
	files := []syntax.File{{Name: "model", Text: slow + "query f(90);"}}
	if _, err := compileUntil(stopLater(), files, Plugins{}); !errors.Is(err, ErrStopped) {
		t.Errorf("compiling: got %v", err)
	}
}

func TestTheFunctionsThatThePapersName(t *testing.T) {
	for text, want := range map[string]string{
		"nonrandom NaturalNum Pred(NaturalNum) = Predecessor; query Pred(3);":                "2",
		"nonrandom NaturalNum Pred(NaturalNum) = Predecessor; query Pred(0);":                "null",
		"nonrandom NaturalNum Up(NaturalNum); nonrandom Up = interp Successor; query Up(3);": "4",
		"nonrandom Boolean Less(NaturalNum, NaturalNum) = LessThan; query Less(3, 4);":       "true",
		"fixed Timestep Back(Timestep t) = Predecessor(t); query Back(@3);":                  "@2",
	} {
		if got := run(t, compile(t, text), "exact", 2, 1).Queries[0].Distribution; got[want] != 1 {
			t.Errorf("%s: got %v, want %s", text, got, want)
		}
	}
}
