package bprolog

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// nap is the time between two looks at interrupts while the program waits.
const nap = 10 * time.Millisecond

// defineSystem defines the predicates for files, folders, commands and time.
func (d *Dialect) defineSystem() {
	p := d.program
	onSystem := func(name string, arity int, act engine.Builtin) {
		p.Define(name, arity, func(m *machine, a []Word) bool {
			if d.system.Files.Only != nil {
				iso.FileError(m, a[0], source.ErrConfined)
			}
			return act(m, a)
		})
	}
	onFiles := func(name string, arity int, act func(paths []string) error) {
		onSystem(name, arity, func(m *machine, a []Word) bool {
			var paths []string
			for _, path := range a {
				paths = append(paths, iso.AnyText(m, path))
			}
			if err := act(paths); err != nil {
				iso.FileError(m, a[0], err)
			}
			return true
		})
	}
	onFiles("chdir", 1, func(paths []string) error { return os.Chdir(paths[0]) })
	onFiles("delete_file", 1, func(paths []string) error { return os.Remove(paths[0]) })
	onFiles("make_directory", 1, func(paths []string) error { return os.Mkdir(paths[0], 0o777) })
	onFiles("rename_file", 2, func(paths []string) error { return os.Rename(paths[0], paths[1]) })
	onFiles("copy_file", 2, func(paths []string) error {
		contents, err := d.system.Files.ReadBytes(paths[0])
		if err != nil {
			return err
		}
		return d.system.Files.WriteBytes(paths[1], contents)
	})
	for name, part := range map[string]func(string) string{"file_base_name": filepath.Base, "file_directory_name": filepath.Dir} {
		p.Define(name, 2, func(m *machine, a []Word) bool { return m.Unify(a[1], term.Atom(part(iso.AnyText(m, a[0])))) })
	}
	p.Define("$file_properties", 2, d.fileProperties)
	onSystem("directory_files", 2, func(m *machine, a []Word) bool {
		entries, err := os.ReadDir(iso.AnyText(m, a[0]))
		if err != nil {
			iso.FileError(m, a[0], err)
		}
		names := []Word{term.Atom("."), term.Atom("..")}
		for _, entry := range entries {
			names = append(names, term.Atom(entry.Name()))
		}
		return m.Unify(a[1], m.NewList(names...))
	})
	onSystem("get_cwd", 1, func(m *machine, a []Word) bool {
		path, err := os.Getwd()
		if err != nil {
			iso.FileError(m, term.Atom("."), err)
		}
		return m.Unify(a[0], term.Atom(path))
	})
	onSystem("environ", 2, func(m *machine, a []Word) bool {
		value, set := os.LookupEnv(m.AtomArg(a[0]))
		return set && m.Unify(a[1], term.Atom(value))
	})
	onSystem("system", 2, d.runCommand)
	p.Define("$now", 1, func(m *machine, a []Word) bool {
		now := time.Now()
		var parts []Word
		for _, n := range []int{now.Year(), int(now.Month()), now.Day(), now.Hour(), now.Minute(), now.Second()} {
			parts = append(parts, term.Int(n))
		}
		return m.Unify(a[0], m.NewList(parts...))
	})
	p.Define("sleep", 1, func(m *machine, a []Word) bool {
		for start, milliseconds := time.Now(), m.FloatArg(a[0]); float64(time.Since(start).Milliseconds()) < milliseconds; time.Sleep(nap) {
			if p.Interrupted() {
				engine.Raise(engine.ErrInterrupted)
			}
		}
		return true
	})
	p.Define("abort", 0, func(*machine, []Word) bool {
		engine.Raise(engine.ErrAborted)
		return false
	})
}

func (d *Dialect) fileProperties(m *machine, a []Word) bool {
	info, err := d.system.Files.Stat(iso.AnyText(m, a[0]))
	if err != nil {
		return false
	}
	kind := "regular"
	if info.IsDir() {
		kind = "directory"
	}
	return m.Unify(a[1], m.NewList(m.NewTerm("type", term.Atom(kind)), m.NewTerm("size", m.NewInt(int(info.Size()))),
		m.NewTerm("modification_time", m.NewInt(int(info.ModTime().Unix())))))
}

// runCommand gives a command, as it is, to the system's shell. An interrupt ends the shell.
func (d *Dialect) runCommand(m *machine, a []Word) bool {
	shell, option := "sh", "-c"
	if runtime.GOOS == "windows" {
		shell, option = "cmd", "/c"
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	command := exec.CommandContext(ctx, shell, option, iso.AnyText(m, a[0]))
	command.Stdout, command.Stderr = d.system.Stdout(), os.Stderr
	go func() {
		for ctx.Err() == nil && !d.program.Interrupted() {
			time.Sleep(nap)
		}
		cancel()
	}()
	// A command may leave a process behind that keeps its output open.
	command.WaitDelay = 10 * nap
	err := errors.Join(d.system.Flush(), command.Run())
	if d.program.Interrupted() {
		engine.Raise(engine.ErrInterrupted)
	}
	var exit *exec.ExitError
	if err != nil && !errors.As(err, &exit) && !errors.Is(err, exec.ErrWaitDelay) {
		m.Explain(m.NewTerm("system_error", term.Atom(err.Error())), err.Error())
	}
	return m.Unify(a[1], term.Int(command.ProcessState.ExitCode()))
}
