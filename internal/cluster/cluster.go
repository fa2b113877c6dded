// Package cluster connects the processes of one job, through MPI in a binary that is built with the tag mpi.
//
// Every operation is collective: all ranks call it, in the same order, from the main goroutine.
//
// This package is not part of Refract's offered API.
package cluster

import (
	"errors"
	"slices"
)

// Cluster is the ranks of a job.
type Cluster interface {
	Rank() int
	Size() int
	// Sum replaces a vector with the sum of every rank's.
	Sum(vector []float64)
	// Gather returns every rank's text.
	Gather(own string) []string
	// Meet waits until every rank has called it. It is never taken for another operation that a rank is waiting in.
	Meet()
	// Close leaves the job, once every rank does.
	Close()
	// Abort ends every rank at once. It alone is not collective, and any goroutine may call it.
	Abort(status int)
}

// Single is a job of one process.
type Single struct{}

// Rank is 0.
func (Single) Rank() int { return 0 }

// Size is 1.
func (Single) Size() int { return 1 }

// Sum leaves the vector as it is.
func (Single) Sum([]float64) {}

// Gather returns the one text.
func (Single) Gather(own string) []string { return []string{own} }

// Meet has no one to wait for.
func (Single) Meet() {}

// Abort has no one else to end.
func (Single) Abort(int) {}

// Close does nothing.
func (Single) Close() {}

// Agree gives every rank the error of the first that has one.
func Agree(c Cluster, own error) error {
	text := ""
	if own != nil {
		text = own.Error()
	}
	all := c.Gather(text)
	if first := slices.IndexFunc(all, func(text string) bool { return text != "" }); first >= 0 && first != c.Rank() {
		return errors.New(all[first])
	}
	return own
}
