package msw

import (
	"fmt"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/suggest"
)

// Cause is why a goal is impossible: an outcome that a switch does not declare, or parameters of 0. It may be empty.
type Cause struct {
	outcome string
	of      *Switch
	// The goal is the node root of this graph if it has explanations, and theta gives them all probability 0.
	explanation *Explanation
	root        int32
	theta       []float64
}

// ZeroCause returns the cause of a node's probability of 0. The parameters must not change while it is in use.
func (e *Explanation) ZeroCause(node int32, theta []float64) Cause {
	return Cause{explanation: e, root: node, theta: theta}
}

// Explained reports whether the goal has explanations, though none is possible.
func (c Cause) Explained() bool { return c.explanation != nil }

// Text puts the cause into words, which takes time.
func (c Cause) Text(m *engine.Machine) string {
	if c.Explained() {
		return c.zerosText(m)
	}
	if c.of == nil {
		return ""
	}
	var declared []string
	for _, own := range c.of.Outcomes {
		declared = append(declared, m.Show(own))
	}
	return fmt.Sprintf("%s is not a declared outcome of the switch %s%s",
		c.outcome, m.Show(c.of.Name), suggest.Nearest(c.outcome, declared))
}

func (c Cause) zerosText(m *engine.Machine) string {
	const mostNamed = 3
	var zeros []int32
	if c.explanation.plan != nil {
		zeros = c.explanation.blockingZeros(m, c.root, c.theta)
	} else {
		zeros = gem.BlockingZeros(&c.explanation.Graph, c.theta, c.root)
	}
	if len(zeros) == 0 {
		return ""
	}
	var names []string
	for _, parameter := range zeros[:min(len(zeros), mostNamed)] {
		sw, outcome := c.explanation.instance(parameter)
		names = append(names, fmt.Sprintf("the outcome %s of the switch %s", m.Show(sw.Outcomes[outcome]), m.Show(sw.Name)))
	}
	if len(zeros) == 1 {
		return names[0] + " has probability 0"
	}
	if len(zeros) > mostNamed {
		names = append(names, fmt.Sprintf("%d more", len(zeros)-mostNamed))
	}
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " and " + names[last] + " have probability 0"
}

// instance returns the switch and the outcome to which one of the graph's parameters belongs.
func (e *Explanation) instance(parameter int32) (sw *Switch, outcome int) {
	if !e.learning || e.plan != nil {
		return e.model.Instance(parameter)
	}
	outcome = int(parameter)
	for _, sw = range e.switches {
		if outcome < len(sw.Outcomes) {
			break
		}
		outcome -= len(sw.Outcomes)
	}
	return sw, outcome
}
