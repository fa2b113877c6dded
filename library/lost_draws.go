package library

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// A search loses the draws that a cut or a condition prunes, and those that a meta-predicate hides from it. In code
// that only samples the same clauses are sound, so a survey tells the model from the code that drives it:
//
//   - A driver is prism_main, or a predicate that prints, asserts, sets switches or runs an inference, itself or
//     through others.
//   - The model is the probabilistic predicates that are no drivers, the goals of inferences, and all that these call.
//   - Any other predicate counts as a sampler if a driver or a directive calls it, or if it repeats a draw with
//     between/3 or repeat/0. If not, it is taken for a part of the model that has gone wrong.
//
// What is found in a driver or a sampler is held back until a search starts that can reach it.

// lostDraw is a place where a search would lose a draw.
type lostDraw struct {
	in term.Functor
	fault
	// repeated says that the clause has a loop of the kind that collects samples.
	repeated bool
}

// hiddenCall is a call that a search would run as ordinary Prolog.
type hiddenCall struct {
	in, callee, via term.Functor
	at              source.Pos
	repeated        bool
}

// survey is what one pass over the program's rules has found.
type survey struct {
	*Session
	callees, callers       links
	drawing, acting, asked []term.Functor
	hidden                 []hiddenCall
	lost                   []lostDraw
}

// actingNames start the names of the built-ins that mark a driver.
var actingNames = strings.Fields("write print portray format nl put_char show_ save_ restore_ assert learn crf_ lin_ " +
	"nonlin_ mcmc marg_ prob log_prob viterbi n_viterbi hindsight chindsight sample get_samples slp_ set_sw fix_sw " +
	"set_prism_flag set_seed random_set_seed prism")

func (s *Session) surveyRules(m *machine) *survey {
	finder := callFinder{m, map[term.Functor][]metaArgument{}}
	for {
		v := &survey{Session: s, callees: links{}, callers: links{}}
		var learned []term.Functor
		s.eachRule(m, func(pred *engine.Pred, clause *engine.Clause, head, body Word) {
			if v.addRule(finder, pred.Functor, clause.Pos, head, body) {
				learned = append(learned, pred.Functor)
			}
		})
		// The callers of a predicate that has turned out to be a meta-predicate must be read again.
		if !slices.ContainsFunc(learned, func(f term.Functor) bool { return v.callers[f] != nil }) {
			return v
		}
	}
}

// addRule reports what [callFinder.eachCall] does.
func (v *survey) addRule(finder callFinder, f term.Functor, at source.Pos, head, body Word) bool {
	firstHidden, repeated := len(v.hidden), false
	if f.Name() == "prism_main" {
		v.acting = append(v.acting, f)
	}
	learned := finder.eachCall(head, body, func(c call) {
		callee := c.goal.Functor()
		pred := v.program.Lookup(callee)
		switch {
		case pred == nil:
			return
		case c.asked:
			v.asked = append(v.asked, callee)
			return
		case v.Model.IsDraw(callee):
			v.drawing = append(v.drawing, callee)
		case pred.Kind != engine.User:
			name := callee.Name()
			repeated = repeated || name == "between" || name == "repeat"
			if startsWithAny(name, actingNames) {
				v.acting = append(v.acting, f)
			}
			return
		case !pred.HasRules():
			return
		}
		v.callees[f] = append(v.callees[f], callee)
		v.callers[callee] = append(v.callers[callee], f)
		if c.via != 0 || isMadeUp(callee) && !v.Model.Probabilistic(callee) {
			v.hidden = append(v.hidden, hiddenCall{in: f, callee: callee, via: c.via, at: at})
		}
	})
	for i := firstHidden; i < len(v.hidden); i++ {
		v.hidden[i].repeated = repeated
	}
	if v.Model.Probabilistic(f) && v.isWritten(f) {
		pruning{v, f, at}.after(0, body)
	}
	return learned
}

// isWritten reports whether a predicate's clauses are the user's text, and not the output of a compiler.
func (v *survey) isWritten(f term.Functor) bool {
	_, compiled := v.negations.added[f]
	return !compiled && !isMadeUp(f) && (v.labelled == nil || !v.Model.Probabilistic(f))
}

// addHiddenDraws finds the hidden calls that lead to a draw.
func (v *survey) addHiddenDraws() {
	if len(v.hidden) == 0 {
		return
	}
	towardsDraw := v.callers.reach(v.drawing)
	for _, c := range v.hidden {
		// The compiler of labelled clauses copies the user's meta-calls as they are.
		isCopied := v.labelled != nil && c.via != 0 && !isMadeUp(c.via) && !isMadeUp(c.callee)
		if towardsDraw[c.callee] == 0 || !v.isWritten(c.in) && !isCopied {
			continue
		}
		drawer := c.callee
		for isMadeUp(drawer) {
			drawer = towardsDraw[drawer]
		}
		around := "a foreach loop or a comprehension"
		if c.via == engine.Opaque {
			around = "a matching clause"
		} else if c.via != 0 {
			around = indicator(c.via)
		}
		message := fmt.Sprintf("%s draws inside %s, where a search samples it and leaves out its probability; "+
			"call it directly, by recursion if need be", indicator(drawer), around)
		v.lost = append(v.lost, lostDraw{c.in, fault{"hidden draw", c.at, message}, c.repeated})
	}
}

// split returns the lost draws of the model, and those of its drivers and samplers.
func (v *survey) split(calledByDirectives []term.Functor) (certain, heldBack []lostDraw) {
	drivers := v.callers.reach(v.acting)
	roots := slices.Clone(v.asked)
	for f := range v.callees {
		if v.Model.Probabilistic(f) && drivers[f] == 0 {
			roots = append(roots, f)
		}
	}
	model := v.callees.reach(roots)
	driving := slices.Clone(calledByDirectives)
	for f := range drivers {
		driving = append(driving, f)
	}
	driven := v.callees.reach(driving)
	for _, lost := range v.lost {
		switch {
		case model[lost.in] != 0:
			certain = append(certain, lost)
		case driven[lost.in] != 0 || lost.repeated || v.inheritance.has(lost.in):
			heldBack = append(heldBack, lost)
		default:
			certain = append(certain, lost)
		}
	}
	return certain, heldBack
}

// pruning looks in one clause for the draws whose other outcomes a search would never try.
type pruning struct {
	*survey
	in term.Functor
	at source.Pos
}

func (p pruning) lose(message string) {
	p.lost = append(p.lost, lostDraw{in: p.in, fault: fault{"pruned draw", p.at, message}})
}

// after takes the first draw before a goal, or 0, and returns the first up to its end.
func (p pruning) after(drawn, goal Word) Word {
	var own Word
	switch {
	case !goal.IsCallable():
	case is(goal, "!", 0) && drawn != 0:
		p.lose("the cut after " + p.Text(drawn) +
			" throws away its other explanations, so probabilities come out too small")
		return 0
	case goal.Is(term.If):
		if tested := p.after(0, goal.Arg(0)); tested != 0 {
			p.lose("the condition " + p.Text(tested) + " is tried only until it succeeds, " +
				"and its failure has no probability; draw first, then test the outcome")
		}
		own = p.after(drawn, goal.Arg(1))
	case goal.Is(term.Or) && goal.Arg(0).Is(term.Soft):
		if tested := p.after(0, goal.Arg(0).Arg(0)); tested != 0 {
			p.lose("the failure of the condition " + p.Text(tested) + " has no probability; " +
				"draw first, then test the outcome")
		}
		own = cmp.Or(p.after(drawn, goal.Arg(0).Arg(1)), p.after(drawn, goal.Arg(1)))
	case goal.Is(term.Or):
		own = cmp.Or(p.after(drawn, goal.Arg(0)), p.after(drawn, goal.Arg(1)))
	case goal.Is(term.Comma) || goal.Is(term.Soft):
		for own = drawn; goal.Is(term.Comma) || goal.Is(term.Soft); goal = goal.Arg(1) {
			own = p.after(own, goal.Arg(0))
		}
		own = p.after(own, goal)
	case p.Model.IsDraw(goal.Functor()) || p.Model.Probabilistic(goal.Functor()):
		own = goal
	}
	return cmp.Or(drawn, own)
}
