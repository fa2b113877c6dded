package library

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/suggest"
	"github.com/refract-plp/refract/msw"
)

// Finding is a fault of a model or, if it is a note, what a check could or could not show.
type Finding struct {
	Place   string `json:"place,omitempty"`
	Message string `json:"message"`
	Note    bool   `json:"note,omitempty"`
}

type declaration struct{ name, outcomes Word }

// declarations builds the heads of the clauses of values/2.
func (s *Session) declarations(m *machine) (all []declaration) {
	for _, clause := range s.program.Pred(declared).Clauses() {
		head, _ := clause.Term(&m.Heap)
		all = append(all, declaration{head.Arg(0), head.Arg(1)})
	}
	return all
}

// checker looks for faults in the text of a model.
type checker struct {
	*Session
	m     *machine
	found []Finding
	at    source.Pos
	// made has the predicates that the program adds to while it runs, and loads says that it may load more.
	made  map[term.Functor]bool
	loads bool
}

// Check loads a model and looks for faults in it. Unless the goal is "", it also tests what its probability assumes.
func (s *Session) Check(path, goal string) (found []Finding, err error) {
	c := &checker{Session: s, m: s.Machine, made: map[term.Functor]bool{}}
	s.findings = &c.found
	defer func() { s.findings = nil }()
	if err := s.Load(path); err != nil {
		return distinct(c.found), err
	}
	thrown := c.m.Try(func() {
		c.checkText()
		if goal != "" {
			err = c.checkGoal(goal)
		}
		c.noteHeldBack()
	})
	return distinct(c.found), errors.Join(thrown, err)
}

func (c *checker) checkGoal(text string) error {
	goal, err := c.Parse(text)
	if err != nil {
		return err
	}
	c.at = source.Pos{}
	c.checkExclusion(goal.Term)
	c.checkMass(goal.Term)
	return nil
}

// noteHeldBack lists the lost draws that a load passes over, since it takes their code for a driver's, although a
// search can reach them. A model that merely prints in one clause looks just like that.
func (c *checker) noteHeldBack() {
	var searchable []term.Functor
	for f := range c.inspection.callees {
		if c.Model.Probabilistic(f) && f.Name() != "prism_main" {
			searchable = append(searchable, f)
		}
	}
	reached := c.inspection.callees.reach(searchable)
	for _, lost := range c.inspection.heldBack {
		if reached[lost.in] != 0 && !c.inspection.reported[lost.fault] {
			c.note(fmt.Sprintf("%s: sound only if %s is never searched: %s", lost.at, indicator(lost.in), lost.message))
		}
	}
}

// distinct drops the findings that repeat an earlier one.
func distinct(found []Finding) []Finding {
	seen := map[Finding]bool{}
	return slices.DeleteFunc(found, func(f Finding) bool {
		repeats := seen[f]
		seen[f] = true
		return repeats
	})
}

func findingAt(at source.Pos, message string) Finding {
	if at.File == "" {
		return Finding{Message: message}
	}
	return Finding{Place: at.String(), Message: message}
}

func (c *checker) fault(message string) { c.found = append(c.found, findingAt(c.at, message)) }

func (c *checker) note(message string) {
	c.found = append(c.found, Finding{Message: message, Note: true})
}

// checkText looks for the faults that a load does not warn of, since they end in an error if they matter.
func (c *checker) checkText() {
	finder := callFinder{c.m, map[term.Functor][]metaArgument{}}
	eachGoal := func(visit func(goal Word)) {
		c.eachRule(c.m, func(pred *engine.Pred, clause *engine.Clause, head, body Word) {
			if _, compiled := c.negations.added[pred.Functor]; !compiled {
				c.at = clause.Pos
				finder.eachCall(head, body, func(next call) { visit(next.goal) })
			}
		})
	}
	eachGoal(c.noteChanges)
	eachGoal(c.checkCall)
}

func indicator(f term.Functor) string { return fmt.Sprintf("%s/%d", f.Name(), f.Arity()) }

func (c *checker) noteChanges(goal Word) {
	name := goal.Functor().Name()
	if strings.HasPrefix(name, "assert") && len(goal.Args()) == 1 {
		if head, _ := engine.SplitClause(goal.Arg(0)); head.IsCallable() {
			c.made[head.Functor()] = true
		}
	}
	if slices.Contains([]string{"consult", "cl", "load", "prism", "prismn", "ensure_loaded"}, name) && !c.loads {
		c.loads = true
		c.note("cannot decide which predicates and switches are undefined: the program loads more while it runs")
	}
}

func (c *checker) checkCall(goal Word) {
	m, f := c.m, goal.Functor()
	switch name := f.Name(); {
	case c.loads:
	case !c.program.Pred(f).Defined() && !c.program.Pred(f).Dynamic && !c.made[f] && name[0] != '$':
		message := indicator(f) + " is not defined" + m.NearestPredicate(f)
		c.found = append(c.found, findingAt(c.program.PlaceOfCall(c.at, f), message))
	case c.Model.IsDraw(f) && goal.Arg(0).Is(msw.Rows):
		// This is a second name for a switch of an SLP, which needs no declaration of its own.
	case (c.Model.IsDraw(f) || is(goal, "set_sw", 2)) && !goal.Arg(0).IsVar():
		pattern := m.NewStruct(declared, goal.Arg(0), m.NewVar())
		for _, clause := range c.program.Candidates(c.program.Pred(declared), pattern) {
			if head, _ := clause.Term(&m.Heap); m.Unifiable(head.Arg(0), goal.Arg(0)) {
				c.checkOutcome(goal, declaration{head.Arg(0), head.Arg(1)})
				return
			}
		}
		var names []string
		for _, d := range c.declarations(m) {
			names = append(names, c.Text(d.name))
		}
		c.fault("the switch " + c.Text(goal.Arg(0)) + " has no values/2 declaration" +
			suggest.Nearest(c.Text(goal.Arg(0)), names))
	}
}

func (c *checker) checkOutcome(goal Word, d declaration) {
	if !term.Ground(goal.Arg(0)) || !term.Ground(goal.Arg(1)) || !term.Ground(d.outcomes) {
		return
	}
	outcomes, names := expandValues(c.m, d.outcomes), []string(nil)
	if goal.Functor().Name() == "set_sw" {
		if probs := c.probabilitiesOrNil(goal.Arg(1), len(outcomes)); probs == nil || !isDistribution(probs) {
			c.fault(fmt.Sprintf("%s is no distribution over the %d outcomes of the switch %s", c.Text(goal.Arg(1)),
				len(outcomes), c.Text(goal.Arg(0))))
		}
		return
	}
	for _, outcome := range outcomes {
		names = append(names, c.Text(outcome))
		if term.Identical(outcome, goal.Arg(1)) {
			return
		}
	}
	c.fault(c.Text(goal.Arg(1)) + " is not a declared outcome of the switch " + c.Text(goal.Arg(0)) +
		suggest.Nearest(c.Text(goal.Arg(1)), names))
}

func (c *checker) probabilitiesOrNil(spec Word, size int) (probs []float64) {
	// What cannot be expanded is reported as no distribution.
	_ = c.m.Try(func() { probs = c.probabilities(c.m, spec, size) })
	return probs
}
