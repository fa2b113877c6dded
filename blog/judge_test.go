package blog

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

var judgedSeeds = flag.Uint64("seeds", 2, "how many seeds TestVerdicts tries on each model")

// judged is a model whose first query has a known answer, and perhaps a known log evidence.
type judged struct {
	text              string
	want, logEvidence float64
}

// walk is a Gaussian random walk that is seen with noise, solved by the Kalman filter. With a drift of 0 it stands still.
func walk(steps int, drift, noise, outlier float64) judged {
	r := rand.New(rand.NewPCG(7, 7))
	move := fmt.Sprintf("Gaussian(X(prev(t)), %g)", drift)
	if drift == 0 {
		move = "X(prev(t))"
	}
	j := judged{text: fmt.Sprintf(`random Real X(Timestep t) ~ if t == @0 then Gaussian(0, 25) else %s;
		random Real Y(Timestep t) ~ Gaussian(X(t), %g); query X(@%d);`, move, noise, steps-1)}
	x, variance := 2.0, 25.0
	for t := range steps {
		y := x + math.Sqrt(noise)*r.NormFloat64() + pick(t == steps-2, outlier, 0)
		j.text += fmt.Sprintf("obs Y(@%d) = %v;", t, y)
		j.logEvidence -= (square(y-j.want)/(variance+noise) + math.Log(2*math.Pi*(variance+noise))) / 2
		gain := variance / (variance + noise)
		j.want, variance = j.want+gain*(y-j.want), (1-gain)*variance+drift
		x += math.Sqrt(drift) * r.NormFloat64()
	}
	return j
}

// means has independent means that are each measured as 1 some times, one measurement a time step.
func means(count, times int, noise float64) judged {
	j := judged{text: fmt.Sprintf(`random Real M(Integer i) ~ Gaussian(0, 1); query M(0);
		random Real Y(Timestep t, Integer i) ~ Gaussian(M(i), %g);`, noise)}
	for t := range count * times {
		j.text += fmt.Sprintf("obs Y(@%d, %d) = 1;", t, t%count)
	}
	n := float64(times)
	j.want = n / (n + noise)
	j.logEvidence = -float64(count) * (n*math.Log(2*math.Pi*noise) + math.Log(1+n/noise) + j.want) / 2
	return j
}

// twoModes has bits that must all be equal, so no single change leads from one mode to the other.
func twoModes(bits int) judged {
	j := judged{text: "random Boolean B(Integer i) ~ BooleanDistrib(if i == 0 then 0.7 else 0.5); query B(0);", want: 0.7}
	for i := 1; i < bits; i++ {
		j.text += fmt.Sprintf("obs B(%d) == B(0) = true;", i)
	}
	j.logEvidence = -float64(bits-1) * math.Ln2
	return j
}

// clusters has points at three places far apart, so there must be three components.
func clusters() judged {
	var text strings.Builder
	text.WriteString(`type C; #C ~ UniformInt(1, 3); random Real Centre(C c) ~ UniformReal(0, 100);
		random C Of(Integer i) ~ UniformChoice({c for C c}); random Real X(Integer i) ~ Gaussian(Centre(Of(i)), 1);
		query size({c for C c}) == 3;`)
	for i := range 30 {
		fmt.Fprintf(&text, "obs X(%d) = %d;", i, 20+i%3*30)
	}
	return judged{text.String(), 1, math.NaN()}
}

// beads is an urn with an unknown number of objects, whose names the chains are free to swap.
func beads() string {
	return `type B; #B ~ UniformInt(1, 3); random Boolean Red(B b) ~ BooleanDistrib(0.5);
		random B Pick(Integer i) ~ UniformChoice({b for B b});
		random Boolean Seen(Integer i) ~ BooleanDistrib(if Red(Pick(i)) then 0.8 else 0.2);
		obs Seen(0); obs Seen(1); obs Seen(2) = false; obs Seen(3); obs Seen(4); query size({b for B b}) == 1;`
}

// longChain is a hidden Markov model with a fixed unknown sensor, solved by the forward algorithm.
func longChain(steps int) judged {
	j := judged{text: fmt.Sprintf(`random Boolean Good ~ BooleanDistrib(0.5); query S(@%d);
		random Boolean S(Timestep t) ~ BooleanDistrib(if t == @0 then 0.5 else if S(prev(t)) then 0.9 else 0.1);
		random Boolean O(Timestep t) ~ BooleanDistrib(if !Good then 0.5 else if S(t) then 0.8 else 0.2);`, steps-1)}
	on, off, bad := 0.25, 0.25, 0.5
	for t := range steps {
		seen := t/9%2 == 0
		j.text += fmt.Sprintf("obs O(@%d) = %v;", t, seen)
		on, off = (0.9*on+0.1*off)*pick(seen, 0.8, 0.2), (0.1*on+0.9*off)*pick(seen, 0.2, 0.8)
		bad /= 2
	}
	j.want, j.logEvidence = (on+bad/2)/(on+off+bad), math.Log(on+off+bad)
	return j
}

// A run is wrong if its answer is more than five of its standard errors from the truth. No healthy run may be called
// unreliable, and no wrong one reliable. With -seeds and -v this measures how often either happens.
func TestVerdicts(t *testing.T) {
	const healthy, hard, sick = "healthy", "hard", "sick"
	enumerated := func(text string) judged {
		r := run(t, compile(t, text), "exact", 2, 1)
		return judged{text, r.Queries[0].Distribution["true"], r.LogEvidence}
	}
	for _, c := range []struct {
		name, engine, kind string
		judged
	}{
		{"two means", "lw", healthy, means(2, 2, 1)},
		{"beads", "lw", healthy, enumerated(beads())},
		{"three means", "lw", hard, means(3, 1, 0.05)},
		{"precise means", "lw", sick, means(6, 1, 0.001)},
		{"burglary", "mh", hard, enumerated(burglary)},
		{"beads", "mh", healthy, enumerated(beads())},
		{"one mean", "mh", healthy, means(1, 20, 1)},
		{"five means", "mh", healthy, means(5, 2, 1)},
		{"four bits", "mh", healthy, twoModes(4)},
		{"twenty means", "mh", hard, means(20, 1, 1)},
		{"short chain", "mh", hard, longChain(12)},
		{"short walk", "mh", hard, walk(5, 1, 1, 0)},
		{"precise means", "mh", hard, means(4, 1, 0.01)},
		{"twelve bits", "mh", sick, twoModes(12)},
		{"clusters", "mh", sick, clusters()},
		{"stiff walk", "mh", hard, walk(20, 0.001, 1, 0)},
		{"long walk", "mh", sick, walk(60, 1, 0.1, 0)},
		{"very precise means", "mh", sick, means(12, 1, 1e-6)},
		{"walk", "pf", healthy, walk(50, 1, 1, 0)},
		{"long walk", "pf", healthy, walk(400, 1, 1, 0)},
		{"long chain", "pf", healthy, longChain(400)},
		{"one mean", "pf", healthy, means(1, 20, 1)},
		{"sharp walk", "pf", hard, walk(50, 1, 0.01, 0)},
		{"stiff walk", "pf", hard, walk(100, 1e-6, 1, 0)},
		{"three means", "pf", hard, means(3, 20, 1)},
		{"small outlier", "pf", hard, walk(30, 0.1, 1, 9)},
		{"outlier", "pf", sick, walk(30, 0.1, 1, 30)},
		{"sharp and still", "pf", sick, walk(50, 0, 0.0001, 0)},
		{"six means", "pf", sick, means(6, 20, 0.1)},
	} {
		m := compile(t, c.text)
		var alarms, wrong, missed, withheld, wrongEvidence uint64
		for seed := range *judgedSeeds {
			r, err := m.Run(Options{Engine: c.engine, Samples: 10000, Threads: 2, Seed: seed})
			if err != nil {
				t.Fatal(err)
			}
			got, standardError := estimate(r)
			if r.Unreliable {
				alarms++
			}
			if math.Abs(got-c.want) > 5*standardError+1e-3 {
				wrong++
				missed += uint64(pick(r.Unreliable, 0, 1))
			}
			if r.NotEstimated != nil {
				withheld++
			} else if math.Abs(r.LogEvidence-c.logEvidence) > 5*r.LogEvidenceError+1e-3 {
				wrongEvidence++
			}
		}
		report := fmt.Sprintf("%s, %s, %s: %d unreliable, %d wrong, %d missed; evidence %d withheld, %d wrong",
			c.engine, c.name, c.kind, alarms, wrong, missed, withheld, wrongEvidence)
		t.Log(report)
		if rare := *judgedSeeds / 10; missed > rare || wrongEvidence > rare || c.kind == healthy && alarms > rare ||
			c.kind == sick && alarms < *judgedSeeds-rare {
			t.Error(report)
		}
	}
}
