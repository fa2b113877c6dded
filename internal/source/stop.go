package source

import (
	"io"
	"time"
)

// This file lets Files.Stop end the reading of a large file, and of a pipe that is silent.

// stoppingReader asks before each read whether to go on, and keeps the answer that ended it.
type stoppingReader struct {
	in    io.Reader
	stop  func() error
	fault error
}

func (r *stoppingReader) Read(buffer []byte) (int, error) {
	const mostAtOnce = 1 << 20
	if r.fault == nil {
		r.fault = r.stop()
	}
	if r.fault != nil {
		return 0, r.fault
	}
	return r.in.Read(buffer[:min(len(buffer), mostAtOnce)])
}

// waitingReader asks also while a read blocks. Such a read is abandoned, so it fills a buffer of its own.
type waitingReader struct {
	in    io.Reader
	stop  func() error
	piece []byte
}

func (r *waitingReader) Read(buffer []byte) (int, error) {
	const askEvery, mostAtOnce = 20 * time.Millisecond, 64 << 10
	type result struct {
		n   int
		err error
	}
	if err := r.stop(); err != nil {
		return 0, err
	}
	if r.piece == nil {
		r.piece = make([]byte, mostAtOnce)
	}
	piece := r.piece[:min(len(buffer), mostAtOnce)]
	done := make(chan result, 1)
	go func() {
		n, err := r.in.Read(piece)
		done <- result{n, err}
	}()
	for {
		select {
		case got := <-done:
			return copy(buffer, piece[:got.n]), got.err
		case <-time.After(askEvery):
			if err := r.stop(); err != nil {
				return 0, err
			}
		}
	}
}
