package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist"
)

type uot struct {
	solved
	transportFlags
}

func newUOT() (*uot, *cobra.Command) {
	u := &uot{}
	u.input.AllowNoMass = true
	cmd := &cobra.Command{
		Use:   "uot A B",
		Short: "Unbalanced optimal transport: how much mass moves, appears and vanishes",
		Example: `  massdist uot a.csv b.csv --weight mass
  massdist uot before.ply after.ply --blur 0.5 --reach 1.4 --out points.csv --plot uot.png
  massdist uot a.csv b.csv --partial --mass 0.7 --lambda inf
  massdist uot day.jpg dusk.jpg --as colors --blur 0.04 --eta inf --tol 1e-3 --moved recoloured.png
  massdist uot a.png b.png --normalize sum --eta inf --debias --json`,
	}
	flags := cmd.Flags()
	u.add(flags, &u.maxIter)
	flags.BoolVar(&u.partial, "partial", false,
		"partial transport: no point sends more than it has, and nothing moves further than --reach: eta = reach^r/2")
	flags.Var(positive(&u.mass), "mass", "with --partial, move just so much mass, after --normalize")
	flags.BoolVar(&u.debias, "debias", false, "also report the Sinkhorn divergence, which is 0 for equal measures")
	u.addAccuracy(flags, "the residual, and the relative error of the value")
	u.addOutputFlags(flags)
	flags.Var(positive(&u.threshold), "plan-threshold", "the least entry for --plan (default: 1e-7 of the plan's mass)")
	u.forecast = u.needs
	return u, u.bindPair(cmd, func() error { return cmp.Or(u.check(), u.checkMovedFlags()) }, u.work)
}

func uotCommand() *cobra.Command {
	_, cmd := newUOT()
	return cmd
}

func (u *uot) work(ctx context.Context) error {
	if err := cmp.Or(u.checkOut(), u.checkMoved()); err != nil {
		return err
	}
	p, err := u.withDefaults(ctx, u.stated(), u.a, u.b)
	if err != nil {
		return err
	}
	p.NoMassA, p.NoMassB = u.a.NoMass, u.b.NoMass
	res, outcome := massdist.Transport(ctx, u.a.Measure, u.b.Measure, p, u.settings())
	if res == nil {
		return u.explain(outcome, p)
	}
	u.AddTransport(res, u.tol.value)
	if err := u.present(ctx, res, u.title(res)); err != nil {
		return err
	}
	return outcome
}

// explain adds to a refusal what only the command knows: a file's name, or a command line that would succeed.
func (u *uot) explain(err error, p massdist.Problem) error {
	if p.Eta1 == p.Eta2 && !p.Debias && !p.Partial { // the divergence is the better guess at an exact value
		return u.withApproximation(u.nameEmptyFile(err), "--debias")
	}
	return u.withApproximation(u.nameEmptyFile(err))
}

func (u *uot) title(res *massdist.Result) string {
	switch p := res.Problem; {
	case u.massless() != nil:
		return fmt.Sprintf("UOT with an empty side: value %.6g, mass 0", res.Value)
	case p.Partial:
		return fmt.Sprintf("Partial transport at r = %g: value %.6g, mass %.6g", p.R, res.Value, res.Mass)
	case p.Exact:
		return fmt.Sprintf("Exact UOT at r = %g: value %.6g, mass %.6g", p.R, res.Value, res.Mass)
	default:
		return fmt.Sprintf("UOT at r = %g, λ = %.3g: value %.6g, mass %.6g", p.R, p.Lambda, res.Value, res.Mass)
	}
}
