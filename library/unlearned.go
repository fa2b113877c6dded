package library

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// This file warns of parameters that look learned and are not, and of declared ones that learning loses.

// nameSwitches names the first few of some switches, as in "the switches a, b and 3 more".
func nameSwitches(m *machine, switches []*msw.Switch) string {
	const mostNamed = 10
	var names []string
	for _, sw := range switches[:min(len(switches), mostNamed)] {
		names = append(names, m.Show(sw.Name))
	}
	if len(switches) > mostNamed {
		names = append(names, fmt.Sprintf("%d more", len(switches)-mostNamed))
	}
	last := len(names) - 1
	if last == 0 {
		return "the switch " + names[0]
	}
	return "the switches " + strings.Join(names[:last], ", ") + " and " + names[last]
}

func (t *training) warnOfUncounted(counts []float64) {
	var kept, fromPrior []*msw.Switch
	for i, own := range t.Switches {
		switch {
		case !own.Uncounted(counts):
		case t.HasPrior(own):
			fromPrior = append(fromPrior, t.switches[i])
		default:
			kept = append(kept, t.switches[i])
		}
	}
	if kept != nil {
		t.warn("no counts: nothing in the data bears on " + nameSwitches(t.m, kept) +
			", so the probabilities from before learning are kept")
	}
	if fromPrior != nil {
		t.warn("no counts: nothing in the data bears on " + nameSwitches(t.m, fromPrior) +
			", so the probabilities come from the prior alone")
	}
}

// warnOfUnlearned takes the places of switches that some held-out data uses, and that got no counts from the rest.
func (t *training) warnOfUnlearned(heldOut string, places []int) {
	var unlearned []*msw.Switch
	for _, i := range places {
		unlearned = append(unlearned, t.switches[i])
	}
	if unlearned != nil {
		t.warn("no counts: " + heldOut + " uses " + nameSwitches(t.m, unlearned) +
			", on which the other data has no bearing, so it is scored with the probabilities from before learning")
	}
}

// warnOfUnlearnedInTest takes test data with its expected counts.
func (l *trained) warnOfUnlearnedInTest(test *training, counts []float64) {
	counted := map[*msw.Switch]bool{}
	for i, sw := range l.switches {
		counted[sw] = !l.Switches[i].Uncounted(l.Counts) || l.HasPrior(l.Switches[i])
	}
	var places []int
	for i, own := range test.Switches {
		if !own.Fixed && own.Count > 1 && !counted[test.switches[i]] && !own.Uncounted(counts) {
			places = append(places, i)
		}
	}
	test.warnOfUnlearned("the test data", places)
}

// warnOfStillIntervals names the switches that no replicate has moved. Each replicate starts from the estimate, so a
// parameter that the likelihood does not depend on stays where it is, and would look certain.
func (t *training) warnOfStillIntervals(found gem.Intervals) {
	const rounding = 1e-9
	var still []*msw.Switch
	for i, own := range t.Switches {
		low, high := own.Of(found.Low), own.Of(found.High)
		if !own.Fixed && slices.Max(high) < 1-rounding && floats.EqualApprox(low, high, rounding) {
			still = append(still, t.switches[i])
		}
	}
	if still != nil {
		t.warn("intervals of no width: resampling never moves " + nameSwitches(t.m, still) +
			", which shows no certainty; the data may be all alike, or may fit other values as well")
	}
}

// warnOfLostZeros takes the learned parameters before they are stored. People write a zero to forbid an outcome, and EM
// keeps it only if it starts there.
func (t *training) warnOfLostZeros(o gem.Options, learned []float64) {
	if o.Init == gem.InitNone && o.Restarts <= 1 && !o.Variational {
		return
	}
	var lost []*msw.Switch
	for i, sw := range t.switches {
		before, after := t.Switches[i].Of(t.Theta), t.Switches[i].Of(learned)
		if sw.Fixed || sw.Unset || sw.Learned || !isDistribution(before) {
			continue
		}
		for outcome, p := range before {
			// With the flag init at none, the first run starts from the zeros, and may be the best.
			if p == 0 && (after[outcome] > 0 || o.Init != gem.InitNone && !slices.Equal(before, after)) {
				lost = append(lost, sw)
				break
			}
		}
	}
	if lost == nil {
		return
	}
	cause := "a random start overwrites"
	if o.Variational {
		cause = "variational Bayes ignores"
	}
	t.warn("declared zeros lost: " + cause + " the zeros of " + nameSwitches(t.m, lost) +
		"; they stay in one run of EM with the flag init set to none, and in a switch that is fixed")
}
