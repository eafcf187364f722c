package mrt

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dtia-routing/dtia/internal/text/textfile"
)

// join concatenates numbers of one, two and four bytes, given as byte, uint16 and uint32, and byte slices.
func join(fields ...any) (data []byte) {
	for _, field := range fields {
		if n, ok := field.(int); ok {
			field = byte(n)
		}
		data, _ = binary.Append(data, binary.BigEndian, field)
	}
	return data
}

func sized(data []byte) []byte { return join(uint16(len(data)), data) }

func record(kind, subtype uint16, fields ...any) []byte {
	body := join(fields...)
	return join(uint32(1_700_000_000), kind, subtype, uint32(len(body)), body)
}

func attribute(kind byte, value ...any) []byte {
	return join(extendedLength, kind, sized(join(value...)))
}

func segment[T uint16 | uint32](kind byte, members ...T) []byte {
	return join(kind, len(members), members)
}

var (
	address  = []byte{192, 0, 2, 1}
	nlri     = []byte{24, 198, 51, 100}
	nlri6    = []byte{32, 0x20, 0x01, 0x0d, 0xb8}
	path2    = attribute(attrASPath, segment[uint16](asSequence, 1, 2))
	path4    = attribute(attrASPath, segment[uint32](asSequence, 1, 200000))
	index    = record(13, peerIndexTable, address, sized(nil), uint16(1), 2, address, address, uint32(1))
	tableRow = rib(ribIPv4, nlri, entry(0, path4))
)

func entry(peer uint16, attributes ...[]byte) []byte {
	return join(peer, uint32(0), sized(slices.Concat(attributes...)))
}

func rib(subtype uint16, prefix []byte, entries ...[]byte) []byte {
	return record(13, subtype, uint32(0), prefix, uint16(len(entries)), slices.Concat(entries...))
}

func message(subtype uint16, announced []byte, attributes ...[]byte) []byte {
	ases := join(uint16(1), uint16(9))
	if layouts[subtype].asSize == 4 {
		ases = join(uint32(1), uint32(9))
	}
	update := join(bgpUpdate, sized(nil), sized(slices.Concat(attributes...)), announced)
	return record(16, subtype, ases, uint16(0), uint16(afiIPv4), address, address,
		make([]byte, bgpMarkerSize), uint16(bgpMarkerSize+2+len(update)), update)
}

func describe(r *Route) string { return fmt.Sprintf("%v %d %d %d", r.Prefix, r.Peer, r.Path, r.Set) }

func read(data []byte) (routes []string, stats Stats, err error) {
	f, err := textfile.New(bytes.NewReader(data), "dump", 1<<30)
	if err != nil {
		return nil, stats, err
	}
	stats, err = Read(f, func(r *Route) error {
		routes = append(routes, describe(r))
		return nil
	})
	return routes, stats, err
}

const (
	route2 = "198.51.100.0/24 1 [1 2] []"
	route4 = "198.51.100.0/24 1 [1 200000] []"
)

var cases = map[string]struct {
	data    []byte
	routes  string
	skipped int
}{
	"TABLE_DUMP": {
		record(12, 1, uint32(0), 198, 51, 100, 7, 24, 1, uint32(0), address, uint16(1), sized(path2)), route2, 0,
	},
	"TABLE_DUMP_V2": {join(index, tableRow), route4, 0},
	"no index":      {tableRow, "198.51.100.0/24 0 [1 200000] []", 0},
	"generic":       {join(index, rib(ribGeneric, join(uint16(1), 1, nlri), entry(0, path4))), route4, 0},
	"multicast":     {join(index, rib(3, nlri, entry(0, path4))), "", 0},
	"table with ADD-PATH": {
		join(index, rib(ribIPv6AddPath, nlri6, join(uint16(0), uint32(0), uint32(7), sized(path4)))),
		"2001:db8::/32 1 [1 200000] []", 0,
	},
	"OpenBGPD's entry": {
		record(16, bgp4mpEntry, uint16(1), uint16(9), uint16(0), uint16(1), address, address,
			make([]byte, 8), uint16(1), 1, 4, address, nlri, sized(path2)), route2, 0,
	},
	"2-byte update":        {message(1, nlri, path2), route2, 0},
	"4-byte update":        {message(4, nlri, path4), route4, 0},
	"mislabelled size":     {message(4, nlri, path2), route2, 0},
	"sent update":          {message(7, nlri, path4), "198.51.100.0/24 9 [1 200000] []", 0},
	"update with ADD-PATH": {message(9, join(uint32(7), nlri), path4), route4, 0},
	"unannounced ADD-PATH": {message(4, join(uint32(1), nlri), path4), route4, 0},
	"default route":        {message(1, join(0), path2), "0.0.0.0/0 1 [1 2] []", 0},
	"IPv6 update": {
		message(1, nil, path2, attribute(attrMPReach, uint16(2), 1, 16, make([]byte, 16), 0, nlri6)),
		"2001:db8::/32 1 [1 2] []", 0,
	},
	"sets and confederations": {
		message(1, nlri, attribute(attrASPath,
			segment[uint16](confedSequence, 65001), segment[uint16](asSequence, 1), segment[uint16](asSet, 3, 4))),
		"198.51.100.0/24 1 [1 0] [3 4]", 0,
	},
	"AS4_PATH": {
		message(1, nlri, attribute(attrASPath, segment[uint16](asSequence, 1, 23456)),
			attribute(attrAS4Path, segment[uint32](asSequence, 200000))), route4, 0,
	},
	"AS4_PATH too long": {
		message(1, nlri, path2, attribute(attrAS4Path, segment[uint32](asSequence, 5, 6, 7))), route2, 0,
	},
	"AS4_PATH from before an aggregation": {
		message(1, nlri, path2, attribute(attrAS4Path, segment[uint32](asSequence, 200000)),
			attribute(attrAggregator, uint16(2), address), attribute(attrAS4Aggregator, uint32(200000), address)),
		route2, 0,
	},
	"bad path": {
		join(index, rib(ribIPv4, nlri, entry(0, attribute(attrASPath, 9, 9)), entry(0, path4))), route4, 1,
	},
	"bad peer":       {join(index, rib(ribIPv4, nlri, entry(5, path4)), tableRow), route4, 1},
	"bad prefix":     {join(message(4, join(nlri, 33, address, 0), path4), message(4, nlri, path4)), route4, 1},
	"short update":   {record(16, 4, message(4, nlri, path4)[headerSize:], nlri), route4, 1},
	"unknown type":   {join(index, record(99, 0, address), tableRow), route4, 1},
	"lost framing":   {join(index, bytes.Repeat([]byte{0xff}, 37), tableRow), route4, 1},
	"text":           {[]byte("TABLE_DUMP2|1|B|192.0.2.1|1|198.51.100.0/24|1 200000|IGP|\r\n"), route4, 0},
	"text with path": {[]byte("BGP4MP_AP|1|A|192.0.2.1|1|198.51.100.0/24|7|1 3.3392|IGP|\n"), route4, 0},
	"text with sets": {
		[]byte("BGP4MP|1|W|192.0.2.1|1|10.0.0.0/8\nBGP4MP|1|A|192.0.2.1|1|198.51.100.0/24|(65001 65002) 1 {3,4}|IGP\n"),
		"198.51.100.0/24 1 [1 0] [3 4]", 0,
	},
	"bad text": {
		[]byte("BGP4MP|1|A|x\nBGP4MP|1|A|x|1|10/8|1|IGP\nBGP4MP|1|A|192.0.2.1|1|198.51.100.0/24|1 2|IGP\n"), route2, 2,
	},
}

func TestRecords(t *testing.T) {
	for name, c := range cases {
		routes, stats, err := read(c.data)
		if err != nil || strings.Join(routes, ", ") != c.routes || stats.Skipped != c.skipped || stats.CutOff != "" {
			t.Errorf("%s: got %q, %+v, %v; want %q and %d skipped", name, routes, stats, err, c.routes, c.skipped)
		}
	}
}

func TestMulticastIsMarked(t *testing.T) {
	reach := attribute(attrMPReach, uint16(afiIPv4), safiMulticast, 4, address, 0, nlri)
	f, err := textfile.New(bytes.NewReader(join(message(1, nlri, path2, reach), tableRow)), "dump", 1<<20)
	if err != nil {
		t.Fatal(err)
	}
	var marks []bool
	_, err = Read(f, func(r *Route) error {
		marks = append(marks, r.Multicast)
		return nil
	})
	if err != nil || !slices.Equal(marks, []bool{false, true, false}) {
		t.Errorf("got %v, %v", marks, err)
	}
}

func TestDumpsByDaemons(t *testing.T) {
	for file, neighbor := range map[string]int{"bird2.rib": 200, "frr8.rib": 400, "frr8.updates-et": 400} {
		data, err := os.ReadFile("testdata/lab." + file + ".gz")
		if err != nil {
			t.Fatal(err)
		}
		rest := fmt.Sprintf(" 4200000001 [4200000001 %d 70000] []", neighbor)
		routes, stats, err := read(data)
		if err != nil || stats.Skipped > 0 ||
			!slices.Equal(routes, []string{"192.0.2.0/24" + rest, "2001:db8::/32" + rest}) {
			t.Errorf("%s: got %q, %+v, %v", file, routes, stats, err)
		}
	}
}

func TestCutOffDumpGivesItsWholeRecords(t *testing.T) {
	whole := join(index, tableRow, tableRow)
	second := len(index) + len(tableRow)
	for end := second + 1; end < len(whole); end++ {
		routes, stats, err := read(whole[:end])
		if want := fmt.Sprintf("after record 2, at byte %d of its content", second); err != nil || len(routes) != 1 ||
			stats.CutOff != want {
			t.Fatalf("cut at %d: got %q, %+v, %v", end, routes, stats, err)
		}
	}
	routes, stats, err := read([]byte("BGP4MP|1|A|x|1|10.0.0.0/8|1 2|IGP\nBGP4MP|1|A|x|1|11.0.0.0/8|1 33"))
	if err != nil || len(routes) != 1 || stats.CutOff != "in line 2" {
		t.Errorf("text: got %q, %+v, %v", routes, stats, err)
	}
}

func TestDamagedLengthCostsNoOtherRecord(t *testing.T) {
	const following = 3000 // More than the window holds at first.
	rest := bytes.Repeat(tableRow, following)
	state := record(16, bgp4mpStateAS4, uint32(1), uint32(9), uint16(0), uint16(afiIPv4), address, address, uint32(0))
	for name, first := range map[string][]byte{
		"TABLE_DUMP": cases["TABLE_DUMP"].data, "index": index, "table": tableRow,
		"update": message(4, nlri, path4), "state": state,
	} {
		want, _, _ := read(join(first, rest))
		for _, excess := range []int{headerSize, len(tableRow), len(rest) - 1, len(rest), 15 << 20} {
			data := join(first, rest)
			binary.BigEndian.PutUint32(data[8:], uint32(len(first)-headerSize+excess))
			routes, stats, err := read(data)
			if err != nil || len(routes) < following || !slices.Equal(routes, want) ||
				stats.Skipped != 1 || stats.CutOff != "" {
				t.Errorf("%s, %d bytes too long: got %d routes, %+v, %v", name, excess, len(routes), stats, err)
			}
		}
	}
}

func TestArchiveMayBeCutOffButNotDamaged(t *testing.T) {
	var packed bytes.Buffer
	z, _ := gzip.NewWriterLevel(&packed, gzip.NoCompression)
	_, err := z.Write(join(index, bytes.Repeat(tableRow, 100)))
	if err = errors.Join(err, z.Close()); err != nil {
		t.Fatal(err)
	}
	data := packed.Bytes()
	if routes, stats, err := read(data[:len(data)/2]); err != nil || len(routes) != 49 || stats.CutOff == "" {
		t.Errorf("half: got %d routes, %+v, %v", len(routes), stats, err)
	}
	data[len(data)/2] ^= 1
	if _, _, err := read(data); err == nil || !strings.Contains(err.Error(), "dump: the gzip archive is damaged") {
		t.Errorf("a flipped bit: %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range cases {
		f.Add(c.data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := textfile.New(bytes.NewReader(data), "dump", 1<<20)
		if err != nil {
			return
		}
		visited := 0
		stats, _ := Read(file, func(r *Route) error {
			visited++
			if !r.Prefix.IsValid() || r.Prefix != r.Prefix.Masked() || len(r.Set) > 0 && r.Path[len(r.Path)-1] != 0 {
				t.Fatalf("bad route %s", describe(r))
			}
			return nil
		})
		if stats.Routes != visited {
			t.Fatalf("counted %d of %d routes", stats.Routes, visited)
		}
	})
}
