package parallel

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
)

func caught(action func()) (value any) {
	defer func() { value = recover() }()
	action()
	return nil
}

func TestPanicsReachTheCaller(t *testing.T) {
	const workers, pieces = 4, 100
	thrown, crew := errors.New("thrown"), NewCrew(workers)
	each := func(n int, work func(worker, piece int)) { Each(workers, n, work) }
	for name, deal := range map[string]func(int, func(worker, piece int)){"Each": each, "Crew": crew.Each} {
		for bad := range pieces {
			var running atomic.Int64
			got := caught(func() {
				deal(pieces, func(_, piece int) {
					running.Add(1)
					defer running.Add(-1)
					if piece >= bad {
						panic(thrown)
					}
				})
			})
			if err, _ := got.(error); !errors.Is(err, thrown) || running.Load() != 0 {
				t.Fatalf("%s: piece %d gives %v, with %d still running", name, bad, got, running.Load())
			}
		}
	}
}

func TestFaultKeepsTheWorkersStack(t *testing.T) {
	// Only the first worker has a counter.
	counters := [][]int{{0}, {}}
	got := caught(func() { Run(2, func(worker int) { counters[worker][0]++ }) })
	text, _ := got.(string)
	if !strings.Contains(text, "index out of range") || !strings.Contains(text, "parallel_test.go") {
		t.Errorf("got %v", got)
	}
}
