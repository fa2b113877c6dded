package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// helperModel writes a program whose clauses call several helpers each, and returns the probability of every draw.
// No subgoal is used twice in a run, so that a picture shows each draw as often as it is made.
func helperModel(r *rand.Rand) (text string, theta map[string]float64) {
	theta = map[string]float64{}
	var program strings.Builder
	var define func(name string, depth int)
	define = func(name string, depth int) {
		heads := float64(1+r.IntN(19)) / 20
		theta["msw("+name+",h)"], theta["msw("+name+",t)"] = heads, 1-heads
		fmt.Fprintf(&program, "values(%s, [h,t], [%.2f,%.2f]).\n", name, heads, 1-heads)
		var helpers []string
		for i := range r.IntN(3) * min(depth, 1) {
			helpers = append(helpers, fmt.Sprint(name, i))
		}
		for _, outcome := range []string{"h", "t"} {
			body := []string{"msw(" + name + "," + outcome + ")"}
			for _, helper := range helpers {
				body = append(body, helper+"(_)")
			}
			r.Shuffle(len(body), func(i, j int) { body[i], body[j] = body[j], body[i] })
			fmt.Fprintf(&program, "%s(%s) :- %s.\n", name, outcome, strings.Join(body, ", "))
		}
		for _, helper := range helpers {
			define(helper, depth-1)
		}
	}
	define("a", 3)
	define("b", 3)
	return program.String() + "g(X) :- a(X), b(_).\n", theta
}

func TestPrintedDrawsMultiplyToThePrintedProbability(t *testing.T) {
	const number = `(\d[\d.]*(?:e-\d+)?)`
	// Each way to print an explanation has the place of its probability.
	forms := map[string]string{
		"viterbi M g(_)":                         `\n` + number,
		"viterbi M g(_) --csv":                   `\n` + number,
		"viterbi M g(_) --json":                  `"probability":` + number,
		"graph M g(_) --viterbi":                 `\[` + number,
		"graph M g(_) --viterbi --format dot":    `\\n` + number,
		"run M -g viterbif(g(_))":                `Viterbi_P = ` + number,
		"run M -g viterbit(g(_))":                `Viterbi_P = ` + number,
		"run M -g n_viterbif(1,g(_))":            `Viterbi_P = ` + number,
		"run M -g viterbig(g(_),P,E),write(P-E)": `^` + number,
	}
	draw := regexp.MustCompile(`msw\(\w+,[ht]\)`)
	for seed := range uint64(6) {
		text, theta := helperModel(rand.New(rand.NewPCG(seed, 5)))
		model := filepath.Join(t.TempDir(), "helpers.psm")
		if err := os.WriteFile(model, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		// Every switch is drawn once whatever the others give, so the best run takes the likelier side of each.
		best := 1.0
		for name, p := range theta {
			if strings.HasSuffix(name, ",h)") {
				best *= max(p, 1-p)
			}
		}
		for form, place := range forms {
			args := strings.Fields(form)
			args[1] = model
			output, err := exec.Command("refract", args...).Output()
			found := regexp.MustCompile(place).FindSubmatch(output)
			if err != nil || found == nil {
				t.Fatalf("%s: %v\n%s", form, err, output)
			}
			printed, _ := strconv.ParseFloat(string(found[1]), 64)
			product := 1.0
			for _, own := range draw.FindAllString(string(output), -1) {
				product *= theta[own]
			}
			if math.Abs(product/printed-1) > 1e-5 || math.Abs(product/best-1) > 1e-9 {
				t.Errorf("%s: the draws give %v and the best is %v, but it prints\n%s", form, product, best, output)
			}
		}
		// Sampling draws anew for each clause and so can fail, which check reports with its status.
		output, _ := exec.Command("refract", "check", model, "g(_)").CombinedOutput()
		if !strings.Contains(string(output), "exclude each other") {
			t.Errorf("the explanations exclude each other, but check says\n%s", output)
		}
	}
}
