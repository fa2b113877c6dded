package refract_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/refract-plp/refract"
)

// The model has a fair coin, and a report that Misheard gets right with the chance that the function Care gives.
func ExampleBLOG() {
	misheard := &refract.Distribution{
		Sample: func(r *rand.Rand, args []refract.Datum) (refract.Datum, error) {
			if r.Float64() > args[1].Number {
				args[0].Number = 1 - args[0].Number
			}
			return args[0], nil
		},
		LogDensity: func(x refract.Datum, args []refract.Datum) (float64, error) {
			if x.Number == args[0].Number {
				return math.Log(args[1].Number), nil
			}
			return math.Log(1 - args[1].Number), nil
		},
	}
	care := func([]refract.Datum) (refract.Datum, error) {
		return refract.Datum{Kind: refract.Real, Number: 0.9}, nil
	}
	posterior, err := refract.BLOG{
		Files:         []string{"testdata/report.blog"},
		Distributions: map[string]*refract.Distribution{"Misheard": misheard},
		Functions:     map[string]refract.Function{"CareInterp": care},
		Engine:        "exact",
	}.Run(context.Background())
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%.2f\n", posterior.Queries[0].Distribution["true"])
	// Output: 0.90
}
