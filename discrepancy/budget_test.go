package discrepancy_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/memory"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

func TestTheLeastBudgetKeepsTheFourierSums(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 18))
	mu := tc.New(t, 3, tc.Uniform(rng, 3*20_000, 0, 1), nil)
	nu := tc.New(t, 3, tc.Uniform(rng, 3*20_000, 0, 1), nil)
	for _, k := range []kernel.Kernel{kernel.Gauss{Scale: 0.5}, kernel.Gauss{Scale: 0.15}, kernel.Energy{}} {
		_, err := discrepancy.MMD(t.Context(), mu, nu, k, &discrepancy.Settings{MaxMemory: 1})
		refusal, ok := errors.AsType[*memory.Refusal](err)
		if !ok {
			t.Fatalf("a budget of one byte gave %v", err)
		}
		tight := mmd(t, mu, nu, k, &discrepancy.Settings{MaxMemory: int64(refusal.Need) + 1})
		free := mmd(t, mu, nu, k, nil)
		tc.Close(t, k.String(), tight.Squared, free.Squared, tight.Error+free.Error)
		if tight.Params.Method != fastsum.NFFT {
			t.Errorf("%#v took %s in %.0f bytes", k, tight.Params.Method, refusal.Need)
		}
	}
}
