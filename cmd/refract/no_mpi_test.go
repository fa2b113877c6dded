//go:build !mpi

package main

import (
	"strings"
	"testing"
)

func TestDefaultBuildSaysHowToGetMPI(t *testing.T) {
	if p := launch(t, "refract", "learn", "model", "data", "--mpi"); p.Wait() == nil || !strings.Contains(p.stderr.String(), "-tags mpi") {
		t.Errorf("%v: %s", p.ProcessState, &p.stderr)
	}
}
