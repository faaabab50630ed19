package format

import (
	"encoding/binary"
	"math"
)

// Scalar is a binary number type.
type Scalar struct {
	Size  int
	Value func([]byte) float64
}

// ScalarOf takes NumPy's code for a type, such as "f8". Its Size is 0 for an unknown one.
func ScalarOf(code string, order binary.ByteOrder) Scalar {
	// The usual two are spelled out, which saves a call through the interface for each number.
	little := order == binary.LittleEndian
	switch {
	case little && code == "f4":
		return Scalar{4, func(b []byte) float64 {
			return float64(math.Float32frombits(binary.LittleEndian.Uint32(b)))
		}}
	case little && code == "f8":
		return Scalar{8, func(b []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(b)) }}
	}
	switch code {
	case "b1":
		return Scalar{1, func(b []byte) float64 { return float64(min(b[0], 1)) }}
	case "i1":
		return Scalar{1, func(b []byte) float64 { return float64(int8(b[0])) }}
	case "u1":
		return Scalar{1, func(b []byte) float64 { return float64(b[0]) }}
	case "i2":
		return Scalar{2, func(b []byte) float64 { return float64(int16(order.Uint16(b))) }}
	case "u2":
		return Scalar{2, func(b []byte) float64 { return float64(order.Uint16(b)) }}
	case "i4":
		return Scalar{4, func(b []byte) float64 { return float64(int32(order.Uint32(b))) }}
	case "u4":
		return Scalar{4, func(b []byte) float64 { return float64(order.Uint32(b)) }}
	case "i8":
		return Scalar{8, func(b []byte) float64 { return float64(int64(order.Uint64(b))) }}
	case "u8":
		return Scalar{8, func(b []byte) float64 { return float64(order.Uint64(b)) }}
	case "f2":
		return Scalar{2, func(b []byte) float64 { return half(order.Uint16(b)) }}
	case "f4":
		return Scalar{4, func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }}
	case "f8":
		return Scalar{8, func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) }}
	}
	return Scalar{}
}

// half decodes IEEE 754 binary16.
func half(bits uint16) float64 {
	sign := 1 - 2*float64(bits>>15)
	exponent := int(bits >> 10 & 31)
	fraction := float64(bits & 1023)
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

// IsNoData reports whether a cell has the value that marks no data, perhaps
// rounded to 32 bits on its way into the file. Here NaN equals NaN.
func IsNoData(cell, mark float64) bool {
	switch {
	case cell == mark, cell == float64(float32(mark)):
		return true
	case math.IsNaN(mark):
		return math.IsNaN(cell)
	}
	// A huge mark, such as -3.40282e38, is often printed with fewer digits than it has.
	return math.Abs(mark) >= 1e20 && math.Abs(cell/mark-1) <= 1e-5
}
