//go:build unix

package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// savedCoin is what three heads and one tail give.
const savedCoin = "switch(coin,unfixed,[h,t],[7.500000000000000e-01,2.500000000000000e-01]).\n"

// workplace makes a folder with a model of a coin, whose parts are in several files, and inputs for every command.
func workplace(t *testing.T) string {
	t.Helper()
	folder := t.TempDir()
	for name, text := range map[string]string{
		"coin.psm":     ":- include(included).\n:- consult(consulted).\ntoss(X) :- msw(coin, X).\n",
		"included.pl":  "values(coin, [h, t]).\n",
		"consulted.pl": "helper.\n",
		"coin.dat":     "count(toss(h), 3).\ntoss(t).\n",
		"test.dat":     "toss(h).\n",
		"coin.sw":      savedCoin,
		"restores.psm": "values(coin, [h, t]).\ntoss(X) :- msw(coin, X).\n:- catch(restore_sw('coin.sw'), _, true).\n",
		"reads.psm":    "values(coin, [h, t]).\ntoss(X) :- msw(coin, X).\n:- see('test.dat'), read(_), seen.\n",
		"coin.slp":     "0.5 : side(h).\n0.5 : side(t).\n",
		"sides.dat":    "side(h).\nside(t).\n",
		"coin.blog":    "random Boolean H ~ BooleanDistrib(0.5);\nquery H;\n",
		"matrix.blog":  "fixed RealMatrix M = loadRealMatrix(\"cells\");\nquery M;\n",
		"cells":        "1 2\n",
		"copy.gdl":     "B(x) :- A(x).\n",
		"facts.csv":    "x\n1\n",
		"log":          "before\n",
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	mustRunIn(t, folder, "mkdir sub; ln -s coin.dat soft; ln coin.dat hard; ln -s .. sub/up; ln -s new dangling")
	return folder
}

// runIn runs a line of the shell.
func runIn(t *testing.T, folder, line string) *process {
	t.Helper()
	p := launch(t, "sh", "-c", `cd "$0"; `+line, folder)
	_ = p.Wait()
	return p
}

func mustRunIn(t *testing.T, folder, line string) *process {
	t.Helper()
	return succeed(t, "sh", "-ec", `cd "$0"; `+line, folder)
}

// snapshot gives the contents of each file in a folder.
func snapshot(t *testing.T, folder string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files[path] = string(contents(path))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestHarmfulOutputsAreRefusedBeforeWork(t *testing.T) {
	const learn = "learn coin.psm coin.dat "
	cases := map[string]string{
		"learn coin coin.dat --out coin.psm":                              "the input coin.psm",
		"learn prismn:coin.psm coin.dat --report coin.psm":                "the input coin.psm",
		"learn coin.psm - --out coin.dat < coin.dat":                      "standard input",
		"learn coin.psm /dev/stdin --out hard < coin.dat":                 "would write over",
		"learn restores.psm coin.dat --lenient --report coin.sw":          "the input coin.sw",
		"learn reads.psm coin.dat --out test.dat":                         "test.dat",
		learn + "--test test.dat --out test.dat":                          "the input test.dat",
		learn + "--out /dev/stdout >> coin.dat":                           "the input coin.dat",
		learn + "--out log >> log":                                        "standard output",
		learn + "--out new --report sub/../new":                           "the same file",
		learn + "--out dangling --checkpoint new":                         "the same file",
		learn + "--out log --cpuprofile sub/up/log":                       "the same file",
		learn + "--out /dev/fd/5 --report log 5>> log":                    "the same file",
		learn + "--checkpoint /dev/null":                                  "regular file",
		learn + "--out /dev/fd/5 5< log":                                  "not open for writing",
		"prob coin.psm 'toss(h)' --params coin.sw --cpuprofile coin.sw":   "the input coin.sw",
		"graph coin 'toss(h)' --cpuprofile included.pl":                   "the input included.pl",
		"run coin -g true --cpuprofile consulted.pl":                      "consulted.pl",
		"coin --cpuprofile coin.psm":                                      "the input coin.psm",
		"check coin --cpuprofile coin.psm":                                "the input coin.psm",
		"foc coin --cpuprofile included.pl":                               "the input included.pl",
		"slp learn coin.slp sides.dat --cpuprofile sides.dat":             "the input sides.dat",
		"blog coin.blog --cpuprofile coin.blog":                           "the input coin.blog",
		"blog coin.blog --prism coin --cpuprofile coin.psm":               "the input coin.psm",
		"blog matrix.blog --cpuprofile cells":                             "the input cells",
		"datalog copy.gdl --exact --output copy.gdl":                      "the input copy.gdl",
		"datalog copy.gdl --exact --facts A=facts.csv --output facts.csv": "the input facts.csv",
		// The command fails before it has opened the model.
		"learn coin coin.dat --method none --cpuprofile coin.psm": "--method",
	}
	for _, option := range []string{"--out ", "--report ", "--checkpoint ", "--cpuprofile "} {
		for _, name := range []string{"coin.psm", "./coin.dat", `"$PWD/coin.dat"`, "soft", "hard", "sub/up/coin.dat",
			"included.pl", "consulted.pl"} {
			cases[learn+option+name] = "would write over the input"
		}
		for name, cause := range map[string]string{"none/new": "there is no folder", "sub": "it is a folder",
			"new/": "there is no folder", "log/new": "not a directory", "/dev/fd/77": "not open for writing"} {
			cases[learn+option+name] = cause
		}
	}
	folder := workplace(t)
	before := snapshot(t, folder)
	for line, cause := range cases {
		p := runIn(t, folder, "refract "+line)
		if p.ProcessState.ExitCode() != 1 || p.stdout.Len() > 0 || !strings.Contains(p.stderr.String(), cause) {
			t.Errorf("%s: %v, want %q:\n%s%s", line, p.ProcessState, cause, &p.stderr, &p.stdout)
		}
		if diff := cmp.Diff(before, snapshot(t, folder)); diff != "" {
			t.Fatalf("%s changes files:\n%s", line, diff)
		}
	}
}

func TestOutMayReplaceTheParametersThatTheModelRestores(t *testing.T) {
	folder := workplace(t)
	mustRunIn(t, folder, "refract learn restores.psm test.dat --out coin.sw")
	const onlyHeads = "switch(coin,unfixed,[h,t],[1.000000000000000e+00,0.000000000000000e+00]).\n"
	if saved := string(contents(filepath.Join(folder, "coin.sw"))); saved != onlyHeads {
		t.Errorf("the file has %q", saved)
	}
}

func TestOutputsWithoutPermissionAreRefused(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root may write anywhere")
	}
	folder := workplace(t)
	mustRunIn(t, folder, "chmod a-w log sub")
	defer mustRunIn(t, folder, "chmod u+w sub")
	for _, name := range []string{"log", "sub/new"} {
		p := runIn(t, folder, "refract learn coin.psm coin.dat --out "+name)
		if p.ProcessState.ExitCode() != 1 || p.stdout.Len() > 0 ||
			!strings.Contains(p.stderr.String(), "permission denied") {
			t.Errorf("%s: %v:\n%s%s", name, p.ProcessState, &p.stderr, &p.stdout)
		}
	}
}

func TestEveryOptionThatNamesAFileIsChecked(t *testing.T) {
	known := strings.Join(outputOptions, " ") + " " + strings.Join(inputOptions, " ")
	eachOption(rootCommand(newHost()), func(command, option, usage string) {
		if strings.Contains(usage, "FILE`") && !strings.Contains(" "+known+" ", " "+option+" ") {
			t.Errorf("--%s of %s is neither among the inputs nor among the outputs", option, command)
		}
	})
}

func TestDescriptorsAreWrittenInOrder(t *testing.T) {
	const learn = "refract learn coin.psm coin.dat --json "
	const run = "refract run coin.psm -g 'set_sw(coin, [0.75, 0.25]), writeln(first), %s, writeln(last)' "
	folder := workplace(t)
	result := mustRunIn(t, folder, learn).stdout.String()
	saved := "first\n" + savedCoin + "last\n"
	for line, want := range map[string]string{
		learn + "--out /dev/stdout >> log":                                              savedCoin + result,
		learn + "--out /dev/stderr >> log 2>&1":                                         savedCoin + result,
		learn + "--out /dev/fd/7 7>> log":                                               savedCoin,
		learn + "--out /dev/stdout | cat >> log":                                        savedCoin + result,
		learn + "--out /dev/null --report /dev/null >> log":                             result,
		"ln -sf /dev/stdout link; " + learn + "--out link >> log":                       savedCoin + result,
		"{ echo before; " + learn + "--out /dev/stdout; echo end; } > log":              savedCoin + result + "end\n",
		"mkfifo pipe; cat pipe >> log & " + learn + "--out pipe; wait":                  savedCoin,
		fmt.Sprintf(run, "save_sw('\\''/dev/stdout'\\'')") + ">> log":                   saved,
		fmt.Sprintf(run, "save_sw('\\''/dev/fd/2'\\'')") + ">> log 2>&1":                saved,
		fmt.Sprintf(run, "tell('\\''/dev/stdout'\\''), writeln(told), told") + ">> log": "first\ntold\nlast\n",
	} {
		mustRunIn(t, folder, "echo before > log; "+line)
		if got := string(contents(filepath.Join(folder, "log"))); got != "before\n"+want {
			t.Errorf("%s leaves:\n%s", line, got)
		}
	}
}

func TestReplacingKeepsLinksAndPermissions(t *testing.T) {
	folder, long := workplace(t), strings.Repeat("n", 250)
	mustRunIn(t, folder, "chmod 640 log; ln -s ../log sub/link; umask 077; for name in sub/link dangling "+long+
		"; do refract learn coin.psm coin.dat --out $name; done; test -L sub/link; test -L dangling")
	for name, mode := range map[string]fs.FileMode{"log": 0o640, "new": 0o600, long: 0o600} {
		path := filepath.Join(folder, name)
		info, err := os.Stat(path)
		if err != nil {
			t.Fatal(err)
		}
		if info.Mode() != mode || string(contents(path)) != savedCoin {
			t.Errorf("%s has the mode %v, and holds %q", name, info.Mode(), contents(path))
		}
	}
}

// eachOption visits the options of a command and of those below it.
func eachOption(command *cobra.Command, visit func(command, option, usage string)) {
	command.LocalFlags().VisitAll(func(option *pflag.Flag) { visit(command.CommandPath(), option.Name, option.Usage) })
	for _, inner := range command.Commands() {
		eachOption(inner, visit)
	}
}
