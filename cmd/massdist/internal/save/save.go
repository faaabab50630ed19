// Package save writes points and images in forms that package load, and other tools, read back.
package save

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strconv"
	"strings"
)

// Format is a kind of file.
type Format string

// The formats.
const (
	CSV  Format = "CSV"
	TSV  Format = "TSV" // only for WriteSides
	NPY  Format = ".npy"
	PLY  Format = "PLY"
	PNG  Format = "PNG"
	JPEG Format = "JPEG"
	TIFF Format = "TIFF"
)

var formats = map[string]Format{
	"": CSV, ".csv": CSV, ".txt": CSV, ".npy": NPY, ".ply": PLY,
	".png": PNG, ".jpg": JPEG, ".jpeg": JPEG, ".tif": TIFF, ".tiff": TIFF,
}

// FormatOf tells the format from a name's ending. A name with none, such as a pipe's, gets CSV.
func FormatOf(path string) (Format, error) {
	format, known := formats[strings.ToLower(filepath.Ext(path))]
	if !known {
		return "", fmt.Errorf(
			"cannot tell what to write to %s: "+
				"end the name in .csv, .npy or .ply, or for a picture in .png, .jpg or .tif",
			path)
	}
	return format, nil
}

// IsPicture reports whether the format holds pixels only.
func (f Format) IsPicture() bool { return f == PNG || f == JPEG || f == TIFF }

// rows is a table of n rows. Each is valid until the next is asked for.
type rows struct {
	n  int
	at func(i int) []float64
}

// write writes head and then the rows, as text or else as little-endian doubles.
func (r rows) write(w io.Writer, head []byte, text bool) error {
	_, err := w.Write(head)
	var line []byte
	for i := 0; i < r.n && err == nil; i++ {
		line = line[:0]
		for _, x := range r.at(i) {
			if text {
				line = append(appendReal(line, x), ',')
			} else {
				line = binary.LittleEndian.AppendUint64(line, math.Float64bits(x))
			}
		}
		if text {
			line[len(line)-1] = '\n'
		}
		_, err = w.Write(line)
	}
	return err
}

// appendReal appends the shortest digits that give x back.
func appendReal(line []byte, x float64) []byte {
	if x == 0 { // and not −0
		return append(line, '0')
	}
	return strconv.AppendFloat(line, x, 'g', -1, 64)
}

// npyHeader announces doubles in row-major order, in version 1.0 of NumPy's format.
func npyHeader(shape ...int) []byte {
	const prefix, alignment = "\x93NUMPY\x01\x00", 64
	dict := "{'descr': '<f8', 'fortran_order': False, 'shape': ("
	for _, size := range shape {
		dict += fmt.Sprintf("%d, ", size)
	}
	dict += "), }"
	dict += strings.Repeat(" ", alignment-1-(len(prefix)+2+len(dict))%alignment) + "\n"
	return append(binary.LittleEndian.AppendUint16([]byte(prefix), uint16(len(dict))), dict...)
}
