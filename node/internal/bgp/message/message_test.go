package message

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/region"
)

var (
	both = Families{true, true}
	addr = netip.MustParseAddr
)

func unhex(text string) []byte { return must(hex.DecodeString(strings.ReplaceAll(text, " ", ""))) }

// updateBody joins the three parts of an UPDATE, each in hex.
func updateBody(withdrawn, attributes, announced string) (body []byte) {
	for _, field := range []string{withdrawn, attributes} {
		body = append(binary.BigEndian.AppendUint16(body, uint16(len(unhex(field)))), unhex(field)...)
	}
	return append(body, unhex(announced)...)
}

func codeOf(err error) Code {
	if n := new(Notification); errors.As(err, &n) {
		return n.Code
	}
	return 0
}

const (
	origin  = "400101 00 "
	asPath  = "40020a 0202 00000001 00000007 "
	nextHop = "400304 c0000201 "
	usual   = origin + asPath + nextHop
	net4    = "10 0a07"
	reach   = "800e1a 000201 10 20010db8000000000000000000000001 00 20 20010db8 "
)

type outcome uint8

const (
	kept outcome = iota
	withdrawn
	reset
)

var badUpdates = map[string]struct {
	body []byte
	want outcome
}{
	"sound":                      {updateBody("", usual, net4), kept},
	"sound IPv6":                 {updateBody("", reach+origin+asPath, ""), kept},
	"unknown optional attribute": {updateBody("", usual+"c0f002 abcd", net4), kept},
	"bad AGGREGATOR":             {updateBody("", usual+"c00701 00", net4), kept},
	"bad ATOMIC_AGGREGATE":       {updateBody("", usual+"400601 00", net4), kept},
	"bad LOCAL_PREF":             {updateBody("", usual+"400501 00", net4), kept},
	"bad AS4_PATH":               {updateBody("", usual+"c01101 00", net4), kept},
	"second, bad ORIGIN":         {updateBody("", usual+"400101 09", net4), kept},
	"bad NEXT_HOP beside IPv6":   {updateBody("", reach+origin+asPath+"400301 00", ""), kept},
	"host bits":                  {updateBody("", usual, "0f 0a07"), kept},
	"bad ORIGIN":                 {updateBody("", "400101 09"+asPath+nextHop, net4), withdrawn},
	"optional ORIGIN":            {updateBody("", "c00101 00"+asPath+nextHop, net4), withdrawn},
	"no ORIGIN":                  {updateBody("", asPath+nextHop, net4), withdrawn},
	"no AS_PATH":                 {updateBody("", reach+origin, ""), withdrawn},
	"no NEXT_HOP":                {updateBody("", origin+asPath, net4), withdrawn},
	"no attributes":              {updateBody("", "", net4), withdrawn},
	"AS 0":                       {updateBody("", origin+"400206 0201 00000000"+nextHop, net4), withdrawn},
	"confederation":              {updateBody("", origin+"400206 0301 00000001"+nextHop, net4), withdrawn},
	"short segment":              {updateBody("", origin+"400206 0202 00000001"+nextHop, net4), withdrawn},
	"long path": {
		updateBody("", origin+"50020206 0281"+strings.Repeat("00000001", 129)+nextHop, net4), withdrawn,
	},
	"OTC of three bytes":         {updateBody("", usual+"c02303 000001", net4), withdrawn},
	"empty COMMUNITIES":          {updateBody("", usual+"c00800", net4), withdrawn},
	"bad MED":                    {updateBody("", usual+"800401 00", net4), withdrawn},
	"unknown well-known":         {updateBody("", usual+"40f000", net4), withdrawn},
	"last attribute overruns":    {updateBody("", usual+"c00808 00000001", net4), withdrawn},
	"a stray byte":               {updateBody("", usual+"c0", net4), withdrawn},
	"overrun after IPv6 routes":  {updateBody("", reach+origin+asPath+"c00808 00", ""), withdrawn},
	"overrun hides IPv6 routes":  {updateBody("", origin+asPath+"c008f0 00"+reach, ""), reset},
	"MP_REACH_NLRI twice":        {updateBody("", reach+reach+origin+asPath, ""), reset},
	"MP_REACH_NLRI overruns":     {updateBody("", usual+"800e30 000201", net4), reset},
	"next hop of 3 bytes":        {updateBody("", "800e09 000201 03 010203 00 00"+origin+asPath, ""), reset},
	"short MP_UNREACH_NLRI":      {updateBody("", "800f01 00", ""), reset},
	"prefix of 33 bits":          {updateBody("", usual, "21 0a07000000"), reset},
	"cut prefix":                 {updateBody("18 0a", "", ""), reset},
	"attributes overrun message": {unhex("0000 00ff 400101"), reset},
}

func TestBadUpdatesByRFC7606(t *testing.T) {
	for name, c := range badUpdates {
		u, err := Parser{FourByteAS: true, Families: both}.Parse(c.body)
		announced := len(u.Announced[0].Prefixes) + len(u.Announced[1].Prefixes)
		ok := map[outcome]bool{
			kept:      err == nil && announced == 1 && len(u.Withdrawn) == 0 && u.Malformed == "",
			withdrawn: err == nil && announced == 0 && len(u.Withdrawn) == 1 && u.Malformed != "",
			reset:     codeOf(err).Class() == BadAttributeList.Class(),
		}
		if !ok[c.want] {
			t.Errorf("%s: %+v, error %v; want outcome %d", name, u, err, c.want)
		}
	}
}

func TestAPathThatEndsInASetHasNoOrigin(t *testing.T) {
	body := updateBody("", origin+"400210 0201 00000001 0102 00000008 00000009"+nextHop, net4)
	u, err := Parser{FourByteAS: true, Families: both}.Parse(body)
	if r := u.Announced[0]; err != nil || r.Origin() != 0 || !slices.Equal(r.Path, []region.ASN{1, 8, 9}) {
		t.Errorf("%+v, error %v", u, err)
	}
}

func TestPackedUpdatesParseBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	hops := NextHops{addr("192.0.2.2"), addr("2001:db8::2"), addr("fe80::2")}
	paths := [][]region.ASN{nil, {5}, {5, 4_200_000_000, 6}, slices.Repeat([]region.ASN{70_000}, MaxPath)}
	want := map[netip.Prefix][]region.ASN{}
	var changes []gateway.Announcement
	for i := range 12_000 {
		prefix := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)}), 32)
		if i%2 == 0 {
			prefix = netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, byte(i >> 8), byte(i)}), 32+rng.IntN(97))
		}
		want[prefix] = paths[rng.IntN(len(paths))]
		changes = append(changes, gateway.Announcement{Prefix: prefix, Path: want[prefix]})
	}
	for _, fourByte := range []bool{true, false} {
		got, messages := map[netip.Prefix][]region.ASN{}, 0
		for _, f := range both.List() {
			for m := range (Packer{fourByte, hops, 5}).Pack(f, slices.Values(changes)) {
				messages++
				u, err := Parser{fourByte, both}.Parse(m[headerSize:])
				r, hop := u.Announced[f], [...]netip.Addr{hops.IPv4, hops.LinkLocal}[f]
				if err != nil || len(r.Prefixes) > 0 && (r.OTC != 5 || r.NextHop != hop) {
					t.Fatalf("%+v, error %v", r.Attributes, err)
				}
				for _, prefix := range slices.Concat(u.Withdrawn, r.Prefixes) {
					got[prefix] = r.Path
				}
			}
		}
		if !maps.EqualFunc(got, want, slices.Equal) || messages > 40 {
			t.Errorf("4-byte %v: %d messages gave %d prefixes, or other paths", fourByte, messages, len(got))
		}
	}
}

var sampleOpen = Open{4_200_000_000, 90 * time.Second, netip.MustParseAddr("192.0.2.2"), both, true, gateway.Peer, true}

func TestOpen(t *testing.T) {
	if got, err := ParseOpen(sampleOpen.Encode()[headerSize:]); got != sampleOpen || err != nil {
		t.Errorf("%+v, error %v", got, err)
	}
	if got, err := ParseOpen(unhex("04 0001 0000 01020304 00")); got.AS != 1 || got.Families != (Families{true}) {
		t.Errorf("an OPEN without capabilities: %+v, error %v", got, err)
	}
	for body, want := range map[string]Code{
		"03 0001 005a 01020304 00": BadVersion, "04 0001 0002 01020304 00": BadHoldTime,
		"04 0001 005a 00000000 00": BadIdentifier, "04 0001 005a 01020304 02 0100": BadParameter,
		"04 0001 005a 01020304 08 0206 090100 090104": RoleMismatch, "04 0001 005a 01020304 09 02": BadOpen,
	} {
		if _, err := ParseOpen(unhex(body)); codeOf(err) != want {
			t.Errorf("%s: error %v, want %v", body, err, want)
		}
	}
}

func TestReadChecksTheHeader(t *testing.T) {
	marker := strings.Repeat("ff", 16)
	for text, want := range map[string]Code{
		marker + "0013 04": 0, marker + "0014 04 00": BadLength, marker + "1001 02": BadLength,
		marker + "0012 02": BadLength, marker + "0013 09": BadType, "00" + marker[2:] + "0013 04": 0x0101,
	} {
		if _, _, err := Read(bufio.NewReader(bytes.NewReader(unhex(text)))); codeOf(err) != want {
			t.Errorf("%s: error %v, want %v", text, err, want)
		}
	}
}

func TestAShutdownCarriesItsText(t *testing.T) {
	got := ParseNotification(Shutdown.Errorf("x%s", strings.Repeat("é", 200)).Encode()[headerSize:])
	if got.Code != Shutdown || got.Text != "x"+strings.Repeat("é", 63) {
		t.Errorf("%+v", got)
	}
}

// FuzzMessages reads a stream as a session would. A Cease would be a panic of the codec.
func FuzzMessages(f *testing.F) {
	for _, c := range badUpdates {
		f.Add(byte(TypeUpdate), c.body, true)
	}
	f.Add(byte(TypeUpdate), updateBody("", origin+"400204 0201 5ba0"+nextHop+"c01106 0201 00010000", net4), false)
	f.Add(byte(TypeOpen), sampleOpen.Encode()[headerSize:], true)
	f.Add(byte(TypeNotification), Shutdown.Errorf("bye").Encode()[headerSize:], true)
	f.Add(byte(TypeRouteRefresh), unhex("0001 00 01"), true)
	f.Fuzz(func(t *testing.T, kind byte, body []byte, fourByte bool) {
		header := binary.BigEndian.AppendUint16(bytes.Repeat([]byte{0xff}, 16), uint16(headerSize+len(body)))
		read, body, err := Read(bufio.NewReader(bytes.NewReader(slices.Concat(header, []byte{kind}, body))))
		var u Update
		switch read {
		case TypeOpen:
			_, err = ParseOpen(body)
		case TypeUpdate:
			u, err = Parser{fourByte, both}.Parse(body)
		case TypeNotification:
			_ = ParseNotification(body).Error()
		case TypeRouteRefresh:
			ParseRouteRefresh(body)
		}
		if n := new(Notification); errors.As(err, &n) {
			if n.Code == Cease || len(n.Encode()) > MaxSize {
				t.Fatal(err)
			}
			return
		}
		for _, r := range u.Announced {
			if len(r.Prefixes) > 0 && (slices.Contains(r.Path, 0) || len(r.Path) > MaxPath || !r.NextHop.IsValid()) {
				t.Fatalf("accepted %+v", r)
			}
		}
		for _, prefix := range slices.Concat(u.Withdrawn, u.Announced[0].Prefixes, u.Announced[1].Prefixes) {
			if !prefix.IsValid() || prefix != prefix.Masked() {
				t.Fatalf("the prefix %v", prefix)
			}
		}
	})
}
