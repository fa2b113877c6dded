package refract

import (
	"context"
	"errors"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/library"
)

// Solutions are the answers of a query, found one at a time. Only one goroutine may use them, and they must be closed.
type Solutions struct {
	model     *Model
	ctx       context.Context
	machine   *engine.Machine
	mark      engine.Mark
	query     *engine.Query
	variables []syntax.Var
	values    map[string]Term
	err       error
}

// Query starts a goal. Other calls of the model can run between its solutions.
func (m *Model) Query(ctx context.Context, goal string, args ...Term) (*Solutions, error) {
	s := &Solutions{model: m, ctx: ctx}
	err := m.do(ctx, func(session *library.Session) (err error) {
		if len(m.idle) == 0 {
			machine, err := session.Machine.Program.NewMachine()
			if err != nil {
				return err
			}
			m.idle, m.machines = append(m.idle, machine), append(m.machines, machine)
		}
		s.machine, m.idle = m.idle[len(m.idle)-1], m.idle[:len(m.idle)-1]
		s.mark = s.machine.Mark()
		thrown := s.machine.Try(func() {
			var parsed syntax.Clause
			if parsed, err = parse(s.machine, goal, args); err == nil {
				s.query, s.variables = s.machine.Query(parsed.Term), parsed.Vars
			}
		})
		return errors.Join(thrown, err)
	})
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Next finds the next solution, and reports whether there is one.
func (s *Solutions) Next() (found bool) {
	if s.values = nil; s.query == nil || s.err != nil {
		return false
	}
	s.err = s.model.do(s.ctx, func(*library.Session) (err error) {
		if found, err = s.query.Next(); found {
			s.values = map[string]Term{}
			return s.machine.Try(func() {
				for _, v := range s.variables {
					s.values[v.Name] = termOf(v.Word)
				}
			})
		}
		s.query.Close()
		s.query = nil
		return err
	})
	return found && s.err == nil
}

// Scan gives each variable that is named its value in the present solution.
func (s *Solutions) Scan(into map[string]*Term) error {
	for name, place := range into {
		value, known := s.values[name]
		if !known {
			return errors.New("refract: there is no solution with a variable " + name)
		}
		*place = value
	}
	return nil
}

// Err returns the error, if any, that has ended the solutions.
func (s *Solutions) Err() error { return s.err }

// Close ends the query.
func (s *Solutions) Close() error {
	if s.machine == nil {
		return nil
	}
	return s.model.do(context.Background(), func(*library.Session) error {
		if s.query != nil {
			s.query.Close()
		}
		s.machine.Reset(s.mark)
		s.model.idle, s.machine, s.query = append(s.model.idle, s.machine), nil, nil
		return nil
	})
}
