package library

import (
	"fmt"
	"slices"
	"strings"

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
		// Whoever gives pseudo counts has provided for this.
		if !t.HasPrior(t.Switches[i]) {
			unlearned = append(unlearned, t.switches[i])
		}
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
		counted[sw] = !l.Switches[i].Uncounted(l.Counts)
	}
	var places []int
	for i, own := range test.Switches {
		if !own.Fixed && own.Count > 1 && !counted[test.switches[i]] && !own.Uncounted(counts) {
			places = append(places, i)
		}
	}
	test.warnOfUnlearned("the test data", places)
}

// warnOfLostZeros runs before learning. People write a zero to forbid an outcome, and EM would keep it if it started there.
func (t *training) warnOfLostZeros(o gem.Options) {
	if o.Init == gem.InitNone && o.Restarts <= 1 && !o.Variational {
		return
	}
	var lost []*msw.Switch
	for i, sw := range t.switches {
		if !sw.Fixed && !sw.Unset && !sw.Learned && slices.Contains(t.Switches[i].Of(t.Theta), 0) && isDistribution(sw.Probs()) {
			lost = append(lost, sw)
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
