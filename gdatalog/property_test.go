package gdatalog

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/refract-plp/refract/internal/source"
)

func never() bool { return false }

func parsed(t testing.TB, text string) *Program {
	t.Helper()
	program, err := Parse("test.gdl", text, source.Limits{}, never)
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return program
}

func compiled(t testing.TB, program *Program, options Options) *Model {
	t.Helper()
	options.Threads, options.Interrupted = max(1, options.Threads), never
	if options.MaxSteps == 0 {
		options.MaxSteps = DefaultMaxSteps
	}
	model, err := Compile(program, options)
	if err != nil {
		t.Fatalf("%v in\n%s", err, program.source)
	}
	return model
}

// generate writes a program in layers, with recursion inside each and negation between them.
func generate(r *rand.Rand) (lines []string) {
	pick := func(options ...string) string { return options[r.IntN(len(options))] }
	lines = []string{"D(0).", "D(1).", "R0(0, 1).", "R0(1, 2).",
		fmt.Sprintf("0.3 :: R0(%d, %d).", r.IntN(3), r.IntN(3)), fmt.Sprintf("0.6 :: R0(%d, %d).", r.IntN(3), r.IntN(3))}
	for layer := 1; layer <= 3; layer++ {
		below := func() string { return fmt.Sprint("R", r.IntN(layer)) }
		upTo := func() string { return fmt.Sprint("R", r.IntN(layer+1)) }
		add := func(format string, arguments ...any) {
			lines = append(lines, fmt.Sprint("R", layer)+fmt.Sprintf(format, arguments...))
		}
		add("(x, %s) <- D(x), %s(%s, _).", pick("Flip<0.4>", "Flip<(x + 1) / 2>", "Binomial<2 - x, 0.3>", "UniformInt<x, 1>"), upTo(), pick("x", "x", "1"))
		for range 1 + r.IntN(3) {
			switch r.IntN(6) {
			case 0:
				add("(x, z) <- %s(x, y), %s(y, z).", upTo(), upTo())
			case 1:
				add("(y, x) <- %s(x, y), not %s(%s).", upTo(), below(), pick("y, x", "y, _", "x, x", "1, y"))
			case 2:
				add("(x, y) <- %s(x, y), %s(z, z), x %s z.", upTo(), upTo(), pick("<", ">=", "!=", "="))
			case 3:
				add("(x, n) <- D(x), n = %s %s(%s, y), not %s(y, y) }.", pick("count {", "sum { y :", "min { y :", "max { y :", "mean { y :"), below(), pick("x", "_"), below())
			case 4:
				add("(x, z) <- %s(x, y), z = 2 / y, %s(_, w), w = y, not D(y + 1), y != 0.", below(), below())
			default:
				add("(%d, %d).", r.IntN(3), r.IntN(3))
			}
		}
	}
	for range r.IntN(3) {
		lines = append(lines, fmt.Sprintf("%s R%d(%s, %d).", pick("observe", "forbid"), 1+r.IntN(3), pick("x", "0", "1"), r.IntN(3)))
	}
	return lines
}

func probabilities(result *Result) map[string]float64 {
	all := map[string]float64{"evidence": result.Evidence.Probability, "diverged": result.Diverged.Probability}
	for _, f := range result.Facts {
		all[f.Text] = f.Probability
	}
	return all
}

func TestAllMethodsAgree(t *testing.T) {
	compared := 0
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 1))
		lines := generate(r)
		shuffled := func(options Options) *Model {
			r.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
			return compiled(t, parsed(t, strings.Join(lines, "\n")), options)
		}
		plain, wantErr := shuffled(Options{plain: true}).enumerate()
		agree := func(method string, result *Result, err error, tolerance float64) {
			if err != nil {
				t.Fatalf("seed %d, %s: %v", seed, method, err)
			}
			got, want := probabilities(result), probabilities(plain)
			for _, side := range []map[string]float64{got, want} {
				for fact := range side {
					if want[fact] == 0 && got[fact] != 0 || math.Abs(got[fact]-want[fact]) > tolerance {
						t.Fatalf("seed %d, %s: %s has %v, want %v, in\n%s", seed, method, fact, got[fact], want[fact], strings.Join(lines, "\n"))
					}
				}
			}
		}
		for _, options := range []Options{{}, {Sequential: true}} {
			result, err := shuffled(options).Exact()
			if errors.As(wantErr, new(*impossibleError)) && errors.As(err, new(*impossibleError)) {
				continue
			} else if wantErr != nil {
				t.Fatalf("seed %d: enumeration gave %v, and exact inference %v", seed, wantErr, err)
			}
			agree("exact", result, err, 1e-11)
			result, err = shuffled(options).enumerate()
			agree("enumeration", result, err, 1e-11)
			compared++
			if plain.Evidence.Probability > 0.2 {
				result, err = shuffled(options).Sample(1000, seed)
				// Five standard errors at most.
				agree("sampling", result, err, 2.5/math.Sqrt(1000*plain.Evidence.Probability))
			}
		}
	}
	if compared < 150 {
		t.Fatalf("only %d programs had possible evidence", compared)
	}
}

func TestClosureMatchesWarshall(t *testing.T) {
	const nodes = 30
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 2))
		var reaches [nodes][nodes]bool
		text := "P(x, y) <- E(x, y).\n" + []string{"P(x, z) <- P(x, y), P(y, z).", "P(x, z) <- E(x, y), P(y, z)."}[seed%2]
		for range 40 {
			from, to := r.IntN(nodes), r.IntN(nodes)
			reaches[from][to], text = true, text+fmt.Sprintf("\nE(%d, %d).", from, to)
		}
		for via := range nodes {
			for from := range nodes {
				for to := range nodes {
					reaches[from][to] = reaches[from][to] || reaches[from][via] && reaches[via][to]
				}
			}
		}
		result, err := compiled(t, parsed(t, text), Options{Sequential: seed%4 < 2}).Exact()
		if err != nil {
			t.Fatal(err)
		}
		got := probabilities(result)
		for from := range nodes {
			for to := range nodes {
				if fact := fmt.Sprintf("P(%d,%d)", from, to); (got[fact] == 1) != reaches[from][to] {
					t.Fatalf("seed %d: %s has %v", seed, fact, got[fact])
				}
			}
		}
	}
}

const burglaryRules = `
Earthquake(c, Flip<0.1>) <- City(c, r).
Unit(h, c) <- House(h, c).
Burglary(h, c, Flip<r>) <- Unit(h, c), City(c, r).
Trig(h, Flip<0.6>) <- Unit(h, c), Earthquake(c, 1).
Trig(h, Flip<0.9>) <- Burglary(h, c, 1).
Alarm(h) <- Trig(h, 1).
`

// burglary deals houses out to cities in turn.
func burglary(houses, cities int) string {
	var text strings.Builder
	for city := range cities {
		fmt.Fprintf(&text, "City(\"c%d\", 0.03).\n", city)
	}
	for house := range houses {
		fmt.Fprintf(&text, "House(\"h%d\", \"c%d\").\n", house, house%cities)
	}
	return text.String() + burglaryRules
}

func TestExactOnAThousandHouses(t *testing.T) {
	// An alarm's chance without and with an earthquake.
	const calm, shaken = 0.03 * 0.9, 1 - (1-0.03*0.9)*0.4
	const alarm = 0.9*calm + 0.1*shaken
	silent := 0.9*math.Pow(1-calm, 100) + 0.1*math.Pow(1-shaken, 100)
	for _, c := range []struct {
		more, fact        string
		want, logEvidence float64
	}{
		{"", `Alarm("h7")`, alarm, 0},
		{`observe Alarm("h0").`, `Alarm("h10")`, (0.9*calm*calm + 0.1*shaken*shaken) / alarm, math.Log(alarm)},
		{"observe Alarm(h).", `Alarm("h7")`, alarm / (1 - math.Pow(silent, 10)), math.Log1p(-math.Pow(silent, 10))},
		{"forbid Alarm(h).", `Earthquake("c3",1)`, 0.1 * math.Pow(1-shaken, 100) / silent, 10 * math.Log(silent)},
		{"forbid House(h, c), not Burglary(h, c, 1).", `Alarm("h7")`, 0.9*0.9 + 0.1*0.96, 1000 * math.Log(0.03)},
		{"N(c, n) <- City(c, _), n = count { House(h, c), Alarm(h) }.", `N("c2",0)`, silent, 0},
	} {
		result, err := compiled(t, parsed(t, burglary(1000, 10)+c.more), Options{}).Exact()
		if err != nil {
			t.Fatalf("%s: %v", c.more, err)
		}
		if got := probabilities(result)[c.fact]; math.Abs(got/c.want-1) > 1e-9 || math.Abs(result.LogEvidence-c.logEvidence) > 1e-9 {
			t.Errorf("%s: %s has %v and the log evidence is %v, want %v and %v", c.more, c.fact, got, result.LogEvidence, c.want, c.logEvidence)
		}
	}
}

func TestSummariesAndDivergenceMatchTheory(t *testing.T) {
	text := `M(Gaussian<3, 4>). X(Gaussian<m, 5>) <- M(m). Go(Flip<0.25>). W(0) <- Go(1). W(Gaussian<w, 1>) <- W(w).`
	result, err := compiled(t, parsed(t, text), Options{Queries: []string{"X"}, MaxSteps: 20, Threads: 3}).Sample(40000, 1)
	if err != nil {
		t.Fatal(err)
	}
	x := result.Summaries[0]
	for name, c := range map[string][3]float64{
		"diverged": {result.Diverged.Probability, 0.25, 0.01}, "probability": {x.Probability, 0.75, 0.01},
		"mean": {x.Columns[0].Mean, 3, 0.08}, "variance": {x.Columns[0].Variance, 9, 0.35},
		"error": {x.Columns[0].MeanError, 3 / math.Sqrt(30000), 0.001}, "quantile": {x.Columns[0].Quantiles[4], 3 + 3*1.6449, 0.17},
	} {
		if math.Abs(c[0]-c[1]) > c[2] {
			t.Errorf("the %s is %v, want %v", name, c[0], c[1])
		}
	}
}
