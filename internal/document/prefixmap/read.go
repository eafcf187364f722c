package prefixmap

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/document"
	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/ingest"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/proto/documentpb"
	"github.com/dtia-routing/dtia/region"
)

var columns = []textfile.Column{
	{Names: []string{
		"prefix", "ipprefix", "prefixes", "cidr", "network", "route", "route6", "subnet",
		"net", "address", "addr", "ip",
	}},
	{Names: []string{"length", "len", "prefixlength", "prefixlen", "masklen", "mask", "bits"}, Optional: true},
	{Names: append([]string{"origin", "origins", "originas", "originasn", "originases"}, textfile.ASNames...)},
}

// Filter says whether a prefix may have an origin. With inSet, a dump has the origin as a member of an AS set.
type Filter func(prefix netip.Prefix, origin region.ASN, inSet bool) bool

// Read reads and merges CAIDA pfx2as files, plain lists, MRT dumps, the output of bgpdump, RPSL route objects
// and signed maps, whose signatures it does not check. Keep may be nil. There may be warnings with an error too.
func Read(o ingest.Opener, paths []string, keep Filter) (_ *Map, warnings []string, _ error) {
	r := &reading{m: new(Map), keep: keep}
	for _, path := range paths {
		if err := o.Read(path, r.readFile); err != nil {
			return nil, r.warnings, err
		}
	}
	if r.m.Len() == 0 && keep != nil {
		return nil, r.warnings, errors.New("every prefix is invalid, so the map would be empty")
	}
	return r.m, r.warnings, nil
}

// ReadFiles is Read for files that must be read whole: what would be a warning is an error.
func ReadFiles(paths ...string) (*Map, error) {
	m, warnings, err := Read(ingest.Opener{}, paths, nil)
	if err == nil && len(warnings) > 0 {
		return nil, errors.New(warnings[0])
	}
	return m, err
}

type reading struct {
	m        *Map
	keep     Filter
	warnings []string
	fresh    []region.ASN
}

func (r *reading) readFile(in ingest.Input) error {
	if in.Format == textfile.MRT || in.Format == textfile.BGPDump || in.Format == textfile.RPSL {
		return r.readDump(in)
	}
	f, err := textfile.New(in, in.Name, maxBytes)
	if err != nil {
		return err
	}
	if !f.HasPrefix(envelope.Magic) {
		return r.readTable(f)
	}
	_, err = document.Read(f, Kind, new(documentpb.PrefixMap), func(payload *documentpb.PrefixMap) (*Map, error) {
		return r.m, decode(payload, func(p netip.Prefix, origins []region.ASN) error {
			return r.add(p, false, origins...)
		})
	})
	return err
}

// add takes the origins that the filter keeps. A dump repeats each many times, and repeats must cost no memory.
func (r *reading) add(prefix netip.Prefix, inSet bool, origins ...region.ASN) error {
	held, _ := r.m.spans().Get(prefix)
	r.fresh = r.fresh[:0]
	for _, a := range origins {
		if !slices.Contains(r.m.at(held), a) && (r.keep == nil || r.keep(prefix, a, inSet)) {
			r.fresh = append(r.fresh, a)
		}
	}
	if len(r.fresh) == 0 {
		return nil
	}
	return r.m.addWithin(prefix, r.fresh)
}

func (r *reading) readTable(f *textfile.File) error {
	rows := 0
	var fields []string
	var origins []region.ASN
	var doubts doubts
	table := textfile.Table{Columns: columns, SemicolonComments: true, Row: func(row textfile.Row) error {
		text, cell := row.Text, row.Text
		if row.Header != nil {
			text, cell = row.Cells[0]+" "+strings.Join(row.Cells[2:], " "), "\t"+strings.Join(row.Cells[2:], "_")
			if row.Cells[1] != "" && !strings.Contains(row.Cells[0], "/") {
				text = row.Cells[0] + "/" + row.Cells[1] + text[len(row.Cells[0]):]
			}
		}
		fields = textfile.AppendFields(fields[:0], text, "_{}")
		prefix, rest, err := parsePrefix(fields)
		if err != nil {
			return err
		}
		// In an RPKI export, AS0 says that nobody may originate the prefix.
		if len(rest) == 1 && (strings.EqualFold(rest[0], "AS0") || rest[0] == "0" && row.Header != nil) {
			return nil
		}
		if origins, err = parseOrigins(origins[:0], rest); err != nil {
			return err
		}
		doubts.see(cell, row.Line, rest, origins)
		rows++
		return r.add(prefix, false, origins...)
	}}
	if err := cmp.Or(table.Read(f), doubts.err(f)); err != nil {
		return err
	}
	if rows == 0 {
		return f.Errorf(0, "it holds no prefixes; write lines such as 192.0.2.0/24 64500")
	}
	return nil
}

// addWithin is Add, within the limits.
func (m *Map) addWithin(prefix netip.Prefix, origins []region.ASN) error {
	m.Add(prefix, origins...)
	if m.Len() > MaxPrefixes || len(m.origins) > 4*MaxPrefixes {
		return fmt.Errorf("more than %d prefixes, or %d origins in all", MaxPrefixes, 4*MaxPrefixes)
	}
	if s, _ := m.table.Get(prefix); s.end-s.start > MaxOrigins {
		return fmt.Errorf("%v has more than %d origins", prefix, MaxOrigins)
	}
	return nil
}

// parsePrefix reads ADDRESS/LENGTH or, as CAIDA has it, the two as separate fields.
func parsePrefix(fields []string) (netip.Prefix, []string, error) {
	if len(fields) == 0 {
		return netip.Prefix{}, nil, errors.New("the row has no prefix")
	}
	text, rest := fields[0], fields[1:]
	if !strings.Contains(text, "/") && len(rest) > 1 {
		text, rest = text+"/"+rest[0], rest[1:]
	}
	prefix, err := netip.ParsePrefix(text)
	switch {
	case err != nil:
		return prefix, nil, fmt.Errorf("%.60q is not a prefix; write lines such as 192.0.2.0/24 64500", text)
	case prefix != prefix.Masked():
		return prefix, nil, fmt.Errorf("%v has bits set beyond its length; is %v meant?", prefix, prefix.Masked())
	}
	return prefix, rest, nil
}

func parseOrigins(origins []region.ASN, fields []string) ([]region.ASN, error) {
	if len(fields) == 0 {
		return nil, errors.New("the prefix has no origin AS after it")
	}
	for _, field := range fields {
		a, err := region.ParseASN(field)
		if err != nil {
			return nil, err
		}
		origins = append(origins, a)
	}
	return origins, nil
}
