package logsum

import (
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// plane is top + slope·(y − centre) on a box. Each source node has one above
// its log-weights. Where mass moves far they are steep, and a flat bound would prune little.
type plane struct {
	top   float64
	slope [3]float64
}

func dot(a, b [3]float64) float64      { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
func minus(a, b [3]float64) [3]float64 { return [3]float64{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }

// above returns the most by which the plane on box exceeds slope·(y − origin).
func (p *plane) above(box *tree.Box, slope, origin [3]float64) float64 {
	most := p.top - dot(slope, minus(box.Centre(), origin))
	for a := range slope {
		most += math.Abs(p.slope[a]-slope[a]) * (box.Max[a] - box.Min[a]) / 2
	}
	return most
}

// trend fits a slope to values at points, by least squares.
type trend struct {
	n, f   float64
	x, xf  [3]float64
	square [3][3]float64
}

func (t *trend) add(x [3]float64, f float64) {
	t.n, t.f = t.n+1, t.f+f
	for a := range x {
		t.x[a], t.xf[a] = t.x[a]+x[a], t.xf[a]+x[a]*f
		for b := range a + 1 {
			t.square[a][b] += x[a] * x[b]
		}
	}
}

// slope is 0 along directions in which the points do not spread.
func (t *trend) slope() (g [3]float64) {
	var m [3][3]float64
	for a := range g {
		g[a] = t.xf[a] - t.x[a]*t.f/t.n
		for b := range a + 1 {
			m[a][b] = t.square[a][b] - t.x[a]*t.x[b]/t.n
			m[b][a] = m[a][b]
		}
	}
	ridge := 1e-6*(t.square[0][0]+t.square[1][1]+t.square[2][2]) + 1e-300
	for a := range g { // Gauss–Jordan; the matrix is positive definite
		m[a][a] += ridge
		for b := range g {
			if k := m[b][a] / m[a][a]; b != a {
				m[b] = minus(m[b], [3]float64{k * m[a][0], k * m[a][1], k * m[a][2]})
				g[b] -= k * g[a]
			}
		}
	}
	for a := range g {
		if g[a] /= m[a][a]; !(math.Abs(g[a]) < 1e150) {
			return [3]float64{}
		}
	}
	return g
}

// fitPlanes bounds the current log-weights on every source node.
func (s *Sum) fitPlanes() {
	if s.fitted {
		return
	}
	s.fitted = true
	nodes := s.sources.Nodes
	if s.planes == nil {
		s.planes = make([]plane, len(nodes))
	}
	const batch = 128
	par.Each(s.o.Threads, (len(nodes)+batch-1)/batch, func(_, task int) {
		for id := task * batch; id < min(len(nodes), (task+1)*batch); id++ {
			if nodes[id].Left == 0 {
				s.planes[id] = s.leafPlane(&nodes[id])
			}
		}
	})
	for id := len(nodes) - 1; id >= 0; id-- {
		if left := nodes[id].Left; left != 0 {
			p, l, r := &s.planes[id], &s.planes[left], &s.planes[left+1]
			share := float64(nodes[left].Len()) / float64(nodes[id].Len())
			for a := range p.slope {
				p.slope[a] = share*l.slope[a] + (1-share)*r.slope[a]
			}
			centre := nodes[id].Centre()
			p.top = max(l.above(&nodes[left].Box, p.slope, centre), r.above(&nodes[left+1].Box, p.slope, centre))
		}
	}
}

func (s *Sum) leafPlane(n *tree.Node) plane {
	f, flat := s.f[n.Lo:n.Hi], plane{top: math.Inf(-1)}
	for _, v := range f {
		flat.top = max(flat.top, v)
	}
	// Only the squared distance turns a slope into a shift, and a small range is not worth one.
	if s.gibbs.R != 2 || len(f) < 4 || f[0] > flat.top-3 && f[len(f)/2] > flat.top-3 && f[len(f)-1] > flat.top-3 {
		return flat
	}
	var fit trend
	var at [tree.LeafSize][3]float64
	centre := n.Centre()
	for k, v := range f {
		if at[k] = minus(s.sources.At(n.Lo+int32(k)), centre); !math.IsInf(v, -1) {
			fit.add(at[k], v-flat.top)
		}
	}
	tilted := plane{math.Inf(-1), fit.slope()}
	for k, v := range f {
		tilted.top = max(tilted.top, v-dot(tilted.slope, at[k]))
	}
	if tilted.top < flat.top {
		return tilted
	}
	return flat
}

// quadratic is constant + slope·(x − centre) + curve·‖x − centre‖².
type quadratic struct {
	centre, slope   [3]float64
	constant, curve float64
}

func (q *quadratic) at(x [3]float64) float64 {
	d := minus(x, q.centre)
	return q.constant + dot(q.slope, d) + q.curve*dot(d, d)
}

// addTo returns values + q at the points from lo on, in dst unless q is zero.
func (q *quadratic) addTo(dst, values []float64, points *tree.Tree, lo int) []float64 {
	constant := q.constant // which is zero if the slope is
	for a, slope := range q.slope[:points.Dim] {
		if slope != 0 || q.curve != 0 {
			simd.AddParabola(dst, values, points.Axis(a)[lo:], q.centre[a], constant, slope, q.curve)
			values, constant = dst[:len(values)], 0
		}
	}
	return values
}
