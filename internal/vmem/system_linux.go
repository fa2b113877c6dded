package vmem

import (
	"bufio"
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// adviseLarge asks for huge pages, since page faults take much of the time of a large search. It is only advice.
func adviseLarge(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }

// The fields of /proc/self/statm.
const (
	statmMapped = 0
	statmData   = 5
)

func statm(field int) int64 {
	return numberIn(os.DirFS("/proc"), "self/statm", field) * int64(os.Getpagesize())
}

// numberIn returns a field of a small file, or 0 if that is no number.
func numberIn(files fs.FS, name string, field int) int64 {
	text, err := fs.ReadFile(files, name)
	fields := strings.Fields(string(text))
	if err != nil || field >= len(fields) {
		return 0
	}
	number, err := strconv.ParseInt(fields[field], 10, 64)
	if err != nil {
		return 0
	}
	return number
}

// rations returns those that are set.
func rations() (set []ration) {
	if limit := addressLimit(); limit > 0 {
		set = append(set, ration{AddressLimit, limit, statm(statmMapped)})
	}
	if limit := resourceLimit(unix.RLIMIT_DATA); limit > 0 {
		set = append(set, ration{DataLimit, limit, statm(statmData)})
	}
	return set
}

// mostMappings returns how many mappings a process may have, or 0 if that is not known.
var mostMappings = sync.OnceValue(func() int64 { return numberIn(os.DirFS("/proc"), "sys/vm/max_map_count", 0) })

func countMappings() (count int64) {
	maps, err := os.Open("/proc/self/maps")
	if err != nil {
		return 0
	}
	// Nothing is lost if a file that was only read fails to close.
	defer func() { _ = maps.Close() }()
	for lines := bufio.NewScanner(maps); lines.Scan(); {
		count++
	}
	return count
}

// systemMemory returns the memory and swap that the process can have, or 0 if that is not known.
var systemMemory = sync.OnceValue(func() int64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	unit := uint64(info.Unit)
	return groupLimit(os.DirFS("/"), int64(info.Totalram*unit)) + int64(info.Totalswap*unit)
})

// groupLimit lowers a number of bytes to the limits of the process's control group and of those above it, by which
// containers and batch systems ration memory.
func groupLimit(root fs.FS, bytes int64) int64 {
	groups, err := fs.ReadFile(root, "proc/self/cgroup")
	if err != nil {
		return bytes
	}
	for line := range strings.Lines(string(groups)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controller, group, _ := strings.Cut(line, ":")
		// Version 2 has one tree, with no name, and version 1 has one for each controller.
		file := "memory.max"
		if controller == "memory" {
			file = "memory.limit_in_bytes"
		} else if controller != "" {
			continue
		}
		for group = path.Join("/", group); ; group = path.Dir(group) {
			if limit := numberIn(root, path.Join("sys/fs/cgroup", controller, group, file), 0); limit > 0 {
				bytes = min(bytes, limit)
			}
			if group == "/" {
				break
			}
		}
	}
	return bytes
}
