// Package progress shows on a terminal how far a long stage of work has come, and how long the rest may take.
// Work that ends quickly shows nothing.
//
// This package is not part of Refract's offered API.
package progress

import (
	"fmt"
	"io"
	"math"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	quietAtFirst = 300 * time.Millisecond
	redrawAfter  = 100 * time.Millisecond
)

// Display is one line of progress. Errors in drawing it are ignored, as no result depends on it.
type Display struct {
	Terminal io.Writer

	// The lock lets any goroutine close the display.
	lock   sync.Mutex
	closed bool
	stage  string
	due    time.Time
	bar    *progressbar.ProgressBar
	pace   pace
}

// pace is how fast a stage has gone since its first report.
type pace struct {
	began time.Time
	// steps counts those since then. last is the latest number reported, which may start again, as a new run does.
	steps, last int
}

func (p *pace) note(done int) {
	p.steps += done
	if done >= p.last {
		p.steps -= p.last
	}
	p.last = done
}

// timeFor says how long some more steps will take, or is "" if that is not known yet.
func (p *pace) timeFor(steps int, now time.Time) string {
	if p.steps == 0 {
		return ""
	}
	switch seconds := math.Ceil(now.Sub(p.began).Seconds() * float64(max(0, steps)) / float64(p.steps)); {
	case seconds < 100:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds < 100*60:
		return fmt.Sprintf("%.0f min", math.Ceil(seconds/60))
	default:
		return fmt.Sprintf("%.0f h", math.Ceil(seconds/3600))
	}
}

// describe puts a report into words.
func (p *pace) describe(stage string, total int, detail string, now time.Time) string {
	left := p.timeFor(total-p.last, now)
	if detail != "" {
		stage = fmt.Sprintf("%s %d, %s", stage, p.last, detail)
	}
	switch {
	case total == 0 || left == "":
		return stage
	case detail != "":
		return stage + "; at most " + left + " left"
	}
	return stage + ": " + left + " left"
}

// Close clears the line for good.
func (d *Display) Close() {
	d.lock.Lock()
	defer d.lock.Unlock()
	if d.bar != nil && !d.closed {
		_ = d.bar.Clear()
	}
	d.closed = true
}

// Update reports on a stage. A total of 0 is unknown, and with a detail it is only an upper bound. The stage ""
// clears the line.
func (d *Display) Update(stage string, done, total int, detail string) {
	d.lock.Lock()
	defer d.lock.Unlock()
	if d.closed {
		return
	}
	now := time.Now()
	if stage != d.stage {
		if d.bar != nil {
			_ = d.bar.Clear()
		}
		if d.stage == "" {
			d.due = now.Add(quietAtFirst)
		}
		d.stage, d.bar, d.pace = stage, nil, pace{began: now, last: done}
	}
	d.pace.note(done)
	if stage == "" || now.Before(d.due) {
		return
	}
	d.due = now.Add(redrawAfter)
	text := d.pace.describe(stage, total, detail, now)
	if total == 0 || detail != "" {
		total = -1
	}
	if d.bar == nil {
		d.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(d.Terminal),
			progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionClearOnFinish())
	}
	d.bar.Describe(text)
	_ = d.bar.Set(done)
}
