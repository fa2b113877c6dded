package vmem

import "golang.org/x/sys/unix"

// adviseLarge asks for huge pages, since page faults take much of the time of a large search. It is only advice.
func adviseLarge(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
