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
	member, err := pick(archive.File, in.Array)
	if err != nil {
		return nil, err
	}
	name := format.Quote(strings.TrimSuffix(member.Name, ".npy"))
	in.Note("array %s", name)
	raw, err := unpack(in, member)
	if err != nil {
		return nil, fmt.Errorf("array %s: %w", name, err)
	}
	content, err := read(in, io.NewSectionReader(bytes.NewReader(raw), 0, int64(len(raw))))
	if err != nil {
		return nil, fmt.Errorf("array %s: %w", name, err)
	}
	return content, nil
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
