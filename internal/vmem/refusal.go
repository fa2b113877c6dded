package vmem

import (
	"errors"
	"fmt"
)

// ErrLimit is matched, by [errors.Is], by every error that says that memory cannot be had.
var ErrLimit = errors.New("memory limit reached")

// Cause is a kind of limit.
type Cause uint8

// The causes of a refusal.
const (
	// Limit is the limit of a budget, which the user sets.
	Limit Cause = iota
	// AddressLimit is ulimit -v, and DataLimit is ulimit -d.
	AddressLimit
	DataLimit
	// Mappings is the number of mappings that Linux allows a process.
	Mappings
	// System is the memory of the machine, or of the process's control group.
	System
	// Range is the range of addresses of one region.
	Range
	// Cyclic is a term that has no end, and Capacity a structure that has outgrown its indexes. No memory would help.
	Cyclic
	Capacity
)

// These are the values to panic with for the causes that no limit governs.
var (
	ErrCyclic   error = &Refusal{Cause: Cyclic}
	ErrCapacity error = &Refusal{Cause: Capacity}
)

// Refusal says why memory cannot be had.
type Refusal struct {
	Cause Cause
	// Bound is the limit, in bytes or in mappings, or 0 if it is not known.
	Bound int64
	// Asked is the size of the allocation that was refused, if there was one.
	Asked int64
	// Detail, if set, tells the user what holds the memory.
	Detail string
}

// Is makes a refusal match [ErrLimit].
func (r *Refusal) Is(target error) bool { return target == ErrLimit }

func (r *Refusal) Error() string {
	var what, remedy string
	switch r.Cause {
	case Limit:
		what = "at the limit of " + Size(r.Bound)
		remedy = "raise the limit with --memory-limit or the Prolog flag memory_limit"
	case AddressLimit:
		what = "under the address-space limit of " + Size(r.Bound)
		remedy = "raise it with ulimit -v, or ask the batch system for more virtual memory"
	case DataLimit:
		what = "under the data-segment limit of " + Size(r.Bound)
		remedy = "raise it with ulimit -d"
	case Mappings:
		what = fmt.Sprintf("at the system's limit of %d memory mappings for a process", r.Bound)
		remedy = "close the models and queries that are no longer used, or raise vm.max_map_count"
	case System:
		what = "because the system has no more to give"
		if r.Bound > 0 {
			what = "because the system has only " + Size(r.Bound) + " for this process"
		}
	case Range:
		what = "at the end of the " + Size(r.Bound) + " of address space that one stack or table could be given"
		remedy = "set the memory limit before the model starts, and close the models that are no longer used"
	case Cyclic:
		return "a term is cyclic, or too large to be copied or written out"
	case Capacity:
		return "a table or a graph has more parts than its 32-bit indexes can number, whatever the memory limit"
	}
	text := "out of memory " + what
	if r.Detail != "" {
		text += "; " + r.Detail
	} else if r.Bound > 0 && r.Cause != Mappings && r.Asked > r.Bound/2 {
		text += "; one step needs " + Size(r.Asked)
	}
	if remedy != "" {
		text += "; " + remedy
	}
	return text
}

// Size writes a number of bytes for a message.
func Size(bytes int64) string {
	const mebibyte, gibibyte = 1 << 20, 1 << 30
	switch {
	case bytes < mebibyte:
		return fmt.Sprintf("%d bytes", bytes)
	case bytes < 10*gibibyte:
		return fmt.Sprintf("%d MiB", bytes/mebibyte)
	}
	return fmt.Sprintf("%d GiB", bytes/gibibyte)
}

// ration is a limit of the system on a kind of address space. It counts what is mapped, whether or not it is resident.
type ration struct {
	cause       Cause
	limit, used int64
}

// room returns the bytes that may still be mapped. It leaves a margin, since Go's runtime crashes when it is refused,
// and maps its heap 64 MiB at a time.
func (r ration) room() int64 { return r.limit - r.used - min(128<<20, r.limit/16) }

func checkRations(bytes int64) *Refusal {
	for _, r := range rations() {
		if bytes > r.room() {
			return &Refusal{Cause: r.cause, Bound: r.limit}
		}
	}
	return nil
}

// diagnose finds why the system has refused to map some bytes, for which it has only one error number.
func diagnose(bytes int64) *Refusal {
	if refusal := checkRations(bytes); refusal != nil {
		return refusal
	}
	const splitByOneCall = 4
	if most := mostMappings(); most > 0 && countMappings() >= most-splitByOneCall {
		return &Refusal{Cause: Mappings, Bound: most}
	}
	return &Refusal{Cause: System}
}
