// Package memory tells how much memory the process may use, so that work too
// large for it is refused before anything is allocated.
package memory

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"strconv"
	"strings"
	"sync"
)

// unknown stands in where the system does not say, as outside Linux.
const unknown = 8 << 30

// Limit returns the bytes of the machine, or of its container or the process's
// resource limits where those allow less.
var Limit = sync.OnceValue(func() int64 { return limit(os.DirFS("/")) })

// Format writes a number of bytes for people.
func Format(bytes float64) string {
	units := []string{"B", "KiB", "MiB", "GiB", "TiB"}
	for bytes >= 1000 && len(units) > 1 {
		bytes /= 1024
		units = units[1:]
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}

// limit is Limit for the /proc and /sys under a root.
func limit(root fs.FS) int64 {
	least := int64(unknown)
	if kib := number(root, "proc/meminfo", "MemTotal:"); kib < math.MaxInt64 {
		least = kib << 10
	}
	return min(least, halfOfRoom(root), groupLimit(root))
}

// halfOfRoom returns half of what the process's resource limits leave it. They also count what
// is reserved and never filled, so one half is for the work, and the other for the threads' stacks.
func halfOfRoom(root fs.FS) int64 {
	room := number(root, "proc/self/limits", "Max data size")
	reserved := number(root, "proc/self/status", "VmSize:")
	space := number(root, "proc/self/limits", "Max address space")
	if space < math.MaxInt64 && reserved < math.MaxInt64 {
		room = min(room, space-reserved<<10)
	}
	return max(room/2, 1)
}

// number returns the number that follows label in a file, or MaxInt64.
func number(root fs.FS, file, label string) int64 {
	text, _ := fs.ReadFile(root, file) // no file, no limit
	_, rest, _ := strings.Cut(string(text), label)
	if words := strings.Fields(rest); len(words) > 0 {
		if n, err := strconv.ParseInt(words[0], 10, 64); err == nil {
			return n
		}
	}
	return math.MaxInt64
}
