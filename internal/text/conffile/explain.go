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

// explain puts the decoder's complaint in the terms of the file, not those of Go.
func explain(bad *toml.DecodeError, text string, root reflect.Type) string {
	said := strings.TrimPrefix(bad.Error(), "toml: ")
	row, column := bad.Position()
	var line string
	if lines := strings.Split(text, "\n"); row >= 1 && row <= len(lines) {
		line = lines[row-1]
	}
	at := min(max(column-1, 0), len(line))
	switch r, _ := utf8.DecodeRuneInString(line[at:]); {
	case !utf8.ValidString(line):
		return "this line is not UTF-8; save the file as UTF-8"
	case strings.HasPrefix(said, "cannot decode"), strings.HasPrefix(said, "cannot store"),
		strings.Contains(said, "cannot be stored"):
		if t := typeAt(root, bad.Key()); t != nil {
			return fmt.Sprintf("%.100s must be %s", strings.Join(bad.Key(), "."), describe(t))
		}
	case !strings.Contains(said, "U+") && !strings.HasPrefix(said, "expected '='"):
	case r >= utf8.RuneSelf && at < len(line):
		return fmt.Sprintf("%#U cannot stand here; use plain spaces and straight quotes", r)
	case strings.HasPrefix(said, "expected '='"), strings.Contains(said, "start of key"):
		return fmt.Sprintf("%.60q is not of the form key = value", strings.TrimSpace(line))
	case strings.Contains(said, "start of value"), strings.HasPrefix(said, "expected newline"):
		return fmt.Sprintf("cannot read the value in %.60q; text needs quotes, and true and false are in lower case",
			strings.TrimSpace(line))
	}
	return said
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
