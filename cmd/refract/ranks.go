package main

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/refract-plp/refract/internal/cluster"
)

// job is the ranks that mpirun has started. It is nil in a process that has joined none.
type job struct {
	cluster.Cluster
	// done says that this rank's work has returned in step with the others.
	done atomic.Bool
}

// needsRank reports whether the others would wait for ever if this rank just left.
func (j *job) needsRank() bool { return j != nil && !j.done.Load() }

// prefix names a rank that reports for itself.
func (j *job) prefix() string {
	if !j.needsRank() || j.Size() == 1 {
		return ""
	}
	return fmt.Sprintf("rank %d: ", j.Rank())
}

// isLaterRank reports whether mpirun has started this process as a rank other than the first.
func isLaterRank() bool {
	rank := os.Getenv("OMPI_COMM_WORLD_RANK")
	return rank != "" && rank != "0" && slices.Contains(os.Args, "--mpi")
}

// onRanks runs work as one rank of a job. Every rank's work must call settle once, when it needs the others no more.
func (h *host) onRanks(work func(cluster.Cluster) error) error {
	ranks, err := cluster.Join()
	if err != nil {
		return err
	}
	joined := &job{Cluster: ranks}
	h.job.Store(joined)
	h.quiet = ranks.Rank() > 0
	// After a panic the rank is not done. To leave in good order it would wait for the others, which wait for it.
	err = work(ranks)
	joined.done.Store(true)
	return err
}

// settle waits for the other ranks to end their work, and returns the error of the first that has one.
//
// Most errors are shared, so that all ranks come here together. One that is not, such as a lack of memory, leaves the
// others waiting for this rank's part of a sum. If they do not come, it reports for itself and aborts the job.
func (h *host) settle(ranks cluster.Cluster, own error) error {
	const patience = 3 * time.Second
	if ranks.Size() == 1 {
		return own
	}
	if own == nil {
		ranks.Meet()
	} else {
		alone := time.AfterFunc(patience, func() { h.abort(h.explain(own)) })
		ranks.Meet()
		alone.Stop()
	}
	h.excused.Store(h.quiet)
	// The first rank gives the job its status, so it must know why another was stopped.
	if cause := firstError(ranks, h.stopped()); cause != nil {
		h.stop(cause)
	}
	return cluster.Agree(ranks, own)
}

// firstError is [cluster.Agree] that keeps the exit status.
func firstError(ranks cluster.Cluster, own error) error {
	if own != nil {
		own = fmt.Errorf("%d %w", statusOf(own), own)
	}
	first := cluster.Agree(ranks, own)
	if first == nil {
		return nil
	}
	number, message, _ := strings.Cut(first.Error(), " ")
	// The number has been written above.
	status, _ := strconv.Atoi(number)
	return &statusedError{message, status}
}
