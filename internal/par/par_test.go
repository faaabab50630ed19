package par

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"
)

func TestRangeCoversOnce(t *testing.T) {
	for _, n := range []int{0, 1, Chunk, 3*Chunk + 1} {
		visits := make([]int, n)
		Range(3, n, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				visits[i]++
			}
		})
		if !slices.Equal(visits, slices.Repeat([]int{1}, n)) {
			t.Errorf("%d items were not visited once each", n)
		}
	}
}

func TestSumKeepsItsBits(t *testing.T) {
	const n = 10*Chunk + 7
	sum := func(threads int) float64 {
		return Sum(threads, n, func(worker, lo, hi int) (part float64) {
			if worker < 0 || worker >= threads {
				t.Errorf("worker %d of %d", worker, threads)
			}
			for i := lo; i < hi; i++ {
				part += 1 / (float64(i+1) * float64(i+2))
			}
			return part
		})
	}
	if one, many := sum(1), sum(5); one != many || math.Abs(one-n/(n+1.0)) > 1e-13 { // the series telescopes
		t.Errorf("one thread gives %v and five give %v", one, many)
	}
}

func TestForStopsEarly(t *testing.T) {
	failure := errors.New("failure")
	err := For(t.Context(), 4, math.MaxInt, func(_, i int) error {
		if i == 10 {
			return failure
		}
		return nil
	})
	if !errors.Is(err, failure) {
		t.Errorf("got %v, want the task's error", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err = For(ctx, 4, math.MaxInt, func(int, int) error { cancel(); return nil })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want cancellation", err)
	}
}

func TestAWorkersPanicReachesTheCaller(t *testing.T) {
	cause := errors.New("broken task")
	defer func() {
		if err, _ := recover().(error); !errors.Is(err, cause) {
			t.Fatalf("recovered %v, want the task's panic", err)
		}
	}()
	// Each worker takes one task and waits for the others, so that some panic off the caller's goroutine.
	var arrived sync.WaitGroup
	arrived.Add(4)
	Each(4, 4, func(worker, _ int) {
		arrived.Done()
		arrived.Wait()
		if worker > 0 {
			Do(1, func() { panic(cause) })
		}
	})
}

func TestBatchesCoverEachItemOnce(t *testing.T) {
	for _, n := range []int{0, 1, 7, 8, 23} {
		visits := make([]int, n)
		err := Batches(t.Context(), 3, n, 4, func(_, lo, hi int) error {
			if lo%4 != 0 || hi != min(lo+4, n) {
				t.Errorf("%d items gave the batch from %d to %d", n, lo, hi)
			}
			for i := lo; i < hi; i++ {
				visits[i]++
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		for i, count := range visits {
			if count != 1 {
				t.Errorf("item %d of %d was visited %d times", i, n, count)
			}
		}
	}
}
