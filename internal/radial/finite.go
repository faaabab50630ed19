package radial

import "github.com/massdist/massdist/notice"

// NotFinite returns the error of a sum that is infinite or NaN although its weights are moderate.
func (k Kernel) NotFinite() error {
	if k.Opaque {
		return notice.New("bad-kernel",
			"the kernel's function panics, or it or its slope is not finite, at some distance between the points")
	}
	return notice.New("bad-kernel",
		"the %s kernel overflows at some distance between the points: use another unit of length", k.Name)
}
