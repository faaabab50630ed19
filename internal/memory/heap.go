package memory

import (
	"os"
	"runtime"
	"runtime/debug"
)

// ballast is never touched, so it takes no memory. It spaces out the collections of a small heap.
var ballast []byte //nolint:unused // being reachable is its whole job

// TuneHeap suits the whole process to our work. It is for commands, at their start.
func TuneHeap() {
	if runtime.GOMAXPROCS(0) > MaxThreads() { // the collector starts a thread for each
		runtime.GOMAXPROCS(MaxThreads())
	}
	if os.Getenv("GOGC") != "" {
		return
	}
	// The heap is a few large arrays without pointers: collecting is cheap, and doubling it is not.
	debug.SetGCPercent(20)
	if Limit() < 1<<30 { // the limit may be on address space
		return
	}
	ballast = make([]byte, 32<<20)
	// The advice outlasts the array, so the small objects that follow get huge pages too.
	runtime.KeepAlive(Make[byte](48 << 20))
	runtime.GC()
}

// LimitHeap makes the collector work harder as the heap nears so many bytes.
func LimitHeap(bytes int64) {
	ballast = nil
	debug.SetMemoryLimit(max(bytes, 32<<20))
}
