package pcd

// lzfRatio is the most bytes that one byte of LZF can stand for: 264 for three.
const lzfRatio = 88

// unLZF unpacks Marc Lehmann's LZF into exactly size bytes. The top three bits
// of a control byte are 0 before literal bytes, and otherwise give the length of
// a copy from earlier output.
func unLZF(packed []byte, size int) ([]byte, error) {
	out := make([]byte, 0, size)
	for len(packed) > 1 {
		length, low := int(packed[0]>>5), int(packed[0]&31)
		packed = packed[1:]
		if length == 0 {
			if low+1 > min(len(packed), size-len(out)) {
				return nil, errDamaged
			}
			out = append(out, packed[:low+1]...)
			packed = packed[low+1:]
			continue
		}
		if length == 7 { // the most that three bits hold, so the next byte adds to it
			length += int(packed[0])
			packed = packed[1:]
		}
		if len(packed) == 0 {
			return nil, errDamaged
		}
		back := low<<8 + int(packed[0]) + 1
		packed = packed[1:]
		if back > len(out) || length+2 > size-len(out) {
			return nil, errDamaged
		}
		for range length + 2 { // a byte at a time, since the copy may overlap itself
			out = append(out, out[len(out)-back])
		}
	}
	if len(packed) > 0 || len(out) != size {
		return nil, errDamaged
	}
	return out, nil
}
