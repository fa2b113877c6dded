package library

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"unicode"

	"github.com/refract-plp/refract/blog"
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
)

// Plugins lets a BLOG model use the session's predicates as distributions and fixed functions. The predicate for Name
// is name, with the value after the arguments. The session must not be used otherwise while the model runs.
func (s *Session) Plugins() blog.Plugins {
	p := &plugins{Session: s, scores: map[string]float64{}}
	return blog.Plugins{Distribution: p.distribution, Function: p.function}
}

type plugins struct {
	*Session
	turn   sync.Mutex
	scores map[string]float64
}

func predicateName(name string) string {
	letters := []rune(name)
	letters[0] = unicode.ToLower(letters[0])
	return string(letters)
}

func (p *plugins) distribution(name string, arity int) *blog.Distribution {
	if name = predicateName(name); !p.Model.Probabilistic(term.NewFunctor(name, arity+1)) {
		return nil
	}
	return &blog.Distribution{
		Sample:     func(r *rand.Rand, args []blog.Datum) (blog.Datum, error) { return p.solve(name, args, r) },
		LogDensity: func(x blog.Datum, args []blog.Datum) (float64, error) { return p.score(name, append(args, x)) },
	}
}

func (p *plugins) function(name string) blog.Function {
	name = predicateName(name)
	for _, pred := range p.program.Preds() {
		if pred.Functor.Name() == name && pred.Kind == engine.User && pred.Defined() && !p.Model.Probabilistic(pred.Functor) {
			return func(args []blog.Datum) (blog.Datum, error) { return p.solve(name, args, nil) }
		}
	}
	return nil
}

func (p *plugins) with(args []blog.Datum, work func(m *machine, args []Word)) error {
	p.turn.Lock()
	defer p.turn.Unlock()
	m := p.Machine
	defer m.Reset(m.Mark())
	return m.Try(func() {
		words := make([]Word, len(args))
		for i, arg := range args {
			words[i] = datumTerm(m, arg)
		}
		work(m, words)
	})
}

func (p *plugins) solve(name string, args []blog.Datum, r *rand.Rand) (result blog.Datum, err error) {
	thrown := p.with(args, func(m *machine, args []Word) {
		if r != nil {
			p.Model.Seed(r.Uint64())
		}
		value := m.NewVar()
		if goal := m.NewTerm(name, append(args, value)...); !m.Once(goal) || !term.Ground(value) {
			err = fmt.Errorf("%s failed, or left its value open", m.Show(goal))
			return
		}
		term.CheckFinite(value)
		result = termDatum(m, value.Deref(), 0)
	})
	return result, errors.Join(thrown, err)
}

func (p *plugins) score(name string, args []blog.Datum) (score float64, err error) {
	const mostKept = 1 << 16
	err = p.with(args, func(m *machine, args []Word) {
		goal, known := m.NewTerm(name, args...), false
		key := term.NewRecord(goal).Key()
		if score, known = p.scores[key]; known {
			return
		}
		probability, _ := p.Prob(m, goal)
		if score = probability.Log; len(p.scores) >= mostKept {
			clear(p.scores)
		}
		p.scores[key] = score
	})
	return score, err
}

// datumTerm makes a string a list of characters, which a grammar can take apart.
func datumTerm(m *machine, d blog.Datum) Word {
	switch d.Kind {
	case blog.Null:
		return term.Atom("null")
	case blog.Boolean:
		return term.Atom(fmt.Sprint(d.Number != 0))
	case blog.Integer:
		return m.NewInt(int(d.Number))
	case blog.Real:
		return m.NewFloat(d.Number)
	case blog.String:
		return m.NewChars(d.Text)
	case blog.Object:
		return term.Atom(d.Text)
	}
	return listOf(m, d.Items, func(item blog.Datum) Word { return datumTerm(m, item) })
}

func termDatum(m *machine, t Word, depth int) blog.Datum {
	const mostDepth = 2
	switch {
	case t.IsNumber():
		return blog.Datum{Kind: blog.Real, Number: m.FloatArg(t), Text: iso.Text(m, t, false)}
	case is(t, "null", 0):
		return blog.Datum{}
	case is(t, "true", 0):
		return blog.Datum{Kind: blog.Boolean, Number: 1}
	case is(t, "false", 0):
		return blog.Datum{Kind: blog.Boolean}
	case t.IsAtom() && t != term.Nil || depth == mostDepth:
		return blog.Datum{Kind: blog.String, Text: m.AtomArg(t)}
	}
	list := blog.Datum{Kind: blog.List}
	for _, item := range m.ListArg(t) {
		list.Items = append(list.Items, termDatum(m, item, depth+1))
	}
	return list
}
