package refract_test

import (
	"math"
	"testing"

	"github.com/refract-plp/refract"
)

func TestAThousandModelsFitInOneProcess(t *testing.T) {
	const count = 1000
	ctx := t.Context()
	models := make([]*refract.Model, count)
	for i := range models {
		m, err := refract.New(refract.Options{})
		if err != nil {
			t.Fatalf("model %d: %v", i, err)
		}
		t.Cleanup(func() {
			if err := m.Close(); err != nil {
				t.Error(err)
			}
		})
		models[i] = m
		if err := m.Exec(ctx, "values(c,[a,b]). toss(_,X) :- msw(c,X)."); err != nil {
			t.Fatalf("model %d: %v", i, err)
		}
		// Eight goals are enough to be searched on several cores. Model i sees the outcome a 1+i%7 times.
		var goals []refract.Term
		for j := range 8 {
			outcome := "b"
			if j <= i%7 {
				outcome = "a"
			}
			goals = append(goals, refract.Compound("toss", refract.Int(int64(j)), refract.Atom(outcome)))
		}
		if _, err := m.Learn(ctx, goals); err != nil {
			t.Fatalf("model %d: %v", i, err)
		}
		solutions, err := m.Query(ctx, "toss(0,X)")
		if err != nil || !solutions.Next() || solutions.Close() != nil {
			t.Fatalf("model %d: the query has no solution: %v", i, err)
		}
	}
	for i, m := range models {
		p, err := m.Prob(ctx, "toss(0,a)")
		if want := float64(1+i%7) / 8; err != nil || math.Abs(p.Value-want) > 1e-9 {
			t.Fatalf("model %d gives %v, %v; want %v", i, p.Value, err, want)
		}
	}
}
