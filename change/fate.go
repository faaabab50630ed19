package change

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// A cell has vanished or appeared if it keeps under leastMatched of its mass,
	// and has moved if it shifts by over leastShift blurs.
	leastMatched, leastShift = 0.5, 1.5
	// sparseScale is the Gaussian's, in blurs, under which a place counts as sparse if most of a scan there is.
	sparseScale = 4
)

// shift returns where a cell's matched mass lies in the other scan, from the cell.
func (s *scan) shift(cell int) []float64 { return s.shifts[cell*s.cells.Dim:][:s.cells.Dim] }

// judge gives each matched cell of a scan the fate that it seems to have by itself.
func (c *comparison) judge(s *scan) {
	lost := Vanished
	if s == c.scans[1] {
		lost = Appeared
	}
	for _, k := range s.doubted {
		switch {
		case s.fates[k] == NotCompared:
		case s.matched[k] < leastMatched:
			s.fates[k] = lost
		case floats.Norm(s.shift(k), 2) > leastShift*c.Blur:
			s.fates[k] = Moved
		}
	}
}

// overlay finds how much of each cell of a scan the other does not cover in place, and the cells that are not compared.
func (c *comparison) overlay(ctx context.Context, s *scan) error {
	own, err := c.logSmooth(ctx, s, s, s.weights, densityScale)
	if err != nil {
		return err
	}
	others, err := c.logSmooth(ctx, s.other, s, s.other.weights, densityScale)
	if err != nil {
		return err
	}
	s.uncovered, s.fates = make([]float64, s.cells.N), make([]Fate, s.cells.N)
	for k := range s.uncovered {
		s.uncovered[k] = -math.Expm1(min(others[k]-own[k], 0))
	}
	if c.onGrid {
		return nil
	}
	if err := c.leaveOutSparse(ctx, s, s); err != nil {
		return err
	}
	return c.leaveOutSparse(ctx, s.other, s)
}

// leaveOutSparse marks the cells of s as not compared around which most of a scan is sparse.
// Where that scan has nothing nearby, its nearest cells decide.
func (c *comparison) leaveOutSparse(ctx context.Context, scanned, s *scan) error {
	var logs [2][]float64 // of the sparse weight, and of the rest
	for k, wanted := range []bool{true, false} {
		weights := make([]float64, scanned.cells.N)
		for cell, sparse := range scanned.sparse {
			if sparse == wanted {
				weights[cell] = scanned.counts[cell]
				if !scanned.masses {
					weights[cell] = scanned.weights[cell]
				}
			}
		}
		var err error
		if logs[k], err = c.logSmooth(ctx, scanned, s, weights, sparseScale); err != nil {
			return err
		}
	}
	for cell := range s.fates {
		if logs[0][cell] > logs[1][cell] {
			s.fates[cell] = NotCompared
		}
	}
	return nil
}
