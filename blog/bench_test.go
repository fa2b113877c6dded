package blog

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/refract-plp/refract/internal/dist"
	"github.com/refract-plp/refract/internal/source"
)

const burglary = `
	random Boolean Burglar ~ BooleanDistrib(0.01);
	random Boolean Quake ~ BooleanDistrib(0.02);
	random Boolean Alarm ~ if Burglar then (if Quake then BooleanDistrib(0.95) else BooleanDistrib(0.9))
		else if Quake then BooleanDistrib(0.3) else BooleanDistrib(0.01);
	random Boolean First ~ if Alarm then BooleanDistrib(0.9) else BooleanDistrib(0.05);
	random Boolean Second ~ if Alarm then BooleanDistrib(0.7) else BooleanDistrib(0.01);
	obs First = true; obs Second = true; query Burglar;`

const chainSteps = 20

func chainModel() string {
	var text strings.Builder
	text.WriteString(`type S; distinct S A, B, C;
		random S State(Timestep t) ~ if t == @0 then Categorical({A -> 0.5, B -> 0.25, C -> 0.25}) else case State(prev(t)) in {
			A -> Categorical({A -> 0.5, B -> 0.25, C -> 0.25}), B -> Categorical({A -> 0.25, B -> 0.5, C -> 0.25}), C -> Categorical({A -> 0.25, B -> 0.25, C -> 0.5})};
		random Boolean Seen(Timestep t) ~ case State(t) in {A -> BooleanDistrib(0.9), B -> BooleanDistrib(0.5), C -> BooleanDistrib(0.2)};`)
	for t := range chainSteps {
		fmt.Fprintf(&text, "obs Seen(@%d) = %v;", t, t%3 > 0)
	}
	return text.String() + fmt.Sprintf("query State(@%d) == A;", chainSteps-1)
}

func pick(condition bool, a, b float64) float64 {
	if condition {
		return a
	}
	return b
}

// byHand has a sampler written for each model alone. It returns the probability of the query's value true, or 4, or North.
var byHand = map[string]func(r *rand.Rand, n int) float64{
	"urn": func(r *rand.Rand, n int) float64 {
		var counts [64]float64
		poisson, total := dist.Named("Poisson"), 0.0
		for range n {
			var tints [64]int8
			beads, weight := int(poisson.Sample(r, dist.Params{6})), 1.0
			for look := 0; look < 10 && beads > 0; look++ {
				bead := r.IntN(beads)
				if tints[bead] == 0 {
					tints[bead] = int8(pick(r.Float64() < 0.5, 1, 2))
				}
				weight *= pick((tints[bead] == 2) == (look == 2 || look == 7), 0.8, 0.2)
			}
			if beads > 0 {
				counts[beads], total = counts[beads]+weight, total+weight
			}
		}
		return counts[4] / total
	},
	"burglary": func(r *rand.Rand, n int) float64 {
		var hits, total float64
		for range n {
			burglar, quake := r.Float64() < 0.01, r.Float64() < 0.02
			alarm := r.Float64() < pick(burglar, pick(quake, 0.95, 0.9), pick(quake, 0.3, 0.01))
			weight := pick(alarm, 0.9, 0.05) * pick(alarm, 0.7, 0.01)
			hits, total = hits+pick(burglar, weight, 0), total+weight
		}
		return hits / total
	},
	"hurricane": func(r *rand.Rand, n int) float64 {
		var hits, total float64
		for range n {
			north, weight := r.IntN(2) == 0, 0.0
			if north {
				weight = pick(r.Float64() < 0.4, 0.25, 0.75) * 0.9
			} else {
				weight = 0.4 * pick(r.Float64() < pick(r.Float64() < 0.25, 0.9, 0.2), 0.25, 0.75)
			}
			hits, total = hits+pick(north, weight, 0), total+weight
		}
		return hits / total
	},
	"hmm": func(r *rand.Rand, n int) (share float64) {
		moves, seen := [3][2]float64{{0.5, 0.75}, {0.25, 0.75}, {0.25, 0.5}}, [3]float64{0.9, 0.5, 0.2}
		states, moved, weights := make([]int8, n), make([]int8, n), make([]float64, n)
		for t := range chainSteps {
			var hits, total float64
			for i, s := range states {
				u := r.Float64()
				moved[i] = int8(pick(u < moves[s][0], 0, pick(u < moves[s][1], 1, 2)))
				weights[i] = pick(t%3 > 0, seen[moved[i]], 1-seen[moved[i]])
				hits, total = hits+pick(moved[i] == 0, weights[i], 0), total+weights[i]
			}
			parent, ahead := 0, weights[0]-r.Float64()*total/float64(n)
			for i := range states {
				for ; ahead <= 0 && parent < n-1; ahead += weights[parent] {
					parent++
				}
				states[i], ahead = moved[parent], ahead-total/float64(n)
			}
			share = hits / total
		}
		return share
	},
}

func benchmarked(t testing.TB, name string) (m *Model, engine string) {
	switch name {
	case "burglary":
		return compile(t, burglary), "lw"
	case "hmm":
		return compile(t, chainModel()), "pf"
	}
	m, err := Load(source.Files{}, []string{"../examples/" + name + ".blog"}, Plugins{})
	if err != nil {
		t.Fatal(err)
	}
	return m, "lw"
}

func TestCompiledModelsAgreeWithSamplersWrittenByHand(t *testing.T) {
	for name, sample := range byHand {
		m, engine := benchmarked(t, name)
		answer, want := run(t, m, engine, 200000, 2).Queries[0], sample(stream(1, 1).Rand, 200000)
		if got := answer.Distribution["true"] + answer.Distribution["4"] + answer.Distribution["North"]; got < want-0.03 || got > want+0.03 {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

// BenchmarkSamplers times 200,000 samples or particles on one core.
func BenchmarkSamplers(b *testing.B) {
	const samples = 200000
	for _, name := range []string{"urn", "burglary", "hurricane", "hmm"} {
		b.Run(name+"/compiled", func(b *testing.B) {
			for m, engine := benchmarked(b, name); b.Loop(); {
				run(b, m, engine, samples, 1)
			}
		})
		b.Run(name+"/by_hand", func(b *testing.B) {
			for r := stream(1, 1).Rand; b.Loop(); {
				byHand[name](r, samples)
			}
		})
	}
}
