package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/load"
)

// forecast bounds the budget that a subcommand's work needs for files of some sizes, whatever their points are.
// It serves where a refusal cannot speak for the whole command, because other steps are still to come.
type forecast func(files []need.Cloud) float64

// budget returns the memory that is left for the work.
func (t *task) budget() int64 {
	if t.maxMemory == 0 {
		return max(1, memory.Limit()-t.held)
	}
	return max(1, int64(t.maxMemory)-t.held)
}

// advise restates a refusal of the work with the --max-memory at which the whole command succeeds.
func (t *task) advise(err error) error {
	refusal, ok := errors.AsType[*memory.Refusal](err)
	if !ok {
		return err
	}
	work := refusal.Need
	if t.moreSteps {
		work = max(work, t.forecast(t.sizes))
	}
	return shortage(refusal.What, t.withFiles(work, t.sizes))
}

// unmeasured returns the size of a file, with as many cells as its points can have.
func unmeasured(d *load.Data) need.Cloud {
	return need.AtMost(d.Measure.Len(), d.Measure.Dim(), math.Inf(1))
}

// withFiles returns the budget that leaves so many bytes for the work once the files are held.
func (t *task) withFiles(work float64, files []need.Cloud) float64 {
	var held float64
	for _, size := range files {
		held += size.Bytes()
	}
	if t.readsInTurns { // then they take at most a quarter of the whole
		held = min(held, work/3)
	}
	return work + held
}

// shortage returns the error that names the total for the command.
func shortage(what string, total float64) error {
	advice := memory.Format((&memory.Refusal{Need: total}).Advice())
	if total > float64(memory.Limit()) {
		return fmt.Errorf("%w: %s needs %s in all, and this process may use only %s",
			memory.ErrBudget, what, advice, memory.Format(float64(memory.Limit())))
	}
	flag := strings.NewReplacer(" ", "", "iB", "").Replace(advice)
	return fmt.Errorf("%w: %s needs %s in all: give --max-memory %s", memory.ErrBudget, what, advice, flag)
}
