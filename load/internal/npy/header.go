package npy

import (
	"encoding/binary"
	"regexp"
	"strconv"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// The header is a Python dictionary with these three keys.
var (
	typeKey  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([^'"]*)['"]`)
	orderKey = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeKey = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)

	errHeader = notice.New("damaged", "the .npy header is damaged")
)

// halfDigits is the decimal precision of a 16-bit float: 5·10⁻⁴ covers its 2⁻¹¹.
const halfDigits = 4

// array describes the numbers of a .npy file.
type array struct {
	format.Scalar
	offset   int64
	shape    []int64
	fortran  bool
	rounding format.Rounding
}

func parseHeader(head string) (array, error) {
	if len(head) < 12 {
		return array{}, errHeader
	}
	var start, length int64 // of the dictionary
	switch head[6] {
	case 1:
		start = 10
		length = int64(binary.LittleEndian.Uint16([]byte(head[8:10])))
	case 2, 3:
		start = 12
		length = int64(binary.LittleEndian.Uint32([]byte(head[8:12])))
	default:
		return array{}, notice.New("unsupported", "version %d of the .npy format is unknown", head[6])
	}
	if start+length > int64(len(head)) {
		return array{}, errHeader
	}
	dict := head[start : start+length]
	kind := typeKey.FindStringSubmatch(dict)
	order := orderKey.FindStringSubmatch(dict)
	dims := shapeKey.FindStringSubmatch(dict)
	switch {
	case kind == nil && strings.Contains(dict, "[("):
		return array{}, notice.New("unsupported", "the array has named fields: save a plain array of numbers")
	case kind == nil || order == nil || dims == nil:
		return array{}, errHeader
	}
	var byteOrder binary.ByteOrder = binary.LittleEndian
	if kind[1] == ">" {
		byteOrder = binary.BigEndian
	}
	a := array{Scalar: format.ScalarOf(kind[2], byteOrder), offset: start + length, fortran: order[1] == "True"}
	if a.Size == 0 {
		return array{}, notice.New("unsupported",
			"the array's type %s is not a boolean, an integer, or a float of 16 to 64 bits",
			format.Quote(kind[1]+kind[2]))
	}
	for _, dim := range strings.Fields(strings.NewReplacer(",", " ", "L", " ").Replace(dims[1])) { // Python 2 writes 3L
		n, err := strconv.ParseInt(dim, 10, 64)
		if err != nil {
			return array{}, errHeader
		}
		a.shape = append(a.shape, n)
	}
	if kind[2] == "f2" {
		a.rounding.Digits = halfDigits
	}
	return a, nil
}
