package source

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
)

// Files is where a program finds its files. The zero value is the system's.
type Files struct {
	// Only, unless nil, is all that may be read, and then nothing may be written.
	Only fs.FS
	// Note, unless nil, lets text that is not Unicode be read as Windows-1252, and is told so.
	Note func(message string)
}

// ErrConfined is the error of what a confined program may not do.
var ErrConfined = errors.Join(fs.ErrPermission, errors.New("the host allows no access to the system"))

func inside(name string) string { return path.Clean(filepath.ToSlash(name)) }

// Read returns the bytes of a file.
func (f Files) Read(name string) ([]byte, error) {
	if f.Only != nil {
		return fs.ReadFile(f.Only, inside(name))
	}
	return os.ReadFile(name)
}

// Stat describes a file.
func (f Files) Stat(name string) (fs.FileInfo, error) {
	if f.Only != nil {
		return fs.Stat(f.Only, inside(name))
	}
	return os.Stat(name)
}

// WriteBytes replaces a file atomically.
func (f Files) WriteBytes(name string, contents []byte) error {
	if f.Only != nil {
		return ErrConfined
	}
	return WriteBytes(name, contents)
}

// ReadFile reads a text of the system's, as [Files.ReadFile] does.
func ReadFile(path string) (string, error) { return Files{}.ReadFile(path) }

// ReadProgram reads a program of the system's, as [Files.ReadProgram] does.
func ReadProgram(path string) (string, error) { return Files{}.ReadProgram(path) }
