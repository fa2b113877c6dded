package library

import (
	"fmt"
	"math"

	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/source"
)

// This file tells the host how far reading, search and updates have come.

func (s *Session) progress(stage string, done, total int, detail string) {
	if s.options.Progress != nil {
		s.options.Progress(stage, done, total, detail)
	}
}

// FollowReading reports the passes over a file. They count as checking it until the result is called.
func (s *Session) FollowReading(file *source.File) (beginGoals func()) {
	stage := "checking the data"
	file.Follow = func(done, total int) {
		if total == 0 {
			s.progress("", 0, 0, "")
		} else {
			s.progress(stage, done, total, "")
		}
	}
	return func() { stage = "reading the data" }
}

// followSearch returns what to tell how many of some goals are done. It passes on only some thousand reports.
func (s *Session) followSearch(goals int) func(done int) {
	const mostReports = 4096
	s.progress("search", 0, goals, "")
	due := 0
	return func(done int) {
		if done >= due {
			due = done + goals/mostReports
			s.progress("search", done, goals, "")
		}
	}
}

// followUpdates returns options that report the updates of so many runs in all. Whether a run will converge is not
// known, so the total is what they take if none does.
func (s *Session) followUpdates(o gem.Options, runs int) gem.Options {
	if s.options.Progress == nil {
		return o
	}
	runs = max(1, runs)
	run, last, most := 0, -1, o.MaxIterations
	o.Progress = func(restart, iteration int, score float64) {
		if iteration < last {
			run++
		}
		// A resumed run may not be the first.
		run, last = min(max(run, restart), runs-1), iteration
		total := 0
		if most <= math.MaxInt/runs {
			total = (runs - run) * most
		}
		s.progress("update", iteration, total, fmt.Sprintf("run %d of %d, score %.6f", run+1, runs, score))
	}
	return o
}
