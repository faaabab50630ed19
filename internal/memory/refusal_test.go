package memory

import (
	"errors"
	"fmt"
	"testing"

	"github.com/massdist/massdist/notice"
)

func TestARefusalAdvisesABudgetThatFits(t *testing.T) {
	const needed = 3_000_000
	err := fmt.Errorf("solving: %w", Check("the work", needed, 1<<20))
	refusal, ok := errors.AsType[*notice.Notice](err)
	if !ok || !errors.Is(err, ErrBudget) || refusal.Code != "memory" || len(refusal.Cures()) != 1 {
		t.Fatalf("got %v, want a notice of memory with one cure", err)
	}
	if err := Check("the work", needed, refusal.Cures()[0].Value.(int64)); err != nil {
		t.Errorf("with the advised budget: %v", err)
	}
	got := notice.Word(err, func(s notice.Setting) string { return fmt.Sprint("--budget ", s.Value) })
	want := "solving: not enough memory: the work needs 3 MiB, and the budget is 1 MiB: set --budget 3145728"
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNoBudgetIsAdvisedPastTheMachine(t *testing.T) {
	err := Check("the work", 2*float64(Limit()), 0)
	if refusal, ok := errors.AsType[*notice.Notice](err); !ok || len(refusal.Cures()) != 0 {
		t.Errorf("got %v, want a notice without a cure", err)
	}
}
