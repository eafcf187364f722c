//go:build compat

package compat

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

var (
	usageLine   = regexp.MustCompile(`(?m)^Usage:\n  dtia((?: [a-z][a-z-]*)*)`)
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) +[A-Z]`)
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S+)?  .*?(?:\(default (\S+)\))?$`)
)

type flagShape struct {
	short, byDefault string
	takesValue       bool
}

// help is what a command's --help says of it.
type help struct {
	path     string
	commands []string
	flags    map[string]flagShape
}

func (s *site) help(b binary, path string) help {
	text, _ := s.try(b, path+" --help") // An unknown command has no usage line, or its parent's.
	h := help{flags: map[string]flagShape{}}
	if at := usageLine.FindStringSubmatchIndex(text); at != nil {
		h.path, text = text[at[2]:at[3]], text[at[0]:]
	}
	for _, m := range commandLine.FindAllStringSubmatch(text, -1) {
		if m[1] != "dtia" && m[1] != "help" {
			h.commands = append(h.commands, m[1])
		}
	}
	for _, m := range flagLine.FindAllStringSubmatch(text, -1) {
		h.flags[m[2]] = flagShape{short: m[1], takesValue: m[3] != "", byDefault: m[4]}
	}
	return h
}

func TestCommandsAndFlags(t *testing.T) {
	s := newSite(t)
	// The last two are hidden, and stand in the Compose files that the release wrote.
	paths, flags := []string{"", " testbed container-start", " testbed container-ping"}, 0
	for i := 0; i < len(paths); i++ {
		path := paths[i]
		was, is := s.help(released, path), s.help(current, path)
		for _, name := range was.commands {
			paths = append(paths, path+" "+name)
		}
		if !strings.HasPrefix(was.path+" ", path+" ") || !strings.HasPrefix(is.path+" ", path+" ") {
			t.Errorf("dtia%s is gone: its help was that of %q, and is that of %q", path, was.path, is.path)
			continue
		}
		for name, old := range was.flags {
			flags++
			now, ok := is.flags[name]
			if !ok || now.takesValue != old.takesValue || old.short != "" && now.short != old.short ||
				old.byDefault != "" && now.byDefault != old.byDefault {
				t.Errorf("dtia%s %s was %+v, and is %+v (present: %t)", path, name, old, now, ok)
			}
		}
	}
	if len(paths) < 70 || flags < 300 {
		t.Errorf("found only %d commands and %d flags in the release's help", len(paths), flags)
	}
}

// The inputs are the release's own examples, so this also opens its graphs, scenarios and policy files.
func TestJSONOfOfflineCommands(t *testing.T) {
	s := newSite(t)
	s.must(os.CopyFS(s.dir, os.DirFS(*examples)))
	for line := range strings.Lines(`version
		paths testbed/region.txt --from 101 --to 200 --fail 1-2
		graph check testbed/region.txt
		graph stats testbed/region.txt
		graph export testbed/region.txt
		graph diff testbed/region.txt regions/world.txt
		graph import regions/world.txt -o imported.txt
		graph cut regions/world.txt --as 101 -o cut.txt
		graph generate -o generated.txt
		sim conformance/restart.graph conformance/restart.scenario
		sim --regions regions/regions.csv regions/world.txt regions/borders.scenario
		sim sweep testbed/region.txt
		chaos --bursts 5
		infer policies/campus.txt --to 64502
		policy check policies/campus.txt policies/campus.toml
		policy check policies/siblings.txt policies/siblings.toml
		policy simulate policies/campus.txt policies/campus.toml --to 64502
		policy peerings policies/campus.txt
		policy count policies/campus.txt
		policy transition testbed/region.txt regions/world.txt`) {
		s.sameJSON(strings.TrimSpace(line), false)
	}
}
