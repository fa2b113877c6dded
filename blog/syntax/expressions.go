package syntax

import (
	"strconv"
	"strings"
)

var levels = map[string]int{"=>": 1, "|": 2, "&": 3, "==": 4, "!=": 4, "<": 4, ">": 4, "<=": 4, ">=": 4, "+": 5, "-": 5, "*": 6, "/": 6, "%": 6, "^": 8}

func (p *parser) expression() *Expr { return p.binary(1) }

func (p *parser) expressions(closing string) (all []*Expr) {
	p.list(closing, func() {
		// The paper of 2005 also writes a set argument without braces.
		if p.old && p.startsVariable() {
			all = append(all, p.implicitSet(&Expr{Form: Set, Pos: p.peek().pos}))
		} else {
			all = append(all, p.expression())
		}
	})
	return all
}

func (p *parser) startsVariable() bool {
	first := p.peek().text
	return p.peek().kind == word && p.ahead(1).kind == word && p.ahead(1).text != "for" && first != "if" && first != "case" && first != "exists" && first != "forall"
}

func (p *parser) deeper() {
	p.depth++
	if fault := p.limits.TooDeep(p.depth); fault != "" {
		fail(p.peek().pos, fault)
	}
}

func (p *parser) binary(least int) *Expr {
	defer func(depth int) { p.depth = depth }(p.depth)
	p.deeper()
	left := p.unary()
	for {
		t := p.peek()
		if p.old && t.text == "=" {
			t.text = "=="
		} else if p.old && t.text == "->" {
			t.text = "=>"
		}
		level := levels[t.text]
		if level < least {
			return left
		}
		p.at++
		if t.text != "=>" && t.text != "^" {
			level++
		}
		p.deeper()
		left = &Expr{Form: Operator, Pos: t.pos, Name: t.text, Args: []*Expr{left, p.binary(level)}}
	}
}

func (p *parser) unary() *Expr {
	t := p.peek()
	switch {
	case p.accept("-"):
		return &Expr{Form: Operator, Pos: t.pos, Name: "-", Args: []*Expr{p.binary(levels["^"])}}
	case p.accept("!"):
		// In a formula of the papers, an equality is an atom.
		level := levels["^"]
		if p.old {
			level = levels["=="]
		}
		return &Expr{Form: Operator, Pos: t.pos, Name: "!", Args: []*Expr{p.binary(level)}}
	case p.accept("if"):
		return p.conditional()
	case p.accept("case"):
		e := &Expr{Form: Case, Pos: t.pos, Args: []*Expr{p.expression()}}
		p.expect("in")
		p.expect("{")
		p.list("}", func() { p.pair(e, p.expression()) })
		return e
	case p.accept("exists"), p.accept("forall"):
		e := &Expr{Form: map[string]Form{"exists": Exists, "forall": Forall}[t.text], Pos: t.pos, Variables: []Variable{p.variable()}}
		e.Condition = p.expression()
		return e
	}
	return p.postfix()
}

func (p *parser) conditional() *Expr {
	p.deeper()
	e := &Expr{Form: If, Pos: p.ahead(-1).pos, Args: []*Expr{p.expression()}}
	p.expect("then")
	e.Args = append(e.Args, p.branch())
	if p.accept("elseif") {
		e.Args = append(e.Args, p.conditional())
	} else if p.accept("else") {
		e.Args = append(e.Args, p.branch())
	}
	return e
}

func (p *parser) pair(e, key *Expr) {
	p.expect("->")
	e.Args = append(e.Args, key, p.expression())
}

func (p *parser) variable() Variable {
	return Variable{Pos: p.peek().pos, Type: p.typeName(), Name: p.name()}
}

func (p *parser) postfix() *Expr {
	e := p.primary()
	for p.accept("[") {
		p.deeper()
		e = &Expr{Form: Index, Pos: e.Pos, Args: []*Expr{e, p.expression()}}
		p.expect("]")
	}
	return e
}

func (p *parser) primary() *Expr {
	t := p.peek()
	e := &Expr{Pos: t.pos}
	var err error
	p.at++
	switch {
	case t.kind == number:
		e.Name = "Integer"
		if strings.ContainsAny(t.text, ".eE") {
			e.Name = "Real"
		}
		e.Number, err = strconv.ParseFloat(t.text, 64)
		if err != nil || e.Name == "Integer" && e.Number >= 1<<53 {
			fail(t.pos, "this number is too large")
		}
	case t.kind == text:
		e.Text, err = strconv.Unquote(t.text)
		if err != nil {
			fail(t.pos, "this string has an unknown escape")
		}
		e.Name = "String"
	case t.text == "true" || t.text == "false":
		e.Name, e.Number = "Boolean", map[string]float64{"true": 1}[t.text]
	case t.text == "null":
		e.Name = "null"
	case t.kind == word:
		e.Form, e.Name, e.Bare = Call, t.text, !p.accept("(")
		if !e.Bare {
			e.Args = p.expressions(")")
		}
	case t.text == "@" && p.peek().kind == number && !strings.ContainsAny(p.peek().text, ".eE"):
		e.Name, e.Number = "Timestep", p.primary().Number
	case t.text == "#" && p.peek().text == "{":
		e.Form, e.Name, e.Args = Call, "size", []*Expr{p.primary()}
	case t.text == "(":
		e = p.expression()
		p.expect(")")
	case t.text == "[":
		p.array(e)
	case t.text == "{":
		p.braces(e)
	default:
		p.at--
		p.unexpected("an expression")
	}
	return e
}

func (p *parser) array(e *Expr) {
	for e.Form = Array; ; {
		first := len(e.Args)
		for more := true; more; more = p.accept(",") {
			e.Args = append(e.Args, p.expression())
		}
		if first == 0 {
			e.Columns = len(e.Args)
		} else if len(e.Args)-first != e.Columns {
			fail(e.Args[first].Pos, "this row is not as long as the first")
		}
		if !p.accept(";") {
			p.expect("]")
			return
		}
	}
}

func (p *parser) implicitSet(e *Expr) *Expr {
	e.Form, e.Variables = Set, []Variable{p.variable()}
	e.Args = []*Expr{{Form: Call, Pos: e.Pos, Name: e.Variables[0].Name, Bare: true}}
	if p.accept(":") {
		e.Condition = p.expression()
	}
	return e
}

func (p *parser) braces(e *Expr) {
	e.Form = Listed
	if p.startsVariable() {
		p.implicitSet(e)
	}
	for more := e.Form == Listed && p.peek().text != "}"; more; more = p.accept(",") {
		if item := p.expression(); e.Form == Map || len(e.Args) == 0 && p.peek().text == "->" {
			e.Form = Map
			p.pair(e, item)
		} else {
			e.Args = append(e.Args, item)
		}
	}
	if e.Form == Listed && p.accept("for") {
		for more := true; more; more = p.accept(",") {
			e.Form, e.Variables = Set, append(e.Variables, p.variable())
		}
		if p.accept(":") {
			e.Condition = p.expression()
		}
	}
	p.expect("}")
}
