package msw

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file says why a search has met a limit or run until it was interrupted, if an argument has multiplied. The
// tables show which argument that is, and the clauses show what reads it.

// blowUp is what the tables of such a search show.
type blowUp struct {
	// answers and calls may each be nil.
	answers, calls *engine.Growth
	running        map[term.Functor]bool
	// goal is the number of the goal that was searched last.
	goal int
}

// withBlowUp returns the error that has ended a search on a route, with the reason in its message if there is one.
func (j job) withBlowUp(err error, route Route) error {
	var thrown *engine.Exception
	isShort, isInterrupted := engine.IsOutOfMemory(err), errors.Is(err, engine.ErrInterrupted)
	if j.working == 0 {
		return err
	}
	own := slices.MaxFunc(j.searchers[:j.working], func(a, b *searcher) int {
		return a.tables.Nodes() - b.tables.Nodes()
	})
	if !isShort && !isInterrupted && !own.latest.isOutOfSteps {
		return err
	}
	found := own.blowUp()
	if found.answers == nil && found.calls == nil {
		return err
	}
	if isShort {
		// The clauses need some room.
		j.clear()
	}
	var reason string
	if j.m.Try(func() { reason = j.describe(found, route) }) != nil {
		return err
	}
	if errors.As(err, &thrown) {
		j.program.Reword(thrown, thrown.Message+"\n"+reason)
		return err
	}
	return fmt.Errorf("%w\n%s", err, reason)
}

func (s *searcher) blowUp() blowUp {
	// Each goal has its own steps, but all share the memory and the time.
	firstNode := 0
	if s.latest.isOutOfSteps {
		firstNode = s.latest.firstNode
	}
	return blowUp{
		answers: s.ofTheUsers(s.tables.MultipliedAnswers(firstNode)),
		calls:   s.ofTheUsers(s.tables.MultipliedCalls()),
		running: s.tables.RunningPredicates(),
		goal:    s.latest.number,
	}
}

// ofTheUsers returns nil for a predicate that the system has made, whose arguments would mean nothing to the user.
func (s *searcher) ofTheUsers(growth *engine.Growth) *engine.Growth {
	if growth == nil || !s.model.Probabilistic(growth.Functor) || strings.HasPrefix(growth.Functor.Name(), "$") {
		return nil
	}
	return growth
}

func (j job) describe(b blowUp, route Route) string {
	defer j.m.Reset(j.m.Mark())
	goal := j.goals.Build(b.goal, &j.m.Heap)
	if goal.Is(watching) {
		goal = goal.Arg(0)
	}
	finder := j.newReaderFinder(j.m, goal)
	var best reader
	var subject, effect string
	for _, growth := range []*engine.Growth{b.answers, b.calls} {
		if growth == nil {
			continue
		}
		isCalls := growth == b.calls
		if subject == "" {
			subject, effect = j.argumentsText(growth.Functor, growth.Arguments), effectText(growth, isCalls)
		}
		for _, i := range growth.Arguments {
			found := finder.find(argument{growth.Functor, i}, isCalls, b.running)
			if found.use > max(best.use, rebuilds) {
				best = found
				subject, effect = j.argumentsText(growth.Functor, []int{i}), effectText(growth, isCalls)
			}
		}
	}
	if crowd := j.crowd; crowd.Predicate != 0 {
		start := argument{crowd.Predicate, crowd.Argument}
		found := finder.find(start, crowd.InCall, b.running)
		if found.use == unused && crowd.InCall {
			// What a call is given may be what an outer one fills.
			found = finder.find(start, false, b.running)
		}
		if found != best && (found.use > rebuilds || best.use == unused && found.use != unused) {
			best = found
			subject, effect = j.argumentsText(crowd.Predicate, []int{crowd.Argument}), effectOf(crowd.InCall)
		}
	}
	place := ""
	if best.place.File != "" {
		place = best.place.String() + ": "
	}
	switch best.use {
	case reads, rebuilds, unifies:
		return fmt.Sprintf("%s%s reads %s, so each way of filling it %s", place, j.name(best.by), subject, effect)
	case repeatsInGoal:
		return fmt.Sprintf("a variable occurs twice in the goal, so each way of filling %s %s", subject, effect)
	case repeatsInCall:
		return fmt.Sprintf("%sa variable occurs twice in the call of %s, so each way of filling %s %s",
			place, j.name(best.by), subject, effect)
	case receives:
		return fmt.Sprintf("%s%s is passed on to %s after it has been filled, so each way of filling it %s",
			place, subject, j.name(best.by), effect)
	}
	if j.blanks == Listed && j.route != Explicit {
		effect += "; hindsight lists them all, where marginals/3 and --sum-blanks add them up"
	} else if route == Explicit {
		effect += j.whyExplicit()
	}
	return fmt.Sprintf("each way of filling %s %s", subject, effect)
}

func (j job) whyExplicit() string {
	const only = "; only the indexed search adds them up, and "
	switch reason := j.unindexed[j.predicate()]; {
	case !j.MayIndex(j.m):
		return only + "the flag indexed_search is off"
	case j.route == Explicit:
		return only + "this question is about every node of the explicit graph"
	case reason != "" && !strings.HasPrefix(reason, "resource_error") && reason != engine.ErrOutOfSteps.Error():
		return only + "it was not used: " + reason
	}
	return ""
}

func (j job) name(f term.Functor) string { return j.m.Show(j.m.Indicator(f)) }

func (j job) argumentsText(f term.Functor, arguments []int) string {
	var numbers []string
	for _, i := range arguments {
		numbers = append(numbers, strconv.Itoa(i+1))
	}
	last := len(numbers) - 1
	if last == 0 {
		return fmt.Sprintf("argument %s of %s", numbers[0], j.name(f))
	}
	return fmt.Sprintf("arguments %s and %s of %s", strings.Join(numbers[:last], ", "), numbers[last], j.name(f))
}

func effectText(growth *engine.Growth, isCalls bool) string {
	count := strconv.Itoa(growth.Count)
	for i := len(count) - 3; i > 0; i -= 3 {
		count = count[:i] + "," + count[i:]
	}
	if growth.HasMore {
		count = "more than " + count
	}
	return effectOf(isCalls) + " (" + count + " so far)"
}

func effectOf(isCalls bool) string {
	if isCalls {
		return "makes a call of its own"
	}
	return "has an answer of its own"
}
