package load

import (
	"encoding/binary"
	"math"
)

// scalar is a binary number type.
type scalar struct {
	size  int
	value func([]byte) float64
}

// scalarOf takes NumPy's code for a type, such as "f8". Its size is 0 for an unknown one.
func scalarOf(code string, order binary.ByteOrder) scalar {
	switch code {
	case "b1":
		return scalar{1, func(b []byte) float64 { return float64(min(b[0], 1)) }}
	case "i1":
		return scalar{1, func(b []byte) float64 { return float64(int8(b[0])) }}
	case "u1":
		return scalar{1, func(b []byte) float64 { return float64(b[0]) }}
	case "i2":
		return scalar{2, func(b []byte) float64 { return float64(int16(order.Uint16(b))) }}
	case "u2":
		return scalar{2, func(b []byte) float64 { return float64(order.Uint16(b)) }}
	case "i4":
		return scalar{4, func(b []byte) float64 { return float64(int32(order.Uint32(b))) }}
	case "u4":
		return scalar{4, func(b []byte) float64 { return float64(order.Uint32(b)) }}
	case "i8":
		return scalar{8, func(b []byte) float64 { return float64(int64(order.Uint64(b))) }}
	case "u8":
		return scalar{8, func(b []byte) float64 { return float64(order.Uint64(b)) }}
	case "f2":
		return scalar{2, func(b []byte) float64 { return half(order.Uint16(b)) }}
	case "f4":
		return scalar{4, func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }}
	case "f8":
		return scalar{8, func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) }}
	}
	return scalar{}
}

// half decodes IEEE 754 binary16.
func half(bits uint16) float64 {
	sign := 1 - 2*float64(bits>>15)
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}
