package region

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const formatHint = "pass --graph-format as-rel if -1 makes the first AS the provider, " +
	"or --graph-format as-rel-old if it makes it the customer"

const probLinkHint = "pass --graph-format problink if -1 makes the first AS the provider and 1 means siblings, " +
	"as ProbLink writes"

// signs gathers the evidence on what -1 means, since CAIDA's two formats give
// it opposite meanings. Under FormatAuto, lines with bars are as-rel. Others
// are in the old format if its legend is in the file, or if each -1 has its
// mirror image with a 1, and as-rel if the header calls the first AS the provider.
// In any other case the reader does not guess.
type signs struct {
	minus         []codedLine // the lines with -1 and without bars, held back
	plus          []uint64    // the pairs on the lines with 1, customer first
	oldCode       int         // the first line with 1 or 2
	pipedMinus    int         // the first line with -1 and bars
	legend        int         // the line of the old format's legend
	providerFirst bool        // The header calls the first column the provider.
	labels        [2]bool     // whether p2c and c2p have stood under a header that calls it the customer
	mirrored      Link        // the last link that was seen to stand twice
}

type codedLine struct {
	from, to ASN
	line     int32
}

func pair(a, b ASN) uint64 { return uint64(a)<<32 | uint64(b) }

// byRoles lets a header that calls the first column the provider or the customer say which AS is which.
func (r *textReader) byRoles(row row, first string) (row, error) {
	s := &r.signs
	s.providerFirst = strings.Contains(first, "provider")
	switch {
	case !strings.Contains(first, "customer"):
	case row.code == codeMinusOne && r.format != FormatOld:
		row.Rel, row.code = C2P, named
	case row.code == named && row.Rel <= C2P:
		s.labels[row.Rel], row.Rel = true, C2P
		if s.labels[P2C] && s.labels[C2P] {
			return row, errors.New("the header calls the first AS the customer, but there are rows with p2c and " +
				"with c2p; name the columns from, to and relationship")
		}
	}
	return row, nil
}

// addCoded takes a line with -1, 1 or 2.
func (r *textReader) addCoded(row row, line int) error {
	s := &r.signs
	switch {
	case r.format == FormatOld:
		if row.code == codeMinusOne {
			row.Rel = C2P
		}
	case row.code == codeOne && r.format == FormatProbLink:
		row.Rel = P2PAtt
	case row.code != codeMinusOne && (row.piped || r.format != FormatAuto):
		return errors.New("as-rel has no relationship 1 or 2: write c2p, p2c or p2patt; or " + probLinkHint +
			"; or --graph-format as-rel-old only if -1 makes the first AS the customer, 1 the provider and 2 a sibling")
	case r.format != FormatAuto:
	case row.piped:
		s.pipedMinus = firstLine(s.pipedMinus, line)
	case row.code == codeMinusOne:
		if len(s.minus)+r.builder.links >= MaxLinks {
			return errTooManyLinks
		}
		s.minus = append(s.minus, codedLine{row.From, row.To, int32(line)})
		return nil
	default:
		s.oldCode = firstLine(s.oldCode, line)
		if row.code == codeOne {
			s.plus = append(s.plus, pair(row.To, row.From))
		}
	}
	return r.builder.addArc(row.Arc, line)
}

func firstLine(known, line int) int {
	if known != 0 {
		return known
	}
	return line
}

// settleSigns adds the lines held back, or returns the line that is in doubt.
func (r *textReader) settleSigns() (line int, err error) {
	s := &r.signs
	if s.pipedMinus != 0 {
		if against := max(s.legend, s.oldCode); against != 0 {
			return s.pipedMinus, fmt.Errorf("between bars, -1 makes the first AS the provider, "+
				"but line %d suggests the opposite; %s", against, formatHint)
		}
	}
	slices.Sort(s.plus)
	rel, hint := C2P, formatHint
	if s.oldCode != 0 {
		hint += "; or " + probLinkHint
	} else if s.providerFirst && s.legend == 0 {
		rel = P2C
	}
	for _, m := range s.minus {
		if _, mirrored := slices.BinarySearch(s.plus, pair(m.from, m.to)); !mirrored && s.legend == 0 && rel == C2P {
			return int(m.line), fmt.Errorf("without bars between the columns, "+
				"-1 could make %v the provider or the customer of %v; %s", m.from, m.to, hint)
		}
		if err := r.builder.addArc(Arc{m.from, m.to, rel}, int(m.line)); err != nil {
			return int(m.line), err
		}
	}
	if len(s.minus) > 0 && rel == C2P || s.oldCode != 0 {
		r.format = FormatOld
	}
	return 0, nil
}
