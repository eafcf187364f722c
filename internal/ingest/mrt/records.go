package mrt

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/dtia-routing/dtia/internal/text/textfile"
)

// Record types.
const (
	typeTableDump   = 12
	typeTableDumpV2 = 13
	typeBGP4MP      = 16
	typeBGP4MPET    = 17
)

const (
	headerSize = 12
	// maxRecord is the size in bytes of the longest record. A prefix with a thousand routes takes some 100 kB.
	maxRecord = 16 << 20
	day       = 24 * 60 * 60
)

var errHeader = errors.New("no record begins here")

type header struct {
	time, length  uint32
	kind, subtype uint16
}

func parseHeader(b []byte) header {
	be := binary.BigEndian
	return header{time: be.Uint32(b), kind: be.Uint16(b[4:]), subtype: be.Uint16(b[6:]), length: be.Uint32(b[8:])}
}

func (h header) isBGP() bool {
	return h.kind == typeTableDump || h.kind == typeTableDumpV2 || h.kind == typeBGP4MP || h.kind == typeBGP4MPET
}

// follows reports whether h can be the next header after last. Once the framing is lost, any bytes are tried
// as a header, so it must look right in every way.
func (h header) follows(last header, lost bool) bool {
	sameDay := h.time-last.time+day <= 2*day
	if lost {
		return h.length <= maxRecord && h.isBGP() && sameDay && h.subtype < 16
	}
	return h.length <= maxRecord && (h.isBGP() || sameDay)
}

func (d *decoder) readRecords(f *textfile.File) error {
	offset, records, err := d.frame(f.Reader())
	switch {
	case d.stopped != nil:
		return f.Errorf(0, "byte %d: %w", offset, d.stopped)
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, textfile.ErrTruncated):
		d.stats.CutOff = fmt.Sprintf("after record %d, at byte %d of its content", records, offset)
	case err != nil:
		return f.Errorf(0, "%w", err)
	}
	return nil
}

// frame decodes records until the input ends. It returns where the last whole one ended, and their number.
func (d *decoder) frame(r *bufio.Reader) (offset int64, records int, _ error) {
	var body []byte
	var last header
	for lost := false; d.stopped == nil; {
		head, err := r.Peek(headerSize)
		switch {
		case errors.Is(err, io.EOF) && (len(head) == 0 || lost):
			return offset, records, nil
		case errors.Is(err, io.EOF):
			return offset, records, io.ErrUnexpectedEOF
		case err != nil:
			return offset, records, err
		}
		h := parseHeader(head)
		if offset == 0 {
			last = h
		}
		if !h.follows(last, lost) {
			if !lost {
				d.stats.Skip("byte", offset, errHeader)
			}
			_, _ = r.Discard(1) // It is in the buffer.
			offset, lost = offset+1, true
			continue
		}
		size := headerSize + int(h.length)
		body = slices.Grow(body[:0], size)[:size]
		if _, err := io.ReadFull(r, body); err != nil {
			return offset, records, err
		}
		if err := d.record(h, &cursor{rest: body[headerSize:]}); err != nil {
			d.stats.Skip("byte", offset, err)
		}
		offset, records, last, lost = offset+int64(size), records+1, h, false
	}
	return offset, records, nil
}

func (d *decoder) record(h header, c *cursor) error {
	switch h.kind {
	case typeTableDump:
		return d.tableDump(uint32(h.subtype), c)
	case typeTableDumpV2:
		return d.tableDumpV2(h.subtype, c)
	case typeBGP4MPET:
		c.take(4) // microseconds
		return d.bgp4mp(h.subtype, c)
	case typeBGP4MP:
		return d.bgp4mp(h.subtype, c)
	case 11, 32, 33, 48, 49: // OSPF and IS-IS
		return nil
	}
	return fmt.Errorf("the record type %d is unknown", h.kind)
}
