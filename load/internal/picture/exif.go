package picture

import (
	"encoding/binary"
	"io"

	"github.com/massdist/massdist/load/internal/format"
)

// jpegEXIF walks the segments before the pixels, and returns the EXIF data or nil.
func jpegEXIF(in *format.Input) *io.SectionReader {
	const fill, app1, startOfScan, label = 0xff, 0xe1, 0xda, "Exif\x00\x00"
	var head [4 + len(label)]byte // marker, length, label
	for at := int64(2); ; {
		if _, err := in.ReadAt(head[:], at); err != nil || head[0] != fill || head[1] == startOfScan {
			return nil
		}
		size := 2 + int64(binary.BigEndian.Uint16(head[2:]))
		switch {
		case head[1] == fill:
			at++
		case head[1] == app1 && string(head[4:]) == label:
			return io.NewSectionReader(in, at+int64(len(head)), max(0, size-int64(len(head))))
		default:
			at += size
		}
	}
}

// pngEXIF walks the chunks, and returns the EXIF data or nil.
func pngEXIF(in *format.Input) *io.SectionReader {
	const signature, checksum = 8, 4
	var head [8]byte // length, type
	for at := int64(signature); ; {
		if _, err := in.ReadAt(head[:], at); err != nil || string(head[4:]) == "IEND" {
			return nil
		}
		size := int64(binary.BigEndian.Uint32(head[:]))
		at += int64(len(head))
		if string(head[4:]) == "eXIf" {
			return io.NewSectionReader(in, at, size)
		}
		at += size + checksum
	}
}
