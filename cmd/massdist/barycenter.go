package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/barycenter"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/cmd/massdist/internal/save"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// average finds the barycenter of some files.
type average struct {
	task
	transport transportFlags
	shares    []float64
	points    count
	all       []*load.Data
}

func barycenterCommand() *cobra.Command {
	a := &average{}
	cmd := &cobra.Command{
		Use:   "barycenter FILE...",
		Short: "The average of images or clouds, which moves mass rather than blending it",
		Example: `  massdist barycenter a.png b.png --normalize sum --eta inf --shares 1,3 --out between.png
  massdist barycenter scans/*.ply --blur 0.05 --points 5000 --out mean.ply --plot mean.png`,
		Args: a.checkFlags,
	}
	flags := cmd.Flags()
	flags.Float64SliceVar(&a.shares, "shares", nil,
		"how much each file counts, as `numbers` such as 1,3 (default: all alike)")
	flags.Lookup("shares").DefValue = ""
	flags.Var(&a.points, "points", fmt.Sprintf(
		"the points of a barycenter of clouds (default: as many as the largest has, up to %d)",
		barycenter.MaxDefaultPoints))
	a.transport.addOnly(flags, &a.maxIter, "blur", "reach", "lambda", "eta", "max-iter")
	flags.Lookup("lambda").Usage = fmt.Sprintf(
		"the sharpness of the plans (default: %d times that of uot)", job.BarycenterLambdaFactor)
	flags.Lookup("max-iter").Usage = "the most sweeps over the grid, or steps of the points (default: 10000)"
	a.addAccuracy(flags, "how far the value may be from the minimum, relative to itself")
	a.tol.value = job.BarycenterTol
	flags.Lookup("tol").DefValue = a.tol.String()
	flags.StringVar(&a.out, "out", "", "write the barycenter to this `file`: "+
		"points as CSV, .npy or PLY, an image as CSV, .npy, PNG, JPEG or TIFF")
	flags.StringVar(&a.plot, "plot", "", "draw the files and their barycenter in this PNG or SVG `file`")
	a.forecast = a.needs
	return a.bind(cmd, a.read, a.work)
}

func (a *average) checkFlags(_ *cobra.Command, paths []string) error {
	outOfRange := func(share float64) bool { return !(share >= 0) || math.IsInf(share, 1) }
	switch {
	case len(paths) == 0:
		return errors.New("barycenter needs at least one file")
	case a.shares != nil && len(a.shares) != len(paths):
		return usagef("--shares has %d numbers for %d files", len(a.shares), len(paths))
	case a.shares != nil && (slices.ContainsFunc(a.shares, outOfRange) || slices.Max(a.shares) == 0):
		return usagef("--shares must be finite numbers of at least 0, and not all 0")
	case math.IsInf(a.transport.lambda.value, 1):
		return usagef("a barycenter needs a finite --lambda")
	}
	if _, err := save.FormatOf(a.out); err != nil {
		return usageError{err}
	}
	return a.transport.check()
}

func (a *average) read(ctx context.Context, paths []string) (err error) {
	a.progress.show("reading %d files", len(paths))
	a.all, err = load.Files(ctx, paths, &a.input)
	if err != nil {
		return err
	}
	a.hold(a.all...)
	return nil
}

// onGrid reports whether the barycenter is an image. With --points, images count as clouds.
func (a *average) onGrid() bool {
	return a.points == 0 && !slices.ContainsFunc(a.all, func(d *load.Data) bool { return d.As != load.Image })
}

// checkInputs refuses, before the long work, images that have no grid in common,
// and a format that cannot hold the result.
func (a *average) checkInputs() error {
	first := a.all[0]
	for _, d := range a.all {
		if a.onGrid() && !slices.Equal(d.Shape, first.Shape) {
			return fmt.Errorf("%s has the shape %v but %s has %v: bring the images to one size, "+
				"or give --points for a barycenter of free points", first.Name, first.Shape, d.Name, d.Shape)
		}
	}
	format, _ := save.FormatOf(a.out) // checked with the flags
	var err error
	if !a.onGrid() {
		_, columns := first.Restore(nil)
		err = save.CheckPoints(format, len(columns))
	} else if a.out != "" {
		err = save.CheckImage(format, len(first.Shape))
	}
	if err != nil {
		return usagef("--out %s: %v", a.out, err)
	}
	return nil
}

func (a *average) work(ctx context.Context) error {
	if err := a.checkInputs(); err != nil {
		return err
	}
	p, err := a.problem(ctx)
	if err != nil {
		return err
	}
	res, outcome := a.solve(ctx, p)
	if res == nil {
		return outcome
	}
	a.present(p, res)
	a.write(a.out, func(w io.Writer) error { return a.save(w, res) })
	a.write(a.plot, func(w io.Writer) error { return a.draw(w, res) })
	return outcome
}

// problem completes the flags' problem from the files, and passes its warnings on before the long work.
func (a *average) problem(ctx context.Context) (barycenter.Problem, error) {
	terms := a.transport.stated()
	terms.Images = anyImage(a.all)
	p, warnings, err := barycenter.NewProblem(ctx, terms, measuresOf(a.all)...)
	if err != nil {
		return p, asUsage(err)
	}
	if math.IsInf(p.Eta, 1) {
		if err := evenMassesForTransport(a.all); err != nil {
			return p, err
		}
		p.Measures = measuresOf(a.all)
	}
	p.Shares = a.shares
	a.warn(warnings...)
	return p, nil
}

func (a *average) solve(ctx context.Context, p barycenter.Problem) (*barycenter.Result, error) {
	settings := &barycenter.Settings{
		Tol: a.tol.value, MaxIter: int(a.maxIter), Method: fastsum.Method(a.method.value),
		Threads: int(a.threads), MaxMemory: a.budget(),
		Progress: func(p barycenter.Progress) {
			a.progress.show("iteration %d at lambda %.3g: residual %.1e", p.Iteration, p.Lambda, p.Residual)
		},
	}
	if a.onGrid() {
		return barycenter.Images(ctx, p, a.all[0].Shape, settings)
	}
	return barycenter.Clouds(ctx, p, int(a.points), settings)
}

func (a *average) present(p barycenter.Problem, res *barycenter.Result) {
	a.Length = func(x float64) string { return lengthIn(x, a.all[0], a.input.Rescale) }
	a.AddBarycenter(p, res, a.onGrid(), a.tol.value)
	if a.out == "" {
		a.Say("--out writes it to a file.")
	}
	var names []string
	var objects []answer.Report
	for k, d := range a.all {
		lines, object := describe(answer.Numbered(k), d)
		lines[0] += fmt.Sprintf("; share %.4g, divergence %.4g", res.Shares[k], answer.UnsignedZero(res.Divergences[k]))
		a.Inputs = append(a.Inputs, lines...)
		names = append(names, d.Name)
		objects = append(objects, object)
	}
	a.JSONOnly.Add("files", names)
	a.JSONOnly.Add("inputs", objects)
}

// save writes the weights as they were compared, so that the file has the divergences that were reported.
func (a *average) save(w io.Writer, res *barycenter.Result) error {
	format, _ := save.FormatOf(a.out)
	first := a.all[0]
	m := res.Measure
	if a.onGrid() {
		image := save.Image{Shape: first.Shape, Values: m.Weights(), White: a.white(res.Shares), Invert: a.input.Invert}
		if measured := first.Place != nil || a.input.Raw; measured && format.IsPicture() {
			a.warn(notice.New("rescaled-picture", "%s is a picture without a place on the map, whose white stands for "+
				"the weight %.6g: end the name in .npy or .csv for the weights themselves",
				a.out, max(image.White, slices.Max(image.Values))))
		}
		return image.Write(w, format)
	}
	points := save.Points{Weights: m.Weights()}
	points.Coords, points.Columns = first.Restore(m.Coords())
	unweighted := !slices.ContainsFunc(a.all, func(d *load.Data) bool { return d.Weight != "" })
	asReadByDefault := slices.Min(points.Weights) == slices.Max(points.Weights) && math.Abs(m.Mass()-1) < 1e-9
	if unweighted && asReadByDefault {
		points.Weights = nil
	} else if unweighted {
		a.Say("Its points differ in weight: read them back with --weight %d.", len(points.Columns)+1)
	}
	return saveRestored(w, format, first, points)
}

// white returns the weight that a picture of the barycenter shows as white, so that it is as bright as the files.
// Other grids than pictures have no white but their brightest cells.
func (a *average) white(shares []float64) float64 {
	var divisor, brightest float64
	pictures := true
	for k, d := range a.all {
		divisor += shares[k] * d.Divisor
		brightest += shares[k] * slices.Max(d.Measure.Weights())
		pictures = pictures && strings.HasSuffix(d.Weight, "grey level")
	}
	if pictures {
		return 1 / divisor
	}
	return brightest
}

func (a *average) draw(w io.Writer, res *barycenter.Result) error {
	first := a.all[0]
	data := plot.BarycenterData{Shares: res.Shares, Scene: plot.Scene{
		Title: fmt.Sprintf("The barycenter: value %.6g", res.Value), Axes: first.Columns,
		Image: first.As == load.Image, Globe: first.As == load.Geo,
		Standardized: a.input.Rescale == load.ScaleStandard,
	}}
	format, err := plot.Format(a.plot)
	inUnits := func(m *measure.Measure) *measure.Measure {
		coords, columns := first.Restore(m.Coords())
		data.Axes = lineUp(first, columns)
		restored, fault := measure.New(len(columns), lineUp(first, coords), m.Weights())
		err = cmp.Or(err, fault)
		return restored
	}
	data.Barycenter = inUnits(res.Measure)
	for _, d := range a.all {
		data.Inputs = append(data.Inputs, inUnits(d.Measure))
		data.Names = append(data.Names, d.Name)
	}
	if err != nil {
		return err
	}
	return plot.Barycenter(w, format, data)
}
