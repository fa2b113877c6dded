package refract_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/refract-plp/refract"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

const coin = "values(coin, [heads, tails], [0.6, 0.4]). toss(Side) :- msw(coin, Side)."

func ExampleModel() {
	ctx, model := context.Background(), must(refract.New(refract.Options{Seed: 1}))
	defer func() { check(model.Close()) }()
	check(model.Exec(ctx, coin))
	fmt.Println(must(model.Prob(ctx, "toss(?)", refract.Atom("heads"))).Value)

	heads, tails := refract.Compound("toss", refract.Atom("heads")), refract.Compound("toss", refract.Atom("tails"))
	fmt.Println(must(model.Learn(ctx, []refract.Term{heads, tails, tails, tails})).Switches[0].Probabilities)
	best := must(model.Viterbi(ctx, "toss(_)"))
	fmt.Println(best.Goal, best.Draws, best.Value)
	// Output:
	// 0.6
	// [0.25 0.75]
	// toss(tails) [msw(coin,tails)] 0.75
}

func ExampleModel_Query() {
	ctx, model := context.Background(), must(refract.New(refract.Options{}))
	defer func() { check(model.Close()) }()
	check(model.Define("shout", 2, func(args []refract.Term) ([]refract.Term, error) {
		return []refract.Term{args[0], refract.Atom(strings.ToUpper(args[0].Name()))}, nil
	}))
	solutions := must(model.Query(ctx, "member(X, ?), shout(X, Y)", refract.ListOf(refract.Atom("it's"), refract.Atom("on"))))
	defer func() { check(solutions.Close()) }()
	for solutions.Next() {
		var y refract.Term
		check(solutions.Scan(map[string]*refract.Term{"Y": &y}))
		fmt.Println(y.Name())
	}
	check(solutions.Err())
	// Output:
	// IT'S
	// ON
}

func open(t *testing.T, o refract.Options) *refract.Model {
	model := must(refract.New(o))
	t.Cleanup(func() { check(model.Close()) })
	return model
}

func TestGoroutinesShareAModel(t *testing.T) {
	model := open(t, refract.Options{})
	check(model.Exec(t.Context(), coin))
	var group sync.WaitGroup
	for n := range int64(8) {
		group.Go(func() {
			solutions, total := must(model.Query(t.Context(), "between(1, ?, X), prob(toss(heads), P), Y is X*P", refract.Int(10*n))), 0.0
			for solutions.Next() {
				var y refract.Term
				check(solutions.Scan(map[string]*refract.Term{"Y": &y}))
				value, _ := y.Number()
				if total += value; must(model.Sample(t.Context(), "toss(_)")).Args()[0].IsVariable() {
					t.Error("a sample has no outcome")
				}
			}
			if check(errors.Join(solutions.Err(), solutions.Close())); math.Abs(total-0.3*float64(10*n*(10*n+1))) > 1e-9 {
				t.Errorf("%d: got %v", n, total)
			}
		})
	}
	group.Wait()
}

func TestAContextEndsAQueryAndLeavesTheModel(t *testing.T) {
	model := open(t, refract.Options{})
	check(model.Exec(t.Context(), coin))
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if err := model.Exec(ctx, ":- repeat, fail."); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	if p := must(model.Prob(t.Context(), "toss(tails)")); p.Value != 0.4 {
		t.Errorf("got %v", p)
	}
	if _, err := model.Viterbi(t.Context(), "toss(edge)"); !errors.Is(err, refract.ErrFailed) {
		t.Errorf("got %v", err)
	}
}

func TestAConfinedModelHasOnlyTheHostsFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	check(os.WriteFile("outside.pl", []byte("secret."), 0o600))
	var output strings.Builder
	model := open(t, refract.Options{Stdout: &output, Files: fstest.MapFS{"m/coin.psm": {Data: []byte(":- include(more).")}, "m/more.pl": {Data: []byte(coin)}, "word": {Data: []byte("hello.")}}})
	check(model.Load(t.Context(), "m/coin.psm"))
	if check(model.Exec(t.Context(), ":- see(word), read(X), seen, write(X).")); output.String() != "hello" {
		t.Errorf("got %q", output.String())
	}
	for _, goal := range []string{"consult(outside)", "include(outside)", "see('outside.pl')", "load_clauses('outside.pl', _)", "load_csv('outside.pl', _)",
		"exists('outside.pl')", "tell(made)", "save_sw(made)", "save_csv(made, [])", "save_clauses(made, [])", "foc('m/more.pl', made)", "copy_file('outside.pl', made)",
		"delete_file('outside.pl')", "system('echo > made')", "environ('PATH', _)", "directory_files('.', _)", "get_cwd(_)", "restore_sw('outside.pl')"} {
		if model.Exec(t.Context(), ":- "+goal+".") == nil {
			t.Errorf("%s succeeded", goal)
		}
	}
	if files := must(filepath.Glob("*")); len(files) != 1 {
		t.Errorf("the folder has %v", files)
	}
}
