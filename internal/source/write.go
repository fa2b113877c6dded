package source

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Target is where the writing of a path ends up, once its links are followed.
//
// A regular file is replaced atomically. Anything else is written in place: a device or a pipe has no contents to
// lose, and a name such as /dev/stdout stands for a descriptor, which is written at its own position.
type Target struct {
	// Path has no symbolic link in it.
	Path string
	// Old is nil if there is no file yet.
	Old fs.FileInfo
	// Descriptor is the one that the path stands for, or -1.
	Descriptor int
}

var (
	errNoName      = errors.New("the name is empty")
	errIsFolder    = errors.New("it is a folder")
	errNotWritable = errors.New("its descriptor is not open for writing")
)

// Replaces reports whether writing makes a new regular file.
func (t Target) Replaces() bool {
	return t.Descriptor < 0 && (t.Old == nil || t.Old.Mode().IsRegular())
}

// findTarget follows links one at a time, since the last may lead to no file yet, and one on the way to a descriptor.
func findTarget(path string) (Target, error) {
	const mostLinks = 40
	if path == "" {
		return Target{Descriptor: -1}, errNoName
	}
	for range mostLinks {
		// The folder is not cleaned first: after a link, ".." is the parent of where the link leads.
		folder, name := filepath.Split(path)
		plain, err := filepath.EvalSymlinks(cmp.Or(folder, "."))
		if errors.Is(err, fs.ErrNotExist) {
			return Target{Descriptor: -1}, missingFolder(folder)
		} else if err != nil {
			return Target{Descriptor: -1}, withoutPath(err)
		}
		t := Target{Path: filepath.Join(plain, name), Descriptor: descriptorNamed(plain, name)}
		if t.Descriptor >= 0 {
			t.Old, err = statDescriptor(t.Descriptor)
			return t, err
		}
		t.Old, err = os.Lstat(t.Path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return t, nil
		case err != nil:
			return t, withoutPath(err)
		case t.Old.IsDir():
			return t, errIsFolder
		case t.Old.Mode()&fs.ModeSymlink == 0:
			return t, withoutPath(mayWrite(t.Path))
		}
		path, err = os.Readlink(t.Path)
		if err != nil {
			return t, withoutPath(err)
		}
		if !filepath.IsAbs(path) {
			path = plain + string(filepath.Separator) + path
		}
	}
	return Target{Descriptor: -1}, errors.New("its symbolic links go round in a circle")
}

type missingFolder string

func (f missingFolder) Error() string { return "there is no folder " + string(f) }
func (missingFolder) Unwrap() error   { return fs.ErrNotExist }

// withoutPath drops a name that the user has not given, such as a draft's.
func withoutPath(err error) error {
	var named *fs.PathError
	if errors.As(err, &named) {
		return named.Err
	}
	return err
}

func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// CheckWritable returns the error that writing a path would begin with. It changes no file, and does not open a pipe,
// whose reader would take that for the end.
func CheckWritable(path string) (Target, error) {
	t, err := findTarget(path)
	if err != nil || !t.Replaces() {
		return t, cannotWrite(path, err)
	}
	// Only trying tells whether a folder takes a new file.
	draft, err := createDraft(t)
	if err == nil {
		err = errors.Join(draft.Close(), removeDraft(draft))
	}
	return t, cannotWrite(path, err)
}

// WriteAtomic replaces a file with what write produces, or leaves it as it was.
func WriteAtomic(path string, write func(io.Writer) error) error {
	t, err := findTarget(path)
	switch {
	case err != nil:
	case t.Replaces():
		err = t.replace(write)
	default:
		err = t.writeInPlace(write)
	}
	return cannotWrite(path, err)
}

// WriteBytes is WriteAtomic for contents that are at hand.
func WriteBytes(path string, contents []byte) error {
	return WriteAtomic(path, func(w io.Writer) error {
		_, err := w.Write(contents)
		return err
	})
}

// OpenStream is [os.OpenFile] for a program's own streams. A name such as /dev/stdout writes to its descriptor, since
// opening it anew would empty the file that the shell has redirected it to.
func (f Files) OpenStream(path string, flags int) (*os.File, error) {
	if f.Only != nil {
		return nil, ErrConfined
	}
	if flags&(os.O_WRONLY|os.O_RDWR) == 0 {
		if f.Reading != nil {
			f.Reading(path)
		}
		return os.Open(path)
	}
	t, err := findTarget(path)
	switch {
	case t.Descriptor < 0:
		return os.OpenFile(path, flags, 0o666)
	case err != nil:
		return nil, cannotWrite(path, err)
	case f.Writing != nil:
		f.Writing()
	}
	return duplicate(t.Descriptor)
}

func buffered(file *os.File, write func(io.Writer) error) error {
	buffer := bufio.NewWriter(file)
	err := write(buffer)
	return withoutOwnPath(cmp.Or(err, buffer.Flush()), file)
}

// withoutOwnPath leaves alone the errors of other files, which write may have been reading.
func withoutOwnPath(err error, file *os.File) error {
	var named *fs.PathError
	if errors.As(err, &named) && named.Path == file.Name() {
		return named.Err
	}
	return err
}

func (t Target) writeInPlace(write func(io.Writer) error) (err error) {
	var file *os.File
	if t.Descriptor >= 0 {
		file, err = duplicate(t.Descriptor)
	} else {
		file, err = os.OpenFile(t.Path, os.O_WRONLY, 0)
	}
	if err != nil {
		return withoutPath(err)
	}
	err = buffered(file, write)
	return errors.Join(err, file.Close())
}

func (t Target) replace(write func(io.Writer) error) error {
	draft, err := createDraft(t)
	if err != nil {
		return err
	}
	// After a rename there is nothing left to remove. This also holds if write panics.
	defer func() { _, _ = draft.Close(), removeDraft(draft) }()
	if err := buffered(draft, write); err != nil {
		return err
	}
	if t.Old != nil {
		keepOwner(draft, t.Old)
		if err := draft.Chmod(t.Old.Mode().Perm()); err != nil {
			return withoutPath(err)
		}
	}
	if err := cmp.Or(draft.Sync(), draft.Close()); err != nil {
		return withoutPath(err)
	}
	if err := os.Rename(draft.Name(), t.Path); err != nil {
		return errors.Unwrap(err)
	}
	// The new name outlasts a power cut once its folder is synced, which not every system can do.
	if folder, err := os.Open(filepath.Dir(t.Path)); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
	return nil
}
