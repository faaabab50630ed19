// Package setting names the settings that the solvers' warnings and errors advise. Package load has its own.
package setting

import "github.com/massdist/massdist/notice"

// The fields of a problem.
var (
	R        = notice.Setting{Name: "Problem.R"}
	Lambda   = notice.Setting{Name: "Problem.Lambda"}
	Blur     = notice.Setting{Name: "Problem.Blur"}
	Reach    = notice.Setting{Name: "Problem.Reach"}
	Eta      = notice.Setting{Name: "Problem.Eta"}
	Eta1     = notice.Setting{Name: "Problem.Eta1"}
	Eta2     = notice.Setting{Name: "Problem.Eta2"}
	Debias   = notice.Setting{Name: "Problem.Debias"}
	Exact    = notice.Setting{Name: "Problem.Exact"}
	Balanced = notice.Setting{Name: "Problem.Balanced"}
	Partial  = notice.Setting{Name: "Problem.Partial"}
	Mass     = notice.Setting{Name: "Problem.Mass"}
	Shares   = notice.Setting{Name: "Problem.Shares"}
)

// The fields of a test.
var (
	Permutations = notice.Setting{Name: "Test.Permutations"}
	TestUnbiased = notice.Setting{Name: "Test.Unbiased"}
)

// The fields of the settings.
var (
	Tol       = notice.Setting{Name: "Settings.Tol"}
	MaxIter   = notice.Setting{Name: "Settings.MaxIter"}
	Method    = notice.Setting{Name: "Settings.Method"}
	Threads   = notice.Setting{Name: "Settings.Threads"}
	MaxMemory = notice.Setting{Name: "Settings.MaxMemory"}
	MaxExact  = notice.Setting{Name: "Settings.MaxExact"}
	MaxPairs  = notice.Setting{Name: "Settings.MaxPairs"}
	Slices    = notice.Setting{Name: "Settings.Slices"}
	Unbiased  = notice.Setting{Name: "Settings.Unbiased"}
	Bandwidth = notice.Setting{Name: "Settings.Bandwidth"}
	Cutoff    = notice.Setting{Name: "Settings.Cutoff"}
	Start     = notice.Setting{Name: "Settings.Start"}
	Gamma     = notice.Setting{Name: "Settings.Gamma"}
)

// Threshold is the argument from which a plan's entries are listed.
var Threshold = notice.Setting{Name: "Plan.Entries"}

// Change is the comparison that says what vanished, appeared and moved.
var Change = notice.Setting{Name: "change.Compare"}

// The options of that comparison.
var (
	ChangeBlur  = notice.Setting{Name: "Options.Blur"}
	ChangeReach = notice.Setting{Name: "Options.Reach"}
)

// Drift is the test of batches against a reference.
var Drift = notice.Setting{Name: "drift.NewReference"}

// The options of that test.
var (
	Level             = notice.Setting{Name: "Options.Level"}
	DriftPermutations = notice.Setting{Name: "Options.Permutations"}
	OwnUnits          = notice.Setting{Name: "drift.OwnUnits"}
)

// Columns is the option of package load that chooses the coordinates.
var Columns = notice.Setting{Name: "Options.Columns"}

// Normalize is the option of package load that evens out masses.
var Normalize = notice.Setting{Name: "Options.Normalize"}
