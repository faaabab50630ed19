package dense

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum/dense/tile"
)

// singleRun is how many sources are summed in single precision before their sum joins the total.
const singleRun = 32 * tile.Block

// labelledPass takes wᵀKw for many labellings, which share each tile of the kernel.
type labelledPass struct {
	pairs  *pairs
	kernel *tile.Kernel
	count  int
	labels []uint32 // interleaved: each word of all labellings in turn
	// Single precision has little range, so the weights are divided by the larger, which is the unit.
	weights [2]float64
	unit    float64
	// vector, unless nil, is padded weights whose form is taken too, and added up in double precision.
	vector []float64
}

func newLabelledPass(p *pairs, k *tile.Kernel, labellings [][]uint32, weights [2]float64) *labelledPass {
	pass := &labelledPass{pairs: p, kernel: k, count: len(labellings)}
	pass.labels = make([]uint32, len(labellings[0])*pass.count)
	for l, words := range labellings {
		for k, word := range words {
			pass.labels[k*pass.count+l] = word
		}
	}
	pass.unit = max(math.Abs(weights[0]), math.Abs(weights[1]))
	pass.weights = [2]float64{weights[0] / pass.unit, weights[1] / pass.unit}
	return pass
}

// parts returns what each block of targets adds to the form of each labelling, and lastly to that of the vector.
// It takes only one block in so many, and leaves the others nil.
func (l *labelledPass) parts(ctx context.Context, every int) ([][]float64, error) {
	p, lanes := l.pairs, l.pairs.X.Lanes
	parts := make([][]float64, tile.Padded(p.X.N)/tile.Block)
	scratch := make([][]float64, p.threads)
	return parts, p.eachBlock(ctx, 1, func(worker int, b *block) error {
		if b.first/tile.Block%every != every/2 {
			return nil
		}
		if scratch[worker] == nil {
			scratch[worker] = make([]float64, l.count*lanes)
		}
		part := make([]float64, l.count+1)
		forms := part[:l.count]
		strip := p.Strip
		add := func(lo, hi int) {
			strip.Lo, strip.Hi = lo, hi
			for i := 0; i < b.n; i += lanes {
				strip.First = b.first + i
				strip.LabelledForms(forms, l.kernel, l.labels, l.weights, scratch[worker], l.vector, b.results[i:])
			}
		}
		// Many axes need short runs, so that the sources stay in the cache for all panels of the block.
		run := min(singleRun, max(p.chunk(), tile.Padded(1+l.count/2)))
		for lo := 0; lo < b.first && ctx.Err() == nil; lo += run {
			add(lo, min(b.first, lo+run))
		}
		floats.Scale(2, forms) // the pairs below the diagonal stand for those above it too
		floats.Scale(2, b.results)
		add(b.first, b.first+tile.Block)
		floats.Scale(l.kernel.Factor*l.unit*l.unit, forms)
		if l.vector != nil {
			part[l.count] = l.kernel.Factor * floats.Dot(b.results[:b.n], l.vector[b.first:][:b.n])
		}
		parts[b.first/tile.Block] = part
		return nil
	})
}

// total adds the parts in a fixed order.
func total(parts [][]float64) []float64 {
	sum := make([]float64, len(parts[0]))
	for _, part := range parts {
		floats.Add(sum, part)
	}
	return sum
}

// LabelledForms returns wᵀKw for many labellings.
// Point i has the weight weights[b], where b is bit i%32 of the labelling's word i/32.
func (s *Single) LabelledForms(ctx context.Context, labellings [][]uint32, weights [2]float64) ([]float64, error) {
	parts, err := newLabelledPass(&s.pairs, s.kernel, labellings, weights).parts(ctx, 1)
	if err != nil {
		return nil, err
	}
	return total(parts)[:len(labellings)], nil
}

// Shared is what one pass gives of a vector's form, and of the forms of some random labellings.
type Shared struct {
	Value, Estimate float64 // as from [Single.Form]
	Forms           []float64
	// Bias and Deviation estimate the size of the mean and the spread of the forms' errors.
	Bias, Deviation float64
}

const (
	// One block in auditedBlocks is summed again in double precision, for auditedLabellings. That adds 6% to the time.
	auditedBlocks, auditedLabellings = 32, 32
	// FewestShared is the number of points from which two blocks or more are audited.
	FewestShared = 3 * auditedBlocks * tile.Block / 2
)

// FormAndLabelled is [Single.Form] and [Single.LabelledForms] in one pass, for over FewestShared points.
// If single precision shows no promise of the tolerance, the estimate is +Inf and there are no forms.
func (s *Single) FormAndLabelled(
	ctx context.Context, w []float64, tol float64, labellings [][]uint32, weights [2]float64,
) (found Shared, err error) {
	a, err := s.newAudit(ctx, w)
	if err != nil {
		return found, err
	}
	var parts [][]float64
	found.Value, found.Estimate, err = a.correct(ctx, tol, func() (_ float64, err error) {
		pass := newLabelledPass(&s.pairs, s.kernel, labellings, weights)
		pass.vector = pad(w, 0)
		if parts, err = pass.parts(ctx, 1); err != nil {
			return 0, err
		}
		sums := total(parts)
		found.Forms = sums[:len(labellings)]
		return sums[len(labellings)], nil
	})
	if err != nil || parts == nil {
		return found, err
	}
	some := labellings[:min(len(labellings), auditedLabellings)]
	exact, err := newLabelledPass(&a.exact, tile.NewKernel(s.kernel.Whole, 1), some, weights).parts(ctx, auditedBlocks)
	if err != nil {
		return found, err
	}
	found.Bias, found.Deviation = errorsOfAll(parts, exact, len(some))
	return found, nil
}

// errorsOfAll scales up the errors that some blocks have for so many labellings, by the blocks' share of the pairs.
// The common part of the errors grows with that, and the random part with its root.
func errorsOfAll(rough, exact [][]float64, count int) (bias, deviation float64) {
	errors := make([]float64, count)
	var audited, all float64
	for block, part := range exact {
		all += float64(block) + 0.5
		if part != nil {
			audited += float64(block) + 0.5
			floats.Add(errors, rough[block][:count])
			floats.Sub(errors, part[:count])
		}
	}
	mean := floats.Sum(errors) / float64(count)
	return math.Abs(mean) * all / audited, floats.Norm(errors, 2) * math.Sqrt(all/audited/float64(count))
}
