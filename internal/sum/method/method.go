// Package method is the contract between the operator in package sum and the
// ways of summing. Each way is a package that knows this one and no other way.
package method

import (
	"context"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/tree"
)

// Spec is what to sum, between two prepared clouds and in their sorted order.
// It has one of two forms.
//
// The linear form is sᵢ = Σⱼ K(‖xᵢ − yⱼ‖) wⱼ, with each pair within Tol·max|K|.
// A singular kernel leaves out the pairs at distance 0, and its maximum is taken from [Spec.Spacing] on.
//
// The log form is sᵢ = log Σⱼ exp(wⱼ − λ‖xᵢ − yⱼ‖ʳ), with every sᵢ within the
// call's tolerance, however small its sum. Its weights are finite or −Inf.
type Spec struct {
	Sources, Targets *tree.Tree

	Kernel   radial.Kernel
	Tol      float64
	Diameter float64 // bounds every distance; a caller need give it only above three dimensions
	Slope    bool    // the sums' gradients are wanted instead, to Tol·max|K′|
	Form     bool    // the sources are the targets, and only wᵀKw is wanted

	Lambda, R float64 // a positive Lambda asks for the log form

	job.Options

	// Shared is common to an operator and its transpose, which never run at once.
	// A method may keep there what serves both.
	Shared *Shared
}

// Shared has a field for each method that keeps something.
type Shared struct{ Dense any }

// Log reports whether the spec has the log form.
func (s *Spec) Log() bool { return s.Lambda > 0 }

// Box returns the box around the sources and the targets.
func (s *Spec) Box() tree.Box {
	box := s.Sources.Root().Box
	box.Join(&s.Targets.Root().Box)
	return box
}

// Results is where the sums of a call go, each at its target's position.
type Results struct {
	// Sums has a run of targets for each weight vector, and with Spec.Slope for
	// each axis within that. With Spec.Form it has one number for each vector.
	Sums []float64

	// The log form also takes means under each row's terms, unless these are nil.
	Cost     []float64 // of ‖x − y‖ʳ
	Gradient []float64 // of its gradient in x: a run of targets for each axis; needs Cost

	// Known says that Sums has the log-sums already, so that a method which finds its means apart need not sum again.
	Known bool

	// NextWeights, unless nil, foretells the transpose's next call, so that one pass over the pairs may serve both.
	NextWeights *NextWeights
}

// NextWeights is the weights Offsets + Slope·Sums, with a Slope between −1 and 0. A wrong one costs time only.
type NextWeights struct {
	Offsets []float64
	Slope   float64
}

// Call is one sum.
type Call struct {
	// Weights has a run of sources for each vector. Only a [Batcher] gets more than one.
	Weights []float64
	Results

	// The rest is for the log form, whose calls have some finite weight.
	Tol  float64
	Rows Rows    // those still to be summed. A method may write others, if it gets them right.
	Top  float64 // the largest weight
	// Serial numbers an operator's weight vectors from 1, so that a method can tell what it has seen.
	Serial int
	// Survey samples the rows. It may date from earlier weights, but not when all rows are priced.
	Survey func() Survey
}

// Method is a way of summing, bound to one Spec, for one goroutine at a time.
// It may adapt to the weights that it sees, but the same calls in the same order give the same bits.
type Method interface {
	// Price estimates the nanoseconds that the call would take on one thread,
	// with those for the rows that it would leave. It may plan to find out.
	// It is +Inf if the method cannot serve, or if it finds early that it cannot beat rival.
	// A linear form is priced once, for one vector, and before there are weights.
	Price(ctx context.Context, c *Call, rival float64) (float64, error)
	// Apply follows a finite Price. In the log form it returns the rows that it
	// could not serve to the tolerance.
	Apply(ctx context.Context, c *Call) (left Rows, err error)
	// Info tells how the last call was summed, or how the first will be.
	Info() job.Info
	// Close frees what the garbage collector would free late.
	Close()
}

// Batcher is a Method that gains by taking several weight vectors in one call.
type Batcher interface {
	Method
	Batches()
}
