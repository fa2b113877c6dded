package source

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
)

// drafts holds the temporary files that are being written, each beside the file that it is to replace. They are the
// process's, since it must remove them all when it ends early.
var drafts = struct {
	sync.Mutex
	open map[*os.File]bool
}{open: map[*os.File]bool{}}

// draftStem shortens a name, so that a draft's ending still fits in the 255 bytes that file systems allow.
func draftStem(path string) string {
	const longest = 230
	name := filepath.Base(path)
	if len(name) > longest {
		name = strings.ToValidUTF8(name[:longest], "")
	}
	return name + ".refract-"
}

func createDraft(t Target) (*os.File, error) {
	// A private file's new contents are private from the start.
	mode := fs.FileMode(0o666)
	if t.Old != nil {
		mode = t.Old.Mode().Perm() | 0o200
	}
	name := filepath.Join(filepath.Dir(t.Path), fmt.Sprintf("%s%08x.tmp", draftStem(t.Path), rand.Uint32()))
	drafts.Lock()
	defer drafts.Unlock()
	draft, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, fmt.Errorf("its folder takes no new file: %w", withoutPath(err))
	}
	drafts.open[draft] = true
	return draft, nil
}

func removeDraft(draft *os.File) error {
	drafts.Lock()
	defer drafts.Unlock()
	delete(drafts.open, draft)
	if err := os.Remove(draft.Name()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Replacing reports whether a file is being replaced.
func Replacing() bool {
	drafts.Lock()
	defer drafts.Unlock()
	return len(drafts.open) > 0
}

// DiscardDrafts removes the temporary files of a process that is about to end. From then on, whoever would replace a
// file waits for that end.
var DiscardDrafts = sync.OnceFunc(func() {
	drafts.Lock()
	for draft := range drafts.open {
		closeToRemove(draft)
		// Nothing more can be done for a draft that stays.
		_ = os.Remove(draft.Name())
	}
})

// RemoveDrafts deletes what processes left that were killed while they replaced a file.
func RemoveDrafts(path string) {
	t, err := findTarget(path)
	if err != nil {
		return
	}
	folder := filepath.Dir(t.Path)
	ending := regexp.MustCompile(`^[0-9a-f]{8}\.tmp$`)
	// Drafts that stay do no harm.
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if rest, isOwn := strings.CutPrefix(entry.Name(), draftStem(t.Path)); isOwn && ending.MatchString(rest) {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}
