package textfmt

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

func isControl(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }

// Name returns a file's name as it is, or in quotes and escaped if a terminal would act on part of it.
func Name(name string) string {
	if strings.ContainsFunc(name, isControl) || !utf8.ValidString(name) {
		return strconv.Quote(name)
	}
	return name
}

// Printable escapes what a terminal would act on in a message, except line ends and tabs.
func Printable(message string) string {
	var out strings.Builder
	for len(message) > 0 {
		r, size := utf8.DecodeRuneInString(message)
		char := message[:size]
		if isControl(r) && r != '\n' && r != '\t' || r == utf8.RuneError && size == 1 {
			char = strings.Trim(strconv.Quote(char), `"`)
		}
		out.WriteString(char)
		message = message[size:]
	}
	return out.String()
}
