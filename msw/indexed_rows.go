package msw

import (
	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// This file serves a compiler that writes its own clauses for indexed search, and so chooses the route itself.

// Rows is the functor of a second name for a switch, which only an indexed search knows. A draw from Rows(Name) has the
// parameters of Name, and its rows for outcomes. So a switch whose outcomes are mere numbers can be taken apart.
var Rows = term.NewFunctor("$rows", 1)

// SetRows gives each outcome of the switch a ground term of its own.
func (s *Switch) SetRows(rows []Word) {
	s.rows = make([]Word, len(rows))
	for i, row := range rows {
		s.rows[i] = s.model.names.Intern(row)
	}
}

// ExplainIndexed is like [Model.Explain], but returns nil where that would search without indexes.
func (model *Model) ExplainIndexed(m *engine.Machine, goal Word, route Route, blanks Blanks) *Explanation {
	e := model.queryJob(m, goal, blanks).onlyIndexed(route)
	model.open = e != nil
	return e
}

// ExplainDataIndexed is like [Model.ExplainData], but returns nil where that would search without indexes.
func (model *Model) ExplainDataIndexed(m *engine.Machine, goals *term.Pack, route Route) *Explanation {
	return model.dataJob(m, goals).onlyIndexed(route)
}

func (j job) onlyIndexed(route Route) *Explanation {
	j.refuseNesting(j.m)
	j.Forget()
	j.begin(route)
	if route == Explicit || route == Automatic && !j.trial() {
		return nil
	}
	return j.indexed()
}
