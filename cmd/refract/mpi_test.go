//go:build mpi && linux

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// onRanks starts ranks on this machine, which talk through shared memory and loopback alone.
func onRanks(ranks int, command ...string) []string {
	return slices.Concat([]string{"mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--mca", "plm", "isolated", "--mca", "pml", "ob1",
		"--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo", "-n", strconv.Itoa(ranks)}, command, []string{"--mpi"})
}

func TestRanksMatchOneProcess(t *testing.T) {
	tasks := learningTasks(t)
	tasks["two ranks without goals"] = []string{"testdata/long/pairs.psm", goalFile(t, "few.csv", 3, func(i int, _ *rand.Rand) string {
		return []string{"x,y", "1,2", "3,1"}[i]
	}), "--goal", "kept(X,Y)", "--max-iterations", "9"}
	for name, task := range tasks {
		command := append([]string{"refract", "learn", "--json", "--seed", "5"}, task...)
		alone := succeed(t, command...)
		for _, ranks := range []int{1, 2, 4} {
			shared := succeed(t, onRanks(ranks, command...)...)
			if diff := differences(t, alone, shared, 1e-9); diff != "" || alone.stderr.String() != shared.stderr.String() {
				t.Errorf("%s on %d ranks:\n%s%s", name, ranks, diff, &shared.stderr)
			}
		}
	}
}

func TestAnErrorOnOneRankEndsAllWithOneMessage(t *testing.T) {
	model := goalFile(t, "model.psm", 1, func(int, *rand.Rand) string {
		return `values(c, [h, t]). :- fix_sw(c, [1, 0]). p(N) :- integer(N), msw(c, h). p(never) :- msw(c, t). p(throws) :- throw(up). p(halts) :- halt.`
	})
	for last, cause := range map[string]string{"p(other).": "cannot be explained", "p(never).": "cannot happen", "p(throws).": "up", "p(halts).": "halt", "q.": "q/0", "p(": "syntax error"} {
		data := goalFile(t, "data", 4, func(i int, _ *rand.Rand) string { return []string{"p(1).", "p(2).", "p(3).", last}[i] })
		p := launch(t, onRanks(4, "refract", "learn", model, data)...)
		if _ = p.Wait(); p.ProcessState.ExitCode() != 1 || p.stdout.Len() > 0 || strings.Count(p.stderr.String(), "refract: ") != 1 || !strings.Contains(p.stderr.String(), cause) {
			t.Errorf("%s gives %v:\n%s%s", last, p.ProcessState, &p.stdout, &p.stderr)
		}
	}
}

func TestOneRankReportsAWrongOption(t *testing.T) {
	if p := launch(t, onRanks(3, "refract", "learn", "--unknown")...); p.Wait() == nil || strings.Count(p.stderr.String(), "refract: ") != 1 {
		t.Errorf("%v:\n%s", p.ProcessState, &p.stderr)
	}
}

func TestRanksThatReadOtherDataAreRefused(t *testing.T) {
	tasks := learningTasks(t)
	p := launch(t, slices.Concat(onRanks(1, "refract", "learn", tasks["map"][0], tasks["map"][1]), []string{":", "-n", "1", "refract", "learn", "--mpi"}, tasks["failure"][:2])...)
	if p.Wait() == nil || !strings.Contains(p.stderr.String(), "rank 1 has read another model or other data") {
		t.Errorf("%v:\n%s", p.ProcessState, &p.stderr)
	}
}

func TestJobResumesAfterALostRank(t *testing.T) {
	command := slices.Concat([]string{"refract", "learn", "--json", "--seed", "5"}, learningTasks(t)["plain"], []string{"--restarts", "300"})
	alone := succeed(t, command...)
	for lost, ranks := range []int{1, 2, 3} {
		folder := t.TempDir()
		file, saving := filepath.Join(folder, "state"), slices.Concat(command, []string{"--checkpoint", filepath.Join(folder, "state")})
		noteID := []string{"sh", "-c", `echo $$ > "$0/$OMPI_COMM_WORLD_RANK"; exec "$@"`, folder}
		p := launch(t, onRanks(4, slices.Concat(noteID, saving, []string{"--checkpoint-every", "0"})...)...)
		await(t, "a checkpoint", func() bool { return contents(file) != nil })
		first := contents(file)
		await(t, "another checkpoint", func() bool { return !bytes.Equal(first, contents(file)) })
		id, err := strconv.Atoi(strings.TrimSpace(string(contents(filepath.Join(folder, strconv.Itoa(lost))))))
		if err != nil || syscall.Kill(id, syscall.SIGKILL) != nil || p.Wait() == nil || p.ProcessState.ExitCode() < 0 {
			t.Fatalf("the job does not end when it loses rank %d: %v, %v", lost, err, p.ProcessState)
		}
		resumed := succeed(t, onRanks(ranks, saving...)...)
		if diff := differences(t, alone, resumed, 1e-9); diff != "" || strings.Count(resumed.stderr.String(), "resuming") != 1 {
			t.Errorf("on %d ranks:\n%s%s", ranks, diff, &resumed.stderr)
		}
	}
}

// BenchmarkRanks learns a mixture from a million records, in one single-threaded process and on such ranks.
func BenchmarkRanks(b *testing.B) {
	model := goalFile(b, "mixture.psm", 1, func(int, *rand.Rand) string {
		return `values(class, [a, b, c, d]). values(answer(_, _), [0, 1, 2, 3]).
			record(Answers) :- msw(class, Class), answers(Answers, 1, Class).
			answers([], _, _).
			answers([A|As], I, Class) :- msw(answer(I, Class), A), J is I + 1, answers(As, J, Class).`
	})
	data := goalFile(b, "records.csv", 1_000_000, func(_ int, r *rand.Rand) string {
		class, cells := r.IntN(4), make([]string, 16)
		for i := range cells {
			cells[i] = strconv.Itoa((class*(i%3) + r.IntN(4)*min(1, r.IntN(4))) % 4)
		}
		return strings.Join(cells, ",")
	})
	command := []string{"refract", "learn", model, data, "--goal", "record(Row)", "--no-header", "--seed", "1", "--max-iterations", "100", "--epsilon", "1e-300", "--threads", "1", "--memory-limit", "16G"}
	for _, ranks := range []int{1, 2, 4} {
		b.Run(fmt.Sprint(ranks), func(b *testing.B) {
			own := command
			if ranks > 1 {
				own = onRanks(ranks, command...)
			}
			for b.Loop() {
				// This is the peak of the largest process that has been waited for.
				b.ReportMetric(float64(succeed(b, own...).ProcessState.SysUsage().(*syscall.Rusage).Maxrss>>10), "peak-MiB")
			}
		})
	}
}

func TestAFaultOnOneRankAbortsTheJob(t *testing.T) {
	statuses := map[string]int{"panic": statusPanic, "worker": statusPanic, "goroutine": statusPanic, "error": 1}
	for fault, status := range statuses {
		for _, rank := range []string{"0", "2"} {
			p := launch(t, onRanks(3, "faulty", "summing", fault, rank)...)
			if _ = p.Wait(); p.ProcessState.ExitCode() != status || !strings.Contains(p.stderr.String(), "on purpose") {
				t.Errorf("%s on rank %s gives %v:\n%s", fault, rank, p.ProcessState, &p.stderr)
			}
		}
	}
}

// withSecondRank starts two ranks, and gives the second more options.
func withSecondRank(command []string, options ...string) []string {
	return slices.Concat(onRanks(1, command...), []string{":", "-n", "1"}, command, []string{"--mpi"}, options)
}

func TestTimeoutOfOneRankEndsTheJob(t *testing.T) {
	p := launch(t, withSecondRank([]string{"faulty", "summing", "stuck", "1"}, "--timeout", "2s")...)
	if _ = p.Wait(); p.ProcessState.ExitCode() != 1 || !strings.Contains(p.stderr.String(), "rank 1: the time limit") {
		t.Errorf("a stuck rank gives %v:\n%s", p.ProcessState, &p.stderr)
	}
	command, state := endless(t)
	p = launch(t, withSecondRank(append(command, "--out", state+".sw"), "--timeout", "3s")...)
	_ = p.Wait()
	if p.ProcessState.ExitCode() != 1 || strings.Count(p.stderr.String(), "refract: the time limit") != 1 ||
		contents(state+".sw") == nil {
		t.Errorf("a learning rank gives %v, or nothing is saved:\n%s", p.ProcessState, &p.stderr)
	}
}

func TestLackOfMemoryOnOneRankEndsTheJob(t *testing.T) {
	data := goalFile(t, "long.dat", 4000, func(_ int, r *rand.Rand) string {
		symbols := make([]string, 100)
		for i := range symbols {
			symbols[i] = string("xyz"[r.IntN(3)])
		}
		return "string([" + strings.Join(symbols, ",") + "])."
	})
	// An indexed search would fit.
	command := []string{"refract", "learn", "testdata/long/chain.psm", data, "--max-iterations", "1",
		"--set", "indexed_search=off"}
	for _, limit := range []string{"32M", "64M"} {
		p := launch(t, withSecondRank(command, "--memory-limit", limit)...)
		if _ = p.Wait(); p.ProcessState.ExitCode() != 1 || !strings.Contains(p.stderr.String(), "--memory-limit") {
			t.Errorf("%s gives %v:\n%s", limit, p.ProcessState, &p.stderr)
		}
	}
}

func TestRanksRefuseAnOutputThatIsAnInput(t *testing.T) {
	task := learningTasks(t)["map"]
	before := contents(task[1])
	p := launch(t, onRanks(2, "refract", "learn", task[0], task[1], "--out", task[1])...)
	if p.Wait() == nil || strings.Count(p.stderr.String(), "would write over") != 1 ||
		!bytes.Equal(before, contents(task[1])) {
		t.Errorf("%v:\n%s", p.ProcessState, &p.stderr)
	}
}
