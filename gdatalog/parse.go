package gdatalog

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/refract-plp/refract/internal/dist"
	"github.com/refract-plp/refract/internal/source"
)

const mostLiterals = 200

// After a fault a parser sees only the end of the text, so every loop stops.
type parser struct {
	*Program
	scanner
	token
	err       error
	operators int
	limits    source.Limits
	// computed holds the equations that stand for arithmetic inside the atoms of a body.
	computed []*literal
	fresh    int
}

// Parse reads a program, and checks its arities and that its rules are safe.
func Parse(file, text string, limits source.Limits, interrupted func() bool) (*Program, error) {
	program := &Program{symbols: symbols{values: map[string]value{}}, source: text, named: map[string]*relation{}}
	p := &parser{Program: program, limits: limits, scanner: scanner{rest: norm.NFC.String(text), pos: source.Pos{File: file, Line: 1, Column: 1}}}
	for p.advance(); p.kind != endToken; {
		if interrupted() {
			return nil, ErrInterrupted
		}
		p.statement()
	}
	return program, p.err
}

func (p *parser) advance() token {
	passed := p.token
	if p.err == nil {
		p.token = p.next()
		if !utf8.ValidString(p.text) {
			p.stop(p.faultf(p.token.pos, source.NotUTF8))
		}
	}
	return passed
}

func (p *parser) stop(err error) {
	if p.err == nil && err != nil {
		p.err, p.token = err, token{}
	}
}

func (p *parser) expected(what string) {
	found := "the end of the file"
	if p.kind != endToken {
		found = p.text
	}
	if p.err == nil {
		p.stop(p.faultf(p.token.pos, "expected %s, but found %s", what, found))
	}
}

func (p *parser) at(texts ...string) bool { return slices.Contains(texts, p.text) }

func (p *parser) accept(text string) bool {
	found := p.text == text
	if found {
		p.advance()
	}
	return found
}

func (p *parser) expect(text, what string) {
	if !p.accept(text) {
		p.expected(what)
	}
}

func (p *parser) statement() {
	r := &rule{pos: p.token.pos}
	p.operators, p.fresh = 0, 0
	switch {
	case p.kind == numberToken || p.at("-"):
		p.uncertainFact()
		return
	case p.at("observe", "forbid"):
		r.constraint = p.advance().text
		r.body = p.body(true)
	default:
		r.head = p.atom(true)
		if p.accept("<") {
			p.expect("-", "the arrow <-")
			r.body = p.body(true)
		} else if p.accept(":-") {
			r.body = p.body(true)
		}
	}
	p.expect(".", "a full stop")
	if p.err != nil {
		return
	}
	if r.head != nil {
		r.head.relation.defined = true
		if row, ok := constants(r.head); ok && r.body == nil {
			r.head.relation.facts.add(row)
			return
		}
		r.head.relation.derived = true
	}
	p.stop(p.resolve(r))
	p.rules = append(p.rules, r)
}

func constants(atom *literal) ([]value, bool) {
	return mapped(atom.arguments, func(t *term) value { return t.value }),
		!slices.ContainsFunc(atom.arguments, func(t *term) bool { return t.kind != constant })
}

func (p *parser) uncertainFact() {
	chance := p.factor()
	p.expect("::", ":: after the probability of a fact")
	atom := p.atom(true)
	p.expect(".", "a full stop (:: marks facts; a rule draws with Flip)")
	if p.err != nil {
		return
	}
	row, ok := constants(atom)
	if x := chance.value.float(); chance.kind != constant || !(x >= 0 && x <= 1) {
		p.stop(p.faultf(chance.pos, "the probability of a fact of %s must be a number from 0 to 1", atom.relation.name))
	} else if !ok {
		p.stop(p.faultf(atom.pos, "a fact of %s with a probability may hold only numbers and strings", atom.relation.name))
	}
	r := atom.relation
	if r.uncertain == nil {
		r.uncertain, r.defined = newStore(r.arity+2), true
	}
	r.uncertain.add(append(row, chance.value, number(float64(r.uncertain.size))))
}

func (p *parser) atom(isHead bool) *literal {
	l := &literal{pos: p.token.pos}
	if p.kind != upperToken {
		p.expected("a relation, whose name starts with a capital")
	}
	name := p.advance().text
	if p.accept("(") && !p.accept(")") {
		for more := true; more; more = p.accept(",") {
			l.arguments = append(l.arguments, p.argument(isHead))
		}
		p.expect(")", "a comma or )")
	}
	if p.err == nil {
		var err error
		l.relation, err = p.relation(name, len(l.arguments), l.pos)
		p.stop(err)
	}
	return l
}

func (p *parser) argument(inHead bool) *term {
	if ahead := p.scanner; inHead && p.kind == upperToken && (dist.Named(p.text) != nil || ahead.next().text == "<") {
		return p.draw()
	}
	t := p.sum()
	if inHead || t.kind != arithmetic {
		return t
	}
	p.fresh++
	name := &term{kind: variable, name: "_′" + strconv.Itoa(p.fresh), pos: t.pos}
	p.computed = append(p.computed, &literal{kind: comparison, operator: "=", arguments: []*term{name, t}, pos: t.pos})
	return name
}

func (p *parser) draw() *term {
	name := p.advance()
	t := &term{kind: draw, pos: name.pos, name: name.text}
	t.family = dist.Named(t.name)
	if t.family == nil {
		p.stop(p.faultf(t.pos, "there is no distribution %s; there are %s", t.name,
			strings.Join(mapped(dist.All, func(s *dist.Scalar) string { return s.Name }), ", ")))
		return t
	}
	p.expect("<", "< and the parameters of "+t.name)
	for more := true; more; more = p.accept(",") {
		t.arguments = append(t.arguments, p.sum())
	}
	p.expect(">", "a comma or >")
	if len(t.arguments) != len(t.family.Parameters) {
		p.stop(p.faultf(t.pos, "%s is written %[1]s<%s>", t.name,
			strings.Join(mapped(t.family.Parameters, func(q dist.Parameter) string { return q.Name }), ", ")))
	} else if row, ok := constants(&literal{arguments: t.arguments}); ok {
		if _, err := p.parameters(t.family, row); err != nil {
			p.stop(p.faultf(t.pos, "%v", err))
		}
	}
	return t
}

func (p *parser) body(outermost bool) (body []*literal) {
	for more := true; more; more = p.accept(",") {
		l := p.literal(outermost)
		body, p.computed = append(append(body, p.computed...), l), nil
		if len(body) > mostLiterals {
			p.stop(p.faultf(l.pos, "a body may have at most %d parts", mostLiterals))
		}
	}
	return body
}

func (p *parser) literal(outermost bool) *literal {
	if p.accept("not") {
		l := p.atom(false)
		l.kind = negative
		return l
	}
	if p.kind == upperToken {
		return p.atom(false)
	}
	l := &literal{kind: comparison, pos: p.token.pos}
	l.arguments = []*term{p.sum()}
	if !p.at("=", "!=", "<", "<=", ">", ">=") {
		p.expected("a comparison (the name of a relation starts with a capital)")
	}
	l.operator = p.advance().text
	if ahead := p.scanner; !p.at("count", "sum", "min", "max", "mean") || ahead.next().text != "{" {
		l.arguments = append(l.arguments, p.sum())
		return l
	}
	if l.operator != "=" || l.arguments[0].kind == arithmetic || !outermost {
		p.stop(p.faultf(l.pos, "an aggregate is written n = count { ... }, and not inside another"))
	}
	l.kind, l.operator = aggregate, p.advance().text
	p.advance()
	if l.operator != "count" {
		l.operand = p.sum()
		p.expect(":", "a colon, as in "+l.operator+" { x : R(x) }")
	}
	l.body = p.body(false)
	p.expect("}", "a comma or }")
	return l
}

func (p *parser) sum() *term { return p.chain(p.product, "+", "-") }

func (p *parser) product() *term { return p.chain(p.factor, "*", "/") }

func (p *parser) chain(operand func() *term, operators ...string) *term {
	t := operand()
	for p.at(operators...) {
		sign := p.operator()
		t = &term{kind: arithmetic, name: sign.text, pos: sign.pos, arguments: []*term{t, operand()}}
	}
	return t
}

// operator passes a sign, and bounds the depth of terms by the number in a rule.
func (p *parser) operator() token {
	p.operators++
	if fault := p.limits.TooDeep(p.operators); fault != "" && p.err == nil {
		p.stop(p.faultf(p.token.pos, "%s", fault))
	}
	return p.advance()
}

func (p *parser) factor() *term {
	t := &term{pos: p.token.pos}
	switch text := p.text; {
	case text == "(":
		p.operator()
		t = p.sum()
		p.expect(")", ")")
	case text == "-":
		p.operator()
		if operand := p.factor(); operand.kind == constant && !operand.value.isText() {
			t.value = number(-operand.value.float())
		} else {
			t.kind, t.name, t.arguments = arithmetic, "-", []*term{{}, operand}
		}
	case p.kind == numberToken:
		x, err := strconv.ParseFloat(p.advance().text, 64)
		t.value = number(x)
		if err != nil || x >= mostWhole && !strings.ContainsAny(text, ".eE") {
			p.stop(p.faultf(t.pos, "%s is too large to be held exactly; quote it if it is a name", text))
		}
	case p.kind == textToken:
		plain, err := strconv.Unquote(p.advance().text)
		t.value = p.intern(plain)
		if err != nil {
			p.stop(p.faultf(t.pos, `this string does not end on its line, or has an unknown escape (a backslash is written \\)`))
		}
	case p.kind == lowerToken:
		t.kind, t.name = variable, p.advance().text
	case p.kind == upperToken:
		p.expected("a value (variables are lower case, strings are quoted, and only a whole argument of a head may draw)")
	default:
		p.expected("a number, a string or a variable")
	}
	return t
}
