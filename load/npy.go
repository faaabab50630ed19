package load

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

const npyMagic = "\x93NUMPY"

// The header is a Python dictionary with these three keys.
var (
	npyType  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([^'"]*)['"]`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)

	errNPYHeader = errors.New("the .npy header is damaged")
)

// array describes the numbers of a .npy file.
type array struct {
	scalar
	offset     int64
	rows, cols int64
	fortran    bool
}

// readNPY streams an array into place.
func (c *cloud) readNPY(src source) error {
	c.Format = "npy"
	a, err := parseNPYHeader(src.head(1 << 16))
	if err != nil {
		return err
	}
	switch need, have := float64(a.rows)*float64(a.cols)*float64(a.size), src.Size()-a.offset; {
	case need == 0:
		return errNoPoints
	case need != float64(have):
		return fmt.Errorf("the header claims %d × %d numbers, which is %.0f bytes, but the file holds %d", a.rows, a.cols, need, have)
	case a.cols > maxColumns:
		return fmt.Errorf("%d columns are more than the limit of %d: each point must be a row", a.cols, maxColumns)
	}
	if err := c.choose(int(a.cols), upTo(int(a.cols))); err != nil {
		return err
	}
	if err := c.reserve(a.rows); err != nil {
		return err
	}
	// A block of rows at a time, so that both orders fill the points in sequence.
	rows, cols, size := int(a.rows), int(a.cols), a.size
	block := max(1, (1<<20)/(cols*size))
	buf := make([]byte, min(block, rows)*cols*size)
	for first := 0; first < rows; first += block {
		n := min(block, rows-first)
		rowStep, colStep, err := a.readBlock(src, buf, first, n)
		if err != nil {
			return err
		}
		for i := range n {
			for slot, col := range c.picks {
				if err := c.put(first+i, slot, a.value(buf[i*rowStep+col*colStep:])); err != nil {
					return fmt.Errorf("row %d, %w", first+i+1, err)
				}
			}
		}
	}
	return nil
}

// readBlock fills buf with n rows, and returns the bytes between its rows and columns.
func (a array) readBlock(src io.ReaderAt, buf []byte, first, n int) (rowStep, colStep int, err error) {
	size, cols := a.size, int(a.cols)
	if !a.fortran {
		_, err = src.ReadAt(buf[:n*cols*size], a.offset+int64(first)*int64(cols*size))
		return cols * size, size, err
	}
	for col := 0; col < cols && err == nil; col++ {
		_, err = src.ReadAt(buf[col*n*size:][:n*size], a.offset+(int64(col)*a.rows+int64(first))*int64(size))
	}
	return size, n * size, err
}

func parseNPYHeader(head string) (array, error) {
	if len(head) < 12 {
		return array{}, errNPYHeader
	}
	start, length := int64(10), int64(binary.LittleEndian.Uint16([]byte(head[8:10])))
	switch head[6] {
	case 1:
	case 2, 3:
		start, length = 12, int64(binary.LittleEndian.Uint32([]byte(head[8:12])))
	default:
		return array{}, fmt.Errorf("version %d of the .npy format is unknown", head[6])
	}
	if start+length > int64(len(head)) {
		return array{}, errNPYHeader
	}
	dict := head[start : start+length]
	kind, order, dims := npyType.FindStringSubmatch(dict), npyOrder.FindStringSubmatch(dict), npyShape.FindStringSubmatch(dict)
	switch {
	case kind == nil && strings.Contains(dict, "[("):
		return array{}, errors.New("the array has named fields: save a plain array of numbers")
	case kind == nil || order == nil || dims == nil:
		return array{}, errNPYHeader
	}
	a := array{scalar: scalarOf(kind[2], binary.LittleEndian), offset: start + length, fortran: order[1] == "True"}
	if kind[1] == ">" {
		a.scalar = scalarOf(kind[2], binary.BigEndian)
	}
	if a.size == 0 {
		return array{}, fmt.Errorf("the array's type %s is not a boolean, an integer, or a float of 16 to 64 bits", quote(kind[1]+kind[2]))
	}
	var err error
	a.rows, a.cols, err = parseNPYShape(dims[1])
	return a, err
}

func parseNPYShape(tuple string) (rows, cols int64, err error) {
	dims := strings.Fields(strings.NewReplacer(",", " ", "L", " ").Replace(tuple)) // Python 2 writes 3L
	if len(dims) == 1 {
		dims = append(dims, "1")
	}
	if len(dims) != 2 {
		return 0, 0, fmt.Errorf("the array has %d axes: reshape it to one row for each point", len(dims))
	}
	rows, errRows := strconv.ParseInt(dims[0], 10, 64)
	cols, errCols := strconv.ParseInt(dims[1], 10, 64)
	if errRows != nil || errCols != nil {
		return 0, 0, errNPYHeader
	}
	return rows, cols, nil
}
