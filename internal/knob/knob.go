// Package knob is for tuning.
package knob

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// F reads a knob.
func F(name string, value float64) float64 {
	if s := os.Getenv("K_" + name); s != "" {
		value, _ = strconv.ParseFloat(s, 64)
	}
	return value
}

var level = F("log", 0)

// Now is time.Now.
func Now() time.Time { return time.Now() }

// Log logs.
func Log(since time.Time, format string, args ...any) {
	if level > 2 || level > 1 && !strings.HasPrefix(format, "     ") || level > 0 && format[0] != ' ' {
		fmt.Fprintf(os.Stderr, "%7.1fms "+format+"\n", append([]any{time.Since(since).Seconds() * 1e3}, args...)...)
	}
}

// N are counters.
var N [8]atomic.Int64

// Dump logs and clears them.
func Dump(name string) {
	var v [8]int64
	for k := range N {
		v[k] = N[k].Swap(0)
	}
	Log(Now(), "            %s %v", name, v)
}
