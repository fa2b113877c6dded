package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/refract-plp/refract/library"
)

func TestCompletionAndChecksOnTheExamples(t *testing.T) {
	open := func() *library.Session {
		s, err := library.New(library.Options{Stdin: strings.NewReader(""), Stdout: &strings.Builder{}, Stderr: &strings.Builder{}})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = s.Close() })
		return s
	}
	for _, name := range exampleNames() {
		if strings.HasSuffix(name, ".psm") || strings.HasSuffix(name, ".slp") {
			if found, err := open().Check("../../examples/"+name, ""); err != nil || found != nil {
				t.Errorf("%s: %v %v", name, found, err)
			}
		}
	}
	s := open()
	if err := s.Load("../../examples/hmm.psm"); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]string{"X = 1, ping": "pings", "show_sw(nex": "next(clear)", "prism('../../examples/hm": "../../examples/hmm.psm'"} {
		if head, found, _ := complete(line, len(line), s.Names); !slices.Contains(found, want) || !strings.HasPrefix(head+want, line) {
			t.Errorf("%s: got %q and %v", line, head, found)
		}
	}
	if _, found, _ := complete("set_sw(s", 8, s.Names); !slices.Equal(found, []string{"start"}) {
		t.Errorf("the switches that start with s are %v", found)
	}
}
