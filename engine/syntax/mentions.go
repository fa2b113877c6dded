package syntax

import "github.com/refract-plp/refract/engine/term"

// Mention is a name in a rule, with the number of arguments that are written after it.
type Mention struct {
	Name                term.Word
	Arity, Line, Column int32
}

// mentions returns the names of the clause just parsed, if it is a rule of several lines. They leave out the first,
// which is the head's, and those in lists, which may be many and are seldom goals.
func (r *Reader) mentions(clause term.Word) (found []Mention) {
	isRule := len(clause.Args()) == 2 && r.ops.infix[clause.Functor().Atom()].Priority == NeckPriority
	if !isRule || r.tokens[0].line == r.tokens[len(r.tokens)-1].line {
		return nil
	}
	// owners has, for each open bracket, the mention whose arguments it holds, or -1.
	var owners []int
	lists, latest := 0, -1
	for _, t := range r.tokens[1:] {
		before := latest
		latest = -1
		switch {
		case t.kind == tokenName && lists == 0:
			latest = len(found)
			found = append(found, Mention{Name: t.value, Line: t.line, Column: t.column})
		case t.kind != tokenPunctuation:
		case t.punctuation == '[':
			lists++
		case t.punctuation == ']':
			lists--
		case lists > 0:
		case t.punctuation == '(' && !t.spaced && before >= 0:
			found[before].Arity = 1
			owners = append(owners, before)
		case t.punctuation == '(' || t.punctuation == '{':
			owners = append(owners, -1)
		case len(owners) == 0:
		case t.punctuation == ')' || t.punctuation == '}':
			owners = owners[:len(owners)-1]
		case t.punctuation == ',' && owners[len(owners)-1] >= 0:
			found[owners[len(owners)-1]].Arity++
		}
	}
	return found
}
