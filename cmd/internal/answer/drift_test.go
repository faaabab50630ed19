package answer

import (
	"testing"

	"github.com/massdist/massdist/drift"
)

func TestFiguresShowTheirDifference(t *testing.T) {
	for want, c := range map[string]drift.Column{
		"0.079 0.043": {From: 0.079, To: 0.04301}, "0.99675 0.99374": {From: 0.99675, To: 0.99374},
		"22100 35000": {From: 22136, To: 35020}, "-1e+308 1e+308": {From: -1e308, To: 1e308},
		"0% 40%": {To: 0.4, IsShare: true},
	} {
		if from, to := Figures(c); from+" "+to != want {
			t.Errorf("got %s and %s, want %s", from, to, want)
		}
	}
}
