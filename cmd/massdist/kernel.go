package main

import (
	"github.com/spf13/pflag"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// kernelFlags name a kernel.
type kernelFlags struct {
	name  choice
	scale number
	seed  uint64
}

func (f *kernelFlags) add(flags *pflag.FlagSet) {
	flags.Var(oneOf(&f.name, "gauss", "laplace", "imq", "energy"), "kernel", "the kernel")
	flags.Var(positive(&f.scale), "scale", "the kernel's length (default: the median distance between points)")
	flags.Uint64Var(&f.seed, "seed", 1, "the seed for sampling, permutations and slices")
}

func (f *kernelFlags) check() error {
	if f.name.value == "energy" && f.scale.given {
		return usagef("the energy kernel has no --scale")
	}
	return nil
}

// kernel also returns the report's entries for it.
func (f *kernelFlags) kernel(a, b *measure.Measure) (k kernel.Kernel, used report, err error) {
	if f.name.value == "energy" {
		return kernel.Energy{}, report{{"kernel", "energy"}, {"scale", nil}}, nil
	}
	scale := f.scale.value
	if !f.scale.given {
		scale, err = discrepancy.MedianDistance(a, b, f.seed)
	}
	k = map[string]kernel.Kernel{
		"gauss": kernel.Gauss{Scale: scale}, "laplace": kernel.Laplace{Scale: scale}, "imq": kernel.IMQ{Scale: scale},
	}[f.name.value]
	return k, report{{"kernel", k.String()}, {"scale", scale}}, err
}
