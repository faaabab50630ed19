package format

import (
	"fmt"
	"io"
)

// Field is one number of a binary row.
type Field struct {
	Scalar
	Offset int64 // of its value in the first row
	Stride int   // the bytes from there to its value in the next row
}

// blockBytes is how much is read at a time: enough to hide the call, and within the cache.
const blockBytes = 1 << 18

// Records reads n rows that follow each other from start on.
// A row is called a noun in errors. The fields all have the stride of a row.
func Records(src io.ReaderAt, start, n int64, noun string, fields []Field) RowReader {
	return func(picks []int, put func([]float64) error) error {
		stride := fields[0].Stride
		block := min(n, int64(max(1, blockBytes/stride)))
		buf := make([]byte, int(block)*stride)
		row := make([]float64, len(picks))
		picked := pick(fields, picks)
		for first := int64(0); first < n; first += block {
			count := int(min(block, n-first))
			if _, err := src.ReadAt(buf[:count*stride], start+first*int64(stride)); err != nil {
				return err
			}
			for i := range count {
				record := buf[i*stride:]
				for slot := range picked {
					row[slot] = picked[slot].Value(record[picked[slot].Offset:])
				}
				if err := put(row); err != nil {
					return fmt.Errorf("%s %d, %w", noun, first+int64(i)+1, err)
				}
			}
		}
		return nil
	}
}

func pick(fields []Field, picks []int) []Field {
	picked := make([]Field, len(picks))
	for slot, col := range picks {
		picked[slot] = fields[col]
	}
	return picked
}

// Planes is Records for fields that are stored one after the other, each for all rows.
func Planes(src io.ReaderAt, start, n int64, noun string, fields []Field) RowReader {
	return func(picks []int, put func([]float64) error) error {
		const fewestRows = 64 // or a wide table would take a call for each number
		stride := 0
		for _, col := range picks {
			stride += fields[col].Stride
		}
		block := min(n, int64(max(fewestRows, 4*blockBytes/stride)))
		planes := make([][]byte, len(picks))
		row := make([]float64, len(picks))
		for first := int64(0); first < n; first += block {
			count := int(min(block, n-first))
			for slot, col := range picks {
				f := fields[col]
				size := (count-1)*f.Stride + f.Size
				if planes[slot] == nil {
					planes[slot] = make([]byte, size)
				}
				if _, err := src.ReadAt(planes[slot][:size], start+f.Offset+first*int64(f.Stride)); err != nil {
					return err
				}
			}
			for i := range count {
				for slot, col := range picks {
					row[slot] = fields[col].Value(planes[slot][i*fields[col].Stride:])
				}
				if err := put(row); err != nil {
					return fmt.Errorf("%s %d, %w", noun, first+int64(i)+1, err)
				}
			}
		}
		return nil
	}
}

// Cells reads n rows whose numbers are at hand.
// It calls where for the place of a row that put refuses.
func Cells(n int, cell func(row, col int) float64, where func(row int) string) RowReader {
	return func(picks []int, put func([]float64) error) error {
		row := make([]float64, len(picks))
		for i := range n {
			for slot, col := range picks {
				row[slot] = cell(i, col)
			}
			if err := put(row); err != nil {
				return fmt.Errorf("%s, %w", where(i), err)
			}
		}
		return nil
	}
}

// RowNumber is the usual where of Cells.
func RowNumber(row int) string { return fmt.Sprintf("row %d", row+1) }
