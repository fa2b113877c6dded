package blog

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"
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
func twoModes(bits int, first float64) judged {
	j := judged{want: first}
	j.text = fmt.Sprintf("random Boolean B(Integer i) ~ BooleanDistrib(if i == 0 then %g else 0.5); query B(0);", first)
	for i := 1; i < bits; i++ {
		j.text += fmt.Sprintf("obs B(%d) == B(0) = true;", i)
	}
	j.logEvidence = -float64(bits-1) * math.Ln2
	return j
}

// withMean adds a variable that has nothing to do with the rest, and keeps a chain moving.
func withMean(j judged) judged {
	j.text += "random Real Free ~ Gaussian(0, 1); random Real Seen ~ Gaussian(Free, 1); obs Seen = 0;"
	j.logEvidence -= math.Log(4*math.Pi) / 2
	return j
}

// zeros has readings that are exactly 0 with a uniformly unknown probability. A chain finds those masses one by one.
func zeros(count, others int) judged {
	j := judged{text: `random Real P ~ Beta(1, 1); random Boolean Off(Integer i) ~ BooleanDistrib(P); query P;
		random Real Y(Integer i) ~ if Off(i) then 0.0 else UniformReal(-0.5, 0.5);`}
	for i := range count + others {
		j.text += fmt.Sprintf("obs Y(%d) = %g;", i, pick(i < count, 0, 0.25))
	}
	j.want = float64(count+1) / float64(count+others+2)
	j.logEvidence = mathext.Lbeta(float64(count+1), float64(others+1))
	return j
}

// digits are read so exactly that the posterior is one world, at which every chain arrives and stays.
func digits() judged {
	return judged{`random Integer D(Integer i) ~ UniformInt(0, 3); random Real Y(Integer i) ~ Gaussian(D(i), 0.001);
		obs Y(0) = 3; obs Y(1) = 1; obs Y(2) = 0; obs Y(3) = 1; query D(0) == 3;`, 1,
		-4 * (math.Log(4) + math.Log(2*math.Pi*0.001)/2)}
}

// bias is a coin that favours one side by 9 to 1, and shows first tails and then heads.
func bias(tails, heads int) judged {
	j := judged{text: `random Boolean Up ~ BooleanDistrib(0.5); query Up;
		random Boolean Head(Timestep t) ~ BooleanDistrib(if Up then 0.9 else 0.1);`}
	up, down := 0.5, 0.5
	for t := range tails + heads {
		j.text += fmt.Sprintf("obs Head(@%d) = %v;", t, t >= tails)
		up, down = up*pick(t < tails, 0.1, 0.9), down*pick(t < tails, 0.9, 0.1)
	}
	j.want, j.logEvidence = up/(up+down), math.Log(up+down)
	return j
}

// turningDrift is a walk whose fixed direction is unknown, and which goes down for 15 steps and then up for 40.
func turningDrift() judged {
	j := judged{text: `random Boolean Up ~ BooleanDistrib(0.5); query Up; random Real Y(Timestep t) ~ Gaussian(X(t), 1);
		random Real X(Timestep t) ~ Gaussian(if t == @0 then 0 else X(prev(t)) + (if Up then 1 else -1), 1);`,
		want: 1, logEvidence: math.NaN()}
	for t := range 56 {
		j.text += fmt.Sprintf("obs Y(@%d) = %d;", t, max(-t, t-30))
	}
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

const healthy, hard, sick = "healthy", "hard", "sick"

// A run is wrong if its answer is more than five of its standard errors from the truth. No healthy run may be called
// unreliable, and no wrong one reliable. With -seeds and -v this measures how often either happens.
func TestVerdicts(t *testing.T) {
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
		{"four bits", "mh", healthy, twoModes(4, 0.7)},
		{"twenty means", "mh", hard, means(20, 1, 1)},
		{"short chain", "mh", hard, longChain(12)},
		{"short walk", "mh", hard, walk(5, 1, 1, 0)},
		{"precise means", "mh", hard, means(4, 1, 0.01)},
		{"twelve bits", "mh", sick, twoModes(12, 0.7)},
		{"twelve bits and a mean", "mh", sick, withMean(twoModes(12, 0.95))},
		{"zeros", "mh", healthy, zeros(4, 16)},
		{"digits", "mh", healthy, digits()},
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
		{"steady coin", "pf", healthy, bias(0, 60)},
		{"coin that turns", "pf", sick, bias(20, 30)},
		{"drift that turns", "pf", sick, turningDrift()},
	} {
		t.Run(c.engine+" "+c.name, func(t *testing.T) { checkVerdicts(t, c.engine, c.kind, c.judged) })
	}
}

func checkVerdicts(t *testing.T, engine, kind string, c judged) {
	m := compile(t, c.text)
	var alarms, wrong, missed, withheld, wrongEvidence uint64
	for seed := range *judgedSeeds {
		r, err := m.Run(Options{Engine: engine, Samples: 10000, Threads: 2, Seed: seed})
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
	report := fmt.Sprintf("%s: %d unreliable, %d wrong, %d missed; evidence %d withheld, %d wrong",
		kind, alarms, wrong, missed, withheld, wrongEvidence)
	t.Log(report)
	if rare := *judgedSeeds / 10; missed > rare || wrongEvidence > rare || kind == healthy && alarms > rare ||
		kind == sick && alarms < *judgedSeeds-rare {
		t.Error(report)
	}
}
