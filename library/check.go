package library

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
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
		return c.found, err
	}
	thrown := c.m.Try(func() {
		c.checkText()
		if goal == "" {
			return
		}
		var parsed syntax.Clause
		if parsed, err = s.Parse(goal); err == nil {
			c.at = source.Pos{}
			c.checkExclusion(parsed.Term)
			c.checkMass(parsed.Term)
		}
	})
	return slices.Compact(c.found), errors.Join(thrown, err)
}

func (c *checker) fault(message string) {
	f := Finding{Message: message}
	if c.at.File != "" {
		f.Place = c.at.String()
	}
	c.found = append(c.found, f)
}

func (c *checker) note(message string) {
	c.found = append(c.found, Finding{Message: message, Note: true})
}

func (c *checker) checkText() {
	m, files := c.m, []string(nil)
	each := func(visit func(pred *engine.Pred, body Word)) {
		for _, pred := range c.program.Preds() {
			for _, clause := range pred.Clauses() {
				if _, compiled := c.negations.added[pred.Functor]; pred.Kind != engine.User || compiled {
					break
				}
				if c.at = clause.Pos; c.at.File != "" && !slices.Contains(files, c.at.File) {
					files = append(files, c.at.File)
				}
				mark := m.Mark()
				_, body := clause.Term(&m.Heap)
				visit(pred, body)
				m.Reset(mark)
			}
		}
	}
	each(func(_ *engine.Pred, body Word) { c.eachCall(body, c.noteChanges) })
	each(func(pred *engine.Pred, body Word) {
		if c.eachCall(body, c.checkCall); c.Model.Probabilistic(pred.Functor) && c.labelled == nil {
			c.after(0, body)
		}
	})
	for _, file := range files {
		mark := m.Mark()
		// The file has loaded, so it can be read.
		_ = c.System.ReadTerms(m, file, func(clause syntax.Clause) {
			for _, v := range clause.Vars {
				if c.at = clause.Pos; v.Count == 1 && v.Name[0] != '_' {
					c.fault("the variable " + v.Name + " occurs only once; if that is meant, write _" + v.Name)
				}
			}
			m.Reset(mark)
		})
	}
}

// goalPlaces gives the arguments of a built-in that are goals.
var goalPlaces = map[string][]int{"findall/3": {1}, "findall/4": {1}, "bagof/3": {1}, "setof/3": {1}, "forall/2": {0, 1}, "once/1": {0}, "ignore/1": {0},
	"call/1": {0}, "catch/3": {0, 2}, "^/2": {1}, "time/1": {0}, "aggregate_all/3": {1}, "sample/1": {0}, "prob/1": {0}, "prob/2": {0}, "log_prob/2": {0}, "$opaque/1": {0}}

func indicator(f term.Functor) string { return fmt.Sprintf("%s/%d", f.Name(), f.Arity()) }

func (c *checker) eachCall(body Word, visit func(goal Word)) {
	for pending := []Word{body}; len(pending) > 0; pending = pending[1:] {
		msw.EachGoal(pending[0], func(goal, _ Word) {
			visit(goal)
			for _, place := range goalPlaces[indicator(goal.Functor())] {
				pending = append(pending, goal.Arg(place))
			}
		})
	}
}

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
		var defined []string
		for _, pred := range c.program.Preds() {
			if pred.Defined() && !strings.HasPrefix(pred.Functor.Name(), "$") {
				defined = append(defined, indicator(pred.Functor))
			}
		}
		c.fault(indicator(f) + " is not defined" + suggest.Nearest(indicator(f), defined))
	case f.Arity() == 2 && (name == "msw" || name == "set_sw") && !goal.Arg(0).IsVar():
		var names []string
		for _, d := range c.declarations(m) {
			if m.Unifiable(d.name, goal.Arg(0)) {
				c.checkOutcome(goal, d)
				return
			}
			names = append(names, c.Text(d.name))
		}
		c.fault("the switch " + c.Text(goal.Arg(0)) + " has no values/2 declaration" + suggest.Nearest(c.Text(goal.Arg(0)), names))
	}
}

func (c *checker) checkOutcome(goal Word, d declaration) {
	if !term.Ground(goal.Arg(0)) || !term.Ground(goal.Arg(1)) || !term.Ground(d.outcomes) {
		return
	}
	outcomes, names := expandValues(c.m, d.outcomes), []string(nil)
	if goal.Functor().Name() == "set_sw" {
		if probs := c.probabilitiesOrNil(goal.Arg(1), len(outcomes)); probs == nil || !isDistribution(probs) {
			c.fault(fmt.Sprintf("%s is no distribution over the %d outcomes of the switch %s", c.Text(goal.Arg(1)), len(outcomes), c.Text(goal.Arg(0))))
		}
		return
	}
	for _, outcome := range outcomes {
		if names = append(names, c.Text(outcome)); term.Identical(outcome, goal.Arg(1)) {
			return
		}
	}
	c.fault(c.Text(goal.Arg(1)) + " is not a declared outcome of the switch " + c.Text(goal.Arg(0)) + suggest.Nearest(c.Text(goal.Arg(1)), names))
}

func (c *checker) probabilitiesOrNil(spec Word, size int) (probs []float64) {
	// What cannot be expanded is reported as no distribution.
	_ = c.m.Try(func() { probs = c.probabilities(c.m, spec, size) })
	return probs
}

// after finds the draws whose other outcomes a search would never try. It takes the first draw before a goal, or 0, and
// returns the first up to its end.
func (c *checker) after(drawn, goal Word) Word {
	var own Word
	switch {
	case !goal.IsCallable():
	case is(goal, "!", 0) && drawn != 0:
		c.fault("the cut after " + c.Text(drawn) + " throws away its other explanations, so probabilities come out too small")
		return 0
	case goal.Is(term.If):
		if own = c.after(0, goal.Arg(0)); own != 0 {
			c.fault("the condition " + c.Text(own) + " is tried only until it succeeds, and its failure has no probability; draw first, then test the outcome")
		}
		own = c.after(drawn, goal.Arg(1))
	case goal.Is(term.Or):
		own = cmp.Or(c.after(drawn, goal.Arg(0)), c.after(drawn, goal.Arg(1)))
	case goal.Is(term.Comma):
		for own = drawn; goal.Is(term.Comma); goal = goal.Arg(1) {
			own = c.after(own, goal.Arg(0))
		}
		own = c.after(own, goal)
	case goal.Is(mswTerm) || c.Model.Probabilistic(goal.Functor()):
		own = goal
	}
	return cmp.Or(drawn, own)
}
