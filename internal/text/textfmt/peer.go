package textfmt

import (
	"fmt"
	"strings"
	"unicode"
)

// FromPeer makes a peer's text safe to print and log: each unprintable character becomes '?', and at most 600 are kept.
func FromPeer(s string) string {
	return fmt.Sprintf("%.600s", strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, s))
}
