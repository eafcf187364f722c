package registry

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/region"
)

// delegations reads the registries' statistics exchange format, plain or
// extended: registry|country|type|start|count|date|status[|...].
type delegations struct {
	table          *Table
	promised, rows int // rows of type asn, by the summary lines and as found
	assigned       int
	dotted         textfile.Dotted
}

var delegationColumns = []textfile.Column{
	{Names: []string{"registry", "rir"}}, {Names: []string{"cc", "country"}}, {Names: []string{"type"}},
	{Names: []string{"start", "first"}}, {Names: []string{"value", "count"}},
	{Names: []string{"date"}, Optional: true}, {Names: []string{"status"}},
}

var resourceTypes = []string{"asn", "ipv4", "ipv6"}

func isDelegation(fields []string) bool {
	return len(fields) >= 3 && isVersionLine(fields) ||
		len(fields) >= 3 && slices.Contains(resourceTypes, strings.ToLower(fields[2])) && namesRegistry(fields[0])
}

func isVersionLine(fields []string) bool {
	return (fields[0] == "2" || strings.HasPrefix(fields[0], "2.")) && namesRegistry(fields[1])
}

func namesRegistry(name string) bool {
	return lookupRIR(name) != "" || strings.EqualFold(name, "iana") || strings.EqualFold(name, "nro")
}

func (d *delegations) row(fields []string, line int) error {
	if isVersionLine(fields) || !strings.EqualFold(fields[2], "asn") {
		return nil
	}
	if len(fields) >= 6 && strings.EqualFold(fields[5], "summary") {
		n, err := strconv.Atoi(fields[4])
		if err != nil {
			return fmt.Errorf("%.40q is not a number of rows", fields[4])
		}
		d.promised += n
		return nil
	}
	if len(fields) < 7 {
		return fmt.Errorf("the row has %d of the 7 columns registry|country|asn|first|count|date|status", len(fields))
	}
	d.rows++
	switch strings.ToLower(fields[6]) {
	case "allocated", "assigned", "legacy":
		return d.assign(fields, line)
	case "available", "reserved", "ianapool", "ietf":
		return nil
	default:
		return fmt.Errorf("%.40q is not a status: expected allocated, assigned, available or reserved", fields[6])
	}
}

func (d *delegations) assign(fields []string, line int) error {
	e := Entry{RIR: lookupRIR(fields[0])}
	if e.RIR == "" { // IANA's rows are blocks given to registries, not ASes in use.
		return nil
	}
	first, err := region.ParseASN(fields[3])
	if err != nil {
		return err
	}
	d.dotted.See(fields[3], uint32(first), line)
	count, err := strconv.ParseUint(fields[4], 10, 32)
	if err != nil || count == 0 || uint64(first)+count-1 > math.MaxUint32 {
		return fmt.Errorf("%.40q is not a number of ASes that can follow from %v", fields[4], first)
	}
	d.assigned += int(min(count, MaxEntries+1))
	if d.assigned > MaxEntries {
		return errTooMany
	}
	if fields[1] != "" && !strings.EqualFold(fields[1], "ZZ") {
		if e.Country, err = ParseCountry(fields[1]); err != nil {
			return err
		}
	}
	for i := range region.ASN(count) {
		if err := d.table.merge(first+i, e); err != nil {
			return err
		}
	}
	return nil
}

func (d *delegations) warning() string {
	if d.rows >= d.promised {
		return ""
	}
	return fmt.Sprintf("its summary promises %d rows of ASes but it has %d; unless you filtered it, it is truncated",
		d.promised, d.rows)
}
