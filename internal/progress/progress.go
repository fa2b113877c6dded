// Package progress shows on a terminal how far a long stage of work has come.
// Work that ends quickly shows nothing.
//
// This package is not part of Refract's offered API.
package progress

import (
	"fmt"
	"io"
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

// Update reports on a stage. A total of 0 is unknown, and the stage "" clears the line.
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
		d.stage, d.bar = stage, nil
	}
	if stage == "" || now.Before(d.due) {
		return
	}
	d.due = now.Add(redrawAfter)
	if total == 0 {
		total, stage = -1, fmt.Sprintf("%s: update %d, %s", stage, done, detail)
	}
	if d.bar == nil {
		d.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(d.Terminal),
			progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionClearOnFinish())
	}
	d.bar.Describe(stage)
	_ = d.bar.Set(done)
}
