package msw

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/internal/vmem"
)

// mostSearchers bounds the cores of a search, since each has its own tables and repeats what goals share.
const mostSearchers = 8

// search is one call of Explain.
type search struct {
	*Explanation
	progress  func(done int)
	mostSteps int
	// tops has for each goal its node in the tables that solved it, or -1.
	tops []int32
	// sizes has for each goal what it adds to the graph, and later where that ends.
	sizes []size
	// sorted says that paths are in the order of their contents, not that in which they were found.
	sorted bool
}

// solveAll searches the goals, and returns the searchers that took part. Several cores go first if they may.
// Their machines are restricted, so that if anything at all goes wrong, one can start again as if they had not.
func (s *search) solveAll(m *engine.Machine) []*searcher {
	model := s.model
	if threads := min(s.goals.Len()/2, mostSearchers); threads > 1 && !model.impure {
		if team := model.team(m, min(threads, model.Threads(m))); len(team) > 1 {
			err := s.solveTogether(team)
			if err == nil && s.visit(team) == 0 && s.findTwins(team) {
				return team
			}
			// One core would be interrupted too, and its tables would not show where the time has gone.
			if errors.Is(err, engine.ErrInterrupted) {
				engine.Raise(engine.ErrInterrupted)
			}
			model.impure = errors.Is(err, engine.ErrImpure)
			model.clear()
			clear(s.Cause)
		}
	}
	team := model.team(m, 1)
	for i := range s.goals.Len() {
		if err := team[0].solve(s, i); err != nil {
			team[0].abandon(m, s.goals.Build(i, &m.Heap), s.mostSteps, err)
		}
		s.progress(i + 1)
	}
	return s.order(m, team)
}

// solveWithin is solveAll on one core for a search that may be given up.
func (s *search) solveWithin(j job, allowance int) ([]*searcher, error) {
	team, limit := j.team(j.m, 1), s.mostSteps
	team[0].tables.ChargesVariables = true
	defer func() { team[0].tables.ChargesVariables = false }()
	err := j.restricted(func() {
		for i := range s.goals.Len() {
			s.mostSteps = min(limit, allowance-s.steps)
			if err := team[0].solve(s, i); err != nil {
				engine.Raise(err)
			}
		}
	}, team...)
	if err != nil {
		return nil, err
	}
	return s.order(j.m, team), nil
}

// order ends a search on one core.
func (s *search) order(m *engine.Machine, team []*searcher) []*searcher {
	if err := team[0].mergeVersions(s.tops); err != nil {
		engine.Raise(err)
	}
	if cyclic := s.visit(team); cyclic != 0 {
		s.Cycle = showStored(m, cyclic)
	}
	return team
}

func (s *search) solveTogether(team []*searcher) error {
	const batchesEach = 64
	batch := max(1, s.goals.Len()/len(team)/batchesEach)
	var failed atomic.Bool
	faults := make([]error, len(team))
	order := s.byEnding(team)
	for _, member := range team {
		member.m.Restricted = true
	}
	s.model.program.Share(func() {
		parallel.Each(len(team), (s.goals.Len()+batch-1)/batch, func(worker, piece int) {
			for i := piece * batch; i < min(s.goals.Len(), (piece+1)*batch) && !failed.Load(); i++ {
				if faults[worker] = team[worker].solve(s, int(uint32(order[i]))); faults[worker] != nil {
					failed.Store(true)
				} else if worker == 0 {
					s.progress(i + 1)
				}
			}
		})
	})
	team[0].m.Restricted = false
	for _, member := range team {
		slices.Sort(member.solved)
	}
	if !failed.Load() {
		parallel.Run(len(team), func(worker int) { faults[worker] = team[worker].mergeVersions(s.tops) })
	}
	return errors.Join(faults...)
}

// byEnding sorts the goals by their last few constants, and returns their numbers in the low halves of its
// keys. Goals that end alike tend to share subgoals, which one searcher then solves for all of them.
func (s *search) byEnding(team []*searcher) []uint64 {
	const bitsEach, batch = 5, 256
	keys := vmem.Make[uint64](s.goals.Len(), s.goals.Len())
	parallel.Each(len(team), (len(keys)+batch-1)/batch, func(worker, piece int) {
		m := team[worker].m
		mark := m.Mark()
		defer m.Reset(mark)
		var pending []Word
		for i := piece * batch; i < min(len(keys), (piece+1)*batch); i++ {
			var ending uint32
			goal := s.goals.Build(i, &m.Heap)
			pending = append(pending[:0], goal)
			for steps := 0; len(pending) > 0 && steps < term.Large; steps++ {
				t := pending[len(pending)-1].Deref()
				pending = pending[:len(pending)-1]
				if !t.HasCells() && t != term.Nil {
					ending = ending>>bitsEach | uint32(t*0x9e3779b97f4a7c15>>(64-bitsEach))<<(32-bitsEach)
				}
				for _, arg := range slices.Backward(t.Args()) {
					pending = append(pending, arg)
				}
			}
			// A goal without arguments sums over all that can happen, and so starts first.
			keys[i] = uint64(i)
			if goal.IsCompound() {
				keys[i] |= uint64(ending) << 32
			}
			m.Reset(mark)
		}
	})
	slices.Sort(keys)
	return keys
}

// team returns so many searchers, making those that are new.
func (model *Model) team(m *engine.Machine, size int) []*searcher {
	for len(model.searchers) < size {
		machine, err := model.program.NewMachine()
		var tables *engine.Tables
		if err == nil {
			if tables, err = model.program.NewTables(); err != nil {
				machine.Close()
			}
		}
		if err != nil && len(model.searchers) > 0 {
			size = len(model.searchers)
			break
		}
		must(m, err)
		machine.Number = len(model.searchers)
		model.searchers = append(model.searchers, &searcher{model: model, m: machine, tables: tables})
	}
	model.working = size
	return model.searchers[:size]
}

// clear empties the searchers' tables. Giving back much memory takes long enough to share out.
func (model *Model) clear() {
	parallel.Run(model.working, func(i int) {
		s := model.searchers[i]
		s.clear()
		if s.indexed != nil && s.indexed.Graph.Nodes() > mostKeptNodes {
			s.indexed = nil
		}
	})
	model.working = 0
}

func (model *Model) count(team ...*searcher) {
	if model.Census != nil {
		model.Counting(true)
		for _, s := range team {
			s.tables.Census(model.Census)
		}
		model.Counting(false)
	}
}
