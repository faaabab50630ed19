package cnfft

import (
	"runtime"
	"sync"

	"github.com/massdist/massdist/internal/memory"
)

// collectEvery is how far C memory may grow before we start a collection, in a
// program that has been seen to forget a plan. Go's collector does not see that
// memory, and so would let such plans pile up. A program that closes its plans,
// as every solver does, is left alone until they take half the machine.
const collectEvery = 16 << 20

// ledger counts the C memory of live plans.
var ledger struct {
	sync.Mutex
	live      int64 // bytes
	fresh     int64 // the growth since the last collection
	forgetful bool  // whether a finalizer has ever had to free a plan
}

// reserve books bytes, or refuses if all live plans would not fit the machine.
func reserve(bytes int64) error {
	ledger.Lock()
	if err := memory.Check("NFFT3, with its live plans,", float64(ledger.live+bytes), 0); err != nil {
		ledger.Unlock()
		return err
	}
	pilingUp := ledger.forgetful && ledger.fresh > collectEvery
	collect := pilingUp || ledger.fresh > memory.Limit()/2
	if collect {
		ledger.fresh = 0
	}
	ledger.live += bytes
	ledger.fresh += bytes
	ledger.Unlock()
	if collect {
		runtime.GC()
	}
	return nil
}

// release takes a freed plan's bytes off the ledger. Only a plan that was closed makes a collection less urgent.
func release(bytes int64, forgotten bool) {
	ledger.Lock()
	defer ledger.Unlock()
	ledger.live -= bytes
	if forgotten {
		ledger.forgetful = true
	} else {
		ledger.fresh = max(0, ledger.fresh-bytes)
	}
}
