package main

import (
	"github.com/spf13/pflag"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/load"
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

// test returns the test as far as these flags state it. A scale that is not given is 0.
func (f *kernelFlags) test() massdist.Test {
	kernels := map[string]kernel.Kernel{
		"gauss":   kernel.Gauss{Scale: f.scale.value},
		"laplace": kernel.Laplace{Scale: f.scale.value},
		"imq":     kernel.IMQ{Scale: f.scale.value},
		"energy":  kernel.Energy{},
	}
	return massdist.Test{Kernel: kernels[f.name.value], Seed: &f.seed}
}

// evenMassesFor evens out the inputs' masses if the kernel needs them equal, or says that they are not.
func (f *kernelFlags) evenMassesFor(inputs ...*load.Data) error {
	if f.name.value != "energy" {
		return nil
	}
	return needEqualMasses("the energy kernel", "take another --kernel", inputs...)
}

// scaleOf returns a kernel's length, if it has one.
func scaleOf(k kernel.Kernel) (scale float64, ok bool) {
	switch k := k.(type) {
	case kernel.Gauss:
		return k.Scale, true
	case kernel.Laplace:
		return k.Scale, true
	case kernel.IMQ:
		return k.Scale, true
	}
	return 0, false
}

// describeKernel returns the report's entries for a kernel.
func describeKernel(k kernel.Kernel) report {
	described := report{{"kernel", k.String()}}
	scale, ok := scaleOf(k)
	described.addIf("scale", scale, ok)
	return described
}
