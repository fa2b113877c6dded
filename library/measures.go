package library

import (
	"cmp"
	"math"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// sample is a list of numbers with its mean and its second, third and fourth central moments.
type sample struct {
	numbers             []float64
	n, mean, m2, m3, m4 float64
}

func (x *sample) average(of func(float64) float64) (total float64) {
	for _, number := range x.numbers {
		total += of(number)
	}
	return total / x.n
}

// k2, k3 and k4 are the unbiased estimators of the cumulants.
func (x *sample) k2() float64 { return x.m2 * x.n / (x.n - 1) }
func (x *sample) k3() float64 { return x.m3 * x.n * x.n / ((x.n - 1) * (x.n - 2)) }
func (x *sample) k4() float64 {
	return x.n * x.n * ((x.n+1)*x.m4 - 3*(x.n-1)*x.m2*x.m2) / ((x.n - 1) * (x.n - 2) * (x.n - 3))
}

// A measurement of a list needs so many elements.
type measurement struct {
	least int
	of    func(s *Session, m *machine, list Word, elements []Word) Word
}

func checkNumbers(m *machine, list Word, elements []Word) {
	if slices.ContainsFunc(elements, Word.IsVar) {
		m.InstantiationError()
	}
	if slices.ContainsFunc(elements, func(t Word) bool { return !t.IsNumber() }) {
		m.DomainError("numbers", list)
	}
}

func moment(least int, formula func(x *sample) float64) measurement {
	return measurement{least, func(_ *Session, m *machine, list Word, elements []Word) Word {
		checkNumbers(m, list, elements)
		x := &sample{n: float64(len(elements))}
		for _, t := range elements {
			x.numbers = append(x.numbers, m.FloatArg(t))
		}
		x.mean = x.average(func(v float64) float64 { return v })
		for power, central := range []*float64{&x.m2, &x.m3, &x.m4} {
			*central = x.average(func(v float64) float64 { return math.Pow(v-x.mean, float64(power+2)) })
		}
		value := formula(x)
		if math.IsNaN(value) {
			m.EvaluationError("undefined")
		}
		return m.NewFloat(value)
	}}
}

func ordered(pick func(m *machine, sorted []Word) Word) measurement {
	return measurement{1, func(_ *Session, m *machine, list Word, elements []Word) Word {
		checkNumbers(m, list, elements)
		slices.SortStableFunc(elements, engine.CompareNumbers)
		return pick(m, elements)
	}}
}

func mode(pick func(s *Session, m *machine, modes []Word) Word) measurement {
	return measurement{1, func(s *Session, m *machine, list Word, elements []Word) Word {
		if !term.Ground(list) {
			m.InstantiationError()
		}
		var modes []Word
		counts := tally(elements)
		for _, c := range counts {
			if c.count == counts[0].count {
				modes = append(modes, c.term)
			}
		}
		return pick(s, m, modes)
	}}
}

type counted struct {
	term  Word
	count int
}

// tally counts variants, and returns the most frequent first.
func tally(elements []Word) (counts []counted) {
	places := map[string]int{}
	for _, t := range elements {
		key := term.NewRecord(t).Key()
		if _, seen := places[key]; !seen {
			places[key], counts = len(counts), append(counts, counted{term: t})
		}
		counts[places[key]].count++
	}
	slices.SortFunc(counts, func(a, b counted) int { return cmp.Or(b.count-a.count, term.Compare(a.term, b.term)) })
	return counts
}

// measurements are named as in agglist/2.
var measurements = map[string]measurement{
	"avg":   moment(1, func(x *sample) float64 { return x.mean }),
	"mean":  moment(1, func(x *sample) float64 { return x.mean }),
	"gmean": moment(1, func(x *sample) float64 { return math.Exp(x.average(math.Log)) }),
	"hmean": moment(1, func(x *sample) float64 { return 1 / x.average(func(v float64) float64 { return 1 / v }) }),
	"varp":  moment(1, func(x *sample) float64 { return x.m2 }),
	"var":   moment(2, (*sample).k2),
	"stdp":  moment(1, func(x *sample) float64 { return math.Sqrt(x.m2) }),
	"std":   moment(2, func(x *sample) float64 { return math.Sqrt(x.k2()) }),
	"semp":  moment(1, func(x *sample) float64 { return math.Sqrt(x.m2 / x.n) }),
	"sem":   moment(2, func(x *sample) float64 { return math.Sqrt(x.k2() / x.n) }),
	"skewp": moment(1, func(x *sample) float64 { return x.m3 / math.Pow(x.m2, 1.5) }),
	"skew":  moment(3, func(x *sample) float64 { return x.k3() / math.Pow(x.k2(), 1.5) }),
	"kurtp": moment(1, func(x *sample) float64 { return x.m4/(x.m2*x.m2) - 3 }),
	"kurt":  moment(4, func(x *sample) float64 { return x.k4() / (x.k2() * x.k2()) }),
	"min":   ordered(func(_ *machine, sorted []Word) Word { return sorted[0] }),
	"max":   ordered(func(_ *machine, sorted []Word) Word { return sorted[len(sorted)-1] }),
	"median": ordered(func(m *machine, sorted []Word) Word {
		if n := len(sorted); n%2 == 0 {
			return m.NewFloat(m.FloatArg(sorted[n/2-1])/2 + m.FloatArg(sorted[n/2])/2)
		}
		return sorted[len(sorted)/2]
	}),
	"mode":  mode(func(_ *Session, _ *machine, modes []Word) Word { return modes[0] }),
	"amode": mode(func(_ *Session, m *machine, modes []Word) Word { return m.NewList(modes...) }),
	"rmode": mode(func(s *Session, _ *machine, modes []Word) Word { return modes[s.Model.Rand.IntN(len(modes))] }),
	"pmode": {1, func(s *Session, _ *machine, _ Word, elements []Word) Word {
		return elements[s.Model.Rand.IntN(len(elements))]
	}},
	"len": {0, func(_ *Session, _ *machine, _ Word, elements []Word) Word { return term.Int(len(elements)) }},
	"sum": {0, func(_ *Session, m *machine, list Word, _ []Word) Word { return m.Eval(m.NewTerm("sum", list)) }},
}

func (s *Session) measure(m *machine, how measurement, list Word) Word {
	elements := m.ListArg(list)
	if len(elements) < how.least {
		m.Error(m.NewTerm("type_error", m.NewTerm("list_not_shorter_than", term.Int(how.least)), list))
	}
	return how.of(s, m, list, elements)
}

func (s *Session) defineMeasures() {
	p := s.program
	for op, how := range measurements {
		name := op + "list"
		if last := len(op) - 1; op[last] == 'p' {
			name = op[:last] + "listp"
		}
		if op != "len" && op != "sum" {
			p.Define(name, 2, func(m *machine, a []Word) bool { return m.Unify(a[1], s.measure(m, how, a[0])) })
		}
	}
	p.Define("agglist", 2, func(m *machine, a []Word) bool {
		for _, query := range m.ListArg(a[1]) {
			if !query.Is(term.Equal) || !query.Arg(0).IsAtom() || measurements[query.Arg(0).Name()].of == nil {
				m.DomainError("agglist_query", query)
			}
			if !m.Unify(query.Arg(1), s.measure(m, measurements[query.Arg(0).Name()], a[0])) {
				return false
			}
		}
		return true
	})
	p.Pure(func() {
		p.Define("countlist", 2, func(m *machine, a []Word) bool {
			return m.Unify(a[1], listOf(m, tally(m.ListArg(a[0])), func(c counted) Word { return m.NewStruct(term.Equal, c.term, term.Int(c.count)) }))
		})
		p.Define("number_sort", 2, func(m *machine, a []Word) bool {
			return m.Unify(a[1], ordered(func(m *machine, sorted []Word) Word { return m.NewList(sorted...) }).of(s, m, a[0], m.ListArg(a[0])))
		})
	})
}
