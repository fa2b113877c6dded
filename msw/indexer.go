package msw

import (
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/msw/indexed"
)

// indexer is an indexed search with what evaluates its graphs.
type indexer struct {
	*indexed.Searcher
	evaluator *tensor.Evaluator
	// The switches that it knows are those of a generation of the program, and of an epoch of the model.
	generation, epoch uint64
}

// mostKeptNodes is the size of graph up to which an indexer, with all its buffers, is kept for the next query.
const mostKeptNodes = 1 << 14

// indexer returns the searcher's, which lasts from query to query. The tables must be empty.
func (s *searcher) indexer(blanks Blanks) *indexer {
	model := s.model
	if own := s.indexed; own == nil || own.generation != model.program.Generation() || own.epoch != model.epoch {
		s.indexed = s.newIndexer()
	}
	s.indexed.Forget()
	s.indexed.Report, s.indexed.MostWork, s.indexed.Loops = nil, 0, false
	s.indexed.Blanks = blanks
	return s.indexed
}

func (s *searcher) newIndexer() *indexer {
	model := s.model
	if model.indexedCode == nil {
		model.indexedCode = indexed.Compile(s.m, indexed.Model{
			Predicates: model.drawers, Tabled: model.tabled, Negated: model.Negated, IsDraw: model.IsDraw,
		})
	}
	own := &indexer{generation: model.program.Generation(), epoch: model.epoch}
	own.Searcher = indexed.NewSearcher(model.indexedCode, s.m, s.tables, s)
	own.evaluator = tensor.NewEvaluator(&own.Catalog)
	return own
}

// solveIndexed returns the node of a goal, or -1, and the goal as it is stored. It throws if the search fails.
func (s *searcher) solveIndexed(own *indexer, goals *term.Pack, i int) (root int32, stored Word) {
	defer s.m.Reset(s.m.Mark())
	goal := goals.Build(i, &s.m.Heap)
	if goals.LongestOpen() == 0 {
		// The search then need not look for variables.
		goal = s.tables.Store().InternCall(goal.Functor(), goal.Args())
	}
	s.firstMiss, s.missedBy = 0, nil
	s.m.LimitSteps(s.model.mostSteps)
	if goal.Is(watching) {
		return own.SolveWatching(goal.Arg(0), goal.Arg(1)), own.Goal()
	}
	return own.Solve(goal), own.Goal()
}

// Named finds a switch for an indexed search.
func (s *searcher) Named(name Word) indexed.Switch {
	defer s.m.Reset(s.m.Mark())
	defer s.lock()()
	name = name.Deref()
	if name.Is(Rows) {
		if sw := s.model.Registered(name.Arg(0)); sw != nil && len(sw.rows) == len(sw.Outcomes) {
			return indexed.Switch{Outcomes: sw.rows, First: sw.First}
		}
	}
	sw := s.model.register(s.m, name)
	return indexed.Switch{Outcomes: sw.Outcomes, First: sw.First}
}

// Missed notes an undeclared outcome for an indexed search.
func (s *searcher) Missed(first int32, outcome Word) {
	if outcome.HasCells() {
		outcome = s.internOutcome(outcome)
	}
	if s.firstMiss == 0 || s.missed[outcome] == nil {
		defer s.lock()()
		sw, _ := s.model.Instance(first)
		s.noteMiss(sw, outcome)
	}
}
