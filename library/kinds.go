package library

import (
	"math"

	"github.com/refract-plp/refract/msw"
)

// kind is a family of inference predicates, named by what it puts around the plain names.
type kind struct{ prefix, suffix string }

var (
	plain = kind{}
	// byParameters and byPriors do what the values ml and vb of the flag viterbi_mode do.
	byParameters, byPriors = kind{suffix: "_p"}, kind{suffix: "_h"}
	// byWeights reads parameters as log weights.
	byWeights               = kind{prefix: "crf_"}
	linearCycles, anyCycles = kind{prefix: "lin_"}, kind{prefix: "nonlin_"}
	// noCycles has no predicates: it is for the methods that cannot work on a cyclic graph.
	noCycles = kind{suffix: "_acyclic"}
)

func (k kind) name(stem string) string { return k.prefix + stem + k.suffix }

func (s *Session) checkCycles(m *machine, e *msw.Explanation, k kind) {
	message := "the explanation graph is cyclic: " + e.Cycle + " takes part in its own explanation"
	switch {
	case e.Cycle == "" || k == anyCycles:
	case k == linearCycles:
		if !e.Graph.Linear() {
			msw.RuntimeError(m, "nonlinear_graph", message+", and the equations are not linear; use the nonlin_ predicates")
		}
	case k == noCycles || k == byWeights:
		msw.RuntimeError(m, "cycle_detected", message+", which this method does not allow")
	case s.flagIs(m, "error_on_cycle", "on"):
		msw.RuntimeError(m, "cycle_detected", message+"; if that is meant, set the flag error_on_cycle to off")
	}
}

// weights gives each outcome e to the power of its parameter times its alpha, which is the feature's value.
type weights struct {
	values []float64
	// version is that of the values, and source that of the parameters that they were made from.
	version, source uint64
}

func (w *weights) of(model *msw.Model) (values []float64, version uint64) {
	if w.source != model.Version() {
		*w = weights{make([]float64, len(model.Theta())), model.NewVersion(), model.Version()}
		for _, sw := range model.Switches() {
			for i, weight := range sw.Probs() {
				w.values[int(sw.First)+i] = math.Exp(weight * (1 + sw.Deltas[i]))
			}
		}
	}
	return w.values, w.version
}
