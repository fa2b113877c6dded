//go:build unix

package main

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestKilledRunsResumeToTheUnbrokenResult(t *testing.T) {
	kills := 100
	if testing.Short() {
		kills = 14
	}
	tasks, folder, r := learningTasks(t), t.TempDir(), rand.New(rand.NewPCG(3, 4))
	file, names := filepath.Join(folder, "state"), slices.Sorted(maps.Keys(tasks))
	unbroken, lasts, midway := map[string]string{}, map[string]time.Duration{}, 0
	for killed := 0; killed < kills; {
		name := names[killed%len(names)]
		plain := slices.Concat([]string{"refract", "learn", "--json", "--seed", "5"}, tasks[name])
		saving := slices.Concat(plain, []string{"--checkpoint", file, "--checkpoint-every", "0"})
		if unbroken[name] == "" {
			unbroken[name] = succeed(t, plain...).stdout.String()
			began := time.Now()
			_ = os.Remove(file)
			succeed(t, saving...)
			lasts[name] = time.Since(began)
		}
		if err := os.Remove(file); err != nil {
			t.Fatal(err)
		}
		p, signal := launch(t, saving...), []os.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT}[r.IntN(4)]
		time.Sleep(time.Duration(r.Float64() * float64(lasts[name])))
		if _ = p.Process.Signal(signal); p.Wait() == nil {
			lasts[name] -= lasts[name] / 10
			continue
		}
		killed++
		resumed := succeed(t, append(saving, "--threads", "1")...)
		if got := resumed.stdout.String(); got != unbroken[name] {
			t.Fatalf("%s after %v:\n%s%s\nunbroken:\n%s", name, signal, &resumed.stderr, got, unbroken[name])
		}
		if left, _ := os.ReadDir(folder); len(left) != 1 {
			t.Fatalf("the folder holds %v", left)
		}
		if note := resumed.stderr.String(); strings.Contains(note, "resuming") && !strings.Contains(note, "run 1, update 0") {
			midway++
		}
	}
	if t.Logf("%d of %d runs resumed from the middle", midway, kills); midway == 0 {
		t.Fail()
	}
}

// endless returns a command that learns until it is stopped, and its checkpoint.
func endless(t *testing.T) (command []string, file string) {
	file = filepath.Join(t.TempDir(), "state")
	return slices.Concat([]string{"refract", "learn"}, learningTasks(t)["plain"], []string{"--restarts", "100000000", "--checkpoint", file}), file
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("still waiting for " + what)
		}
	}
}

// contents returns nil if there is no file.
func contents(path string) []byte {
	data, _ := os.ReadFile(path)
	return data
}

func TestSignalsSaveBetweenIntervals(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP} {
		command, file := endless(t)
		p := launch(t, append(command, "--checkpoint-every", "1h")...)
		await(t, "the first checkpoint", func() bool { return contents(file) != nil })
		first := contents(file)
		time.Sleep(300 * time.Millisecond)
		if _, _ = p.Process.Signal(signal), p.Wait(); p.ProcessState.ExitCode() != 128+int(signal) || bytes.Equal(first, contents(file)) {
			t.Errorf("%v gives %v, or saves nothing:\n%s", signal, p.ProcessState, &p.stderr)
		}
	}
}

// A limit on the size of files fails a write as a full disk does.
func TestFullDiskKeepsTheLastCheckpoint(t *testing.T) {
	file := filepath.Join(t.TempDir(), "state")
	command := slices.Concat([]string{"refract", "learn", "--checkpoint", file}, learningTasks(t)["map"])
	succeed(t, command...)
	good := contents(file)
	p := launch(t, append([]string{"sh", "-c", `trap '' XFSZ; ulimit -f 1; exec "$@"`, "sh"}, command...)...)
	if p.Wait() == nil || !strings.Contains(p.stderr.String(), "cannot write "+file) || !bytes.Equal(good, contents(file)) {
		t.Errorf("%v:\n%s", p.ProcessState, &p.stderr)
	}
	if left, _ := os.ReadDir(filepath.Dir(file)); len(left) != 1 {
		t.Errorf("the folder holds %v", left)
	}
}

func TestDamagedCheckpointsAreLeftAlone(t *testing.T) {
	file := filepath.Join(t.TempDir(), "state")
	command := slices.Concat([]string{"refract", "learn", "--checkpoint", file}, learningTasks(t)["failure"])
	succeed(t, command...)
	good := contents(file)
	flipped := bytes.Clone(good)
	flipped[len(good)-40] ^= 1
	for cause, damaged := range map[string][]byte{"checksum": flipped, "damaged": good[:len(good)/2], "no checkpoint": {},
		"later release": bytes.Replace(good, []byte(" 1\n"), []byte(" 2\n"), 1)} {
		if err := os.WriteFile(file, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		if p := launch(t, command...); p.Wait() == nil || !strings.Contains(p.stderr.String(), cause) || !bytes.Equal(damaged, contents(file)) {
			t.Errorf("%s: %v:\n%s", cause, p.ProcessState, &p.stderr)
		}
	}
}

// Each released version of the format has a sample, from the middle of a second, accelerated run.
func TestReleasedCheckpointsResume(t *testing.T) {
	command := []string{"refract", "learn", "testdata/long/chain.psm", "testdata/long/strings.dat", "--restarts", "3", "--seed", "1", "--json"}
	unbroken := succeed(t, command...)
	for _, sample := range []string{"testdata/long/version1.checkpoint"} {
		file := filepath.Join(t.TempDir(), "state")
		if err := os.WriteFile(file, contents(sample), 0o600); err != nil {
			t.Fatal(err)
		}
		resumed := succeed(t, append(command, "--checkpoint", file)...)
		// Processors may round differently.
		if diff := differences(t, unbroken, resumed, 1e-6); diff != "" || !strings.Contains(resumed.stderr.String(), ": run 2, update ") {
			t.Errorf("%s:\n%s%s", sample, diff, &resumed.stderr)
		}
	}
}
