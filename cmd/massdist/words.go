package main

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/load"
)

// roughly shows a wait of a minute or more.
func roughly(wait time.Duration) string {
	if wait < 2*time.Hour {
		return fmt.Sprintf("%.0f minutes", max(2, wait.Minutes()))
	}
	return fmt.Sprintf("%.0f hours", wait.Hours())
}

// lengthIn shows a distance between the points of d, with its unit if that is known.
func lengthIn(x float64, d *load.Data, rescale load.Scaling) string {
	switch text := answer.Rounded(x); {
	case math.IsInf(x, 1):
		return text
	case rescale == load.ScaleStandard:
		return text + " standard deviations"
	case rescale == load.ScaleUnit:
		return text + " on the unit sphere"
	case d.As == load.Geo:
		return text + " km"
	case d.As == load.Colors:
		return text + " of the colour cube's side"
	case d.As == load.Image && len(d.Shape) > 0:
		cells := answer.Rounded(x * float64(slices.Max(d.Shape)))
		unit := map[int]string{2: "pixel", 3: "voxel"}[len(d.Shape)]
		if cells != "1" {
			unit += "s"
		}
		return fmt.Sprintf("%s (%s %s)", text, cells, unit)
	default:
		return text
	}
}
