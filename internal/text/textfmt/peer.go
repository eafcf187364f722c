package textfmt

import (
	"fmt"
	"strings"
	"unicode"
)

// FromPeer keeps a peer's words from steering a terminal or filling a log.
func FromPeer(s string) string {
	return fmt.Sprintf("%.600s", strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, s))
}
