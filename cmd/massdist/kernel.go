package main

import (
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/load"
)

// kernelFlags name a kernel.
type kernelFlags struct {
	name            choice
	scale, exponent number
	seed            uint64
}

// kernels returns those that --kernel offers, with the default first. A parameter that is not given is 0.
func (f *kernelFlags) kernels() []kernel.Kernel {
	scale := f.scale.value
	return []kernel.Kernel{
		kernel.Gauss{Scale: scale},
		kernel.Laplace{Scale: scale},
		kernel.IMQ{Scale: scale},
		kernel.Energy{},
		kernel.Matern32{Scale: scale},
		kernel.Matern52{Scale: scale},
		kernel.Power{Exponent: f.exponent.value},
	}
}

func (f *kernelFlags) add(flags *pflag.FlagSet) {
	var names []string
	for _, k := range f.kernels() {
		names = append(names, k.String())
	}
	flags.Var(oneOf(&f.name, names...), "kernel", "the kernel's `name`: "+strings.Join(names, ", "))
	flags.Var(positive(&f.scale), "scale", "the kernel's length (default: the median distance between points)")
	f.exponent.valid = func(p float64) bool { return p > 0 && p < 2 }
	f.exponent.want = "a number above 0 and below 2, since only those make a distance"
	flags.Var(&f.exponent, "exponent", "the p of --kernel power, which is -distance^p: above 0 and below 2")
	flags.Uint64Var(&f.seed, "seed", 1, "the seed for sampling, permutations and slices")
}

// chosen returns the kernel as far as these flags state it.
func (f *kernelFlags) chosen() kernel.Kernel {
	return f.kernels()[slices.Index(f.name.allowed, f.name.value)]
}

// kind describes the chosen kernel for questions whose answer does not depend on its scale.
func (f *kernelFlags) kind() radial.Kernel {
	described, _ := radial.From(radial.WithScale(f.chosen(), 1)) // check has passed the exponent
	return described
}

func (f *kernelFlags) check() error {
	_, hasScale := radial.ScaleOf(f.chosen())
	hasExponent := f.name.value == kernel.Power{}.String()
	switch {
	case f.scale.given && !hasScale:
		return usagef("the %s kernel has no --scale", f.name.value)
	case f.exponent.given && !hasExponent:
		return usagef("the %s kernel has no --exponent: that goes with --kernel power", f.name.value)
	case hasExponent && !f.exponent.given:
		return usagef("the power kernel needs --exponent, above 0 and below 2: try 0.5, or 1 for the energy kernel")
	}
	return nil
}

// test returns the test as far as these flags state it.
func (f *kernelFlags) test() massdist.Test { return massdist.Test{Kernel: f.chosen(), Seed: &f.seed} }

// evenMassesFor evens out the inputs' masses if the kernel needs them equal, or says that they are not.
func (f *kernelFlags) evenMassesFor(inputs ...*load.Data) error {
	if f.kind().Distance != radial.EqualMasses {
		return nil
	}
	return needEqualMasses("the "+f.name.value+" kernel", "take another --kernel", inputs...)
}
