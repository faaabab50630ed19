package npy

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// Archive is the .npz file, a zip archive of arrays.
var Archive = format.Format{Name: "npz", Detect: isArchive, Read: readArchive}

// isArchive looks at the name of the first member, which follows a header of 30 bytes.
func isArchive(in *format.Input) bool {
	const header = 30
	if !in.Starts("PK") || len(in.Start) < header {
		return in.Starts("PK\x05\x06") && in.Ext == ".npz"
	}
	nameLength := int(in.Start[26]) + int(in.Start[27])<<8
	throughName := in.Start[:min(header+nameLength, len(in.Start))]
	return in.Starts("PK\x03\x04") && (in.Ext == ".npz" || strings.HasSuffix(throughName, ".npy"))
}

func readArchive(in *format.Input) (format.Content, error) {
	archive, err := zip.NewReader(in, in.Size())
	if err != nil {
		return nil, notice.New("damaged", "the .npz archive is damaged: %w", err)
	}
	files, extra := setAside(archive.File, in)
	member, err := pick(files, in.Array)
	if err != nil {
		return nil, err
	}
	in.Note("array %s", format.Quote(nameOf(member)))
	t, err := readMember(in, member)
	for _, f := range extra {
		if err == nil {
			err = addColumn(in, t, f)
		}
	}
	return t, err
}

func nameOf(f *zip.File) string { return strings.TrimSuffix(f.Name, ".npy") }

// setAside parts the members that are to be further columns from the others.
func setAside(all []*zip.File, in *format.Input) (files, extra []*zip.File) {
	for _, f := range all {
		if name := nameOf(f); name != in.Array && name != f.Name && slices.Contains(in.Arrays, name) && len(all) > 1 {
			extra = append(extra, f)
		} else {
			files = append(files, f)
		}
	}
	return files, extra
}

func readMember(in *format.Input, member *zip.File) (*format.Table, error) {
	var t *format.Table
	raw, err := unpack(in, member)
	if err == nil {
		t, err = read(in, io.NewSectionReader(bytes.NewReader(raw), 0, int64(len(raw))))
	}
	if err != nil {
		return nil, fmt.Errorf("array %s: %w", format.Quote(nameOf(member)), err)
	}
	return t, nil
}

// addColumn makes an array of one number for each row the last column of a table.
func addColumn(in *format.Input, t *format.Table, member *zip.File) error {
	array, err := readMember(in, member)
	if err != nil {
		return err
	}
	if array.Len != t.Len || array.Width != 1 {
		return notice.New("bad-value", "array %s is %d × %d, but needs one number for each of %d points",
			format.Quote(nameOf(member)), array.Len, array.Width, t.Len)
	}
	if err := in.Spend("the array "+format.Quote(nameOf(member)), 8*float64(t.Len)); err != nil {
		return err
	}
	values := make([]float64, 0, t.Len)
	added, readOthers, roundingOfOthers := t.Width, t.Read, t.Rounding
	t.Width++
	t.Arrays = append(t.Arrays, nameOf(member))
	t.Rounding = func(cols []int) format.Rounding {
		if slices.Contains(cols, added) {
			return array.Rounding(nil)
		}
		return roundingOfOthers(cols)
	}
	t.Read = func(picks []int, put func([]float64) error) error {
		others := slices.Clone(picks)
		var slots []int
		for slot, col := range picks {
			if col == added {
				others[slot] = 0 // which is overwritten
				slots = append(slots, slot)
			}
		}
		row := 0
		return readOthers(others, func(cells []float64) error {
			for _, slot := range slots {
				cells[slot] = values[row]
			}
			row++
			return put(cells)
		})
	}
	return array.Read([]int{0}, func(cell []float64) error {
		values = append(values, cell[0])
		return nil
	})
}

// pick finds the array that was asked for, or the only one.
func pick(files []*zip.File, wanted string) (*zip.File, error) {
	var members []*zip.File
	var names []string
	for _, f := range files {
		if name, isArray := strings.CutSuffix(f.Name, ".npy"); isArray {
			members = append(members, f)
			names = append(names, name)
		}
	}
	at := slices.Index(names, strings.TrimSuffix(wanted, ".npy"))
	switch {
	case len(names) == 0:
		return nil, notice.New("no-points", "the archive holds no array")
	case wanted != "" && at >= 0:
		return members[at], nil
	case wanted != "":
		return nil, notice.New("no-column", "no array %q: the arrays are %s", wanted, format.List(names))
	case slices.Contains(names, "format") && slices.Contains(names, "shape") && slices.Contains(names, "data"):
		return nil, notice.New("unsupported", "the archive is a sparse matrix of SciPy: save its toarray() as .npy")
	case len(names) > 1:
		return nil, notice.New("ambiguous", "the archive holds %d arrays (%s): choose one with %v",
			len(names), format.List(names), option.Array)
	}
	return members[0], nil
}

func unpack(in *format.Input, member *zip.File) ([]byte, error) {
	size := float64(member.UncompressedSize64)
	if size > format.DeflateRatio*float64(in.Size()) {
		return nil, notice.New("damaged", "the archive claims %.0f bytes, which a file of %d cannot hold",
			size, in.Size())
	}
	if err := in.Spend("the unpacked content", size); err != nil {
		return nil, err
	}
	r, err := member.Open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }() // only read
	raw := make([]byte, member.UncompressedSize64)
	if _, err := io.ReadFull(r, raw); err != nil {
		return nil, err
	}
	_, err = io.Copy(io.Discard, r) // the checksum is compared at the end
	return raw, err
}
