package memory

import (
	"io/fs"
	"math"
	"os"
	"sync"
)

const (
	// usualStack is the default of `ulimit -s`. Without a limit a thread gets less.
	usualStack = 8 << 20
	// stacksPerWorker is how many threads a worker may give rise to: its own, a second while it
	// is in C, one for the collector, and a spare, since two clouds are sorted side by side.
	stacksPerWorker = 4
)

// MaxThreads returns how many workers have room for their stacks under the process's resource limits.
var MaxThreads = sync.OnceValue(func() int { return maxThreads(os.DirFS("/")) })

func maxThreads(root fs.FS) int {
	stack := number(root, "proc/self/limits", "Max stack size")
	if stack == math.MaxInt64 || stack <= 0 {
		stack = usualStack
	}
	workers := halfOfRoom(root) / stack / stacksPerWorker
	return int(min(max(workers, 1), math.MaxInt32))
}
