package gdatalog

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Existential returns the program in existential Datalog: a rule that draws becomes one that asserts a
// value for each instantiation of its head, and one that copies the value. Input facts are left out.
func (p *Program) Existential() string {
	var out strings.Builder
	for i, r := range p.rules {
		body := p.showBody(r.body)
		if r.head == nil {
			fmt.Fprintf(&out, "%s %s.\n", r.constraint, body)
			continue
		}
		if body != "" {
			body = " <- " + body
		}
		if !r.draws() {
			fmt.Fprintf(&out, "%s%s.\n", p.showLiteral(r.head), body)
			continue
		}
		helper := fmt.Sprintf("%s_%d", r.head.relation.name, i+1)
		for p.named[helper] != nil {
			helper += "'"
		}
		taken := strings.FieldsFunc(p.showLiteral(r.head)+body, func(c rune) bool { return !inName(c) })
		fresh := func(stem string) string {
			name := stem
			for n := 2; slices.Contains(taken, name); n++ {
				name = stem + strconv.Itoa(n)
			}
			taken = append(taken, name)
			return name
		}
		// The copying rule matches a computed term with a variable.
		pattern := func(t *term) string {
			if t.kind == arithmetic {
				return fresh("v")
			}
			return p.showTerm(t)
		}
		var plain, parameters []*term
		var head, matched, drawn, laws []string
		for _, t := range r.head.arguments {
			if t.kind == draw {
				z := fresh("z")
				parameters, drawn, head, laws = append(parameters, t.arguments...), append(drawn, z), append(head, z), append(laws, z+" ~ "+p.showTerm(t))
			} else {
				plain, head = append(plain, t), append(head, pattern(t))
				matched = append(matched, head[len(head)-1])
			}
		}
		fmt.Fprintf(&out, "exists %s: %s%s.  %% %s\n", strings.Join(drawn, ", "),
			spaced(helper, slices.Concat(mapped(plain, p.showTerm), mapped(parameters, p.showTerm), drawn)), body, strings.Join(laws, ", "))
		fmt.Fprintf(&out, "%s <- %s.\n", spaced(r.head.relation.name, head), spaced(helper, slices.Concat(matched, mapped(parameters, pattern), drawn)))
	}
	return out.String()
}

func spaced(name string, arguments []string) string {
	if len(arguments) == 0 {
		return name
	}
	return name + "(" + strings.Join(arguments, ", ") + ")"
}

func (p *Program) showTerm(t *term) string {
	switch t.kind {
	case constant:
		return p.show(t.value)
	case variable:
		return t.name
	case draw:
		return t.name + "<" + strings.Join(mapped(t.arguments, p.showTerm), ", ") + ">"
	}
	return strings.Join(mapped(t.arguments, func(operand *term) string {
		if operand.kind == arithmetic {
			return "(" + p.showTerm(operand) + ")"
		}
		return p.showTerm(operand)
	}), " "+t.name+" ")
}

func (p *Program) showBody(body []*literal) string {
	return strings.Join(mapped(body, p.showLiteral), ", ")
}

func (p *Program) showLiteral(l *literal) string {
	arguments := mapped(l.arguments, p.showTerm)
	switch l.kind {
	case positive:
		return spaced(l.relation.name, arguments)
	case negative:
		return "not " + spaced(l.relation.name, arguments)
	case comparison:
		return strings.Join(arguments, " "+l.operator+" ")
	}
	operand := ""
	if l.operand != nil {
		operand = p.showTerm(l.operand) + " : "
	}
	return fmt.Sprintf("%s = %s { %s%s }", arguments[0], l.operator, operand, p.showBody(l.body))
}
