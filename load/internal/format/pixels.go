package format

import (
	"fmt"
	"math"
)

// SpendOnPixels books the memory of a decoded picture. That of its points is booked when their number is known.
func (in *Input) SpendOnPixels(width, height, bytesEach int) error {
	const mostCoordinates = 3 // those of a colour
	pixels := float64(width) * float64(height)
	what := fmt.Sprintf("%d × %d pixels", width, height)
	return in.SpendOnPoints(what, float64(bytesEach)*pixels, pixels, mostCoordinates)
}

// WarnOfOblong takes the height of a pixel over its width, which need not be a number, and warns unless it is near 1.
func (in *Input) WarnOfOblong(height float64) {
	const noticeable = 0.01
	known := height > 0 && height <= math.MaxFloat64
	if known && math.Abs(height-1) > noticeable && !in.Colors {
		in.Warn("oblong-pixels",
			"the file says that a pixel is %.3g times as high as wide, but pixels are placed as squares: "+
				"resample the picture if distances matter", height)
	}
}

// WarnOfFrames tells that a file has more pictures than the one that was read.
func (in *Input) WarnOfFrames() {
	in.Warn("more-frames", "only the first frame of an animation or a stack was read: save each as a file of its own")
}
