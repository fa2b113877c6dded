package gdatalog

import (
	"testing"

	"github.com/refract-plp/refract/internal/source"
)

// Any error will do; a panic will not. A translation must not panic either.
func FuzzProgram(f *testing.F) {
	f.Add(burglary(2, 1))
	f.Add(`0.5 :: A(1, "x"). N(0). N(x + 1) <- N(x), not A(x, "x"), x < 3. S(n, Gaussian<n, 1>) <- n = sum { 2 * x : N(x) }. observe N(2). forbid A(y, _), y >= 2.`)
	f.Fuzz(func(_ *testing.T, text string) {
		program, err := Parse("fuzz.gdl", text, source.Limits{}, never)
		if err != nil || program.CheckStrata() != nil {
			return
		}
		_, _ = program.Cycle(), program.Existential()
		asked := 0
		tired := func() bool {
			asked++
			return asked > 100
		}
		if model, err := Compile(program, Options{Threads: 1, MaxSteps: 100, Interrupted: tired}); err == nil {
			_, _ = model.Exact()
			_, _ = model.Sample(2, 1)
			_, _ = model.exactEvidence()
		}
	})
}
