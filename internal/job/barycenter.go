package job

// These defaults of package barycenter are here because the command quotes them, and forecasts memory from them.
const (
	// BarycenterLambdaFactor is a barycenter's default λ over that of transport. A distance needs no detail, but a
	// barycenter is looked at, and has no detail below the blur. This factor makes the blur 4.5% of the data's side.
	BarycenterLambdaFactor = 25
	// BarycenterTol is a barycenter's default tolerance.
	BarycenterTol = 1e-3
)
