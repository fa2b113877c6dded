package library

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// exclusiveProgram has the labelled predicates p0/1 and p1/1, and unlabelled ones from p2/1 on, over the values 0 to 2.
// The clauses of each unlabelled one are some leaves of a decision tree, so they exclude each other.
type exclusiveProgram struct {
	*rand.Rand
	text strings.Builder
	// sums has the probability of each value of each predicate, as products of labels give it.
	sums      [][3]float64
	variables int
}

func (g *exclusiveProgram) addLabelled() {
	labels := [3]float64{0.2 + 0.2*g.Float64(), 0.2 + 0.2*g.Float64(), 0.1}
	if g.IntN(2) == 0 {
		labels[2] = 1 - labels[0] - labels[1]
	}
	for value, label := range labels {
		form := []string{"%v : p%d(%d).\n", "'%v' :: p%d(%d).\n", "%v : p%d(%d) <- .\n"}[g.IntN(3)]
		fmt.Fprintf(&g.text, form, label, len(g.sums), value)
	}
	g.sums = append(g.sums, labels)
}

// leaves visits the bodies that go on from some goals, each with its probability.
func (g *exclusiveProgram) leaves(goals []string, p float64, depth int, visit func(body string, p float64)) {
	if depth == 0 || len(goals) > 0 && g.IntN(2) == 0 {
		visit(strings.Join(goals, ", "), p)
		return
	}
	callee := g.IntN(len(g.sums))
	sums := g.sums[callee]
	next := func(p float64, format string, arguments ...any) {
		g.leaves(append(goals[:len(goals):len(goals)], fmt.Sprintf(format, arguments...)), p, depth-1, visit)
	}
	g.variables++
	x := fmt.Sprint("X", g.variables)
	next(p*sums[0], "p%d(0)", callee)
	switch both := p * (sums[1] + sums[2]); g.IntN(5) {
	case 0:
		next(both, "(p%d(1) ; p%[1]d(2))", callee)
	case 1:
		next(both, "p%d(%s), %[2]s > 0", callee, x)
	case 2:
		next(both, "among(%s, [2,1,2]), p%d(%[1]s)", x, callee)
	case 3:
		next(p*sums[1], "p%d(1)", callee)
	default:
		next(p*sums[1], "p%d(1)", callee)
		next(p*sums[2], "p%d(2)", callee)
	}
}

func newExclusiveProgram(seed uint64) *exclusiveProgram {
	g := &exclusiveProgram{Rand: rand.New(rand.NewPCG(seed, 9))}
	g.text.WriteString("among(X, [X|_]).\namong(X, [_|Xs]) <- among(X, Xs).\n")
	g.addLabelled()
	g.addLabelled()
	for range 2 {
		var sums [3]float64
		var clauses []string
		g.leaves(nil, 1, 2, func(body string, p float64) {
			value := len(clauses) % 3
			sums[value] += p
			clauses = append(clauses, fmt.Sprintf("p%d(%d) %s %s.\n", len(g.sums), value,
				[]string{":-", "<-"}[g.IntN(2)], body))
		})
		g.Shuffle(len(clauses), func(i, j int) { clauses[i], clauses[j] = clauses[j], clauses[i] })
		g.text.WriteString(strings.Join(clauses, ""))
		g.sums = append(g.sums, sums)
	}
	return g
}

func TestExclusiveClausesAgreeWithProductsOfLabels(t *testing.T) {
	forSeeds(t, 25, func(t *testing.T, seed uint64) {
		const samples = 5000
		g := newExclusiveProgram(seed)
		text, sums := g.text.String(), g.sums[3]
		var output strings.Builder
		s := start(t, ":- set_seed(1).", &output)
		if _, err := s.LoadSLP(file(t, text)); err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		_, enumerated := shares(t, s, "slp_enumerate(5, p3(_), Out)")
		_, sampled := shares(t, s, fmt.Sprintf("slp_sample(%d, p3(_), Out, _, _)", samples))
		total, best := sums[0]+sums[1]+sums[2], 0.0
		var data []string
		for value, want := range sums {
			atom := fmt.Sprintf("p3(%d)", value)
			q := solve(t, s, "slp_prob("+atom+", Out)").Float()
			if math.Abs(q-want) > 1e-12 || math.Abs(enumerated[atom]-want) > 1e-10 {
				t.Errorf("%s has %v, and %v when enumerated, want %v, in\n%s", atom, q, enumerated[atom], want, text)
			}
			calls := solve(t, s, fmt.Sprintf("findall(x, (between(1, %d, _), %s), Xs), length(Xs, Out)", samples,
				atom)).Int()
			for _, share := range []float64{sampled[atom], float64(calls) / samples} {
				if math.Abs(share-want) > 5*math.Sqrt(want/samples) {
					t.Errorf("%s is sampled at %v, want %v, in\n%s", atom, share, want, text)
				}
			}
			if count := math.Round(1e6 * want / total); count > 0 {
				data = append(data, fmt.Sprintf("count(%s, %.0f)", atom, count))
				best += count * math.Log(want/total)
			}
		}
		if strings.Contains(output.String(), "several answers") {
			t.Errorf("%s in\n%s", &output, text)
		}

		// The data are in the true proportions, so no labels fit them better than the true ones.
		learned := solve(t, s, "set_sw_all(_/1, noisy_u), slp_learn(["+strings.Join(data, ",")+"]), "+
			"findall(L, (member(count(A, N), ["+strings.Join(data, ",")+"]), slp_prob(A, _, P), L is N*log(P)), Ls), "+
			"sumlist(Ls, Out)").Float()
		if math.Abs(learned-best) > 0.1 {
			t.Errorf("the log likelihood is %v, want %v, in\n%s", learned, best, s.labelled.Text(s.Machine))
		}
	})
}

func TestDrawsOfTheBestDerivationMultiplyToItsProbability(t *testing.T) {
	draw := regexp.MustCompile(`msw\(p(\d)/1,(\d)\)`)
	forSeeds(t, 25, func(t *testing.T, seed uint64) {
		g := newExclusiveProgram(seed)
		s := start(t, "", io.Discard)
		if _, err := s.LoadSLP(file(t, g.text.String())); err != nil {
			t.Fatal(err)
		}
		found := solve(t, s, "viterbit(p3(0), P, Tree), Out = P-Tree")
		product, draws := 1.0, draw.FindAllStringSubmatch(s.Text(found.Arg(1)), -1)
		for _, d := range draws {
			pred, _ := strconv.Atoi(d[1])
			clause, _ := strconv.Atoi(d[2])
			product *= g.sums[pred][clause-1]
		}
		if p := found.Arg(0).Float(); len(draws) == 0 || math.Abs(product-p) > 1e-12 {
			t.Errorf("%s has labels whose product is %v, in\n%s", s.Text(found), product, &g.text)
		}
	})
}
