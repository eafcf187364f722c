//go:build compat

package compat

import (
	"encoding/json"
	"errors"
	"fmt"
)

// await repeats a command until its JSON holds all that the JSON in want does, whatever its exit status.
func (s *site) await(b binary, line, want string) {
	s.Helper()
	var wanted any
	s.must(json.Unmarshal([]byte(want), &wanted))
	s.eventually(func() error {
		var got any
		out, err := s.try(b, line+" --json")
		if json.Unmarshal([]byte(out), &got) != nil || len(missing("", wanted, got, true)) > 0 {
			return errors.Join(fmt.Errorf("%v %s printed\n%s\nwhich lacks %s", b, line, out, want), err)
		}
		return nil
	})
}

// missing lists the places where got lacks a key of want, or has another type there. With exact,
// values and the lengths of arrays must be the same too.
func missing(path string, want, got any, exact bool) []string {
	var places []string
	differs := []string{fmt.Sprintf("%s was %v and is %v", path, want, got)}
	if fmt.Sprintf("%T", want) != fmt.Sprintf("%T", got) {
		return differs
	}
	switch want := want.(type) {
	case map[string]any:
		for key, value := range want {
			places = append(places, missing(path+"."+key, value, got.(map[string]any)[key], exact)...)
		}
	case []any:
		got := got.([]any)
		if len(got) < len(want) || exact && len(got) > len(want) {
			return differs
		}
		for i := range want {
			places = append(places, missing(fmt.Sprintf("%s[%d]", path, i), want[i], got[i], exact)...)
		}
	default:
		if exact && want != got {
			return differs
		}
	}
	return places
}

// sameJSON runs a command with each binary. The current one must print all that the released one does,
// and succeed if and only if that does.
func (s *site) sameJSON(line string, exact bool) {
	s.Helper()
	var was, is any
	oldOut, oldErr := s.try(released, line+" --json")
	newOut, newErr := s.try(current, line+" --json")
	err := errors.Join(json.Unmarshal([]byte(oldOut), &was), json.Unmarshal([]byte(newOut), &is))
	if err != nil || (oldErr == nil) != (newErr == nil) {
		s.Fatalf("dtia %s --json: %v", line, errors.Join(err, oldErr, newErr))
	}
	for _, place := range missing("", was, is, exact) {
		s.Errorf("dtia %s --json: %s", line, place)
	}
}
