package prefixmap

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/dtia-routing/dtia/internal/document"
	"github.com/dtia-routing/dtia/internal/document/envelope"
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

// ReadFiles reads and merges CAIDA pfx2as files, plain lists and signed maps,
// whose signatures it does not check.
func ReadFiles(paths ...string) (*Map, error) {
	m := new(Map)
	for _, path := range paths {
		f, err := textfile.Open(path, maxBytes)
		if err != nil {
			return nil, err
		}
		err = m.read(f)
		f.Close()
		if err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *Map) read(f *textfile.File) error {
	if f.HasPrefix(envelope.Magic) {
		_, err := document.Read(f, Kind, new(documentpb.PrefixMap), m.decode)
		return err
	}
	rows := 0
	var fields []string
	var origins []region.ASN
	var doubts doubts
	table := textfile.Table{Columns: columns, SemicolonComments: true, Row: func(r textfile.Row) error {
		text, cell := r.Text, r.Text
		if r.Header != nil {
			text, cell = r.Cells[0]+" "+strings.Join(r.Cells[2:], " "), "\t"+strings.Join(r.Cells[2:], "_")
			if r.Cells[1] != "" && !strings.Contains(r.Cells[0], "/") {
				text = r.Cells[0] + "/" + r.Cells[1] + text[len(r.Cells[0]):]
			}
		}
		fields = textfile.AppendFields(fields[:0], text, "_{}")
		prefix, rest, err := parsePrefix(fields)
		if err != nil {
			return err
		}
		if origins, err = parseOrigins(origins[:0], rest); err != nil {
			return err
		}
		doubts.see(cell, r.Line, rest, origins)
		rows++
		return m.addWithin(prefix, origins)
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
