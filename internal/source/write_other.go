//go:build !unix

package source

import (
	"io/fs"
	"os"
)

// Windows has no names for descriptors, and a new file takes its owner from its folder.

func descriptorNamed(string, string) int      { return -1 }
func statDescriptor(int) (fs.FileInfo, error) { return nil, errNotWritable }
func duplicate(int) (*os.File, error)         { return nil, errNotWritable }
func keepOwner(*os.File, fs.FileInfo)         {}

func mayWrite(path string) error {
	if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o200 == 0 {
		return fs.ErrPermission
	}
	return nil
}

// closeToRemove is needed since Windows removes no open file.
func closeToRemove(draft *os.File) { _ = draft.Close() }
