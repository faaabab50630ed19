package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	spec "github.com/parquet-go/parquet-go/format"

	"github.com/massdist/massdist/load/internal/format"
)

// meaning says what the values of a type stand for. Neither function is given a null.
type meaning struct {
	kind   format.Kind
	number func(parquet.Value) float64 // nil for words
	text   func(parquet.Value) string  // nil if the number says all
}

func (m meaning) numberOf(v parquet.Value) float64 {
	if v.IsNull() || m.number == nil {
		return math.NaN()
	}
	return m.number(v)
}

func (m meaning) textOf(v parquet.Value) string {
	switch {
	case v.IsNull():
		return ""
	case m.text != nil:
		return m.text(v)
	}
	return strconv.FormatFloat(m.number(v), 'g', -1, 64)
}

func numbers(number func(parquet.Value) float64) meaning { return meaning{format.Numbers, number, nil} }

func words(text func(parquet.Value) string) meaning { return meaning{format.Words, nil, text} }

// meaningOf goes by the logical type, and else by how the values are stored. Dates and times are words, as in a text.
func meaningOf(t parquet.Type, stored spec.SchemaElement) meaning {
	// The library derives a logical type from the annotations of old files, but drops those that it has no type for.
	logical := stored.LogicalType.Value
	if annotation := t.LogicalType(); logical == nil && annotation != nil {
		logical = annotation.Value
	}
	switch logical := logical.(type) {
	case *spec.NullType:
		return meaning{kind: format.Empty}
	case *spec.DecimalType:
		return numbers(func(v parquet.Value) float64 { return decimal(v, int(logical.Scale)) })
	case *spec.Float16Type:
		half := format.ScalarOf("f2", binary.LittleEndian)
		return numbers(func(v parquet.Value) float64 { return half.Value(v.ByteArray()) })
	case *spec.DateType:
		return words(func(v parquet.Value) string {
			return time.Unix(0, 0).UTC().AddDate(0, 0, int(v.Int32())).Format(time.DateOnly)
		})
	case *spec.TimestampType:
		return moments(logical.Unit.Value.Duration(), "2006-01-02 15:04:05.999999999")
	case *spec.TimeType:
		return moments(logical.Unit.Value.Duration(), "15:04:05.999999999")
	case *spec.IntType:
		if !logical.IsSigned {
			return meaning{
				format.Numbers, func(v parquet.Value) float64 { return float64(unsigned(v)) },
				func(v parquet.Value) string { return strconv.FormatUint(unsigned(v), 10) },
			}
		}
	}
	return storedMeaning(t.Kind())
}

func storedMeaning(kind parquet.Kind) meaning {
	switch kind {
	case parquet.Boolean:
		return meaning{
			format.Truths, func(v parquet.Value) float64 { return float64(v.Byte()) },
			func(v parquet.Value) string { return [2]string{"False", "True"}[v.Byte()] },
		}
	case parquet.Int32, parquet.Int64: // whose text keeps all the digits of an id
		return meaning{
			format.Numbers, func(v parquet.Value) float64 { return float64(signed(v)) },
			func(v parquet.Value) string { return strconv.FormatInt(signed(v), 10) },
		}
	case parquet.Float:
		return numbers(func(v parquet.Value) float64 { return float64(v.Float()) })
	case parquet.Double:
		return numbers(parquet.Value.Double)
	case parquet.Int96: // Spark's old timestamp: nanoseconds, and a Julian day
		return words(func(v parquet.Value) string {
			const unixEpoch = 2440588
			parts := v.Int96()
			day := time.Unix(0, 0).UTC().AddDate(0, 0, int(parts[2])-unixEpoch)
			return day.Add(time.Duration(int64(parts[1])<<32 | int64(parts[0]))).Format("2006-01-02 15:04:05.999999999")
		})
	}
	return words(func(v parquet.Value) string {
		if raw := v.ByteArray(); !utf8.Valid(raw) {
			return hex.EncodeToString(raw)
		}
		return string(v.ByteArray())
	})
}

func signed(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func unsigned(v parquet.Value) uint64 {
	if v.Kind() == parquet.Int32 {
		return uint64(v.Uint32())
	}
	return v.Uint64()
}

// moments counts some unit from the start of 1970.
func moments(unit time.Duration, layout string) meaning {
	perSecond := int64(time.Second / unit)
	return words(func(v parquet.Value) string {
		return time.Unix(signed(v)/perSecond, signed(v)%perSecond*int64(unit)).UTC().Format(layout)
	})
}

// decimal returns a whole number over 10^scale. One that is stored as bytes is in two's complement, the high byte first.
func decimal(v parquet.Value, scale int) float64 {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return float64(signed(v)) / math.Pow10(scale)
	}
	raw := v.ByteArray()
	whole := new(big.Int).SetBytes(raw)
	if len(raw) > 0 && raw[0] >= 0x80 {
		whole.Sub(whole, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
	}
	x, _ := whole.Float64() // which is the nearest
	return x / math.Pow10(scale)
}
