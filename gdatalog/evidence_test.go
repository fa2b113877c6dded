package gdatalog

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestLeavingOutWhatIsNotNeededChangesNothing(t *testing.T) {
	// The second column of Noisy is never read, and no rule reads Apart, or the row of Mixed that has a Poisson.
	const unneeded = `
		Noisy(x, %s, Flip<0.3>) <- R1(x, _).
		Apart(%[1]s) <- R2(_, _).
		Mixed(1, %s). Mixed(0, Flip<0.2>).
		Scaled(x, z) <- Noisy(x, y, 1), z = 2 * y.
		Q(x) <- Scaled(x, _), not Mixed(0, 1), R3(_, x).`
	compared := 0
	for seed := range uint64(100) {
		r := rand.New(rand.NewPCG(seed, 3))
		text := strings.Join(generate(r), "\n")
		queries := []string{[]string{"Q", "R1", "R2", "R3"}[r.IntN(4)]}
		whole := compiled(t, parsed(t, text+fmt.Sprintf(unneeded, "7", "7")), Options{Queries: queries})
		want, wantErr := whole.Exact()
		text += fmt.Sprintf(unneeded, "Gaussian<0, 1>", "Poisson<3>")
		got, err := compiled(t, parsed(t, text), Options{Queries: queries, OnlyRelevant: true}).Exact()
		if wantErr != nil && errors.As(err, new(*impossibleError)) {
			continue
		}
		if err != nil || wantErr != nil || len(got.Facts) != len(want.Facts) {
			t.Fatalf("seed %d: got %v and %v, want %v and %v, in\n%s", seed, got, err, want, wantErr, text)
		}
		compared++
		for fact, p := range probabilities(want) {
			if q := probabilities(got)[fact]; math.Abs(q-p) > 1e-12 {
				t.Fatalf("seed %d: %s has %v, want %v, in\n%s", seed, fact, q, p, text)
			}
		}
	}
	if compared < 50 {
		t.Errorf("only %d programs had possible evidence", compared)
	}
}

func TestTheFirstImpossibleConstraintIsBlamed(t *testing.T) {
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 4))
		lines := slices.DeleteFunc(generate(r), func(line string) bool { return line[0] == 'o' || line[0] == 'f' })
		model := func() *Model { return compiled(t, parsed(t, strings.Join(lines, "\n")), Options{Threads: 2}) }
		// Constraints are added up to the first that leaves no run, and then one that is impossible by itself.
		for err := error(nil); err == nil; _, err = model().enumerate() {
			kind := []string{"observe", "forbid", "forbid"}[r.IntN(3)]
			lines = append(lines, fmt.Sprintf("%s R%d(%d, %d).", kind, 1+r.IntN(3), r.IntN(2), r.IntN(3)))
		}
		want := fmt.Sprintf("test.gdl:%d:1: the evidence is impossible", len(lines))
		lines = append(lines, "observe D(9).")
		_, exact := model().Exact()
		_, enumerated := model().enumerate()
		_, sampled := model().Sample(3, seed)
		for _, err := range []error{exact, enumerated, sampled} {
			if err == nil || !strings.HasPrefix(err.Error(), want) {
				t.Fatalf("seed %d: got %v, want %s, in\n%s", seed, err, want, strings.Join(lines, "\n"))
			}
		}
	}
}

func TestAnInfiniteDrawDoesNotHideAConflictBetweenOtherConstraints(t *testing.T) {
	const model = `N(Poisson<2>). Many <- N(n), n > 1. 0.5 :: A. 0.000001 :: Rare. observe Rare. observe Many.
		observe A.` + "\n"
	for last, want := range map[string]string{
		"forbid A.":  "test.gdl:3:1: the evidence is impossible",
		"observe A.": "test.gdl:1:65: none of 100 runs",
	} {
		_, err := compiled(t, parsed(t, model+last), Options{Threads: 2}).Sample(100, 1)
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", last, err, want)
		}
	}
}

func TestFarTailsAreNotImpossible(t *testing.T) {
	// The two ways to the observation differ by a factor of (0.5/0.499)^3000, and each is below 1e-900.
	const text = `P(0.5) <- Fair(1). P(0.501) <- Fair(0). Fair(Flip<0.5>). N(Binomial<3000, p>) <- P(p). observe N(0).`
	odds := math.Pow(0.499/0.5, 3000)
	logEvidence := 3001*math.Log(0.5) + math.Log1p(odds)
	options := Options{Queries: []string{"Fair"}}
	for _, method := range []func(*Model) (*Result, error){(*Model).Exact, (*Model).enumerate} {
		result, err := method(compiled(t, parsed(t, text), options))
		if err != nil {
			t.Fatal(err)
		}
		got := probabilities(result)["Fair(1)"]
		if math.Abs(got-1/(1+odds)) > 1e-9 || math.Abs(result.LogEvidence-logEvidence) > 1e-8 {
			t.Errorf("got %v with the log evidence %v, want %v with %v", got, result.LogEvidence, 1/(1+odds),
				logEvidence)
		}
	}
}
