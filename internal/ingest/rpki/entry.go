package rpki

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/region"
)

// entry is a ROA's payload or an ASPA, in the words of either validator.
type entry struct {
	ASN       *asNumber
	Prefix    string
	MaxLength *int

	Customer     asNumber
	CustomerASID asNumber `json:"customer_asid"`
	Providers    []asNumber

	Expires moment
	Source  sources
}

// sources are the signed objects behind an entry of Routinator's jsonext. Other exports have a name there.
type sources []struct{ ChainValidity struct{ NotAfter moment } }

func (s *sources) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		return nil
	}
	type plain sources
	return json.Unmarshal(data, (*plain)(s))
}

// expiry returns a Unix time, or 0 if the entry has none.
func (e *entry) expiry() int64 {
	last := e.Expires
	for _, s := range e.Source {
		last = max(last, s.ChainValidity.NotAfter)
	}
	return int64(last)
}

// asNumber is written 1, "AS1" or {"asid": 1}. It may be 0, which says "nobody".
type asNumber region.ASN

func (a *asNumber) UnmarshalJSON(data []byte) error {
	if data[0] == '{' {
		var inner struct{ ASID uint32 }
		err := json.Unmarshal(data, &inner)
		*a = asNumber(inner.ASID)
		return err
	}
	text := strings.Trim(string(data), `"`)
	if text == "0" || strings.EqualFold(text, "AS0") {
		return nil
	}
	n, err := region.ParseASN(text)
	*a = asNumber(n)
	return err
}

// moment is a Unix time, written as one or by RFC 3339. Any other counts as none, since it serves only a warning.
type moment int64

func (m *moment) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil {
		*m = moment(seconds)
	} else if t, err := time.Parse(time.RFC3339, text); err == nil {
		*m = moment(t.Unix())
	}
	return nil
}

func (f *File) addROA(e *entry) error {
	prefix, err := netip.ParsePrefix(e.Prefix)
	if err != nil || prefix != prefix.Masked() {
		return fmt.Errorf("%.60q is not a prefix", e.Prefix)
	}
	maxLength := *cmp.Or(e.MaxLength, new(prefix.Bits()))
	switch {
	case e.ASN == nil:
		return fmt.Errorf("the ROA for %v has no AS", prefix)
	case maxLength < prefix.Bits() || maxLength > prefix.Addr().BitLen():
		return fmt.Errorf("%v cannot have the maximum length %d", prefix, maxLength)
	}
	f.ROAs.Add(prefix, maxLength, region.ASN(*e.ASN))
	return nil
}

func (f *File) addASPA(e *entry) error {
	customer := region.ASN(cmp.Or(e.Customer, e.CustomerASID))
	if customer == 0 || e.Providers == nil {
		return errors.New("the ASPA lacks its customer or its providers")
	}
	providers := f.Providers[customer]
	for _, p := range e.Providers {
		if p != 0 && region.ASN(p) != customer {
			providers = append(providers, region.ASN(p))
		}
	}
	f.Providers[customer] = providers
	return nil
}
