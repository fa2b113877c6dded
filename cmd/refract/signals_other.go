//go:build !unix

package main

// outputIsClosed is false where there is no SIGPIPE: a closed pipe is then an error like any other.
func outputIsClosed() bool { return false }
