package cost

// A quadratic form to a relative tolerance, over points that are not yet sorted.
const (
	// SortPoint prices sorting one point into a tree.
	SortPoint = 40
	// FormSums is how many sums the form takes, in units of its last. The first only finds the tolerance.
	FormSums = 1.3
	// FormPlans prices planning those sums.
	FormPlans = 1e6
)

// Many clouds whose far points stay out of their shared basis.
const (
	// ShellPoint prices finding how far out one point lies.
	ShellPoint = 15
	// BulkPlans prices the rest of choosing the box of the basis.
	BulkPlans = 2e6
	// TailRow prices the search for a far point's neighbours, which it shares with no other row.
	TailRow = 400
)
