package main

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"refract": main, "faulty": faultyMain})
}

func TestScripts(t *testing.T) { testscript.Run(t, scriptsIn(t, "testdata/script")) }

func scriptsIn(t *testing.T, folder string) testscript.Params {
	examples, err := filepath.Abs("../../examples")
	if err != nil {
		t.Fatal(err)
	}
	return testscript.Params{
		Dir: folder,
		Setup: func(env *testscript.Env) error {
			return os.CopyFS(filepath.Join(env.WorkDir, "examples"), os.DirFS(examples))
		},
		Cmds:            map[string]func(*testscript.TestScript, bool, []string){"near": near},
		ContinueOnError: true,
	}
}

// near PREFIX VALUE checks the number that follows a regular expression on stdout, to six digits.
func near(ts *testscript.TestScript, _ bool, args []string) {
	found := regexp.MustCompile(args[0] + ` *(-?[0-9.]+(e[-+][0-9]+)?)`).FindStringSubmatch(ts.ReadFile("stdout"))
	if found == nil {
		ts.Fatalf("no number follows %s", args[0])
	}
	got, err := strconv.ParseFloat(found[1], 64)
	ts.Check(err)
	want, err := strconv.ParseFloat(args[1], 64)
	ts.Check(err)
	if math.Abs(got-want) > 1e-6*math.Abs(want) {
		ts.Fatalf("%v follows %s, want %v", got, args[0], want)
	}
}
