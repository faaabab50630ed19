package sliced

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/notice"
)

// circle takes forms of a profile, less its kink, for points between 0 and some
// span. The circle is longer than that by the profile's reach. NFFT3 never sees the
// points: their moments in each cell become weights at the cell's Chebyshev nodes.
type circle struct {
	cells  int
	scale  float64 // cells in a unit of length
	period float64
	kink   float64
	coefs  []float64 // of the squared spectrum, from frequency 0 up

	plan             *cnfft.Plan
	values, spectrum []complex128
}

const (
	// mostNodes keeps one NFFT3 call brief enough to honour a context.
	mostNodes = 1 << 22
	// cutoff is good to 5e-13, which the small spectra of nearly equal clouds need.
	cutoff = 7
)

// circleSize returns the cells and the frequencies of a circle for points that have some span.
func (p *profile) circleSize(span float64) (cells, freqs float64) {
	step := 2 * math.Pi / (span + p.reach)
	return max(8, math.Ceil(span/p.cell)), math.Ceil(p.maxFreq / step)
}

// circleBytes returns the memory of a circle, with its plan and the moments of a batch of labellings.
func (p *profile) circleBytes(span float64) float64 {
	cells, freqs := p.circleSize(span)
	return cells*tile.Powers*(8*tile.Labellings+200) + 1000*freqs
}

// newCircle plans for points between 0 and span.
func newCircle(p *profile, span float64, room allowance) (_ *circle, err error) {
	c := &circle{period: span + p.reach, kink: p.kink}
	step := 2 * math.Pi / c.period
	cells, freqs := p.circleSize(span)
	if tile.Powers*cells > mostNodes {
		return nil, notice.New("too-large",
			"the kernel is too narrow to slice: the points would span %.3g cells; use a larger scale", cells)
	}
	if p.circleBytes(span) > room.bytes && room.refusal != nil {
		return nil, room.refusal
	}
	c.cells = int(cells)
	c.scale = cells / span
	c.coefs = []float64{step * p.density(0) / 2}
	for k := 1.0; k <= freqs; k++ { // the second term is the kink's, on the circle
		c.coefs = append(c.coefs, step*p.density(k*step)-p.kink*c.period/(math.Pi*math.Pi*k*k))
	}
	var nodes []float64
	for cell := range c.cells {
		for k := range tile.Powers {
			nodes = append(nodes, ((float64(cell)+0.5+node(k))/c.scale-span/2)/c.period)
		}
	}
	bandwidth := 16
	for bandwidth < 2*len(c.coefs) {
		bandwidth *= 2
	}
	c.values = make([]complex128, len(nodes))
	c.spectrum = make([]complex128, bandwidth)
	c.plan, err = cnfft.NewPlan(cnfft.Params{Bandwidth: []int{bandwidth}, Cutoff: cutoff}, nodes)
	return c, err
}

// peak returns the kernel's value at 0.
func (c *circle) peak() float64 { return floats.SumCompensated(c.coefs) + c.kink*c.period/6 }

// node returns a Chebyshev node of a cell that runs from −½ to ½.
func node(k int) float64 { return simd.Node(k, tile.Powers) / 2 }

// lagrange holds the coefficients of the cubic that is 1 at one node and 0 at the others.
var lagrange = func() (cubics [tile.Powers][tile.Powers]float64) {
	for k := range cubics {
		cubic := &cubics[k]
		cubic[0] = 1
		for j := range cubics {
			if j == k {
				continue
			}
			var below float64
			for power, c := range cubic {
				cubic[power] = (below - node(j)*c) / (node(k) - node(j))
				below = c
			}
		}
	}
	return cubics
}()

// forms returns those of two vectors, as the two parts of one complex transform. Their
// moments are at the offsets first and second, stride apart.
func (c *circle) forms(moments []float64, stride, first, second int) (forms [2]float64, err error) {
	for part, offset := range [2]int{first, second} {
		var net, mean, square float64 // Σ w, Σ w·x and Σ w·x², in cells
		for cell := range c.cells {
			at := moments[cell*tile.Powers*stride+offset:]
			m := [tile.Powers]float64{at[0], at[stride], at[2*stride], at[3*stride]}
			values := c.values[cell*tile.Powers:][:tile.Powers]
			for k := range values {
				cubic := &lagrange[k]
				// The real part moves over to make room, so the first vector ends up imaginary.
				values[k] = complex(cubic[0]*m[0]+cubic[1]*m[1]+cubic[2]*m[2]+cubic[3]*m[3], real(values[k]))
			}
			x := float64(cell) + 0.5
			net += m[0]
			mean = mean + x*m[0] + m[1]
			square = square + x*x*m[0] + 2*x*m[1] + m[2]
		}
		// On a circle of length L a kink is L/6 − |t| + t²/L, of which the caller has taken the middle term.
		forms[part] = c.kink * (net*net*c.period/6 + 2*(net*square-mean*mean)/c.scale/c.scale/c.period)
	}
	if err := c.plan.Adjoint(c.spectrum, c.values); err != nil {
		return forms, err
	}
	zero := len(c.spectrum) / 2
	for k, coef := range c.coefs {
		up, down := c.spectrum[zero+k], cmplx.Conj(c.spectrum[zero-k])
		for part, z := range [2]complex128{up - down, up + down} {
			forms[part] += coef / 4 * (real(z)*real(z) + imag(z)*imag(z))
		}
	}
	return forms, nil
}
