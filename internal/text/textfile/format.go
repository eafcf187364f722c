package textfile

import (
	"bufio"
	"bytes"
	"regexp"
	"slices"
)

// Format is a kind of content that has a reader of its own.
type Format uint8

// The formats that File.Format tells apart.
const (
	Other   Format = iota // a table, a signed document, or nothing that is known
	MRT                   // RFC 6396
	BGPDump               // the output of bgpdump -m
	RPSL                  // RFC 2622
	JSON                  // an object
)

// formatSize is how far Format looks. Registries put some kilobytes of terms before the first object.
const formatSize = 64 << 10

var (
	bgpdumpLine = regexp.MustCompile(`^(TABLE_DUMP|BGP4MP)\w*\|`)
	rpslLine    = regexp.MustCompile(`(?i)^(aut-num|as-set|route6?):\s*(AS|[\da-f]*[.:])`)
	// A whole registry begins with objects of other classes. Each ends with its source.
	otherRPSLLine = regexp.MustCompile(`(?i)^(as-block|mntner|inet6?num|inet-rtr|(route|filter|peering|rtr)-set|` +
		`key-cert|irt|domain|nic-hdl|mnt-by):`)
	rpslSourceLine = regexp.MustCompile(`(?i)^source:\s*[\w-]+\s*(#|$)`)
)

// Format looks at the start of the content, and consumes none of it. A read error comes back with the next read.
func (f *File) Format() Format {
	f.r = bufio.NewReaderSize(f.r, formatSize)
	head, _ := f.r.Peek(formatSize)
	if isMRT(head) {
		return MRT
	}
	if wide := wideEncoding(head); wide != nil {
		head, _ = wide.NewDecoder().Bytes(head) // What does not decode is replaced.
	}
	head = bytes.TrimLeft(head, bom+" \t\r\n")
	if bytes.HasPrefix(head, []byte("{")) {
		return JSON
	}
	if isMarkup(head) {
		return Other
	}
	inObject := false
	for line := range bytes.FieldsFuncSeq(head, func(r rune) bool { return r == '\n' || r == '\r' }) {
		switch {
		case line[0] >= '0' && line[0] <= '9':
			return Other
		case bgpdumpLine.Match(line):
			return BGPDump
		case rpslLine.Match(line), inObject && rpslSourceLine.Match(line):
			return RPSL
		}
		inObject = inObject || otherRPSLLine.Match(line)
	}
	return Other
}

// isMRT recognises the time, type and subtype with which a record begins. Big-endian UTF-16 may have the
// same type, as a carriage return, but begins with no time that a dump could have.
func isMRT(head []byte) bool {
	return len(head) >= 12 && head[4] == 0 && slices.Contains([]byte{12, 13, 16, 17}, head[5]) && head[6] == 0 &&
		head[0] != 0xfe && (head[0] != 0 || head[1] == 0 || head[2] != 0)
}
