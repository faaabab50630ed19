// Package par spreads numbered tasks over goroutines.
package par

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Chunk is the length of one task of [Range], [Map] and [Sum]: short enough to stay in
// cache, and independent of the thread count so that sums keep their bits.
const Chunk = 8192

// For runs task(worker, i) for i in [0, n), with worker in [0, threads). It
// stops early when a task fails or ctx ends, and returns the cause.
//
// A task's panic is raised again on the caller's goroutine, once all workers
// have stopped. On a worker's goroutine it would end the program, whatever the caller did.
func For(ctx context.Context, threads, n int, task func(worker, i int) error) error {
	var next atomic.Int64
	var failure atomic.Pointer[error]
	var crash atomic.Pointer[workerPanic]
	work := func(worker int) {
		defer func() {
			if value := recover(); value != nil {
				crash.CompareAndSwap(nil, newWorkerPanic(value))
			}
		}()
		for failure.Load() == nil && crash.Load() == nil && ctx.Err() == nil {
			i := int(next.Add(1)) - 1
			if i >= n {
				return
			}
			if err := task(worker, i); err != nil {
				first := err // a copy, so that only a failure allocates
				failure.CompareAndSwap(nil, &first)
			}
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(threads, n); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
	if p := crash.Load(); p != nil {
		panic(p)
	}
	if err := failure.Load(); err != nil {
		return *err
	}
	return ctx.Err()
}

// Batches is [For] over runs of [0, n). Each task gets the next size items, lo to hi − 1, and the last may get fewer.
func Batches(ctx context.Context, threads, n, size int, task func(worker, lo, hi int) error) error {
	return For(ctx, threads, Count(n, size), func(worker, i int) error {
		return task(worker, i*size, min(n, (i+1)*size))
	})
}

// Count returns how many batches of some size hold n items.
func Count(n, size int) int { return (n + size - 1) / size }

// workerPanic is a task's panic, with the stack that raising it again would lose.
type workerPanic struct {
	value any
	stack []byte
}

func newWorkerPanic(value any) *workerPanic {
	if inner, nested := value.(*workerPanic); nested {
		return inner
	}
	return &workerPanic{value, debug.Stack()}
}

func (p *workerPanic) Error() string { return fmt.Sprintf("%v\n\n%s", p.value, p.stack) }

// Unwrap lets errors.Is and errors.As find a panic that was an error.
func (p *workerPanic) Unwrap() error {
	err, _ := p.value.(error)
	return err
}

// Each is For for work that cannot fail and is too brief to cancel.
func Each(threads, n int, task func(worker, i int)) {
	if threads <= 1 || n <= 1 { // small problems come here thousands of times, and For allocates
		for i := range n {
			task(0, i)
		}
		return
	}
	_ = For(context.Background(), threads, n, func(worker, i int) error {
		task(worker, i)
		return nil
	})
}

// Do runs a few different tasks side by side.
func Do(threads int, tasks ...func()) {
	Each(threads, len(tasks), func(_, i int) { tasks[i]() })
}

// Range calls body on consecutive chunks that cover [0, n).
func Range(threads, n int, body func(lo, hi int)) {
	Each(threads, Count(n, Chunk), func(_, i int) { body(i*Chunk, min(n, (i+1)*Chunk)) })
}

// Map calls body on consecutive chunks that cover [0, n) and lists the results in order.
func Map[T any](threads, n int, body func(worker, lo, hi int) T) []T {
	parts := make([]T, Count(n, Chunk))
	Each(threads, len(parts), func(worker, i int) { parts[i] = body(worker, i*Chunk, min(n, (i+1)*Chunk)) })
	return parts
}

// Sum adds the results of Map in a fixed order.
func Sum(threads, n int, body func(worker, lo, hi int) float64) float64 {
	var sum float64
	for _, part := range Map(threads, n, body) {
		sum += part
	}
	return sum
}
