package main

import (
	"bytes"
	"io"
	"os"
	"runtime/pprof"
	"sync"

	"github.com/refract-plp/refract/internal/source"
)

// profile is the work of --cpuprofile. It is kept in memory, so that no temporary file lasts as long as the command.
type profile struct {
	// path is "" if no profile is wanted.
	path    string
	samples bytes.Buffer
	once    sync.Once
}

func (p *profile) start() error {
	if p.path == "" {
		return nil
	}
	return pprof.StartCPUProfile(&p.samples)
}

// save ends the profile and writes it, on the first call from any goroutine. Work that has not finished may not have
// opened all of its inputs, so its profile replaces only another profile.
func (p *profile) save(files source.Files, finished bool) (err error) {
	p.once.Do(func() {
		if p.path == "" {
			return
		}
		pprof.StopCPUProfile()
		if finished || !holdsOtherThanProfile(p.path) {
			err = files.WriteBytes(p.path, p.samples.Bytes())
		}
	})
	return err
}

func holdsOtherThanProfile(path string) bool {
	const gzipMark = "\x1f\x8b"
	target, err := source.CheckWritable(path)
	if err != nil || !target.Replaces() || target.Old == nil || target.Old.Size() == 0 {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	// Nothing is lost if closing fails.
	defer func() { _ = file.Close() }()
	var start [len(gzipMark)]byte
	_, err = io.ReadFull(file, start[:])
	return err != nil || string(start[:]) != gzipMark
}
