package format

import "testing"

func TestPrecision(t *testing.T) {
	for cell, want := range map[string][2]int{
		"1.20e-2": {4, 3}, "0,0500": {4, 3}, "-12.5": {1, 3}, "300": {0, 3}, "NA": {0, 0},
	} {
		if places, digits := precision(cell); [2]int{places, digits} != want {
			t.Errorf("%s has %d places and %d digits, want %v", cell, places, digits, want)
		}
	}
}
