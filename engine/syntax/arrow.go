package syntax

import (
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/term"
)

// Arrows are the necks of clauses in papers. They are operators only in stochastic logic programs.
var Arrows = []string{"<-", "←"}

// NeckPriority is the priority of the operator between a head and its body.
const NeckPriority = 1200

func (ops *Ops) isArrow(name string) bool {
	return slices.Contains(Arrows, name) && ops.infix[term.Atom(name)].Priority == NeckPriority
}

// fullStop reports whether the symbols just read, which layout follows, end a clause. Papers write a fact as a head and
// an arrow, so an arrow that comes last is dropped, whether or not it touches the full stop.
func (r *Reader) fullStop() bool {
	if string(r.text) != "." {
		name, stops := strings.CutSuffix(string(r.text), ".")
		return stops && len(r.tokens) > 0 && r.ops.isArrow(name)
	}
	if n := len(r.tokens); n >= 2 {
		before, last := r.tokens[n-2], r.tokens[n-1]
		isOperand := before.kind == tokenName && r.ops.has(before.value)
		if last.kind == tokenName && !last.quoted && r.ops.isArrow(last.value.Name()) && !isOperand {
			r.tokens = r.tokens[:n-1]
		}
	}
	return true
}
