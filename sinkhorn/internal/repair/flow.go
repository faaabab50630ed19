package repair

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
)

// edge is the change to the entries between a node and its parent.
type edge struct {
	flow        float64 // the mass that they gain
	doubt       float64 // how far that may be off
	logCapacity float64
	nats        float64 // what the change costs
}

// flows returns the edge above each node. Each node makes up for its lack, and for
// what its children did to it, on the entries that it has with its parent.
func (p *plan) flows(nodes []node) []edge {
	type subtree struct {
		surplus     twofold.Num // what its rows lack, less what its columns do
		doubt, mass float64
	}
	below := make([]subtree, len(nodes))
	for k, n := range slices.Backward(nodes) {
		own := &below[k]
		own.surplus = own.surplus.Add(signed(n.side, n.lack))
		own.doubt += n.doubt
		own.mass += n.mass
		if k > 0 {
			above := &below[n.parent]
			above.surplus = above.surplus.Add(own.surplus)
			above.doubt += own.doubt
			above.mass += own.mass
		}
	}
	// Both sides have the same mass, so either end of an edge tells its flow. The one with less doubt is asked,
	// or else the lighter, so that the rounding of the two masses stays in the middle of the tree.
	whole := below[0]
	edges := make([]edge, len(nodes))
	for k := 1; k < len(nodes); k++ {
		end := below[k]
		otherDoubt := max(whole.doubt-end.doubt, 0)
		askOther := otherDoubt < end.doubt
		if otherDoubt == end.doubt {
			askOther = end.mass > whole.mass/2
		}
		if askOther {
			end.surplus = end.surplus.Sub(whole.surplus)
			end.doubt = otherDoubt
		}
		n := &nodes[k]
		edges[k] = edge{
			flow:        signed(n.side, end.surplus).Hi,
			doubt:       end.doubt,
			logCapacity: p.logCapacity(&n.cell, &nodes[n.parent].cell),
		}
	}
	return edges
}

// signed counts the rows as positive, and the columns as negative.
func signed(side int, x twofold.Num) twofold.Num {
	if side == 1 {
		return x.Neg()
	}
	return x
}

// isEntry reports whether the edge above a node joins two single points.
func isEntry(nodes []node, k int) bool { return nodes[k].single() && nodes[nodes[k].parent].single() }

// overdraft returns how much more an edge between two single points may have to give than its entry holds.
func (e *edge) overdraft() float64 {
	entry := 0.0
	if e.logCapacity > leastLog {
		entry = math.Exp(e.logCapacity)
	}
	return max(e.doubt-e.flow-entry, 0)
}

// price sets the cost of each edge. The worst price, in nats, is that of mass which the tree cannot carry.
func (p *plan) price(nodes []node, edges []edge, worstPrice float64) {
	covered := make([]float64, len(nodes))
	for k := 1; k < len(nodes); k++ {
		if isEntry(nodes, k) {
			covered[k] = edges[k].overdraft()
		}
	}
	p.goAround(nodes, edges, covered, worstPrice)

	passing := make([]edge, len(nodes)) // what each node's children put on it
	for k := 1; k < len(nodes); k++ {
		passing[nodes[k].parent].flow += edges[k].flow
		passing[nodes[k].parent].doubt += edges[k].doubt
	}
	for k := 1; k < len(nodes); k++ {
		e := &edges[k]
		if isEntry(nodes, k) {
			e.nats += e.entryNats() + worstPrice*max(e.overdraft()-covered[k], 0)
		} else {
			e.nats += blockNats(&nodes[k].cell, e, &passing[k], worstPrice)
		}
	}
}

// goAround covers the overdraft of an entry (i, j). Mass that cannot be taken from it is added in the
// other direction: to (i′, j′), where i′ is a neighbour of j and j′ one of i.
// The entries (i, j′) and (i′, j) give it up.
func (p *plan) goAround(nodes []node, edges []edge, overdrafts []float64, worstPrice float64) {
	// The two strongest edges at each node. An edge has the number of the node below it, so 0 means that there is none.
	strongest := make([][2]int, len(nodes))
	edges[0].logCapacity = math.Inf(-1)
	for k := 1; k < len(nodes); k++ {
		for _, end := range []int{k, nodes[k].parent} {
			two := &strongest[end]
			if edges[k].logCapacity > edges[two[0]].logCapacity {
				two[0], two[1] = k, two[0]
			} else if edges[k].logCapacity > edges[two[1]].logCapacity {
				two[1] = k
			}
		}
	}
	// beside returns the strongest edge at a node but for one, and where it leads.
	beside := func(at, except int) (edge, neighbour int) {
		edge = strongest[at][0]
		if edge == except {
			edge = strongest[at][1]
		}
		if edge == at {
			return edge, nodes[edge].parent
		}
		return edge, edge
	}
	for k, mass := range overdrafts {
		if mass == 0 {
			continue
		}
		one, from := beside(k, k)
		other, to := beside(nodes[k].parent, k)
		if one == 0 || other == 0 {
			edges[k].nats += mass * worstPrice
			continue
		}
		edges[k].nats += addedNats(mass, p.logCapacity(&nodes[from].cell, &nodes[to].cell))
		edges[one].doubt += mass
		edges[other].doubt += mass
	}
}

// entryNats returns the cost of changing one entry, at the worse end of the doubt.
func (e *edge) entryNats() float64 {
	gain, loss := max(e.flow+e.doubt, 0), max(e.doubt-e.flow, 0)
	// To lose the share s of an entry costs at most s² times the entry, and it cannot lose more than all.
	entry := math.Exp(e.logCapacity)
	lost := entry
	if loss < entry {
		lost = loss * loss / entry
	}
	return max(addedNats(gain, e.logCapacity), lost)
}

// addedNats bounds the cost of adding mass to entries that have exp(logCapacity): mass·log(1 + mass/capacity).
func addedNats(mass, logCapacity float64) float64 {
	if mass == 0 {
		return 0
	}
	logRatio := math.Log(mass) - logCapacity
	return mass * (max(logRatio, 0) + math.Log1p(math.Exp(-math.Abs(logRatio))))
}

// blockNats returns the cost of changing the entries between a cell and its parent. Each of the cell's
// points shares its change out over the parent's points in proportion to their masses. The KL is then at most χ².
func blockNats(c *cell, e, passing *edge, worstPrice float64) float64 {
	carried := math.Abs(passing.flow) + passing.doubt + e.doubt
	worst := carried + c.worstMisfit*c.mass
	typical := carried + c.rmsMisfit*c.mass
	if c.single() {
		worst = math.Abs(e.flow) + e.doubt
		typical = worst
	}
	capacity := math.Exp(e.logCapacity)
	if worst >= capacity {
		return worstPrice * typical
	}
	return typical * typical / capacity
}
