package library

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
)

// A checkpoint file is this line, the SHA-256 of the rest, and a gob of the type stored.
const checkpointStart, checkpointVersion = "refract checkpoint ", "1\n"

// Checkpoint is a file that learning resumes from, and saves to.
type Checkpoint struct {
	Path  string
	Every time.Duration
	// Data identifies the data. SeedGiven says that a run with another seed is another run.
	Data      string
	SeedGiven bool

	stored stored
	saved  time.Time
	fault  error
}

type stored struct {
	Model, Data, Options string
	State                gem.State
}

// readCheckpoint returns nil if there is no file yet.
func readCheckpoint(path string) (*stored, error) {
	contents, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	rest, isOurs := bytes.CutPrefix(contents, []byte(checkpointStart))
	rest, isKnown := bytes.CutPrefix(rest, []byte(checkpointVersion))
	switch s := new(stored); {
	case !isOurs:
		return nil, errors.New("it is no checkpoint")
	case !isKnown:
		return nil, errors.New("it is from a later release, or damaged")
	case len(rest) < sha256.Size || sha256.Sum256(rest[sha256.Size:]) != [sha256.Size]byte(rest):
		return nil, errors.New("it is damaged: its checksum is wrong")
	default:
		return s, gob.NewDecoder(bytes.NewReader(rest[sha256.Size:])).Decode(s)
	}
}

func (c *Checkpoint) save() {
	var body bytes.Buffer
	if c.fault = gob.NewEncoder(&body).Encode(c.stored); c.fault == nil {
		sum := sha256.Sum256(body.Bytes())
		c.fault = source.WriteBytes(c.Path, bytes.Join([][]byte{[]byte(checkpointStart + checkpointVersion), sum[:], body.Bytes()}, nil))
	}
	c.saved = time.Now()
}

// fingerprint identifies the model by the texts that its clauses come from, and by its switches. Parameters that
// learning does not start from are left out, since they may be random.
func (t *training) fingerprint(o *gem.Options) string {
	hash, read := sha256.New(), map[string]bool{"": true}
	var texts []string
	for _, pred := range t.program.Preds() {
		for _, clause := range pred.Clauses() {
			if file := clause.Pos.File; pred.Kind == engine.User && !read[file] {
				// A file that has gone counts as empty.
				text, _ := t.System.Files.Read(file)
				read[file], texts = true, append(texts, string(text))
			}
		}
	}
	slices.Sort(texts)
	_, _ = fmt.Fprintf(hash, "%q", texts)
	for i, sw := range t.switches {
		if _, _ = fmt.Fprintln(hash, t.Text(sw.Name), t.Text(t.m.NewList(sw.Outcomes...))); sw.Fixed || o.Init == gem.InitNone {
			_, _ = fmt.Fprintln(hash, t.Switches[i].Of(t.Theta))
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// attach makes learning go on from the file if there is one, and save to it on the first rank.
func (c *Checkpoint) attach(t *training, o *gem.Options) {
	c.stored = stored{Model: t.fingerprint(o), Data: c.Data, Options: fmt.Sprint(o.Variational, o.Viterbi, o.Annealing, o.Cooling, o.Accelerated,
		o.Init, o.StdRatio, o.Epsilon, o.MaxIterations, o.Restarts, t.failure, sha256.Sum256(fmt.Append(nil, t.Delta)))}
	old, err := readCheckpoint(c.Path)
	switch {
	case old == nil || err != nil:
	case old.Data != c.stored.Data:
		err = errors.New("it is from other data")
	case old.Model != c.stored.Model:
		err = errors.New("it is from another model")
	case old.Options != c.stored.Options || c.SeedGiven && old.State.Seed != o.Seed:
		err = errors.New("it is from a run with other options")
	default:
		o.Resume = &old.State
		t.report(fmt.Sprintf("resuming from %s: run %d, update %d", c.Path, old.State.Run.Restart+1, old.State.Run.Result.Iterations))
	}
	if err != nil {
		msw.RuntimeError(t.m, "invalid_checkpoint", fmt.Sprintf("cannot resume from %s: %v; it is left as it is", c.Path, err))
	}
	if t.ranks.Rank() > 0 {
		return
	}
	stop := o.Stop
	o.Stop = func() bool { return c.fault != nil || stop() }
	o.Note = func(state gem.State) {
		if c.stored.State = state; c.fault == nil && time.Since(c.saved) >= c.Every {
			c.save()
		}
	}
}

// finish saves the last state, so that the same command goes on from it, or repeats only its last pass.
func (c *Checkpoint) finish(t *training) {
	if c == nil || t.ranks.Rank() > 0 {
		return
	}
	if c.fault == nil {
		c.save()
	}
	if c.fault != nil {
		msw.RuntimeError(t.m, "checkpoint_not_saved", c.fault.Error()+"; the last checkpoint, if any, is left as it was")
	}
}
