// Command libmassdist is the C library, built with -buildmode=c-shared. massdist.h describes it.
// This file only turns C's types into Go's. Package ask does the work, and lets no panic out.
package main

/*
#cgo CFLAGS: -O2 -Wall -Wextra -Wno-unused-parameter
#include "massdist.h"
*/
import "C"

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/massdist/massdist/cmd/libmassdist/internal/ask"
	"github.com/massdist/massdist/internal/memory"
)

func main() {}

// The Go runtime in this library is ours alone, as a command's is.
func init() { memory.TuneHeap() }

var (
	answers sync.Map // by their numbers, which are never used again
	asked   atomic.Uint64
)

// find returns an answer, or one that says that it is not there.
func find(number C.massdist_answer) *ask.Answer {
	if found, ok := answers.Load(number); ok {
		return found.(*ask.Answer)
	}
	return ask.Missing
}

//export goAsk
func goAsk(question, options *C.char, arrays *C.massdist_array, count C.int32_t, about C.massdist_answer) C.massdist_answer {
	q := ask.Question{Name: C.GoString(question), Options: C.GoString(options), Arrays: map[string]ask.Array{}}
	if about != 0 {
		q.About = find(about)
	}
	if arrays != nil && count > 0 {
		for _, a := range unsafe.Slice(arrays, count) {
			q.Arrays[C.GoString(a.name)] = borrow(a)
		}
	}
	number := C.massdist_answer(asked.Add(1))
	answers.Store(number, ask.Start(q))
	return number
}

// borrow leaves out the numbers of an array whose size is impossible. Package ask then refuses it.
func borrow(a C.massdist_array) ask.Array {
	array := ask.Array{Shape: []int{int(a.rows), int(a.columns)}}
	const mostNumbers = math.MaxInt64 >> 16 // more than any address space holds
	if a.numbers != nil && a.rows > 0 && a.columns > 0 && a.rows <= mostNumbers/a.columns {
		array.Numbers = unsafe.Slice((*float64)(a.numbers), a.rows*a.columns)
	}
	return array
}

//export goWait
func goWait(answer C.massdist_answer, milliseconds C.int32_t) C.int32_t {
	return C.int32_t(find(answer).Wait(time.Duration(milliseconds) * time.Millisecond))
}

//export goJSON
func goJSON(answer C.massdist_answer, text *C.char, size C.int64_t) C.int64_t {
	whole := find(answer).JSON()
	if size > 0 {
		room := unsafe.Slice((*byte)(unsafe.Pointer(text)), min(int(size), len(whole)+1))
		room[copy(room[:len(room)-1], whole)] = 0
	}
	return C.int64_t(len(whole))
}

//export goNumbers
func goNumbers(answer C.massdist_answer, name *C.char, numbers *C.double, room C.int64_t) C.int64_t {
	array, found := find(answer).Array(C.GoString(name))
	if !found {
		return -1
	}
	if len(array.Numbers) <= int(room) {
		copy(unsafe.Slice((*float64)(numbers), len(array.Numbers)), array.Numbers)
	}
	return C.int64_t(len(array.Numbers))
}

//export goFree
func goFree(answer C.massdist_answer) {
	if found, ok := answers.LoadAndDelete(answer); ok {
		found.(*ask.Answer).Free()
	}
}
