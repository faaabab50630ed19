package job

import "github.com/massdist/massdist/internal/memory"

// Require refuses work of so many bytes if they do not fit. The refusal names the budget
// that the caller must give for them to fit, with all that has been spent or shared out since.
//
// It cannot know of later steps. So each entry point first requires all that it will need, as package need tells it.
func (o Options) Require(what string, bytes float64) error {
	if bytes <= float64(o.MaxMemory) {
		return nil
	}
	budget := max(o.whole, float64(o.MaxMemory))
	return &memory.Refusal{What: what, Need: o.spent + o.ofWhole(bytes), Budget: budget}
}

// Spend takes bytes from the budget, or refuses.
func (o Options) Spend(what string, bytes float64) (Options, error) {
	if err := o.Require(what, bytes); err != nil {
		return o, err
	}
	o.spent += o.ofWhole(bytes)
	o.MaxMemory = max(1, o.MaxMemory-int64(bytes))
	return o, nil
}

// ofWhole returns how much of the caller's budget it takes for these options' share to hold so many bytes.
func (o Options) ofWhole(bytes float64) float64 {
	return bytes * max(1, (o.whole-o.spent)/float64(max(1, o.MaxMemory)))
}

// GridBytes returns what the grids of one sum over so many points may take.
// Larger grids are cut into patches.
func (o Options) GridBytes(points int) float64 {
	const base, perPoint = 160 << 20, 200
	return min(float64(o.MaxMemory)/2, base+perPoint*float64(points))
}
