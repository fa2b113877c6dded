package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestDocs runs the commands that each page shows on a line of their own, in order, beside a copy of the examples.
func TestDocs(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	scripts, command := t.TempDir(), regexp.MustCompile(`(?m)^    (?:go run \./cmd/)?(refract .*)$`)
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		var script strings.Builder
		for _, found := range command.FindAllStringSubmatch(string(text), -1) {
			script.WriteString("exec " + found[1] + "\nstdout .\n")
		}
		if script.Len() > 0 {
			if err := os.WriteFile(filepath.Join(scripts, filepath.Base(page)+".txtar"), []byte(script.String()), 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	testscript.Run(t, scriptsIn(t, scripts))
}
