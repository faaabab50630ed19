package memory

import "unsafe"

// hugePage is the size of the large pages that Linux can back an array with.
const hugePage = 2 << 20

// Make is make for the arrays that grow with the points. It asks for huge pages,
// which saves most page faults, and most address translations in random access.
func Make[T any](n int) []T {
	array := make([]T, n)
	if n > 0 {
		if size := n * int(unsafe.Sizeof(array[0])); size >= hugePage {
			adviseHuge(uintptr(unsafe.Pointer(&array[0])), uintptr(size))
		}
	}
	return array
}

// Floats is Make for float64.
func Floats(n int) []float64 { return Make[float64](n) }
