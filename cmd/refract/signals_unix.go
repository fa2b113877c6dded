//go:build unix

package main

import "golang.org/x/sys/unix"

// outputIsClosed reports whether standard output or standard error is a pipe that has lost its reader.
func outputIsClosed() bool {
	streams := []unix.PollFd{{Fd: 1, Events: unix.POLLOUT}, {Fd: 2, Events: unix.POLLOUT}}
	// If polling fails, it reports no event.
	_, _ = unix.Poll(streams, 0)
	return (streams[0].Revents|streams[1].Revents)&(unix.POLLERR|unix.POLLHUP) != 0
}
