// Package conffile reads TOML configs strictly.
package conffile

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/pelletier/go-toml/v2"

	"github.com/dtia-routing/dtia/internal/text/textfile"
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
		return fmt.Errorf("%s: the config has version %d, and this release reads version %d",
			path, head.Version, Version)
	}
	err = toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(into)
	if strict, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := strict.Errors[0].Position()
		key := strings.Join(strict.Errors[0].Key(), ".")
		return fmt.Errorf("%s:%d: unknown key %.60q; %s",
			path, line, key, suggest(key, fields(reflect.TypeFor[T](), "")))
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		return fmt.Errorf("%s:%d: %s", path, line, explain(bad, text, reflect.TypeFor[T]()))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// field is a struct's field with its dotted name.
type field struct {
	reflect.Type
	key string
}

// fields returns those of a struct and of the tables within it. One that hides an embedded field takes its place.
func fields(t reflect.Type, prefix string) []field {
	var all []field
	for f := range t.Fields() {
		name, _, _ := strings.Cut(f.Tag.Get("toml"), ",")
		if f.Anonymous {
			all = append(all, fields(f.Type, prefix)...)
		}
		if name == "" || name == "-" {
			continue
		}
		if at := slices.IndexFunc(all, func(have field) bool { return have.key == prefix+name }); at >= 0 {
			all[at].Type = f.Type
			continue
		}
		all = append(all, field{f.Type, prefix + name})
		inner := f.Type
		if inner.Kind() == reflect.Slice || inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		if inner.Kind() == reflect.Struct {
			all = append(all, fields(inner, prefix+name+".")...)
		}
	}
	return all
}

func suggest(key string, among []field) string {
	var known []string
	for _, f := range among {
		known = append(known, f.key)
	}
	last := func(name string) string { return name[strings.LastIndex(name, ".")+1:] }
	word := strings.ToLower(last(fmt.Sprintf("%.100s", key)))
	distance := func(name string) int { return levenshtein.ComputeDistance(word, last(name)) }
	// Of keys with equally near names, the whole key decides, and so one in the same table wins.
	whole := func(name string) int { return levenshtein.ComputeDistance(fmt.Sprintf("%.100s", key), name) }
	nearer := func(a, b string) int { return cmp.Or(distance(a)-distance(b), whole(a)-whole(b)) }
	switch nearest := slices.MinFunc(known, nearer); {
	case distance(nearest) > 1+len(word)/3:
		return "the keys are " + strings.Join(known, ", ")
	case strings.Contains(key, ".") && !strings.Contains(nearest, "."):
		return fmt.Sprintf("did you mean %q? That goes above the first [table]", nearest)
	default:
		return fmt.Sprintf("did you mean %q?", nearest)
	}
}

// Resolve makes the paths that a config names relative to its folder, and leaves empty ones so.
func Resolve(config string, paths ...*string) {
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(filepath.Dir(config), *path)
		}
	}
}
