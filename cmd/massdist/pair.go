package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/load"
)

// pair is a task on two files, a and b.
type pair struct {
	task
	sides [2]load.Options // only what a flag can set for one file
	a, b  *load.Data

	keepColumns bool // of a, for --moved
}

var sideNames = [2]string{"a", "b"}

// bindPair is bind for two files. Before they are read, check may refuse the flags.
func (p *pair) bindPair(cmd *cobra.Command, check func() error, w work) *cobra.Command {
	p.inputOf = p.sideInput
	flags := p.bind(cmd, p.read, p.described(w)).Flags()
	for i, side := range sideNames {
		flags.StringSliceVar(&p.sides[i].Columns, "columns-"+side, nil, "--columns for file "+side+" only")
		flags.StringVar(&p.sides[i].Weight, "weight-"+side, "", "--weight for file "+side+" only")
		flags.StringVar(&p.sides[i].Array, "array-"+side, "", "--array for file "+side+" only")
		flags.Var((*conditions)(&p.sides[i].Where), "where-"+side, "--where for file "+side+" only")
	}
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 2 {
			return fmt.Errorf("%s compares two files, and got %d", cmd.Name(), len(args))
		}
		return check()
	}
	return cmd
}

// sideInput returns the options for reading a or b.
func (p *pair) sideInput(i int) load.Options {
	options := p.input
	side := p.sides[i]
	if side.Columns != nil {
		options.Columns = side.Columns
	}
	options.Weight = cmp.Or(side.Weight, options.Weight)
	options.Array = cmp.Or(side.Array, options.Array)
	options.Labels = side.Labels
	options.Where = map[string][]string{}
	maps.Copy(options.Where, p.input.Where)
	maps.Copy(options.Where, side.Where)
	// Outputs have a row for each cell of an image. Without them, nobody misses those that have no weight.
	options.PreferSparse = p.out == "" && p.moved == ""
	switch {
	case i == 0 && p.keepColumns:
		options.Keep = load.KeepAll
	case p.out != "":
		options.Keep = load.KeepID
	}
	return options
}

func (p *pair) read(_ context.Context, paths []string) error {
	options := [2]load.Options{p.sideInput(0), p.sideInput(1)}
	p.progress.show("reading %s and %s", paths[0], paths[1])
	a, b, err := load.Pair(paths[0], paths[1], &options[0], &options[1])
	if err == nil {
		p.use(a, b)
	}
	return err
}

// use makes a and b the inputs.
func (p *pair) use(a, b *load.Data) {
	p.a, p.b = a, b
	p.hold(a, b)
	p.Length = func(x float64) string { return lengthIn(x, a, p.input.Rescale) }
}

// described has the report tell how the files were read, as that stands after w, which may even out their masses.
func (p *pair) described(w work) work {
	return func(ctx context.Context) error {
		err := w(ctx)
		for i, d := range []*load.Data{p.a, p.b} {
			lines, object := describe(sideNames[i], d)
			p.Inputs = append(p.Inputs, lines...)
			p.JSONOnly.Add(sideNames[i], object)
		}
		return err
	}
}

// massless returns a file of the pair that has no mass, or nil.
func (p *pair) massless() *load.Data {
	for _, d := range []*load.Data{p.a, p.b} {
		if d.NoMass {
			return d
		}
	}
	return nil
}

// nameEmptyFile adds the file's name to the refusal of a side without mass. It passes other errors on.
func (p *pair) nameEmptyFile(err error) error {
	if !hasCode(err, "no-mass") || p.massless() == nil {
		return err
	}
	return fmt.Errorf("%s has no mass: %w", p.massless().Name, err)
}
