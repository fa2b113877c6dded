// Package blog runs BLOG models (Milch et al., 2005), whose worlds may have unknown objects.
//
// A model is checked and compiled to closures. A world is partial: asking for a variable makes it, and whatever it
// needs, so infinite models work and a cycle matters only where it occurs. Variables and objects are named once, by
// their function and arguments or by what generates them, and a new sample only advances a counter. So a sample
// allocates nothing, and a name means the same before and after a step of a chain or of a filter.
//
// Where all choices are finite, the closures are first run on each combination of values that they ask for, which
// gives a network of decision trees. Walking those draws the same samples, and is several times quicker.
//
// Every engine cuts its samples into groups, each with a world and random streams of its own. The groups run on all
// cores, are added in order, and give standard errors by their spread. Whether those can be trusted is judged from the
// weights, and from surveys of the chains' states and of the particles.
//
// This package is not part of Refract's offered API.
package blog

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/blog/syntax"
	"github.com/refract-plp/refract/internal/source"
)

type function struct {
	name   string
	pos    source.Pos
	kind   syntax.Kind
	params []*valueType
	result *valueType
	// definition is the statement with the body, and locals the number of logical variables that it needs.
	definition *syntax.Statement
	locals     int
	// A random function has a place among them, and a distribution. time is that of a name from set evidence, or -1.
	index, time int
	body        *distribution
	// hasMass and hasDensity say what some branch is, and copies that one is another real variable. reads has the real
	// random functions that its branches compute their values from.
	hasMass, hasDensity, copies bool
	reads                       []*function
	// atoms has the branches of a real function that are constants, or discrete distributions of constants.
	atoms []*distribution
	// A fixed function has an expression. compiling marks one whose body has been started.
	fixed     expression
	compiling bool
	// A number statement generates objects from the values of some origin functions.
	generates *valueType
	origins   []*function
}

// observation is evidence. One on a random function has locate, which gives its variable or nil.
type observation struct {
	pos    source.Pos
	text   string
	time   int
	term   expression
	locate func(w *world) *variable
	value  value
	// fixed says that the variable is the same in every world.
	fixed bool
	// place is its number in the order of the text.
	place int
	// atom is a branch that can give exactly the observed real value, where another has a density.
	atom *distribution
}

type query struct {
	pos  source.Pos
	text string
	time int
	expression
}

// Model is a compiled model, which any number of goroutines may run.
type Model struct {
	files                           []syntax.File
	random                          []*function
	evidence                        []*observation
	queries                         []*query
	types                           []*valueType
	siteCount, typeCount, topLocals int
	hasPlugins                      bool
}

type constant struct {
	typ   *valueType
	value value
}

type compiler struct {
	*Model
	old       bool
	plugins   Plugins
	stop      func() bool
	named     map[string]*valueType
	functions map[string][]*function
	constants map[string]constant
	scope
}

// scope is what the expression that is being compiled can see.
type scope struct {
	// within is nil in evidence and queries.
	within *function
	names  []string
	typed  []*valueType
	// time is the last time step that has been mentioned, or -1.
	time int
	// reads has the real random functions that the branch calls.
	reads []*function
}

// Load reads files that make one model. The Stop of from ends the compiling too, with ErrStopped.
func Load(from source.Files, paths []string, plugins Plugins) (*Model, error) {
	var stop func() bool
	if from.Stop != nil {
		stop = func() bool { return from.Stop() != nil }
	}
	spend := func(bytes int) {
		checkStop(stop)
		afford(bytes, 1, "bytes to read the model")
	}
	var files []syntax.File
	for _, path := range paths {
		text, err := from.ReadProgram(path)
		if err != nil {
			return nil, err
		}
		files = append(files, syntax.File{Name: path, Text: text, Limits: from.Limits, Spend: spend})
	}
	plugins.files = from
	var model *Model
	err := Until(stop, func() (err error) {
		model, err = compileUntil(stop, files, plugins)
		return err
	})
	if err != nil {
		return nil, err
	}
	return model, nil
}

// compileUntil checks and compiles a model. Statements may come in any order. stop may be nil.
func compileUntil(stop func() bool, files []syntax.File, plugins Plugins) (model *Model, err error) {
	defer catchHalt(&err)
	statements, old, err := syntax.Parse(files)
	if err != nil {
		return nil, err
	}
	defer syntax.Catch(files, &err)
	c := &compiler{Model: &Model{files: files}, old: old, plugins: plugins, stop: stop, named: map[string]*valueType{},
		functions: map[string][]*function{}, constants: map[string]constant{}}
	for _, t := range []*valueType{booleanType, naturalType, integerType, timestepType, realType, stringType, matrixType} {
		c.named[t.name] = t
	}
	each := func(visit func(*syntax.Statement), kinds ...syntax.Kind) {
		for _, s := range statements {
			checkStop(stop)
			c.scope = scope{time: -1}
			if slices.Contains(kinds, s.Kind) {
				visit(s)
			}
		}
	}
	each(c.declareType, syntax.TypeDeclaration)
	each(c.declareObjects, syntax.Objects)
	var declared []*function
	each(func(s *syntax.Statement) { declared = append(declared, c.declareFunction(s)) }, syntax.Random, syntax.Fixed, syntax.Origin)
	each(c.attach, syntax.Definition)
	each(func(s *syntax.Statement) { declared = append(declared, c.declareNumber(s)) }, syntax.NumberStatement)
	for _, t := range c.types {
		for _, other := range c.types {
			if t.dependsOn(other, nil) && other.dependsOn(t, nil) {
				t.cycle = append(t.cycle, other)
			}
		}
	}
	each(func(s *syntax.Statement) { declared = append(declared, c.nameMembers(s)...) }, syntax.Evidence)
	each(c.observation, syntax.Evidence)
	for _, f := range declared {
		c.define(f)
	}
	each(func(s *syntax.Statement) {
		e := c.expression(s.Body)
		c.queries = append(c.queries, &query{s.Pos, s.Text, c.time, e})
	}, syntax.Query)
	for _, o := range c.evidence {
		o.findAtom()
	}
	c.evidence = inWeighingOrder(c.evidence)
	return c.Model, nil
}

var vectorName = regexp.MustCompile(`^R\d+Vector$`)

func (c *compiler) typeNamed(name string, pos source.Pos) *valueType {
	if inner, isArray := strings.CutSuffix(name, "[]"); isArray {
		if t := c.typeNamed(inner, pos); t != matrixType || !strings.HasSuffix(inner, "[]") {
			return arrayOf(t)
		}
		return matrixType
	}
	if c.named[name] == nil && vectorName.MatchString(name) {
		return matrixType
	} else if c.named[name] == nil {
		fail(pos, "the type "+name+" is not declared")
	}
	return c.named[name]
}

func (c *compiler) declareType(s *syntax.Statement) {
	if c.named[s.Name] != nil {
		fail(s.Pos, "the type "+s.Name+" is already declared")
	}
	c.named[s.Name] = &valueType{name: s.Name, kind: objectKind, index: c.typeCount}
	c.types, c.typeCount = append(c.types, c.named[s.Name]), c.typeCount+1
}

func (c *compiler) objectType(name string, pos source.Pos) *valueType {
	t := c.typeNamed(name, pos)
	if t.kind != objectKind {
		fail(pos, "the built-in type "+name+" cannot get more objects")
	}
	return t
}

func (c *compiler) declareObjects(s *syntax.Statement) {
	t := c.objectType(s.Type, s.Pos)
	add := func(name string, pos source.Pos) {
		if c.constants[name].typ != nil {
			fail(pos, "the object "+name+" is already declared")
		}
		c.constants[name], t.objects = constant{t, value{n: float64(len(t.objects))}}, append(t.objects, name)
	}
	for _, e := range s.Value.Args {
		switch {
		case e.Bare:
			add(e.Name, e.Pos)
		case e.Form != syntax.Index || !e.Args[0].Bare || e.Args[1].Form != syntax.Literal || e.Args[1].Name != "Integer" || e.Args[1].Number > mostVariables:
			fail(e.Pos, "expected a name, or a name with a count of at most "+strconv.Itoa(mostVariables)+" in brackets")
		default:
			// A name is in a list, and in a map that grows.
			afford(int(e.Args[1].Number), 128, "objects")
			for i := range int(e.Args[1].Number) {
				checkStop(c.stop)
				if c.old {
					add(e.Args[0].Name+strconv.Itoa(i+1), e.Pos)
				} else {
					add(fmt.Sprintf("%s[%d]", e.Args[0].Name, i), e.Pos)
				}
			}
		}
	}
}

func (c *compiler) add(f *function) *function {
	twin := slices.ContainsFunc(c.functions[f.name], func(other *function) bool { return slices.Equal(other.params, f.params) })
	if twin || len(f.params) == 0 && c.constants[f.name].typ != nil {
		fail(f.pos, f.name+" is already declared")
	}
	c.functions[f.name] = append(c.functions[f.name], f)
	if f.kind == syntax.Random {
		f.index, c.random = len(c.random), append(c.random, f)
	}
	return f
}

func (c *compiler) declareFunction(s *syntax.Statement) *function {
	f := &function{name: s.Name, pos: s.Pos, kind: s.Kind, result: c.typeNamed(s.Type, s.Pos), time: -1}
	for _, p := range s.Parameters {
		f.params = append(f.params, c.typeNamed(p.Type, p.Pos))
	}
	if s.Body != nil {
		f.definition = s
	}
	if s.Kind == syntax.Origin {
		if len(f.params) != 1 || f.params[0].kind != objectKind {
			fail(s.Pos, "the origin function "+s.Name+" must take one object")
		}
		f.params[0].origins = append(f.params[0].origins, f)
	}
	return c.add(f)
}

func (c *compiler) attach(s *syntax.Statement) {
	i := slices.IndexFunc(c.functions[s.Name], func(f *function) bool {
		return f.kind != syntax.Origin && f.definition == nil && (len(f.params) == len(s.Parameters) || f.kind == syntax.Fixed && s.Parameters == nil)
	})
	if i < 0 {
		fail(s.Pos, fmt.Sprintf("%s with %d arguments is not declared, or is already defined", s.Name, len(s.Parameters)))
	}
	c.functions[s.Name][i].definition = s
}

func (c *compiler) declareNumber(s *syntax.Statement) *function {
	t := c.objectType(s.Name, s.Pos)
	f := &function{name: "#" + s.Name, pos: s.Pos, kind: syntax.Random, result: naturalType, definition: s, generates: t, index: len(c.random), time: -1}
	for _, p := range s.Parameters {
		i := slices.IndexFunc(t.origins, func(origin *function) bool { return origin.name == p.Type })
		if i < 0 || slices.Contains(f.origins, t.origins[i]) {
			fail(p.Pos, p.Type+" is not an origin function of "+t.name+", or is given twice")
		}
		f.origins, f.params = append(f.origins, t.origins[i]), append(f.params, t.origins[i].result)
	}
	for _, other := range t.generators {
		if len(other.origins) == len(f.origins) && !slices.ContainsFunc(f.origins, func(o *function) bool { return !slices.Contains(other.origins, o) }) {
			fail(s.Pos, fmt.Sprintf("%s already has a number statement with these origin functions, at line %d", t.name, other.pos.Line))
		}
	}
	t.generators, c.random = append(t.generators, f), append(c.random, f)
	return f
}

func (c *compiler) define(f *function) {
	if f.kind == syntax.Origin || f.compiling {
		return
	}
	if f.definition == nil {
		fail(f.pos, f.name+" is declared, but has no definition")
	}
	defer func(outer scope) { c.scope = outer }(c.scope)
	c.scope, f.compiling = scope{within: f, time: -1}, true
	for i, t := range f.params {
		if i < len(f.definition.Parameters) {
			c.bind(f.definition.Parameters[i].Name, t)
		} else {
			c.bind("", t)
		}
	}
	if f.kind == syntax.Fixed {
		f.fixed = c.interpretation(f)
	} else {
		f.body = c.distribution(f.definition.Body, f.result)
	}
}

// bind adds a logical variable, and returns its place.
func (c *compiler) bind(name string, t *valueType) int {
	c.names, c.typed = append(c.names, name), append(c.typed, t)
	if c.within != nil {
		c.within.locals = max(c.within.locals, len(c.names))
	} else {
		c.topLocals = max(c.topLocals, len(c.names))
	}
	return len(c.names) - 1
}

func call(pos source.Pos, name string, args ...*syntax.Expr) *syntax.Expr {
	return &syntax.Expr{Form: syntax.Call, Pos: pos, Name: name, Args: args, Bare: args == nil}
}

func operator(name string, a, b *syntax.Expr) *syntax.Expr {
	return &syntax.Expr{Form: syntax.Operator, Pos: a.Pos, Name: name, Args: []*syntax.Expr{a, b}}
}

// nameMembers turns set evidence into evidence on the set's size, and makes each new name a uniform choice among the
// members that the names before it have left.
func (c *compiler) nameMembers(s *syntax.Statement) (names []*function) {
	set := s.Body
	if set.Form != syntax.Set || s.Value.Form != syntax.Listed {
		return nil
	}
	if len(set.Variables) != 1 || len(set.Args) != 1 || set.Args[0].Name != set.Variables[0].Name {
		fail(set.Pos, "set evidence needs a set of the objects of one type")
	}
	t, left := c.expression(set).typ.parts[0], *set
	for _, e := range s.Value.Args {
		if !e.Bare || c.constants[e.Name].typ != nil {
			fail(e.Pos, "set evidence gives the members new names, and this is none")
		}
		choice := &syntax.Statement{Body: call(e.Pos, "UniformChoice", new(left))}
		names = append(names, c.add(&function{name: e.Name, pos: e.Pos, kind: syntax.Random, result: t, definition: choice, time: c.time}))
		if other := operator("!=", set.Args[0], e); left.Condition == nil {
			left.Condition = other
		} else {
			left.Condition = operator("&", left.Condition, other)
		}
	}
	s.Body, s.Value = call(set.Pos, "size", set), &syntax.Expr{Pos: s.Value.Pos, Name: "Integer", Number: float64(len(names))}
	return names
}

func (c *compiler) observation(s *syntax.Statement) {
	term, target := c.expression(s.Body), c.expression(s.Value)
	if !target.constant {
		term, target = c.expression(operator("==", s.Body, s.Value)), constantOf(booleanType, yes)
	}
	c.evidence = append(c.evidence, &observation{
		pos: s.Pos, text: s.Text, time: c.time, place: len(c.evidence),
		term: term, locate: term.locate, fixed: term.located, value: c.convert(target, term.typ, s.Value).eval(nil),
	})
}
