package conffile

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
)

// explain puts the decoder's complaint in the terms of the file, not those of Go. It goes by where
// the fault is, and by whether the text is TOML at all.
func explain(bad *toml.DecodeError, text string, root reflect.Type) string {
	row, column := bad.Position()
	lines := strings.SplitAfter(text, "\n")
	row = min(max(row, 1), len(lines))
	line := strings.TrimSuffix(lines[row-1], "\n")
	at := min(max(column-1, 0), len(line))
	r, _ := utf8.DecodeRuneInString(line[at:])
	switch t := typeAt(root, bad.Key()); {
	case !utf8.ValidString(line):
		return "this line is not UTF-8; save the file as UTF-8"
	case isTOML(text):
		// A type that parses its own text has given its own reason.
		if t != nil && (!parsesText(t) || r == '[' || r == '{') {
			return fmt.Sprintf("%.100s must be %s", strings.Join(bad.Key(), "."), describe(t))
		}
	case r >= utf8.RuneSelf && at < len(line):
		return fmt.Sprintf("%#U cannot stand here; use plain spaces and straight quotes", r)
	case isTOML(line) || strings.HasPrefix(strings.TrimSpace(line), "[") || !isTOML(strings.Join(lines[:row-1], "")):
		// A key that stands twice, a table's name, or the middle of a long value.
	case !strings.Contains(line[:at], "="):
		return fmt.Sprintf("%.60q is not of the form key = value", strings.TrimSpace(line))
	case !strings.ContainsAny(line[:at], `"'[{`):
		return fmt.Sprintf("cannot read the value in %.60q; text needs quotes, and true and false are in lower case",
			strings.TrimSpace(line))
	}
	return bad.Error()
}

func isTOML(text string) bool { return toml.Unmarshal([]byte(text), new(map[string]any)) == nil }

// parsesText reports whether a type, or that of its items, is a TextUnmarshaler.
func parsesText(t reflect.Type) bool {
	if reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()) {
		return true
	}
	return (t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map) && parsesText(t.Elem())
}

// typeAt returns the type of the field that a key names, or nil.
func typeAt(t reflect.Type, key toml.Key) reflect.Type {
	if len(key) == 0 {
		return nil
	}
	for _, field := range fields(t, "") {
		if strings.EqualFold(field.key, strings.Join(key, ".")) {
			return field.Type
		}
	}
	return nil
}

func describe(t reflect.Type) string {
	if reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()) {
		return "a single value"
	}
	switch t.Kind() {
	case reflect.Pointer:
		return describe(t.Elem())
	case reflect.Bool:
		return "true or false, without quotes"
	case reflect.String:
		return "text in quotes"
	case reflect.Slice:
		return "a list in square brackets, each item " + describe(t.Elem())
	case reflect.Struct, reflect.Map:
		return "a table, with its keys on the lines below its [name]"
	case reflect.Uint8, reflect.Uint16, reflect.Uint32:
		return fmt.Sprintf("a whole number from 0 to %d, without quotes", uint64(math.MaxUint64)>>(64-t.Bits()))
	case reflect.Float32, reflect.Float64:
		return "a number, without quotes"
	default:
		return "a whole number, without quotes"
	}
}
