package balance

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

// tree draws groups that are in balance along a random tree, with links of 1e-12 to 1e-3,
// and then moves them so that each link is up to a thousand nats too weak. It returns those moves too.
func tree(rng *rand.Rand, n int) (groups []Group, links []Link, moves []float64) {
	groups, moves = make([]Group, n), make([]float64, n)
	groups[0] = Group{Mass: 1, Reach: math.Inf(1)}
	for g := 1; g < n; g++ {
		groups[g] = Group{Mass: 1e-3, Reach: math.Inf(1)}
		from, to := int32(g), int32(rng.IntN(g)/2)
		tooWeak := tc.LogUniform(rng, 1, 1000)
		moves[g] = moves[to] + tooWeak
		if rng.IntN(2) == 0 {
			moves[g] = moves[to] - tooWeak
			from, to = to, from
		}
		mass := tc.LogUniform(rng, 1e-12, 1e-3)
		groups[to].Need += mass
		groups[from].Need -= mass
		links = append(links, Link{from, to, math.Log(mass) + moves[to] - moves[from]})
	}
	for g := range groups {
		groups[g].Measured = groups[g].Need
	}
	return groups, links, moves
}

func TestAStarIsBalancedFromAnyDistance(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		groups, links, moves := tree(rng, 3)
		for g, shift := range Shifts(groups, links) {
			tc.Close(t, "a shift", shift, -moves[g], leastShift)
		}
	})
}

// objective is the convex function whose slopes are the groups' imbalances.
func objective(groups []Group, links []Link, shifts []float64) (value float64) {
	for _, link := range links {
		value += math.Exp(link.Log + shifts[link.To] - shifts[link.From])
	}
	for g, group := range groups {
		value += shifts[g] * (group.Softness*shifts[g]/2 - group.Need)
	}
	return value
}

func TestShiftsComeCloseToTheLeastObjective(t *testing.T) {
	tc.Each(t, 50, func(t *testing.T, rng *rand.Rand) {
		groups, links, moves := tree(rng, 30)
		least := objective(groups, links, tc.Affine(moves, -1, 0))
		var flows float64
		for _, link := range links {
			flows += math.Exp(link.Log - moves[link.To] + moves[link.From])
		}
		// At the start it is off by hundreds of nats for each unit that flows.
		tc.Close(t, "the objective", objective(groups, links, Shifts(groups, links)), least, 10*flows)
	})
}

func TestOneGroup(t *testing.T) {
	ground := Group{Mass: 1}
	for name, c := range map[string]struct {
		group Group
		links []Link
		want  float64
	}{
		"soft":                 {Group{Need: 3e-7, Measured: 3e-7, Softness: 1e-9, Reach: 1e9}, nil, 300},
		"within its reach":     {Group{Need: 3e-7, Measured: 3e-7, Softness: 1e-9, Reach: 50}, nil, 50},
		"cut off":              {Group{Need: 1e-7, Measured: 1e-7, Reach: math.Inf(1)}, nil, 0},
		"a link that vanishes": {Group{Slack: 2e-12, Reach: 1e9}, []Link{{0, 1, math.Log(1e-4)}}, math.Log(1e-8)},
		"hanging free":         {Group{Slack: 1e-12, Reach: 1e9}, []Link{{0, 1, -900}, {1, 0, -40}}, 0},
		"a measured need": {
			Group{Need: 1, Measured: 1e-6, Doubt: 1e-9, Reach: 1e9},
			[]Link{{0, 1, math.Log(1e-3)}},
			math.Log(1e-3),
		},
		"an exact need": {
			Group{Need: 1e-12, Measured: 1e-9, Doubt: 1e-8, Reach: 1e9},
			[]Link{{0, 1, math.Log(1e-3)}},
			math.Log(1e-9),
		},
	} {
		shifts := Shifts([]Group{ground, c.group}, slices.Clone(c.links))
		tc.Close(t, name, shifts[1]-shifts[0], c.want, closeEnough)
	}
}
