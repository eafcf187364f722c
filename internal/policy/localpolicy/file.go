package localpolicy

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/conffile"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// file is a policy file as written.
type file struct {
	Version int       `toml:"version"`
	Model   string    `toml:"model"`
	ASes    []asEntry `toml:"as"`
}

type asEntry struct {
	ASN               asText         `toml:"asn"`
	LocalPref         map[string]int `toml:"local_pref"`
	UpstreamPref      map[string]int `toml:"upstream_pref"`
	PreferredSiblings []asText       `toml:"preferred_siblings"`
	Exports           []exportEntry  `toml:"export"`
}

type exportEntry struct {
	From   asText `toml:"from"`
	To     asText `toml:"to"`
	Backup bool   `toml:"backup"`
}

// asText reads an AS as a number or in any of its spellings.
type asText struct{ ASN region.ASN }

func (a *asText) UnmarshalText(text []byte) (err error) {
	a.ASN, err = region.ParseASN(string(text))
	return err
}

// Load reads a policy file. It refuses what has no meaning on the graph or in
// the file's model, but not what is merely unsafe.
func Load(path string, g *region.Graph) (*Policy, error) {
	var f file
	if err := conffile.Load(path, &f); err != nil {
		return nil, err
	}
	m, ok := ParseModel(f.Model)
	if !ok {
		return nil, fmt.Errorf("%s: model is %.40q; set it to one of %s", path, f.Model, ModelNames())
	}
	p := New(g, m)
	seen := map[region.Index]bool{}
	for at, entry := range f.ASes {
		i, ok := g.Index(entry.ASN.ASN)
		var err error
		switch {
		case entry.ASN.ASN == 0:
			err = errors.New("asn is missing")
		case !ok:
			err = fmt.Errorf("%v is not in the graph", entry.ASN.ASN)
		case seen[i]:
			err = fmt.Errorf("%v has an earlier entry; join the two", g.ASN(i))
		default:
			p.settings[i], err = p.read(i, entry)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: [[as]] number %d: %w", locate(path, at), at+1, err)
		}
		seen[i] = true
	}
	return p, nil
}

var entryHeader = regexp.MustCompile(`(?mi)^[ \t]*\[\[[ \t]*as[ \t]*\]\]`)

// locate adds to a path the line on which an entry begins, if the file can be read again.
func locate(path string, entry int) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return path
	}
	text, _ := textfile.ReadText(path, 1<<20)
	if headers := entryHeader.FindAllStringIndex(text, entry+1); len(headers) > entry {
		return fmt.Sprintf("%s:%d", path, 1+strings.Count(text[:headers[entry][0]], "\n"))
	}
	return path
}

func (p *Policy) read(i region.Index, entry asEntry) (*settings, error) {
	if !p.model.boosts() && len(entry.Exports)+len(entry.UpstreamPref) > 0 {
		return nil, fmt.Errorf("export and upstream_pref need the model %s or %s", PeerBoost, Siblings)
	}
	if p.model != Siblings && len(entry.PreferredSiblings) > 0 {
		return nil, fmt.Errorf("preferred_siblings needs the model %s", Siblings)
	}
	s := &settings{byRole: map[role]int{}, exports: map[export]step{}}
	var err error
	if s.local, err = p.readPrefs(i, entry.LocalPref, s.byRole, customer, peer, provider); err != nil {
		return nil, fmt.Errorf("local_pref: %w", err)
	}
	if s.upstream, err = p.readPrefs(i, entry.UpstreamPref, nil, peer); err != nil {
		return nil, fmt.Errorf("upstream_pref: %w", err)
	}
	for _, a := range entry.PreferredSiblings {
		n, err := p.neighbor(i, a.ASN, sibling)
		if err == nil && slices.Contains(s.preferredSiblings, n) {
			err = fmt.Errorf("%v stands twice", a.ASN)
		}
		if err != nil {
			return nil, fmt.Errorf("preferred_siblings: %w", err)
		}
		s.preferredSiblings = append(s.preferredSiblings, n)
	}
	for _, e := range entry.Exports {
		if err := p.readExport(i, e, s); err != nil {
			return nil, fmt.Errorf("export from %d to %d: %w", e.From.ASN, e.To.ASN, err)
		}
	}
	return s, nil
}

// readPrefs reads a table whose keys are neighbours or, if byRole is not nil, whole roles.
func (p *Policy) readPrefs(
	i region.Index, table map[string]int, byRole map[role]int, roles ...role,
) (map[region.Index]int, error) {
	prefs := map[region.Index]int{}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if table[key] < 0 || int64(table[key]) > math.MaxUint32 {
			return nil, fmt.Errorf("%d is not between 0 and %d", table[key], uint32(math.MaxUint32))
		}
		at := slices.IndexFunc(roles, func(r role) bool { return strings.EqualFold(key, r.String()+"s") })
		if at >= 0 && byRole != nil {
			if _, twice := byRole[roles[at]]; twice {
				return nil, fmt.Errorf("%s stands twice", key)
			}
			byRole[roles[at]] = table[key]
			continue
		}
		a, err := region.ParseASN(key)
		if err != nil && byRole != nil {
			return nil, fmt.Errorf("%.40q is not an AS number, nor customers, peers or providers", key)
		} else if err != nil {
			return nil, err
		}
		n, err := p.neighbor(i, a, roles...)
		if err != nil {
			return nil, err
		}
		if _, twice := prefs[n]; twice {
			return nil, fmt.Errorf("%v stands twice", a)
		}
		prefs[n] = table[key]
	}
	return prefs, nil
}

func (p *Policy) readExport(i region.Index, e exportEntry, s *settings) error {
	if e.From.ASN == 0 || e.To.ASN == 0 || e.From == e.To {
		return errors.New("from and to must be two different neighbours")
	}
	to, err := p.neighbor(i, e.To.ASN, peer, provider)
	if err != nil {
		return err
	}
	sources := []role{peer, provider}
	if rel, _ := p.g.Between(i, to); rel == region.C2P {
		sources = sources[:1]
	}
	// The routes may have entered the cluster at any member.
	from, err := p.neighbor(i, e.From.ASN, sources...)
	for _, member := range p.members[p.cluster[i]] {
		if n, other := p.neighbor(member, e.From.ASN, sources...); other == nil {
			from, err = n, nil
		}
	}
	if err != nil {
		return err
	}
	if _, twice := s.exports[export{from, to}]; twice {
		return errors.New("it stands twice")
	}
	s.exports[export{from, to}] = preferredStep
	if e.Backup {
		s.exports[export{from, to}] = backupStep
	}
	return nil
}

// neighbor finds a neighbour of i that has one of the roles.
func (p *Policy) neighbor(i region.Index, a region.ASN, roles ...role) (region.Index, error) {
	rel, ok := p.g.Rel(p.g.ASN(i), a)
	if !ok {
		return 0, fmt.Errorf("%v is not a neighbour of %v", a, p.g.ASN(i))
	}
	if r := p.model.role(rel); !slices.Contains(roles, r) {
		names := make([]string, len(roles))
		for at, wanted := range roles {
			names[at] = wanted.String()
		}
		return 0, fmt.Errorf("%v is a %v of %v, and only a %s can stand here",
			a, r, p.g.ASN(i), strings.Join(names, " or "))
	}
	n, _ := p.g.Index(a)
	return n, nil
}
