package library

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine/iso"
)

func loadSLP(t testing.TB, text string) *Session {
	t.Helper()
	s := start(t, ":- set_seed(1).", io.Discard)
	if _, err := s.LoadSLP(file(t, text)); err != nil {
		t.Fatalf("%v\nin\n%s", err, text)
	}
	return s
}

// randomSLP has incomplete predicates, failing unifications, background tests and recursion. If lists is set it has
// endless answers, and otherwise cycles.
func randomSLP(r *rand.Rand, lists bool) string {
	var text strings.Builder
	for i := range 3 {
		left := 1.0
		for j := range 3 {
			label := math.Round(100*left*(0.4+0.3*r.Float64())) / 100
			if left -= label; j == 2 && r.IntN(2) == 0 {
				label += left
			}
			p, q, c := r.IntN(3), r.IntN(3), "abc"[r.IntN(3)]
			forms := []string{fmt.Sprintf("(X) :- p%d(X)", p), fmt.Sprintf("(X) :- p%d(X), p%d(X)", p, q), fmt.Sprintf("(X) :- p%d(X), p%d([%c])", p, q, c),
				fmt.Sprintf("(Y) :- p%d(X), turn(X, Y)", p), fmt.Sprintf("(X) :- p%d(X), X \\== [%c]", p, c), fmt.Sprintf("(X) :- p%d(Y), either(Y, X)", p)}
			if lists {
				forms = []string{forms[0], forms[3], fmt.Sprintf("([%c|X]) :- p%d(X)", c, p), fmt.Sprintf("(S) :- p%d(X), append(X, [%c], S)", p, c)}
			}
			form := forms[r.IntN(len(forms))]
			if j == 0 {
				form = fmt.Sprintf("([%c])", c)
			}
			fmt.Fprintf(&text, "%.2f : p%d%s.\n", label, i, form)
		}
	}
	text.WriteString("turn([a|T], [b|T]). turn([b|T], [c|T]).\n")
	if !lists {
		text.WriteString("either(Y, X) :- ( Y == [a] -> p1(X) ; X = Y ).\n")
	}
	return text.String()
}

func shares(t *testing.T, s *Session, goal string) (atoms []string, found map[string]float64) {
	found = map[string]float64{}
	for _, pair := range s.Machine.ListArg(solve(t, s, goal)) {
		atoms = append(atoms, iso.Text(s.Machine, pair.Arg(0), true))
		found[atoms[len(atoms)-1]] = s.Machine.FloatArg(pair.Arg(1))
	}
	return atoms, found
}

func TestSamplingProbEnumerationAndUnfoldingAgree(t *testing.T) {
	forSeeds(t, 30, func(t *testing.T, seed uint64) {
		const samples, top = 20000, 8
		text := randomSLP(rand.New(rand.NewPCG(seed, 7)), seed%2 == 0)
		s := loadSLP(t, text)
		atoms, exact := shares(t, s, fmt.Sprintf("slp_enumerate(%d, p0(_), Out)", top))
		_, sampled := shares(t, s, fmt.Sprintf("slp_sample(%d, p0(_), Out, _, _)", samples))
		others := []*Session{s}
		for n := 1; n <= 9; n++ {
			var unfolded []byte
			if s.Machine.Try(func() { unfolded = s.labelled.Unfold(s.Machine, n) }) == nil && len(others) < 3 {
				others = append(others, loadSLP(t, string(unfolded)))
			}
		}
		least := 1.0
		for _, atom := range atoms {
			q := exact[atom]
			if q > least*(1+1e-9) || math.Abs(sampled[atom]-q) > 5*math.Sqrt(q/samples)+1.0/samples {
				t.Errorf("%s has %v after %v, and is sampled at %v\n%s", atom, q, least, sampled[atom], text)
			}
			for _, other := range others {
				if got := solve(t, other, "slp_prob("+atom+", Out)"); !got.IsFloat() || math.Abs(got.Float()-q) > 1e-9*q {
					t.Errorf("%s has %s, and %v when enumerated\n%s", atom, other.Machine.Show(got), q, other.labelled.Text(other.Machine))
				}
			}
			least = q
		}
		for atom, share := range sampled {
			if exact[atom] == 0 && (len(atoms) < top || share > least+5*math.Sqrt(least/samples)+2.0/samples) {
				t.Errorf("%s is sampled at %v, but is not enumerated\n%s", atom, share, text)
			}
		}
		if seed%2 == 0 {
			return
		}
		translated := start(t, string(s.labelled.Translate(s.Machine)), io.Discard)
		if got := solve(t, translated, "prob("+atoms[0]+", Out)").Float(); math.Abs(got-exact[atoms[0]]) > 1e-9 {
			t.Errorf("the translation gives %v, want %v\n%s", got, exact[atoms[0]], text)
		}
	})
}

func TestLearningFromSamplesRecoversTheDistribution(t *testing.T) {
	forSeeds(t, 12, func(t *testing.T, seed uint64) {
		text := randomSLP(rand.New(rand.NewPCG(seed, 8)), seed%2 == 0)
		s := loadSLP(t, text)
		const distribution = "slp_enumerate(4, p0(_), Top), findall(A-P, (member(A-_, Top), slp_prob(A, _, B), (B = between(P, _) -> true ; P = B)), Out)"
		solve(t, s, "set_prism_flag(slp_effort, 5000)")
		_, before := shares(t, s, distribution)
		if solve(t, s, `slp_sample(100000, p0(_), Pairs, _, _), findall(count(A, N), (member(A-F, Pairs), N is round(F*100000)), Data),
			set_sw_all(_/1, random), slp_learn(Data)`) == 0 {
			t.Fatal("learning failed")
		}
		_, after := shares(t, s, distribution)
		for atom, p := range before {
			if p > 0.05 && math.Abs(after[atom]-p) > 0.015 {
				t.Errorf("%s had %v, and has %v\n%s", atom, p, after[atom], text)
			}
		}
	})
}

func BenchmarkSLP(b *testing.B) {
	for name, goal := range map[string]string{"sample": "slp_sample(100000, sentence(_), _, _, _)", "top_1000": "slp_enumerate(1000, sentence(_), _)"} {
		b.Run(name, func(b *testing.B) {
			s := start(b, "", io.Discard)
			if err := s.Load("../examples/grammar.slp"); err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				solve(b, s, goal)
			}
		})
	}
}
