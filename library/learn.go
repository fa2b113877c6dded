package library

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// defaultIterations is what the value default of max_iterate means.
const defaultIterations = 10000

func (s *Session) defineLearning() {
	// learn(+Goals) estimates the switches from Goal, count(Goal, N) and (N times Goal); learn takes them from the
	// file that data/1 or the flag data_source names. The other names choose the mode, or allow cycles.
	for name, target := range map[string]string{"learn": "", "learn_p": "ml", "learn_h": "vb", "learn_b": "both", "lin_learn": ""} {
		for arity := range 2 {
			s.program.Define(name, arity, func(m *machine, a []Word) bool {
				d, mode := s.dataOf(m, a[:arity]), s.flag(m, "learn_mode").Name()
				if name == "lin_learn" {
					d.kind = anyCycles
				} else if target != "" {
					mode = target + map[bool]string{true: "_vt"}[strings.HasSuffix(mode, "_vt")]
				}
				if s.definesFailure() && len(d.goalOf) > 0 && !d.hasFailure && s.flagIs(m, "warn_ignored_failure", "on") {
					s.warn("failure ignored: the model defines failure/0, but the data leaves it out, so the estimate is not corrected for " +
						"the runs that failed; write learn([failure|Goals])")
				}
				l := s.learn(m, d, mode, false, nil)
				if l.noteGoals(); l.Variational {
					return l.conclude(l.Result, "free energy", l.Score)
				}
				return l.conclude(l.Result, "log likelihood", l.LogLikelihood)
			})
		}
	}
	s.defineStatistics()
}

func (s *Session) dataOf(m *machine, args []Word) data {
	if len(args) == 1 {
		return data{Data: ListedData(m, args[0])}
	}
	file := s.dataFile(m)
	d, err := s.readData(m, m.AtomArg(file))
	if err != nil {
		iso.FileError(m, file, err)
	}
	return data{Data: d}
}

// conclude says how learning ended, and ends the query if it was interrupted.
func (t *training) conclude(r gem.Result, score string, value float64) bool {
	ending := "converged"
	if !r.Converged {
		ending = "stopped before convergence"
	}
	line := fmt.Sprintf("%s after %d updates; %s %s", ending, r.Iterations, score, syntax.FormatFloat(value))
	if r.Stopped {
		t.warn("interrupted: the switches keep the best result so far, which has not converged; it " + line)
		engine.Raise(engine.ErrInterrupted)
	}
	if wanted := namesOf(t.flag(t.m, "learn_message"), learnMessages); slices.Contains(wanted, "em") || slices.Contains(wanted, "stats") {
		t.report("learn: " + line)
	}
	return true
}

// trained is a finished run of the EM family.
type trained struct {
	*training
	gem.Options
	gem.Result
	learner *gem.Learner
	curves  [][]float64
}

// learn runs a value of the flag learn_mode. As in PRISM, variational learning starts from the prior and ignores fixed
// parameters, unless it is to treat them as EM does.
func (s *Session) learn(m *machine, d data, mode string, likeEM bool, saved *Checkpoint) trained {
	o := s.learningOptions(m)
	target, viterbi := strings.CutSuffix(mode, "_vt")
	o.Variational, o.Viterbi, o.NoisyPrior = target != "ml", viterbi, !likeEM
	d.resetPriors = o.Variational && s.flagIs(m, "reset_hparams", "on")
	if saved != nil {
		s.together(m, d.team(), func() { saved.open(s, m, d) })
	}
	t := s.explainData(m, d)
	if o.Variational || o.Viterbi || s.flagIs(m, "daem", "on") {
		t.refuseFailure("variational Bayes, Viterbi training or annealing")
	}
	if o.Variational && !likeEM {
		t.ignoreFixed()
	}
	t.checkStart(o)
	l, noting := trained{training: t, Options: o, learner: t.plan()}, o
	defer s.enter(s.enter(updating))
	noting.Progress = func(restart, iteration int, score float64) {
		for restart >= len(l.curves) {
			l.curves = append(l.curves, nil)
		}
		if l.curves[restart] = append(l.curves[restart], score); o.Progress != nil {
			o.Progress(restart, iteration, score)
		}
	}
	if saved != nil {
		saved.attach(&l, &noting)
	}
	result, err := l.learner.Learn(noting)
	s.together(m, t.ranks, func() {
		t.must(err)
		saved.finish(t)
	})
	overlap := ""
	if result.Overlapping != nil {
		overlap = "probability above 1: explanations overlap, so the estimate is not valid; " +
			listing("are affected", t.describeGoals(result.Overlapping), len(result.Overlapping))
	}
	if overlap = cmp.Or(t.ranks.Gather(overlap)...); overlap != "" {
		s.warn(overlap)
	}
	t.warnOfLostZeros(o, result.Theta)
	for _, sw := range s.Model.Switches() {
		sw.Expected = nil
	}
	for i, sw := range t.switches {
		own := t.Switches[i]
		if sw.Expected, sw.Variational = own.Of(result.Counts), o.Variational; o.Variational {
			sw.SetDeltas(shifted(own.Of(result.Alphas), -1))
		}
		if target != "vb" && !sw.Fixed {
			wasLearned := sw.Learned
			sw.SetProbs(own.Of(result.Theta))
			sw.Learned = wasLearned || !own.Uncounted(result.Counts)
		}
	}
	t.noteStatistics(&result)
	l.Result = result
	// Before the first update there are no counts at all.
	if result.Iterations > 0 {
		t.warnOfUncounted(result.Counts)
	}
	if !result.Stopped {
		l.warnOfIdenticalStates()
	}
	return l
}

func (t *training) ignoreFixed() {
	for i, sw := range t.switches {
		if t.Switches[i].Fixed = false; sw.Fixed && !sw.FixedPrior && len(sw.Outcomes) > 1 {
			t.warn("fixed parameters ignored: Bayesian methods see only the prior of the switch " + t.m.Show(sw.Name) + "; fix_sw_a/2 fixes that")
		}
	}
}

func (t *training) noteStatistics(r *gem.Result) {
	parts := []*msw.Explanation{t.explanation}
	if t.failed != nil {
		parts = append(parts, t.failed)
	}
	t.statistics.graphSize = t.Model.Measure(parts...)
	t.statistics.noteLearning(&t.Problem, r, t.searched.Sub(t.began), time.Since(t.searched))
}

func (t *training) checkStart(o gem.Options) {
	for i, sw := range t.switches {
		if (t.Switches[i].Fixed || o.Init == gem.InitNone && (!o.Variational || !o.NoisyPrior)) && slices.Min(parameters.numbers(t.m, sw)) < 0 {
			msw.RuntimeError(t.m, "invalid_distribution", "the switch "+t.m.Show(sw.Name)+" has a negative parameter")
		}
		if o.Variational {
			checkAlphas(t.m, sw)
		} else if slices.Min(sw.Deltas) < 0 {
			msw.RuntimeError(t.m, "invalid_pseudo_counts", "the switch "+t.m.Show(sw.Name)+" has a negative pseudo count, that is an alpha below 1")
		}
	}
}

func (s *Session) learningOptions(m *machine) gem.Options {
	o := gem.Options{
		Init:     map[string]gem.Init{"none": gem.InitNone, "random": gem.InitRandom, "noisy_u": gem.InitNoisy}[s.flag(m, "init").Name()],
		StdRatio: s.floatFlag(m, "std_ratio"), Epsilon: s.floatFlag(m, "epsilon"), Restarts: s.flag(m, "restart").Int(),
		Seed: s.Model.Rand.Uint64(), Stop: s.program.Interrupted,
	}
	if o.Accelerated = s.flagIs(m, "accelerate", "on"); s.flagIs(m, "daem", "on") {
		o.Annealing, o.Cooling = s.floatFlag(m, "itemp_init"), s.floatFlag(m, "itemp_rate")
	}
	if limit := s.flag(m, "max_iterate"); limit.IsInt() {
		o.MaxIterations = limit.Int()
	} else if limit == byDefault {
		o.MaxIterations = defaultIterations
	}
	return s.followUpdates(o, o.Restarts)
}
