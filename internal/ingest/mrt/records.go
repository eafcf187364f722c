package mrt

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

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

var (
	errHeader = errors.New("no record begins here")
	errLength = errors.New("the record's length reaches into the next record")
)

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
	offset, records, err := d.frame(&window{source: f.Reader()})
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
func (d *decoder) frame(w *window) (offset int64, records int, _ error) {
	var last header
	for lost := false; d.stopped == nil; {
		head, err := w.peek(headerSize)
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
			w.consume(1)
			offset, lost = offset+1, true
			continue
		}
		data, err := w.peek(headerSize + int(h.length))
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil && !overruns(h, data) {
			return offset, records, err
		}
		size, fault := d.decode(h, data)
		if fault != nil {
			d.stats.Skip("byte", offset, fault)
		}
		w.consume(size)
		offset, records, last, lost = offset+int64(size), records+1, h, false
	}
	return offset, records, nil
}

// decode takes the record at the start of data, and returns its size. That is less than its length says if a header
// follows its last field: a damaged length must not cost the megabytes of records that it covers.
func (d *decoder) decode(h header, data []byte) (size int, _ error) {
	c := cursor{rest: data[headerSize:]}
	err := d.record(h, &c)
	if len(c.rest) >= headerSize && parseHeader(c.rest).follows(h, true) {
		return len(data) - len(c.rest), errLength
	}
	return len(data), err
}

// overruns tells a damaged length from a record that is cut off. It emits no route.
func overruns(h header, data []byte) bool {
	trial := decoder{visit: func(*Route) error { return nil }}
	size, _ := trial.decode(h, data)
	return size < len(data)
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
