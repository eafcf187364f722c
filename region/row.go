package region

import (
	"bytes"
	"fmt"
	"math"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
)

const lineHint = "write one link a line, as 1|2|-1 (provider|customer) or 2|3|0 (peers)"

// roleNames are taken in the file's order, whichever comes first. See byRoles.
const roleNames = "provider|provideras|providerasn|customer|customeras|customerasn"

var linkColumns = []textfile.Column{
	{Names: []string{"from", "fromas", "fromasn", "as1", "asn1", roleNames, "src", "srcas", "sourceas", "source"}},
	{Names: []string{
		"to", "toas", "toasn", "as2", "asn2", roleNames, "dst", "dstas", "targetas", "target", "dest", "destination",
	}},
	{Names: []string{"relationship", "rel", "relation", "reltype", "relationshiptype", "type", "linktype", "label"}},
}

// code is the way in which a line gives its relationship.
type code uint8

const (
	named code = iota
	codeZero
	codeMinusOne
	codeOne
	codeTwo
)

// row is a line that gives a link. For a numeric code, Rel is what the code
// means in as-rel if it exists there, and else in the old format.
type row struct {
	Arc
	code  code
	piped bool // Bars separate the columns, as in as-rel.
}

var relWords = map[string]row{
	"-1": {Arc: Arc{Rel: P2C}, code: codeMinusOne}, "\u22121": {Arc: Arc{Rel: P2C}, code: codeMinusOne},
	"0": {Arc: Arc{Rel: P2P}, code: codeZero},
	"1": {Arc: Arc{Rel: P2C}, code: codeOne},
	"2": {Arc: Arc{Rel: P2PAtt}, code: codeTwo},

	"p2c": {Arc: Arc{Rel: P2C}}, "c2p": {Arc: Arc{Rel: C2P}}, "p2p": {Arc: Arc{Rel: P2P}},
	"p2pbkup": {Arc: Arc{Rel: P2PBkup}}, "p2patt": {Arc: Arc{Rel: P2PAtt}},
}

// parsePlainRow is the fast path for lines exactly as CAIDA writes them today.
// Whatever it does not take goes to splitRow and parseRow.
func parsePlainRow(text []byte) (row, bool) {
	from, text := cutPlainASN(text)
	to, text := cutPlainASN(text)
	switch {
	case from == 0 || to == 0 || len(text) == 0 || len(text) > 2 && bytes.IndexByte(text, '#') >= 0:
		return row{}, false
	case text[0] == '0' && (len(text) == 1 || text[1] == '|'):
		return row{Arc{from, to, P2P}, codeZero, true}, true
	case text[0] == '-' && len(text) > 1 && text[1] == '1' && (len(text) == 2 || text[2] == '|'):
		return row{Arc{from, to, P2C}, codeMinusOne, true}, true
	default:
		return row{}, false
	}
}

// cutPlainASN takes digits and a bar, or returns 0.
func cutPlainASN(text []byte) (ASN, []byte) {
	var n uint64
	for i, c := range text {
		if c == '|' {
			return ASN(n), text[i+1:]
		}
		n = n*10 + uint64(c-'0')
		if c-'0' > 9 || n > math.MaxUint32 {
			break
		}
	}
	return 0, nil
}

// splitRow returns the columns without quotes and padding, less the empty ones
// at the end.
func splitRow(body string) (fields []string, piped bool) {
	body = strings.TrimFunc(body, textfile.IsPadding)
	fields = strings.Fields(body)
	for _, separator := range []string{"|", ";", ","} {
		// In "1 2 0 bgp,mlp" the comma separates no columns.
		if strings.Count(body, separator) >= 2 && !startsWithRow(body, separator) ||
			len(fields) < 3 && strings.Contains(body, separator) {
			fields, piped = strings.Split(body, separator), separator == "|"
			break
		}
	}
	for i, field := range fields {
		fields[i] = strings.TrimFunc(field, textfile.IsPadding)
	}
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields, piped
}

// startsWithRow reports whether three words come before the first separator.
func startsWithRow(body, separator string) bool {
	first, _, _ := strings.Cut(body, separator)
	return len(strings.Fields(first)) > 3
}

func parseRow(fields []string, piped bool) (row, error) {
	if len(fields) < 3 {
		return row{}, fmt.Errorf("%.60q has %d of a link's 3 columns; %s",
			strings.Join(fields, " "), len(fields), lineHint)
	}
	from, err := ParseASN(fields[0])
	if err != nil {
		return row{}, err
	}
	to, err := ParseASN(fields[1])
	if err != nil {
		return row{}, err
	}
	r, ok := relWords[strings.ToLower(fields[2])]
	if !ok {
		return row{}, fmt.Errorf("%.40q is not a relationship: write -1 or p2c, c2p, 0 or p2p, p2pbkup or p2patt",
			fields[2])
	}
	r.From, r.To, r.piped = from, to, piped
	return r, nil
}

func isRelWord(word string) bool {
	_, ok := relWords[strings.ToLower(word)]
	return ok
}
