package refract

import (
	"cmp"
	"context"
	"errors"
	"runtime"

	"github.com/refract-plp/refract/blog"
	"github.com/refract-plp/refract/internal/source"
)

type (
	// Datum is a BLOG value. Its Kind says whether Number, Text or Items holds it.
	Datum = blog.Datum
	// Distribution has the functions Sample and LogDensity, which may be called from several goroutines, and says
	// whether it is Continuous.
	Distribution = blog.Distribution
	// Function computes a fixed function from its arguments.
	Function = blog.Function
	// Posterior has the Queries with their answers, LogEvidence, EffectiveSize and Warnings. Unreliable
	// says that some answer is marked so, and NotEstimated is not empty if LogEvidence is no estimate.
	Posterior = blog.Result
)

// The kinds of [Datum]. A Boolean is the Number 1 or 0, and an Object has its name as Text. A set, a tuple and a
// vector are a List, and a matrix is a List of rows.
const (
	Null    = blog.Null
	Boolean = blog.Boolean
	Integer = blog.Integer
	Real    = blog.Real
	String  = blog.String
	Object  = blog.Object
	List    = blog.List
)

// BLOG is a model, with what it needs and how to run it.
type BLOG struct {
	Files         []string
	Distributions map[string]*Distribution
	Functions     map[string]Function
	// Engine is lw, which is the default, rejection, mh, pf or exact. Samples is 10,000 by default.
	Engine  string
	Samples int
	Seed    uint64
}

// Run answers the model's queries, on all cores.
func (b BLOG) Run(ctx context.Context) (Posterior, error) {
	model, err := blog.Load(source.Files{Stop: ctx.Err}, b.Files, blog.Plugins{
		Distribution: func(name string, _ int) *Distribution { return b.Distributions[name] },
		Function:     func(name string) Function { return b.Functions[name] },
	})
	var result Posterior
	if err == nil {
		result, err = model.Run(blog.Options{
			Engine: cmp.Or(b.Engine, "lw"), Samples: cmp.Or(b.Samples, 10000), Seed: b.Seed,
			Threads: runtime.GOMAXPROCS(0), Stop: func() bool { return ctx.Err() != nil },
		})
	}
	if errors.Is(err, blog.ErrStopped) {
		err = ctx.Err()
	}
	return result, err
}
