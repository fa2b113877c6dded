package source

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
)

// WriteAtomic replaces a file with what write produces, or leaves it as it was.
func WriteAtomic(path string, write func(io.Writer) error) error {
	if err := writeAtomic(path, write); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

func writeAtomic(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	old, missing := os.Stat(path)
	// A device or a pipe cannot be replaced, and has no contents to lose.
	inPlace := missing == nil && !old.Mode().IsRegular()
	name, flags := fmt.Sprintf("%s.refract-%08x.tmp", path, rand.Uint32()), os.O_WRONLY|os.O_CREATE|os.O_EXCL
	if inPlace {
		name, flags = path, os.O_WRONLY
	}
	file, err := os.OpenFile(name, flags, 0o666)
	if err != nil {
		return errors.Unwrap(err)
	}
	buffer := bufio.NewWriter(file)
	err = errors.Join(write(buffer), buffer.Flush())
	if inPlace {
		return errors.Join(err, file.Close())
	}
	if missing == nil {
		err = errors.Join(err, os.Chmod(name, old.Mode().Perm()))
	}
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(name, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(name))
	}
	// The new name outlasts a power cut once its folder is synced, which not every system can do.
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
	return nil
}

// RemoveDrafts deletes what processes left that were killed while they replaced a file.
func RemoveDrafts(path string) {
	draft := regexp.MustCompile("^" + regexp.QuoteMeta(filepath.Base(path)) + `\.refract-[0-9a-f]{8}\.tmp$`)
	// Drafts that stay do no harm.
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, entry := range entries {
		if draft.MatchString(entry.Name()) {
			_ = os.Remove(filepath.Join(filepath.Dir(path), entry.Name()))
		}
	}
}

// WriteBytes is WriteAtomic for contents that are at hand.
func WriteBytes(path string, contents []byte) error {
	return WriteAtomic(path, func(w io.Writer) error {
		_, err := w.Write(contents)
		return err
	})
}
