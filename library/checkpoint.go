package library

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"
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
	// SeedGiven says that a run with another seed is another run.
	SeedGiven bool

	old    *stored
	stored stored
	saved  time.Time
	fault  error
}

// stored is kept by the names of its fields, and of theirs.
type stored struct {
	Model, Data string
	Options     []setting
	// Signature tells models apart that read files of their own.
	Signature float64
	State     gem.State
	Curves    [][]float64
}

type setting struct{ Name, Value string }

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

// identifySources knows a model by the texts that its clauses come from.
func (s *Session) identifySources() string {
	read := map[string]bool{"": true}
	var sums []string
	for _, pred := range s.program.Preds() {
		for _, clause := range pred.Clauses() {
			if file := clause.Pos.File; pred.Kind == engine.User && !read[file] {
				// A pipe, or a file that has gone, counts as empty.
				var text []byte
				if info, err := s.System.Files.Stat(file); err == nil && info.Mode().IsRegular() {
					text, _ = s.System.Files.ReadBytes(file)
				}
				read[file], sums = true, append(sums, digest(text))
			}
		}
	}
	slices.Sort(sums)
	return strings.Join(sums, " ")
}

func digest(text []byte) string { return fmt.Sprintf("%x", sha256.Sum256(text)) }

// settings lists what decides the course of learning. Parameters that it does not start from may be random.
func (t *training) settings(o *gem.Options) []setting {
	var switches, start []byte
	for i, sw := range t.switches {
		if switches = fmt.Appendln(switches, t.Text(sw.Name), t.Text(t.m.NewList(sw.Outcomes...))); sw.Fixed || o.Init == gem.InitNone {
			start = fmt.Appendln(start, i, t.Switches[i].Of(t.Theta))
		}
	}
	return []setting{{"--method", fmt.Sprint(o.Variational, o.Viterbi)}, {"annealing", fmt.Sprint(o.Annealing, o.Cooling)},
		{"--max-iterations", fmt.Sprint(o.MaxIterations)}, {"acceleration", fmt.Sprint(o.Accelerated)}, {"--epsilon", fmt.Sprint(o.Epsilon)},
		{"--restarts", fmt.Sprint(o.Restarts)}, {"the flags init and std_ratio", fmt.Sprint(o.Init, o.StdRatio)}, {"--ignore-failure", fmt.Sprint(t.failure)},
		{"the switches", digest(switches)}, {"the starting parameters", digest(start)}, {"the pseudo counts", digest(fmt.Append(nil, t.Delta))}}
}

func (c *Checkpoint) refuse(m *machine, reason string) {
	msw.RuntimeError(m, "invalid_checkpoint", fmt.Sprintf("cannot resume from %s: %s; it is left as it is", c.Path, reason))
}

// open reads the file if there is one, and checks what it can before the search.
func (c *Checkpoint) open(s *Session, m *machine, d data) {
	var err error
	c.stored = stored{Model: s.identifySources(), Data: d.Fingerprint}
	switch c.old, err = readCheckpoint(c.Path); {
	case err != nil:
		c.refuse(m, err.Error())
	case c.old == nil:
	case c.old.Model != c.stored.Model:
		c.refuse(m, "it is from another model")
	case c.old.Data != c.stored.Data:
		c.refuse(m, "it is from other data, or data that was read with other options")
	}
}

func (c *Checkpoint) checkSameRun(t *training, o *gem.Options) {
	for _, was := range c.old.Options {
		if !slices.Contains(c.stored.Options, was) {
			c.refuse(t.m, "it is from a run with other options, which differs in "+was.Name)
		}
	}
	if c.SeedGiven && c.old.State.Seed != o.Seed {
		c.refuse(t.m, "it is from a run with other options, which differs in --seed")
	}
	// Sums in another order differ by rounding.
	if was, now := c.old.Signature, c.stored.Signature; math.Abs(was-now) > 1e-9*max(1, min(math.Abs(was), math.Abs(now))) {
		c.refuse(t.m, "it is from another model, which gave the data other explanations")
	}
}

// attach makes learning go on from the file if there is one, and save to it on the first rank.
func (c *Checkpoint) attach(l *trained, o *gem.Options) {
	t := l.training
	c.stored.Options, c.stored.Signature = t.settings(o), l.learner.Signature()
	seen := ""
	t.together(t.m, t.ranks, func() {
		if c.old != nil {
			c.checkSameRun(t, o)
			o.Resume, l.curves = &c.old.State, c.old.Curves
			seen = fmt.Sprintf("run %d, update %d", o.Resume.Run.Restart+1, o.Resume.Run.Result.Iterations)
		}
	})
	if len(slices.Compact(t.ranks.Gather(seen))) > 1 {
		c.refuse(t.m, "the ranks do not all see the same file, so it must be on a disk that they share")
	} else if seen != "" {
		t.report("resuming from " + c.Path + ": " + seen)
	}
	if t.ranks.Rank() > 0 {
		return
	}
	source.RemoveDrafts(c.Path)
	stop := o.Stop
	o.Stop = func() bool { return c.fault != nil || stop() }
	o.Note = func(state gem.State) {
		if c.stored.State, c.stored.Curves = state, slices.Clone(l.curves); c.fault == nil && time.Since(c.saved) >= c.Every {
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
