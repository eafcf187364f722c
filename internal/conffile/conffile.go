// Package conffile reads TOML configs strictly.
package conffile

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/pelletier/go-toml/v2"

	"github.com/dtia-routing/dtia/internal/textfile"
)

const (
	maxBytes = 1 << 20
	// Version is that of the config formats. A file without one has it.
	Version = 1
)

// Load reads a config over the defaults that into holds. It refuses a key that
// the struct lacks, and suggests the nearest.
func Load[T any](path string, into *T) error {
	text, err := textfile.ReadText(path, maxBytes)
	if err != nil {
		return err
	}
	var head struct{ Version int }
	if toml.Unmarshal([]byte(text), &head) == nil && (head.Version > Version || head.Version < 0) {
		return fmt.Errorf("%s: the config has version %d, and this release reads version %d", path, head.Version, Version)
	}
	err = toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(into)
	if strict, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := strict.Errors[0].Position()
		key := strings.Join(strict.Errors[0].Key(), ".")
		return fmt.Errorf("%s:%d: unknown key %.60q; %s", path, line, key, suggest(key, keys(reflect.TypeFor[T](), "")))
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		return fmt.Errorf("%s:%d: %s", path, line, strings.TrimPrefix(bad.Error(), "toml: "))
	}
	if err != nil {
		return fmt.Errorf("%s: %s", path, strings.TrimPrefix(err.Error(), "toml: "))
	}
	return nil
}

// keys returns the dotted names of a struct's fields.
func keys(t reflect.Type, prefix string) []string {
	var names []string
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
		if field.Anonymous {
			names = append(names, keys(field.Type, prefix)...)
		}
		if name == "" || name == "-" || slices.Contains(names, prefix+name) {
			continue
		}
		names = append(names, prefix+name)
		inner := field.Type
		if inner.Kind() == reflect.Slice || inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		if inner.Kind() == reflect.Struct {
			names = append(names, keys(inner, prefix+name+".")...)
		}
	}
	return names
}

func suggest(key string, known []string) string {
	last := func(name string) string { return name[strings.LastIndex(name, ".")+1:] }
	key = strings.ToLower(last(fmt.Sprintf("%.100s", key)))
	distance := func(name string) int { return levenshtein.ComputeDistance(key, last(name)) }
	if nearest := slices.MinFunc(known, func(a, b string) int { return distance(a) - distance(b) }); distance(nearest) <= 1+len(key)/3 {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "the keys are " + strings.Join(known, ", ")
}

// Resolve makes the paths that a config names relative to its folder, and leaves empty ones so.
func Resolve(config string, paths ...*string) {
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(filepath.Dir(config), *path)
		}
	}
}
