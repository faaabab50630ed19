package las

import (
	"encoding/binary"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
)

// Where later versions keep their additions to the header.
const (
	waveformAt      = 227 // the offset of waveform data, from 1.3 on
	extendedAt      = 235 // the offset of the extended records, from 1.4 on
	extendedCountAt = 243
	longCountAt     = 247 // the points, in 64 bits
)

// long returns a number of 64 bits from the header, or 0 if this version's ends before it.
func (h *header) long(in *format.Input, at int) uint64 {
	since := uint8(4)
	if at == waveformAt {
		since = 3
	}
	if h.Minor < since || int(h.Size) < at+8 || len(in.Start) < at+8 {
		return 0
	}
	return binary.LittleEndian.Uint64([]byte(in.Start[at : at+8]))
}

// extendedRecords returns the offset and the number of those that follow the points.
func (h *header) extendedRecords(in *format.Input) (offset uint64, count uint32) {
	return h.long(in, extendedAt), uint32(h.long(in, extendedCountAt))
}

// room returns how many points fit before whatever follows them.
func (h *header) room(in *format.Input) uint64 {
	end := uint64(in.Size())
	extended, _ := h.extendedRecords(in)
	for _, next := range []uint64{h.long(in, waveformAt), extended} {
		if next >= uint64(h.Start) {
			end = min(end, next)
		}
	}
	return (max(end, uint64(h.Start)) - uint64(h.Start)) / uint64(h.RecordSize)
}

// The numbers of the records that describe the coordinate system.
const geoKeys, geoASCII, wellKnownText = 34735, 34737, 2112

// system returns the coordinate system that the variable-length records name.
func (h *header) system(in *format.Input) format.System {
	found := map[uint16]string{}
	projections(in, found, uint64(h.Size), h.Records, 2)
	offset, count := h.extendedRecords(in)
	projections(in, found, offset, count, 8)
	if s := format.SystemOfWKT(found[wellKnownText]); s != (format.System{}) {
		return s
	}
	var keys []float64
	for raw := []byte(found[geoKeys]); len(raw) >= 2; raw = raw[2:] {
		keys = append(keys, float64(binary.LittleEndian.Uint16(raw)))
	}
	return format.NewGeoKeys(keys, found[geoASCII]).System()
}

// projections walks some records, whose lengths take so many bytes, and keeps those about the projection.
func projections(in *format.Input, found map[uint16]string, at uint64, count uint32, lengthBytes int) {
	const userAt, numberAt, lengthAt, description = 2, 18, 20, 32
	const longest, mostRecords = 1 << 16, 1 << 12
	head := make([]byte, lengthAt+lengthBytes+description)
	for range min(count, mostRecords) {
		if _, err := in.ReadAt(head, int64(at)); err != nil {
			return
		}
		var length [8]byte
		copy(length[:], head[lengthAt:][:lengthBytes])
		size := binary.LittleEndian.Uint64(length[:])
		at += uint64(len(head))
		if strings.HasPrefix(string(head[userAt:]), "LASF_Projection") {
			content := make([]byte, min(size, longest))
			n, _ := in.ReadAt(content, int64(at)) // a record that is cut short names no system
			found[binary.LittleEndian.Uint16(head[numberAt:])] = string(content[:n])
		}
		at += size
	}
}
