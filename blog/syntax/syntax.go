// Package syntax reads BLOG: the syntax of the papers of 2005 and 2007, and today's.
//
// All three become one tree. A dependency statement's clauses are a conditional expression whose leaves are calls,
// and only the checker knows which calls are distributions.
//
// This package is not part of Refract's offered API.
package syntax

import (
	"fmt"

	"github.com/refract-plp/refract/internal/source"
)

// Form is the kind of an expression.
type Form uint8

// The comment of each form says which fields it uses.
const (
	Literal  Form = iota // Name is Integer, Real, Timestep, String, Boolean or null; Number or Text
	Call                 // Name, Args, and the Params of an old distribution. Bare says that it has no parentheses
	Operator             // Name, one or two Args
	Index                // two Args
	If                   // condition, then, and perhaps else
	Case                 // the subject, then patterns and results in turn
	Map                  // keys and values in turn
	Array                // Args, in rows of Columns
	Listed               // the Args of an explicit set
	Set                  // Args for the Variables that meet the Condition, which may be nil
	Exists               // Variables, Condition
	Forall               // Variables, Condition
)

// Expr is an expression.
type Expr struct {
	Form         Form
	Pos          source.Pos
	Name, Text   string
	Number       float64
	Args, Params []*Expr
	Variables    []Variable
	Condition    *Expr
	Columns      int
	Bare         bool
}

// Variable is a logical variable. Either part may be missing. In a number statement Type is an origin function.
type Variable struct {
	Type, Name string
	Pos        source.Pos
}

// Kind is the kind of a statement.
type Kind uint8

// A Definition is a dependency statement for a function that is declared elsewhere.
const (
	TypeDeclaration Kind = iota
	Objects
	Random
	Fixed
	Origin
	Definition
	NumberStatement
	Evidence
	Query
)

// Statement is one statement. Evidence has Body = Value, and Objects has its names, or Name[N], in Value's Args.
type Statement struct {
	Kind        Kind
	Pos         source.Pos
	Type, Name  string
	Parameters  []Variable
	Body, Value *Expr
	// Text is that of evidence or a query.
	Text string
}

// File is a text with its name. The limit on nesting counts chains of operators too.
type File struct {
	Name, Text string
	Limits     source.Limits
	// Spend, unless nil, is told of about so many bytes before they are allocated. It may end the reading by a panic.
	Spend func(bytes int)
}

func (f File) spend(bytes int) {
	if f.Spend != nil {
		f.Spend(bytes)
	}
}

// Parse reads files that make one model. old says that they have the syntax of the papers.
func Parse(files []File) (statements []*Statement, old bool, err error) {
	defer Catch(files, &err)
	tokens := make([][]token, len(files))
	for i, f := range files {
		tokens[i] = scan(f)
	}
	old = isOld(tokens)
	for i, f := range files {
		for p := (&parser{tokens: tokens[i], input: f.Text, limits: f.Limits, old: old}); p.peek().kind != end; {
			f.spend(0)
			if !p.accept(";") {
				statements = append(statements, p.statement())
			}
		}
	}
	return statements, old, nil
}

func fail(pos source.Pos, message string) {
	panic(&source.Diagnostic{Pos: pos, Message: "syntax error: " + message})
}

// Catch, when deferred, turns a diagnostic that was thrown into an error that shows its line.
func Catch(files []File, err *error) {
	switch thrown := recover().(type) {
	case nil:
	case *source.Diagnostic:
		for _, f := range files {
			if f.Name == thrown.Pos.File {
				source.Quote(f.Text, thrown)
			}
		}
		*err = thrown
	default:
		panic(thrown)
	}
}

type parser struct {
	tokens    []token
	input     string
	limits    source.Limits
	at, depth int
	old       bool
}

func (p *parser) peek() token       { return p.ahead(0) }
func (p *parser) ahead(n int) token { return p.tokens[min(p.at+n, len(p.tokens)-1)] }

func (p *parser) accept(text string) bool {
	found := p.peek().text == text
	if found {
		p.at++
	}
	return found
}

func (p *parser) unexpected(wanted string) {
	found := p.peek().text
	if p.peek().kind == end {
		found = "the end of the file"
	}
	fail(p.peek().pos, fmt.Sprintf("expected %s, not %s", wanted, found))
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.unexpected(text)
	}
}

func (p *parser) name() string {
	if p.peek().kind != word {
		p.unexpected("a name")
	}
	p.at++
	return p.ahead(-1).text
}

// list reads items with commas between them, and the closing sign.
func (p *parser) list(closing string, item func()) {
	for first := true; !p.accept(closing); first = false {
		if !first && !p.accept(",") {
			p.unexpected("a comma or " + closing)
		}
		item()
	}
}
