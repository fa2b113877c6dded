package refract_test

import (
	"context"
	"errors"
	"math"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/refract-plp/refract"
)

// withFiles opens a model that can read these files, given as names and texts, and that writes its warnings to stderr.
func withFiles(t *testing.T, stderr *strings.Builder, namesAndTexts ...string) *refract.Model {
	files := fstest.MapFS{}
	for i := 0; i < len(namesAndTexts); i += 2 {
		files[namesAndTexts[i]] = &fstest.MapFile{Data: []byte(namesAndTexts[i+1])}
	}
	return open(t, refract.Options{Files: files, Stderr: stderr})
}

func execAll(t *testing.T, model *refract.Model, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err := model.Exec(t.Context(), text); err != nil {
			t.Fatalf("%s: %v", text, err)
		}
	}
}

func wantProb(t *testing.T, model *refract.Model, goal string, want float64) {
	t.Helper()
	if p, err := model.Prob(t.Context(), goal); err != nil || math.Abs(p.Value-want) > 1e-12 {
		t.Errorf("P(%s) = %v, %v; want %v", goal, p.Value, err, want)
	}
}

const die = "values(die, [1,2,3], [0.5,0.3,0.2]). roll(X) :- msw(die, X).\n"

func TestExecAddsToOrdinaryPredicates(t *testing.T) {
	var stderr strings.Builder
	model := withFiles(t, &stderr, "m.psm", ":- dynamic seen/1. seen(0). colour(red). append(own, own, own).")
	check(model.Load(t.Context(), "m.psm"))
	execAll(t, model, "colour(green). size(1).", "colour(blue). size(2). seen(1). append(more, more, more).",
		":- dynamic seen/1. :- assertz(seen(3)). seen(2).",
		":- findall(X, colour(X), [red,green,blue]), findall(X, size(X), [1,2]), findall(X, seen(X), [0,1,2,3]).",
		":- findall(X, append(X, _, _), [own,more]).")
	check(model.Load(t.Context(), "m.psm"))
	execAll(t, model, ":- findall(X, colour(X), [red]).")
	if stderr.Len() > 0 {
		t.Error(&stderr)
	}
}

func TestExecAddsToAModelAndItsNegations(t *testing.T) {
	model := withFiles(t, new(strings.Builder), "m.psm", die+`
		wins :- msw(die, X), good(X).
		good(1).
		loses :- not(wins).
		prize(small) :- roll(1).`)
	check(model.Load(t.Context(), "m.psm"))
	wantProb(t, model, "loses", 0.5)
	execAll(t, model, "good(2).", "prize(small) :- roll(3).", ":- set_sw(die, [0.4,0.35,0.25]).")
	wantProb(t, model, "loses", 0.25)
	wantProb(t, model, "prize(small)", 0.65)
	execAll(t, model, "values(coin, [h,t], [0.9,0.1]).", "values(spare, [a,b]). prize(large) :- roll(2), msw(coin, t).")
	wantProb(t, model, "prize(_)", 0.65+0.035)
	execAll(t, model, "either(1) :- not(roll(1)).", "either(2) :- not(roll(2)).")
	wantProb(t, model, "either(1)", 0.6)
	wantProb(t, model, "either(2)", 0.65)
}

// Under prismn, (If -> Then) holds where If does not.
func TestExecKeepsTheReadingOfAPredicate(t *testing.T) {
	model := withFiles(t, new(strings.Builder), "m.psm", die+"fits(a) :- roll(X), (X = 1 -> fail).")
	check(model.Load(t.Context(), "prismn:m.psm"))
	execAll(t, model, "fits(b) :- roll(3).")
	wantProb(t, model, "fits(a)", 0.5)
	wantProb(t, model, "fits(b)", 0.2)
}

func TestARefusedTextAddsNothing(t *testing.T) {
	model := withFiles(t, new(strings.Builder), "s.slp", "0.25: side(h). 0.75: side(t).")
	execAll(t, model, die, "low :- roll(1). high :- not(low).")
	for _, text := range []string{`bad :- \+ roll(1).`, "atom(x).", ")."} {
		if model.Exec(t.Context(), "low :- roll(2). fresh. "+text) == nil {
			t.Errorf("%s was taken", text)
		}
		wantProb(t, model, "low", 0.5)
		wantProb(t, model, "high", 0.5)
		execAll(t, model, `:- \+ current_predicate(fresh/0).`)
	}
	check(model.Load(t.Context(), "s.slp"))
	if model.Exec(t.Context(), "side(edge).") == nil {
		t.Error("a labelled predicate took a clause without a label")
	}
	wantProb(t, model, "side(_)", 1)
}

func TestLoadForgetsTheModelAndKeepsTheHostsPart(t *testing.T) {
	model := withFiles(t, new(strings.Builder), "a.psm", die+":- set_prism_flag(restart, 7). old :- roll(1).",
		"b.psm", "values(die, [1,2]). roll(X) :- msw(die, X), allowed(X).")
	check(model.Define("allowed", 1, func(args []refract.Term) ([]refract.Term, error) { return args, nil }))
	execAll(t, model, ":- set_prism_flag(max_iterate, 3). twice :- roll(1), roll(1).")
	check(model.Load(t.Context(), "a.psm"))
	execAll(t, model, ":- get_prism_flag(max_iterate, 3).")
	wantProb(t, model, "twice", 0.25)
	check(model.Load(t.Context(), "b.psm"))
	execAll(t, model, ":- get_prism_flag(restart, 1).")
	wantProb(t, model, "twice", 0.25)
	if _, err := model.Prob(t.Context(), "old"); err == nil {
		t.Error("the first model still answers")
	}
	execAll(t, model, "old :- roll(2), roll(2).")
	wantProb(t, model, "old", 0.25)
}

func TestLearningIgnoresTheFailureOfAnEarlierModel(t *testing.T) {
	model := withFiles(t, new(strings.Builder), "a.psm", die+"failure :- roll(3).", "b.psm", die)
	check(model.Load(t.Context(), "a.psm"))
	check(model.Load(t.Context(), "b.psm"))
	roll := func(side int64) refract.Term { return refract.Compound("roll", refract.Int(side)) }
	if _, err := model.Learn(t.Context(), []refract.Term{roll(1), roll(3), roll(3), roll(3)}); err != nil {
		t.Fatal(err)
	}
	wantProb(t, model, "roll(3)", 0.75)
}

func TestLoadAndExecWarnEachTime(t *testing.T) {
	var stderr strings.Builder
	model := withFiles(t, &stderr, "m.psm", die+"first(X) :- roll(X), !.")
	const times = 7
	for range times {
		check(model.Load(t.Context(), "m.psm"))
		execAll(t, model, "\nany(Side) :- roll(_).")
	}
	for _, warning := range []string{"m.psm:2:1: the cut after roll(A)", ">:2:1: the variable Side"} {
		if strings.Count(stderr.String(), warning) != times {
			t.Errorf("want %q %d times in\n%s", warning, times, &stderr)
		}
	}
}

func TestAHostMayDefineANameOfTheLibrary(t *testing.T) {
	model := withFiles(t, new(strings.Builder))
	check(model.Define("display", 1, func([]refract.Term) ([]refract.Term, error) {
		return []refract.Term{refract.Atom("host")}, nil
	}))
	execAll(t, model, ":- display(X), X == host.")
}

func TestTheRarerBuiltInsAreConfinedToo(t *testing.T) {
	t.Chdir(t.TempDir())
	check(os.Mkdir("folder", 0o700))
	model := withFiles(t, new(strings.Builder))
	for _, goal := range []string{
		"expand_environment('$PATH', _)", "expand_environment('%PATH%', _)", "get_environment('PATH', _)",
		"delete_directory(folder)", "change_directory(folder)", "pwd", "ls", "dir", `writeFile(made, "a")`,
		"get_main_args([_|_])", "file_property(folder, permission(_))", "time_out(system(true), 1000, _)",
		"compile_clauses([(:- pwd)])",
	} {
		if model.Exec(t.Context(), ":- "+goal+".") == nil {
			t.Errorf("%s succeeded", goal)
		}
	}
	if _, err := os.Stat("made"); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a file was made: %v", err)
	}
}

func TestTimeOutLeavesTheHostsInterruptAlone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	model := withFiles(t, new(strings.Builder))
	check(model.Define("cancel", 0, func([]refract.Term) ([]refract.Term, error) {
		cancel()
		return []refract.Term{}, nil
	}))
	err := model.Exec(ctx, "spin :- spin. :- cancel, repeat, time_out(spin, 0, _), fail.")
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
