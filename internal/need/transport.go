package need

import (
	"math"

	"github.com/massdist/massdist/internal/tree"
)

const (
	// withCoarser is a cloud with its coarse copies, which have under a third of the points.
	withCoarser = 1.3
	// Bytes for each point: of the iteration's vectors, and of a solution with its plan.
	iterationBytes, solutionBytes = 48, 48

	// A solver gives a third of its room to each sum, after up to a third has gone to its history.
	roomPerSum = 4.5
	// sharpCost is λ times the typical cost from which a solve relies on Newton's steps.
	// The typical distance is about typicalShare of the diagonal.
	sharpCost, typicalShare = 40, 0.4
	// Newton's steps take room for each point, with the short-lived arrays that gather it into a cell, and for each cell with some 60 entries of the matrix.
	// With 30 entries a solve takes over three times as long.
	newtonPointBytes, newtonCellBytes = 100, 2000
)

// Transport returns the need of regularised transport of order r between two clouds, measured in blurs.
func Transport(r float64, x, y Cloud) Memory {
	dim, points := x.Dim, float64(x.Points+y.Points)
	// The solution comes last, so until then its bytes are part of the room.
	return Memory{
		Arrays: withCoarser*tree.Bytes(dim, x.Points+y.Points) + iterationBytes*points,
		Room:   max(solutionBytes*points, transportRoom(r, x, y)),
	}
}

func transportRoom(r float64, x, y Cloud) float64 {
	points := x.Points + y.Points
	room := roomPerSum*LogSum(r, x.Dim, points) + newtonCellBytes*(x.Cells+y.Cells)
	sharp := math.Pow(typicalShare*max(x.Span, y.Span), r) > sharpCost
	if sharp && tree.HasBoxes(x.Dim) { // above three dimensions the matrix between the points will do
		room += newtonPointBytes * float64(points)
	}
	return room
}

// LogSum returns the room for one log-sum of order r, over so many points on both sides.
func LogSum(r float64, dim, points int) float64 {
	if !tree.HasBoxes(dim) {
		return packed(float64(points), dim)
	}
	room := min(wideGrid[dim], mostGridBytes[dim]*float64(points)) / roomPerSum
	if r == 1 {
		room += kinkBytes[dim] * float64(points)
	}
	return room
}

// CrossShare is the share of a divergence's room that one of its problems may take. One more sum is alive beside it.
const CrossShare = 0.75

// Divergence is Transport for the Sinkhorn divergence, which also keeps each cloud's solution with itself.
func Divergence(r float64, x, y Cloud) Memory {
	const selves = 1.5 // solutions, each on both clouds
	m := Transport(r, x, y)
	return Memory{Arrays: m.Arrays + selves*solutionBytes*float64(x.Points+y.Points), Room: m.Room / CrossShare}
}

// Exact bounds what package wasserstein asks for two clouds, for work that is built on it.
func Exact(balanced bool, x, y Cloud) float64 {
	const pivotBytes, longestPivotedLine = 1536, 5000
	pivoted := x.Support + y.Support
	if x.Dim == 1 && balanced {
		pivoted = 0
	} else if x.Dim == 1 {
		pivoted = min(pivoted, 2*longestPivotedLine)
	}
	return float64(x.Points+y.Points)*float64(200+40*x.Dim) + pivotBytes*float64(pivoted)
}

// Change returns what finding the changes between scans of so many points takes, beside the transport of their cells:
// two trees, the cells' numbers, and the result.
func Change(dim, points int) float64 {
	return 2*tree.Bytes(dim, points) + float64(points)*float64(16*dim+24)
}
