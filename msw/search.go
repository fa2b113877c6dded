package msw

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/parallel"
)

// mostSearchers bounds the cores of a search, since each has its own tables and repeats what goals share.
const mostSearchers = 8

// search is one call of Explain.
type search struct {
	*Explanation
	goals     []Word
	progress  func(done int)
	mostSteps int
	// tops has for each goal its node in the tables that solved it, or -1.
	tops []int32
	// hasVariables says that several searchers run, on goals that may not all be ground.
	hasVariables bool
	// sizes has for each goal what it adds to the graph, and later where that ends.
	sizes []size
	// sorted says that paths are in the order of their contents, not that in which they were found.
	sorted bool
}

// solveAll searches the goals, and returns the searchers that took part. Several cores go first if they may.
// Their machines are restricted, so that if anything at all goes wrong, one can start again as if they had not.
func (s *search) solveAll(m *engine.Machine) []*searcher {
	model := s.model
	if threads := min(len(s.goals)/2, mostSearchers); threads > 1 && !model.impure {
		if team := model.team(m, min(threads, model.Threads(m))); len(team) > 1 {
			err := s.solveTogether(team)
			if err == nil && s.visit(team) == 0 && s.findTwins(team) {
				return team
			}
			model.impure = errors.Is(err, engine.ErrImpure)
			model.clear()
			clear(s.Cause)
		}
	}
	team := model.team(m, 1)
	for i, goal := range s.goals {
		if err := team[0].solve(s, i); err != nil {
			team[0].abandon(m, goal, s.mostSteps, err)
		}
		s.progress(i + 1)
	}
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
	batch := max(1, len(s.goals)/len(team)/batchesEach)
	var failed atomic.Bool
	faults := make([]error, len(team))
	order := s.byEnding(len(team))
	for _, member := range team {
		member.m.Restricted = true
	}
	s.model.program.Share(func() {
		parallel.Each(len(team), (len(s.goals)+batch-1)/batch, func(worker, piece int) {
			for i := piece * batch; i < min(len(s.goals), (piece+1)*batch) && !failed.Load(); i++ {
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
func (s *search) byEnding(threads int) []uint64 {
	const bitsEach, batch = 5, 256
	keys := make([]uint64, len(s.goals))
	var open atomic.Bool
	parallel.Each(threads, (len(keys)+batch-1)/batch, func(_, piece int) {
		var pending []Word
		for i := piece * batch; i < min(len(keys), (piece+1)*batch); i++ {
			var ending uint32
			// The bound ends the walk of a cyclic goal, which the search will refuse.
			pending = append(pending[:0], s.goals[i])
			for steps := 0; len(pending) > 0 && steps < term.Large; steps++ {
				t := pending[len(pending)-1].Deref()
				if pending = pending[:len(pending)-1]; t.IsVar() || steps == term.Large-1 {
					open.Store(true)
				} else if !t.HasCells() && t != term.Nil {
					ending = ending>>bitsEach | uint32(t*0x9e3779b97f4a7c15>>(64-bitsEach))<<(32-bitsEach)
				}
				for _, arg := range slices.Backward(t.Args()) {
					pending = append(pending, arg)
				}
			}
			// A goal without arguments, such as failure, sums over all that can happen, and so starts first.
			if keys[i] = uint64(i); s.goals[i].Deref().IsCompound() {
				keys[i] |= uint64(ending) << 32
			}
		}
	})
	s.hasVariables = open.Load()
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
		s.tables.Clear()
		s.searchState = searchState{layout: s.emptied()}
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
