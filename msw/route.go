package msw

import (
	"errors"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw/indexed"
)

// This file chooses between the explicit search and the indexed one.
//
// A small search is explicit, since indexes take a moment to set up. A larger one starts with a trial: a few steps of
// indexed search on some of the goals, which show how many explicit steps each stands for. So a model that gains
// nothing loses a few milliseconds.

// Route says which searches may be used.
type Route uint8

// The routes.
const (
	// Explicit gives the graph with every node.
	Explicit Route = iota
	// Automatic indexes where that pays.
	Automatic
	// Indexed does so wherever it can.
	Indexed
)

// Blanks says what an indexed search does with variables that nobody reads.
type Blanks = indexed.Blanks

// The ways with blanks. An explicit search always lists them.
const (
	Summed   = indexed.Summed
	Shown    = indexed.Shown
	Fillable = indexed.Fillable
	Listed   = indexed.Listed
)

// smallSearch is the number of steps that an explicit search may take without a trial.
const smallSearch = 20_000

// A goal with variables gets a trial at once if it is packed in more bytes, since each explicit step may copy it.
const smallOpenGoal = 256

// history is what the queries on a predicate have shown.
type history struct {
	// gains says that indexes have paid, and impure that a search has had a side effect.
	gains, impure bool
	// largest is the most steps that an explicit search has taken though it had a trial.
	largest int
	// untried counts the steps of those that had none. Many small queries deserve one too.
	untried int
}

// search explains goals by the best route that is allowed. Data has no history, so that its route depends on it alone.
func (j job) search(route Route) *Explanation {
	j.begin(route)
	e := j.best(route)
	e.route, e.blanks = route, j.blanks
	return e
}

func (j job) begin(route Route) {
	j.mostSteps, j.route = j.MostSteps(j.m), route
	j.crowd = indexed.Crowd{}
}

func (j job) best(route Route) *Explanation {
	if route == Explicit || j.goals.Len() == 0 {
		return j.explicit()
	}
	past := new(history)
	if f := j.goals.Functor(0); !j.learning && route == Automatic {
		if j.histories[f] == nil {
			j.histories[f] = past
		}
		past = j.histories[f]
	}
	if route == Automatic && !past.gains {
		if e := j.withoutTrial(past); e != nil {
			return e
		}
		past.gains = j.trial()
	}
	if past.gains || route == Indexed {
		if e := j.indexed(); e != nil {
			return e
		}
	}
	e := j.explicit()
	// Small queries may take this many more steps than at first before they get another trial.
	const respite = 50 * smallSearch
	*past = history{largest: max(past.largest, e.steps), untried: -respite}
	return e
}

// job is goals that are to be searched.
type job struct {
	*Model
	m        *engine.Machine
	goals    *term.Pack
	learning bool
	blanks   Blanks
	progress func(done int)
}

func (model *Model) queryJob(m *engine.Machine, goal Word, blanks Blanks) job {
	return job{model, m, model.packer.Alone(goal), false, blanks, func(int) {}}
}

func (model *Model) dataJob(m *engine.Machine, goals *term.Pack) job {
	return job{model, m, goals, true, Summed, func(int) {}}
}

// withoutTrial returns the explicit result of a search that is small, or that could not be indexed anyway. Otherwise it
// returns nil.
func (j job) withoutTrial(past *history) *Explanation {
	const growth = 4
	if past.impure {
		return j.explicit()
	}
	if past.untried > growth*smallSearch || j.goals.Len() > smallSearch || j.goals.LongestOpen() > smallOpenGoal {
		return nil
	}
	e, err := j.explicitWithin(max(smallSearch, growth*past.largest))
	switch {
	case err == nil:
		past.untried += e.steps
		return e
	case errors.Is(err, engine.ErrOutOfSteps):
		return nil
	case errors.Is(err, engine.ErrImpure):
		past.impure = true
		j.noteRefusal(err)
	}
	return j.explicit()
}

// indexed returns nil if the search cannot be indexed.
func (j job) indexed() (e *Explanation) {
	var err error
	j.searching(func() bool {
		e = j.newExplanation()
		e.repeatable = true
		if j.learning {
			err = j.indexData(e)
		} else {
			err = j.indexQuery(e)
		}
		if errors.Is(err, engine.ErrInterrupted) {
			engine.Raise(j.withBlowUp(engine.ErrInterrupted, Indexed))
		}
		return err == nil
	})
	if err == nil {
		return e
	}
	for _, s := range j.searchers {
		j.dropIndexer(s)
	}
	if j.indexedCode.Retry(err) {
		return j.indexed()
	}
	j.noteRefusal(err)
	return nil
}

// dropIndexer follows an error, and keeps what a message may need.
func (j job) dropIndexer(s *searcher) {
	if s.indexed != nil && s.indexed.Crowd.Predicate != 0 {
		j.crowd = s.indexed.Crowd
	}
	s.indexed = nil
}

// restricted runs work on some searchers, such that it can be done again if it fails.
func (j job) restricted(work func(), team ...*searcher) error {
	for _, s := range team {
		s.m.Restricted = true
	}
	open := j.open
	j.open = true
	err := team[0].m.Try(work)
	j.open = open
	for _, s := range team {
		s.m.Restricted = false
	}
	return err
}

func (j job) newReport() *indexed.Report {
	if j.Report == nil {
		return nil
	}
	return indexed.NewReport()
}

func (j job) noteRefusal(err error) {
	// An interrupt says nothing of the model. It is still pending, and ends the explicit search too.
	if errors.Is(err, engine.ErrInterrupted) {
		return
	}
	j.impure = j.impure || errors.Is(err, engine.ErrImpure)
	j.noteUnindexed(err.Error())
}

func (j job) noteUnindexed(reason string) {
	j.unindexed[j.predicate()] = reason
	if j.Report != nil {
		j.Report.Refusals[j.predicate()] = reason
	}
}

// predicate returns that of the first goal.
func (j job) predicate() term.Functor {
	if j.goals.Functor(0) != watching {
		return j.goals.Functor(0)
	}
	defer j.m.Reset(j.m.Mark())
	return j.goals.Build(0, &j.m.Heap).Arg(0).Functor()
}
