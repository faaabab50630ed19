package picture

import (
	"encoding/binary"
	"io"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// Each walk stops quietly where a file is damaged. The decoder then says so.

const exifLabel = "Exif\x00\x00"

// inspectJPEG walks the segments before the pixels.
func inspectJPEG(in *format.Input) (d details) {
	const fill, app0, app1, startOfScan = 0xff, 0xe0, 0xe1, 0xda
	var head [16]byte // marker, length, label; for JFIF its version, unit and densities
	for at := int64(2); ; {
		if _, err := in.ReadAt(head[:], at); err != nil || head[0] != fill || head[1] == startOfScan {
			return d
		}
		size := 2 + int64(binary.BigEndian.Uint16(head[2:]))
		const exifStart = int64(4 + len(exifLabel))
		switch {
		case head[1] == fill:
			size = 1
		case head[1] == app0 && string(head[4:9]) == "JFIF\x00":
			d.height = float64(binary.BigEndian.Uint16(head[12:])) / float64(binary.BigEndian.Uint16(head[14:]))
		case head[1] == app1 && string(head[4:exifStart]) == exifLabel && d.exif == nil:
			d.exif = io.NewSectionReader(in, at+exifStart, max(0, size-exifStart))
		}
		at += size
	}
}

// inspectPNG walks the chunks.
func inspectPNG(in *format.Input) (d details) {
	const signature, label, checksum = 8, 8, 4
	const grey = 0            // the colour type
	var head [label + 10]byte // length, type, and the first of the data
	data := head[label:]
	for at := int64(signature); ; {
		if _, err := in.ReadAt(head[:], at); err != nil {
			return d
		}
		size := int64(binary.BigEndian.Uint32(head[:]))
		switch string(head[4:label]) {
		case "IHDR":
			if depth := int(data[8]); data[9] == grey && depth < 8 {
				d.greyBits = depth
			}
		case "pHYs": // pixels to a unit of length, across and down
			d.height = float64(binary.BigEndian.Uint32(data)) / float64(binary.BigEndian.Uint32(data[4:]))
		case "acTL":
			d.animated = binary.BigEndian.Uint32(data) > 1
		case "eXIf":
			d.exif = io.NewSectionReader(in, at+label, size)
		case "IEND":
			return d
		}
		at += label + size + checksum
	}
}

// inspectGIF walks the blocks up to a second frame.
func inspectGIF(in *format.Input) (d details) {
	const extension, frame = 0x21, 0x2c
	r := in.From(0)
	// skip reads a descriptor, and passes the colour table that a byte of it announces.
	skip := func(descriptor []byte, flagsAt int) {
		_, _ = io.ReadFull(r, descriptor)
		if flags := descriptor[flagsAt]; flags&0x80 != 0 {
			_, _ = r.Discard(3 << (1 + flags&7))
		}
	}
	screen := make([]byte, 13)
	skip(screen, 10)
	if aspect := screen[12]; aspect != 0 {
		d.height = 64 / (float64(aspect) + 15)
	}
	for seen := false; ; {
		switch kind, _ := r.ReadByte(); {
		case kind == frame && seen:
			d.animated = true
			return d
		case kind == frame:
			seen = true
			skip(make([]byte, 9), 8)
		case kind != extension:
			return d
		}
		_, _ = r.Discard(1) // an extension's label, or a frame's size of codes
		for size, _ := r.ReadByte(); size > 0; size, _ = r.ReadByte() {
			_, _ = r.Discard(int(size))
		}
	}
}

// inspectWebP walks the chunks.
func inspectWebP(in *format.Input) (d details) {
	const signature, label = 12, 8
	var head [label + len(exifLabel)]byte // type, length, and the first of the data
	for at := int64(signature); ; {
		if _, err := in.ReadAt(head[:], at); err != nil {
			return d
		}
		start, size := at+label, int64(binary.LittleEndian.Uint32(head[4:]))
		at = start + size + size%2
		switch string(head[:4]) {
		case "ANIM":
			d.refusal = notice.New("unsupported", "the file is an animated WebP: take a frame out with webpmux -get frame 1")
		case "EXIF":
			if string(head[label:]) == exifLabel { // as some programs copy it from a JPEG
				start += int64(len(exifLabel))
			}
			d.exif = io.NewSectionReader(in, start, at-start)
		}
	}
}
