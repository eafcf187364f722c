package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	sniffSize = 512
	bom       = "\ufeff"
)

// foreign lists files that people mistake for text, by their first bytes.
var foreign = []struct{ magic, what string }{
	{"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as text"},
	{"\xd0\xcf\x11\xe0", "an office document; save it as text"},
	{"\xfd7zXZ\x00", "an xz archive; unpack it first (gzip and bzip2 are read as they are)"},
	{"\x28\xb5\x2f\xfd", "a zstd archive; unpack it first (gzip and bzip2 are read as they are)"},
	{"7z\xbc\xaf", "a 7-Zip archive; unpack it first"},
	{"PAR1\x15", "a Parquet file; save it as CSV"},
	{"SQLite format 3", "an SQLite database; save the table as CSV"},
	{"%PDF-", "a PDF document, not text"},
	{`{\rtf`, "rich text; save it as plain text"},
	{"\x89DTIA", "a signed DTIA document, not text"},
	{"version https://git-lfs", "a Git LFS pointer, not the file it stands for; run git lfs pull"},
}

// graphXML matches the root element of the XML formats for graphs.
var (
	graphXML      = regexp.MustCompile(`(?is)^\x{feff}?\s*(?:<[?!][^>]*>\s*)*<(graphml|gexf)\b`)
	graphXMLNames = map[string]string{"graphml": "GraphML", "gexf": "GEXF"}
)

// decode returns the text as UTF-8. Text in a legacy code page passes
// unchanged, since the formats are ASCII outside their comments and names.
func decode(r *bufio.Reader) (io.Reader, error) {
	head, err := r.Peek(sniffSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	for _, f := range foreign {
		if bytes.HasPrefix(head, []byte(f.magic)) {
			return nil, fmt.Errorf("this is %s", f.what)
		}
	}
	if len(head) > 263 && (string(head[257:263]) == "ustar\x00" || string(head[257:263]) == "ustar ") {
		return nil, errors.New("this is a tar archive; unpack it first")
	}
	if wide := wideEncoding(head); wide != nil {
		r = bufio.NewReader(wide.NewDecoder().Reader(r))
		if head, err = r.Peek(sniffSize); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	if root := graphXML.FindSubmatch(head); root != nil {
		return nil, fmt.Errorf("this is %s, which is not read here; save the links as rows such as 1|2|-1",
			graphXMLNames[strings.ToLower(string(root[1]))])
	}
	if isMarkup(head) {
		return nil, errors.New("this is an HTML or XML page, probably an error page saved in place of the file; " +
			"download it again")
	}
	if isMRT(head) {
		return nil, errors.New("this is an MRT dump of BGP routes, not text; 'dtia graph import' makes a graph of it")
	}
	if bytes.IndexByte(head, 0) >= 0 {
		return nil, errors.New("this is binary data, not text")
	}
	return r, nil
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, and UTF-16 without
// one by the zero bytes of its first two characters.
func wideEncoding(head []byte) encoding.Encoding {
	var h [4]byte
	n := copy(h[:], head)
	start := string(h[:n])
	switch {
	case start == "\xff\xfe\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case h[0] == 0xff && h[1] == 0xfe, n == 4 && h[0] != 0 && h[1] == 0 && h[2] != 0 && h[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case h[0] == 0xfe && h[1] == 0xff, n == 4 && h[0] == 0 && h[1] != 0 && h[2] == 0 && h[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

func isMarkup(head []byte) bool {
	head = bytes.ToLower(bytes.TrimLeft(head, bom+" \t\r\n"))
	for _, tag := range []string{
		"<!doctype", "<html", "<head", "<body", "<?xml", "<!--", "<title", "<h1", "<meta", "<script",
	} {
		if bytes.HasPrefix(head, []byte(tag)) {
			return true
		}
	}
	return false
}
