package library

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
)

// This file has the learners that follow a gradient.

func (s *Session) defineGradients() {
	for arity := range 2 {
		s.program.Define("crf_learn", arity, func(m *machine, a []Word) bool { return s.learnCRF(m, s.dataOf(m, a[:arity])) })
	}
	s.program.Define("rank_learn", 1, s.learnRanking)
}

func (s *Session) checkCRF(m *machine) {
	if s.flagIs(m, "crf_enable", "off") {
		msw.RuntimeError(m, "crf_disabled", "the crf_ predicates need the flag crf_enable to be on")
	}
}

// learnCRF adds for each goal the one without its last argument, which sums over the labels.
func (s *Session) learnCRF(m *machine, d data) bool {
	s.checkCRF(m)
	s.checkItems(m, &d.Data)
	labelled := len(d.counts)
	if labelled == 0 {
		d.refuseEmpty(m)
	}
	observed := slices.Clone(d.counts)
	unlabelled := addUnlabelled(m, &d.Data)
	d.kind = noCycles
	t, o := s.explainData(m, d), s.learningOptions(m)
	t.refuseFailure("a CRF")
	problem := t.Problem
	problem.Goals = slices.Clone(t.Goals)
	for i := range problem.Goals {
		problem.Goals[i].Count = 0
	}
	for i, count := range observed {
		problem.Goals[i].Count += count
		problem.Goals[unlabelled[i]].Count -= count
	}
	for i, own := range t.Switches {
		switch init := s.flag(m, "crf_init").Name(); {
		case own.Fixed || init == "none":
			t.switches[i].CheckSet(m)
		case init == "zero":
			clear(own.Of(t.Theta))
		case init == "random":
			gem.RandomDistribution(own.Of(t.Theta), s.Model.Rand)
		default:
			gem.NoisyUniform(own.Of(t.Theta), o.StdRatio, s.Model.Rand)
		}
	}
	c := gem.CRFOptions{Penalty: s.floatFlag(m, "crf_penalty"), Rate: s.floatFlag(m, "crf_epsilon"), HalfLife: s.floatFlag(m, "crf_annealing_weight"),
		Shrink: s.floatFlag(m, "crf_ls_rho"), Enough: s.floatFlag(m, "crf_ls_c1"), Reach: s.floatFlag(m, "crf_golden_b")}
	if s.flagIs(m, "crf_learn_mode", "fg") {
		c.Descent = s.flag(m, "crf_learning_rate").Name()
	}
	defer s.enter(s.enter(updating))
	r, err := gem.NewLearner(problem, s.options.Threads).LearnCRF(o, c)
	t.must(err)
	if r.LogLikelihood > 1e-6 {
		s.warn("probability above 1: a goal without its label weighs less than with it, so it is not the sum over the labels")
	}
	t.Goals, t.counts = t.Goals[:labelled], observed
	t.store(&r)
	s.statistics.learning = append(s.statistics.learning, measure("log_likelihood", r.LogLikelihood))
	return t.conclude(r, "conditional log likelihood", r.LogLikelihood)
}

// addUnlabelled adds for each item one without the goal's last argument, and returns for each goal the number of that.
// Each new item counts once.
func addUnlabelled(m *machine, d *Data) (unlabelled []int32) {
	unlabelled = make([]int32, len(d.counts))
	mark := m.Mark()
	for item, number := range d.goalOf {
		if number == failureItem {
			continue
		}
		goal := d.goals.Build(int(number), &m.Heap)
		args := goal.Args()
		if len(args) == 0 {
			m.Explain(m.NewTerm("domain_error", term.Atom("complete_data"), goal),
				d.places.text(item)+": crf_learn takes goals whose last argument is the label, not "+
					m.Show(goal))
		}
		shorter := m.NewStruct(term.FunctorOf(goal.Functor().Atom(), len(args)-1), args[:len(args)-1]...)
		d.add(shorter, term.Int(1), d.places.of(item))
		unlabelled[number] = d.goalOf[len(d.goalOf)-1]
		m.Reset(mark)
	}
	return unlabelled
}

func (t *training) store(r *gem.Result) {
	for i, sw := range t.switches {
		sw.SetProbs(t.Switches[i].Of(r.Theta))
		sw.Expected, sw.Learned = nil, !sw.Fixed
	}
	t.noteStatistics(r)
	t.noteGoals()
}

func (s *Session) learnRanking(m *machine, a []Word) bool {
	listLength(m, a[0])
	d, lists := data{kind: noCycles}, m.ListArg(a[0])
	for _, list := range lists {
		for _, goal := range m.ListArg(list) {
			d.add(goal, term.Int(1), source.Pos{})
		}
	}
	t, o := s.explainData(m, d), s.learningOptions(m)
	t.refuseFailure("learning to rank")
	t.checkStart(o)
	optimiser := s.flag(m, "sgd_optimizer").Name()
	ranking := gem.RankOptions{Loss: s.flag(m, "rank_loss").Name(), Optimiser: optimiser, Margin: s.floatFlag(m, "rank_loss_c"),
		Batches: s.flag(m, "num_minibatch").Int(), Rate: s.floatFlag(m, "sgd_learning_rate"), Decay: s.floatFlag(m, "sgd_weight_decay"),
		Momentum: s.floatFlag(m, "sgd_adam_beta")}
	if optimiser != "sgd" {
		ranking.Memory, ranking.Floor = s.floatFlag(m, "sgd_"+optimiser+"_gamma"), s.floatFlag(m, "sgd_"+optimiser+"_epsilon")
	}
	if size := s.flag(m, "sgd_minibatch_size"); size.IsInt() {
		ranking.Batches = (len(lists)-1)/size.Int() + 1
	}
	rest := t.goalOf
	for _, list := range lists {
		goals := make([]int, len(m.ListArg(list)))
		for i := range goals {
			goals[i], rest = int(rest[0]), rest[1:]
		}
		ranking.Lists = append(ranking.Lists, goals)
	}
	defer s.enter(s.enter(updating))
	learner := t.plan()
	r, err := learner.LearnRanking(o, ranking)
	t.must(err)
	t.warnOfLostZeros(o, r.Theta)
	t.warnOfUncounted(learner.Counts(r.Theta, t.Weights()))
	t.store(&r)
	return t.conclude(r, "loss", -r.Score)
}
