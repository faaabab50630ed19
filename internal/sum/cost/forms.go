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
