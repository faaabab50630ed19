// Package knob is for tuning.
package knob

import (
	"fmt"
	"os"
	"strconv"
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
	if level > 1 || level > 0 && format[0] != ' ' {
		fmt.Fprintf(os.Stderr, "%7.1fms "+format+"\n", append([]any{time.Since(since).Seconds() * 1e3}, args...)...)
	}
}
