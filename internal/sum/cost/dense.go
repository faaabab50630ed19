package cost

// Sums over all pairs by matrix products, in double precision.

// DensePair prices one pair of a linear sum: the product, and the kernel.
func DensePair(dim int) float64 { return 0.45 + denseAxis*float64(dim) }

// DenseLogPair prices one pair of a log-sum whose terms are not kept.
func DenseLogPair(r float64, dim int) float64 {
	return byOrder(r, 0.8, 0.4, 1.8) + denseAxis*float64(dim)
}

// KeptGain is how many times cheaper the log-sums of a solve are on average, if the first one's terms are kept.
// The later ones take a sixth of its time if all terms matter, and far less if few do.
const KeptGain = 4

// denseAxis is what each coordinate adds to a pair.
const denseAxis = 0.025

// Packing prices centring so many points and laying them out in panels.
func Packing(points, dim int) float64 { return float64(dim) * (1000 + 2*float64(points)) }

// LabelledPair prices one pair in one of many vectors that take two values and share a kernel in single precision.
const LabelledPair = 0.006

// BatchedPair prices one pair in each further vector that shares a kernel in double precision.
const BatchedPair = denseAxis

// OctavePair prices one pair in single precision, under so many Gaussians whose scales halve. Four share an exponential.
func OctavePair(dim, count int) float64 { return denseAxis/2*float64(dim) + 0.5*float64((count+3)/4) }
