package blog

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

// finiteModel has parents that only some worlds need, impossible and tiny weights, and now and then a cycle.
func finiteModel(r *rand.Rand) string {
	const variables = 9
	oneOf := func(texts ...string) string { return texts[r.IntN(len(texts))] }
	p := func() string { return fmt.Sprintf("%.2f", 0.05+0.9*r.Float64()) }
	regular := r.IntN(2) == 0
	parent := func(of int) string {
		if r.IntN(60) == 0 {
			of = variables
		}
		if !regular && r.IntN(4) == 0 || of == 0 {
			return oneOf("Mark(Pick)", "K == 1", "Hue == Red", "Coin")
		}
		return fmt.Sprint("V", r.IntN(of))
	}
	leaf := func(of int) string {
		return oneOf("BooleanDistrib("+p()+")", "BooleanDistrib("+p()+")", "BooleanDistrib("+p()+")", "BooleanDistrib("+oneOf("0", "1", "1e-70", "1e-250")+")",
			fmt.Sprintf("BooleanDistrib(if %s then %s else %s)", parent(of), p(), oneOf(p(), "null")), "!("+parent(of)+")")
	}
	text := fmt.Sprintf(`type B; type C; distinct C Red, Green, Blue;
		#B ~ UniformInt(0, 2);
		random B Pick ~ UniformChoice({b for B b});
		random Boolean Mark(B b) ~ BooleanDistrib(%s);
		random Boolean Coin ~ BooleanDistrib(%s);
		random Integer K ~ Binomial(3, %s);
		random C Hue ~ Categorical({Red -> 1, Green -> K, Blue -> 0.5});
		random Boolean S(Timestep t) ~ if t == @0 then V3 else if S(%s) then BooleanDistrib(%s) else %s;
		random Real Y(Timestep t) ~ if S(t) & Coin then Categorical({0.5 -> 1, 9.0 -> K}) else Gaussian(if S(t) then 1 else K, %s);
		query V%d; query Pick; query 0.5 * K; query S(@%d); query V1 & Hue != Blue;`,
		p(), p(), p(), oneOf("prev(t)", "prev(t)", "@0", "t - 2"), p(), leaf(variables), oneOf("1", "0.001"), r.IntN(variables), r.IntN(6))
	for i := range variables {
		body := fmt.Sprintf("if %s then %s else %s", parent(i), leaf(i), leaf(i))
		if regular {
			body = fmt.Sprintf("case [%s, %s] in {[true, true] -> BooleanDistrib(%s), [true, false] -> BooleanDistrib(%s), [false, true] -> %s}",
				parent(i), parent(i), p(), p(), oneOf("true", "BooleanDistrib(1e-150)", "BooleanDistrib("+p()+")"))
		}
		text += fmt.Sprintf("\nrandom Boolean V%d ~ %s;", i, body)
	}
	for _, i := range r.Perm(variables)[:r.IntN(4)] {
		text += fmt.Sprintf("obs V%d = %s;", i, oneOf("true", "false"))
	}
	text += oneOf("", "", "obs (V2 | Coin) = true;", "obs size({b for B b}) = 2;", "obs Hue = Green;")
	for t := range r.IntN(2) * 5 {
		text += fmt.Sprintf("obs Y(@%d) = %s;", t, oneOf(p(), p(), "0.5"))
	}
	return text
}

func TestNetworksDrawTheSameSamplesAsClosures(t *testing.T) {
	const models = 300
	answered, cycles := 0, 0
	for seed := range uint64(models) {
		text := finiteModel(rand.New(rand.NewPCG(seed, 4)))
		m := compile(t, text)
		for _, engine := range []string{"lw", "pf"} {
			o, net := Options{Engine: engine, Samples: 500, Threads: 1, Seed: seed}, m.buildNetwork(engines[engine].moments(m), mostWork, nil)
			if net == nil {
				t.Fatalf("%s has no network for\n%s", engine, text)
			}
			want, wantErr := m.runOn(nil, o)
			got, err := m.runOn(net, o)
			if !reflect.DeepEqual(got, want) || fmt.Sprint(err) != fmt.Sprint(wantErr) {
				t.Fatalf("%s: got %v, %v, want %v, %v\n%s", engine, got, err, want, wantErr, text)
			} else if err == nil {
				answered++
			} else if strings.Contains(err.Error(), "cycle") {
				cycles++
			}
		}
	}
	if answered < models || cycles == 0 {
		t.Errorf("only %d runs gave answers, and %d met a cycle", answered, cycles)
	}
}

// Each model has something that no network can hold, or that no sample reaches. The probabilities are worked out by hand.
func TestModelsWithoutANetworkStillRun(t *testing.T) {
	const twins = "random Boolean A ~ BooleanDistrib(0.25); random Boolean B ~ A; query Q;"
	for text, want := range map[string]float64{
		twins + "random Boolean Q ~ if A == B then A else 1 / 0 > 0;":                                                                          0.25,
		twins + "fixed Integer f(Integer n) = if n < 2 then 1 else f(n - 1) + f(n - 2); random Boolean Q ~ f(if A == B then 1 else 70) == 1;":  1,
		"random Integer N(Integer i) ~ if Stop(i) then i else N(i + 1); random Boolean Stop(Integer i) ~ BooleanDistrib(0.5); query N(0) < 2;": 0.75,
		"random Integer I ~ UniformInt(0, 1); random Boolean F(Integer i) ~ BooleanDistrib(0.5); obs F(I) = true; query F(0);":                 0.75,
	} {
		m := compile(t, text)
		if m.networkFor(Options{Engine: "lw", Samples: 20000}) != nil {
			t.Errorf("%s has a network", text)
		}
		if got := run(t, m, "lw", 20000, 1).Queries[0].Distribution["true"]; math.Abs(got-want) > 0.02 {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
	}
}

func TestTinyWeightsDoNotUnderflow(t *testing.T) {
	m := compile(t, `random Boolean A ~ BooleanDistrib(1e-90); random Boolean B ~ BooleanDistrib(1e-300); random Boolean C ~ BooleanDistrib(1e-60);
		obs A = true; obs B = true; obs C = true; query A;`)
	for _, samples := range []int{2, 20000} {
		if got, want := run(t, m, "lw", samples, 1).LogEvidence, -450*math.Ln10; math.Abs(got-want) > 1e-9 {
			t.Errorf("%d samples: got %v, want %v", samples, got, want)
		}
	}
}

func TestTablesDrawEachValueByItsShare(t *testing.T) {
	const draws = 50000
	r, w := rand.New(rand.NewPCG(5, 5)), &world{random: stream(1, 1)}
	for _, size := range []int{1, 2, 5, 17, 18, 100} {
		table, total := &weighted{}, 0.0
		for i := range size {
			share := pick(i%3 == 1, 0, r.Float64())
			table.values, table.shares, total = append(table.values, value{n: float64(i)}), append(table.shares, share), total+share
		}
		for _, sample := range []func(*world) value{table.withLimits().sample, table.sampleOnce} {
			counts := make([]float64, size)
			for range draws {
				counts[int(sample(w).n)]++
			}
			for i, share := range table.shares {
				if want := draws * share / total; math.Abs(counts[i]-want) > 5*math.Sqrt(want) {
					t.Errorf("value %d of %d came %v times, want %v", i, size, counts[i], want)
				}
			}
		}
	}
}
