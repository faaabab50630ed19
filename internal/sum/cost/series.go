package cost

// Log-sums with r = 1 by Taylor series. These were measured with AVX2, and scaled by the price of a listed pair there.
const (
	// SeriesPoint prices a source's part in the moments of its clusters, or a row's in its local series.
	SeriesPoint = 250
	// Meeting prices deciding how a cluster reaches a ball of rows.
	Meeting = 15
)

// Series prices one cluster's series at one ball of rows, which has so many terms and takes so many products.
func Series(terms, products int, means bool) float64 {
	price := 20 + 0.35*float64(terms) + 0.022*float64(products)
	if means {
		return 2 * price
	}
	return price
}
