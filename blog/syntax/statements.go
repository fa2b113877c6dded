package syntax

import "strings"

func (p *parser) typeName() string {
	name := p.name()
	for p.peek().text == "[" && p.ahead(1).text == "]" {
		name, p.at = name+"[]", p.at+2
	}
	return name
}

func (p *parser) statement() *Statement {
	s := &Statement{Pos: p.peek().pos}
	keyword := p.peek().text
	// A function may have the name of a keyword in capitals, so only those two are read so.
	if next := p.ahead(1); next.kind == word && (keyword == "Query" || keyword == "Obs") && next.text != "if" {
		keyword = strings.ToLower(keyword)
	}
	p.at++
	switch keyword {
	case "type":
		s.Kind, s.Name = TypeDeclaration, p.name()
	case "guaranteed", "distinct":
		s.Kind, s.Type, s.Value = Objects, p.name(), &Expr{}
		for more := true; more; more = p.accept(",") {
			s.Value.Args = append(s.Value.Args, p.postfix())
		}
	case "random", "fixed", "nonrandom", "origin", "generating":
		p.function(s, keyword)
	case "#":
		p.numberStatement(s)
	case "obs", "query":
		from := p.peek().from
		s.Kind, s.Body = Query, p.expression()
		if keyword == "obs" {
			p.evidence(s)
		}
		s.Text = strings.Join(strings.Fields(p.input[from:p.ahead(-1).to]), " ")
	default:
		p.at--
		if p.peek().kind != word {
			p.unexpected("a statement")
		}
		s.Kind, s.Name = Definition, p.name()
		p.parameters(s, false)
		s.Body = p.clauses()
	}
	p.expect(";")
	return s
}

func (p *parser) evidence(s *Statement) {
	s.Kind = Evidence
	switch {
	case p.accept("="):
		s.Value = p.expression()
	case s.Body.Form == Operator && s.Body.Name == "==":
		s.Body, s.Value = s.Body.Args[0], s.Body.Args[1]
	default:
		s.Value = &Expr{Pos: s.Pos, Name: "Boolean", Number: 1}
	}
}

func (p *parser) function(s *Statement, keyword string) {
	s.Kind = map[string]Kind{"random": Random, "fixed": Fixed, "nonrandom": Fixed, "origin": Origin, "generating": Origin}[keyword]
	if keyword == "nonrandom" && p.ahead(1).text == "=" {
		s.Kind = Definition
	} else {
		s.Type = p.typeName()
	}
	s.Pos, s.Name = p.peek().pos, p.name()
	p.parameters(s, true)
	if s.Kind != Origin && p.peek().text != ";" {
		s.Body = p.clauses()
	}
}

// parameters reads typed variables. A single name is a type in a declaration, and otherwise a variable.
func (p *parser) parameters(s *Statement, declaration bool) {
	if !p.accept("(") {
		return
	}
	p.list(")", func() {
		v := Variable{Pos: p.peek().pos, Type: p.typeName()}
		if p.peek().kind == word {
			v.Name = p.name()
		} else if !declaration {
			v.Type, v.Name = "", v.Type
		}
		s.Parameters = append(s.Parameters, v)
	})
}

func (p *parser) numberStatement(s *Statement) {
	s.Kind, s.Name = NumberStatement, p.name()
	origin := func() { s.Parameters = append(s.Parameters, Variable{Pos: p.peek().pos, Type: p.name()}) }
	if p.accept("(") {
		p.list(")", func() {
			origin()
			p.expect("=")
			s.Parameters[len(s.Parameters)-1].Name = p.name()
		})
	} else if p.accept(":") {
		p.expect("(")
		p.list(")", origin)
		p.expect("->")
		p.expect("(")
		for i := range s.Parameters {
			s.Parameters[i].Name = p.name()
			if i < len(s.Parameters)-1 {
				p.expect(",")
			}
		}
		p.expect(")")
	}
	s.Body = p.clauses()
}

func (p *parser) clauses() *Expr {
	if p.accept("{") {
		body := p.branch()
		p.accept(";")
		p.expect("}")
		return body
	}
	if next := p.peek().text; next != "~" && next != "=" && next != "if" {
		p.unexpected("~, = or if")
	}
	return p.branch()
}

// branch reads what follows a header, then or else.
func (p *parser) branch() *Expr {
	drawn := p.accept("~")
	if !drawn && p.accept("=") && p.peek().text == "interp" && p.ahead(1).kind == word {
		p.at, drawn = p.at+1, true
	}
	if !drawn || !p.old || p.peek().kind != word || p.ahead(1).text != "[" {
		return p.expression()
	}
	e := &Expr{Form: Call, Pos: p.peek().pos, Name: p.name()}
	p.expect("[")
	e.Params = p.expressions("]")
	if p.accept("(") {
		e.Args = p.expressions(")")
	}
	return e
}
