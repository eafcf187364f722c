package region

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
)

// directives holds what comments say about the graph.
type directives struct {
	header    Header
	settings  map[string]int // the line of each setting
	tier1     map[ASN]int    // the line that names each
	endpoints map[ASN]int
}

// directiveUsage gives the arguments of each "# dtia:NAME" comment.
var directiveUsage = map[string]string{
	"region": "NAME", "sequence": "NUMBER", "announce-stubs": "true|false",
	"endpoint": "AS HOST:PORT", "tier1": "AS...", "as": "AS...",
}

func (r *textReader) comment(line int, text string) error {
	text = strings.TrimLeft(text, "# \t")
	label, rest, _ := strings.Cut(text, ":")
	// A spreadsheet quotes a comment and pads it with separators.
	words := strings.FieldsFunc(rest, func(c rune) bool {
		return textfile.IsPadding(c) || strings.ContainsRune(",;|", c)
	})
	if at := slices.IndexFunc(words, func(w string) bool { return w[0] == '#' }); at >= 0 {
		words = words[:at]
	}
	switch strings.ToLower(strings.Join(strings.Fields(label), " ")) {
	case "inferred clique", "input clique":
		return r.addTier1(line, words)
	case "dtia":
		if len(words) == 0 {
			return nil
		}
		name := strings.TrimSuffix(strings.ToLower(words[0]), ":")
		if _, known := directiveUsage[name]; known {
			return r.directive(line, name, words[1:])
		}
		if strings.HasPrefix(rest, words[0]) { // With a space after the colon it is prose.
			return fmt.Errorf("%.40q is not a directive: there are dtia:%s",
				"dtia:"+words[0], strings.Join(slices.Sorted(maps.Keys(directiveUsage)), ", dtia:"))
		}
	}
	if strings.Contains(strings.ToLower(text), "-1 if as1 is a customer of as2") {
		r.signs.legend = line
	}
	return nil
}

func (r *textReader) directive(line int, name string, args []string) error {
	switch {
	case name == "tier1":
		return r.addTier1(line, args)
	case name == "as":
		return eachASN(args, func(a ASN) error {
			_, err := r.builder.addAS(a)
			return err
		})
	case name == "endpoint" && len(args) == 2:
		return r.directives.addEndpoint(line, args[0], args[1])
	case name != "endpoint" && len(args) == 1:
		return r.directives.set(line, name, args[0])
	case name == "announce-stubs" && len(args) == 0:
		return r.directives.set(line, name, "true")
	default:
		return fmt.Errorf("write this directive as '# dtia:%s %s'", name, directiveUsage[name])
	}
}

func eachASN(words []string, visit func(ASN) error) error {
	for _, word := range words {
		a, err := ParseASN(word)
		if err != nil {
			return err
		}
		if err := visit(a); err != nil {
			return err
		}
	}
	return nil
}

func (r *textReader) addTier1(line int, words []string) error {
	d := &r.directives
	if d.tier1 == nil {
		d.tier1 = map[ASN]int{}
	}
	return eachASN(words, func(a ASN) error {
		d.tier1[a] = line
		if len(d.tier1) > MaxASes {
			return errTooManyASes
		}
		return nil
	})
}

func (d *directives) set(line int, name, value string) (err error) {
	h := d.header
	switch name {
	case "region":
		h.Region, err = value, CheckName(value)
	case "sequence":
		if h.Sequence, err = strconv.ParseUint(value, 10, 64); err != nil {
			err = fmt.Errorf("%.40q is not a version number", value)
		}
	default:
		if h.AnnounceStubs, err = strconv.ParseBool(value); err != nil {
			err = fmt.Errorf("dtia:announce-stubs is true or false, not %.40q", value)
		}
	}
	if err != nil {
		return err
	}
	same := h.Region == d.header.Region && h.Sequence == d.header.Sequence && h.AnnounceStubs == d.header.AnnounceStubs
	if earlier := d.settings[name]; earlier != 0 && !same {
		return fmt.Errorf("dtia:%s has another value on line %d", name, earlier)
	}
	if d.settings == nil {
		d.settings = map[string]int{}
	}
	d.header, d.settings[name] = h, line
	return nil
}

func (d *directives) addEndpoint(line int, as, endpoint string) error {
	a, err := ParseASN(as)
	if err != nil {
		return err
	}
	if err := checkEndpoint(endpoint); err != nil {
		return err
	}
	if earlier, ok := d.header.Endpoints[a]; ok && earlier != endpoint {
		return fmt.Errorf("%v has another endpoint on line %d", a, d.endpoints[a])
	}
	if d.endpoints == nil {
		d.endpoints, d.header.Endpoints = map[ASN]int{}, map[ASN]string{}
	}
	d.endpoints[a], d.header.Endpoints[a] = line, strings.Clone(endpoint)
	if len(d.endpoints) > MaxASes {
		return errTooManyASes
	}
	return nil
}

// applyDirectives drops the tier-1 ASes that g lacks, since people cut lines
// out of CAIDA's files and keep the comments.
func (r *textReader) applyDirectives(g *Graph) (*Graph, error) {
	d := &r.directives
	for _, a := range slices.Sorted(maps.Keys(d.tier1)) {
		if g.Has(a) {
			d.header.Tier1 = append(d.header.Tier1, a)
		} else if r.report != nil {
			r.report(Flaw{Kind: AbsentTier1, Line: d.tier1[a], Arc: Arc{From: a}})
		}
	}
	for _, a := range slices.Sorted(maps.Keys(d.endpoints)) {
		if !g.Has(a) {
			return nil, r.file.Errorf(d.endpoints[a],
				"%v has an endpoint but no link; if that is meant, add '# dtia:as %d'", a, a)
		}
	}
	return g.WithHeader(d.header)
}
