package bprolog

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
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
	onFiles("delete_directory", 1, func(paths []string) error { return removeFolder(paths[0]) })
	onFiles("make_directory", 1, func(paths []string) error { return os.Mkdir(paths[0], 0o777) })
	onFiles("rename_file", 2, func(paths []string) error { return os.Rename(paths[0], paths[1]) })
	onFiles("copy_file", 2, func(paths []string) error {
		contents, err := d.system.Files.ReadBytes(paths[0])
		if err != nil {
			return err
		}
		return d.system.Files.WriteBytes(paths[1], contents)
	})
	for name, part := range map[string]func(string) string{"file_base_name": filepath.Base,
		"file_directory_name": filepath.Dir} {
		p.Define(name, 2, func(m *machine, a []Word) bool {
			return m.Unify(a[1], term.Atom(part(iso.AnyText(m, a[0]))))
		})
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
	p.Define("expand_environment", 2, d.expandEnvironment)
	p.Define("get_main_args", 1, func(m *machine, a []Word) bool {
		var arguments []Word
		for _, argument := range d.Arguments {
			arguments = append(arguments, term.Atom(argument))
		}
		return m.Unify(a[0], m.NewList(arguments...))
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
		start, milliseconds := time.Now(), m.FloatArg(a[0])
		for ; float64(time.Since(start).Milliseconds()) < milliseconds; time.Sleep(nap) {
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
	properties := []Word{m.NewTerm("type", term.Atom(kind)), m.NewTerm("size", m.NewInt(int(info.Size()))),
		m.NewTerm("modification_time", m.NewInt(int(info.ModTime().Unix())))}
	// As in B-Prolog, the permissions are the owner's.
	for i, action := range []string{"read", "write", "execute"} {
		if info.Mode()&(0o400>>i) != 0 {
			properties = append(properties, m.NewTerm("permission", term.Atom(action)))
		}
	}
	return m.Unify(a[1], m.NewList(properties...))
}

// expandEnvironment is expand_environment(+Path, -Expanded). As in B-Prolog, only a $NAME or %NAME% that starts the
// path is replaced, and only if the variable is set.
func (d *Dialect) expandEnvironment(m *machine, a []Word) bool {
	path := m.AtomArg(a[0])
	var name, rest string
	if inner, marked := strings.CutPrefix(path, "$"); marked {
		end := strings.IndexAny(inner+"/", `/\`)
		name, rest = inner[:end], inner[end:]
	} else if inner, marked := strings.CutPrefix(path, "%"); marked && strings.Contains(inner, "%") {
		name, rest, _ = strings.Cut(inner, "%")
	}
	if name == "" {
		return m.Unify(a[1], a[0])
	}
	if d.system.Files.Only != nil {
		iso.FileError(m, a[0], source.ErrConfined)
	}
	if value, set := os.LookupEnv(name); set {
		path = value + rest
	}
	return m.Unify(a[1], term.Atom(path))
}

func removeFolder(path string) error {
	if info, err := os.Lstat(path); err == nil && !info.IsDir() {
		return &fs.PathError{Op: "remove", Path: path, Err: syscall.ENOTDIR}
	}
	return os.Remove(path)
}

// runCommand gives a command, as it is, to the system's shell.
func (d *Dialect) runCommand(m *machine, a []Word) bool {
	command, kill := shell(iso.AnyText(m, a[0]))
	err := errors.Join(d.system.Flush(), d.runUntilInterrupted(command, kill))
	if d.program.Interrupted() {
		engine.Raise(engine.ErrInterrupted)
	}
	var exit *exec.ExitError
	if err != nil && !errors.As(err, &exit) {
		m.Explain(m.NewTerm("system_error", term.Atom(err.Error())), err.Error())
	}
	return m.Unify(a[1], term.Int(command.ProcessState.ExitCode()))
}

// runUntilInterrupted copies all of a command's output. At an interrupt it kills the command and stops reading, since
// the command's children may keep the pipe open.
func (d *Dialect) runUntilInterrupted(command *exec.Cmd, kill func() error) error {
	command.Stderr = os.Stderr
	output, err := command.StdoutPipe()
	if err != nil {
		return err
	}
	if err := command.Start(); err != nil {
		return err
	}
	var ended atomic.Bool
	defer ended.Store(true)
	go func() {
		for ; !ended.Load(); time.Sleep(nap) {
			if d.program.Interrupted() {
				// Both fail, harmlessly, if the command has just ended.
				_, _ = kill(), output.Close()
				return
			}
		}
	}()
	_, lost := io.Copy(d.system.Stdout(), output)
	// A command whose output cannot be written must not wait for a reader.
	_ = output.Close()
	return cmp.Or(lost, command.Wait())
}
