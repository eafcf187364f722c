package session

import (
	"bufio"
	"bytes"
	"reflect"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/sessionpb"
	"github.com/dtia-routing/dtia/region"
)

var sample = &flood.Frame{
	Sequence: 7, Direction: pathset.Peered, Whole: true,
	LinkDown: []region.Link{{A: 1, B: 2}, {A: 3, B: 70000}},
	LinkUp:   []region.Link{{A: 4, B: 5}},
	Records: []flood.Record{{
		Origin: 9, Sequence: 3, Failed: []region.Link{{A: 8, B: 9}},
		Reports: []flood.Report{{From: 6, Links: []region.Link{{A: 1, B: 6}, {A: 2, B: 6}}}, {
			From: 7, Links: []region.Link{{A: 1, B: 7}},
		}},
	}},
}

// sampleBytes is sample in version 1 of the protocol, which every release must read.
const sampleBytes = "\x34\x08\x07\x10\x03\x18\x01\x22\x08\x0a\x06\x01\x02\x03\xf0\xa2\x04\x2a\x04\x0a\x02\x04\x05" +
	"\x32\x1c\x08\x09\x10\x03\x1a\x04\x0a\x02\x08\x09\x22\x02\x06\x07" +
	"\x2a\x02\x02\x01\x32\x08\x0a\x06\x01\x06\x02\x06\x01\x07"

func decode(data []byte) (*flood.Frame, error) {
	msg, err := readFrame(bufio.NewReader(bytes.NewReader(data)))
	if err != nil {
		return nil, err
	}
	return decodeFrame(msg)
}

func TestFrameOnTheWire(t *testing.T) {
	if got := Encode(sample); string(got) != sampleBytes {
		t.Errorf("encoded as %q", got)
	}
	if got, err := decode([]byte(sampleBytes)); err != nil || !reflect.DeepEqual(got, sample) {
		t.Errorf("decoded as %+v, %v", got, err)
	}
}

func TestBadFrames(t *testing.T) {
	record := func(r *sessionpb.ClusterRecord) []byte {
		return encode(&sessionpb.Frame{Records: []*sessionpb.ClusterRecord{r}})
	}
	for want, data := range map[string][]byte{
		"the limit is":     protowire.AppendVarint(nil, maxFrameBytes+1),
		"unexpected EOF":   []byte(sampleBytes[:20]),
		"only one end":     encode(&sessionpb.Frame{LinkUp: &sessionpb.Links{Ends: []uint32{1}}}),
		"match their size": record(&sessionpb.ClusterRecord{Reporters: []uint32{1}, ReportSizes: []uint32{1 << 31}}),
		"65536 records":    protowire.AppendBytes(nil, bytes.Repeat([]byte{0x32, 0}, maxRecords+1)),
	} {
		if _, err := decode(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

// Whatever decodes must encode to the same frame, and must not upset a machine.
func FuzzFrame(f *testing.F) {
	f.Add([]byte(sampleBytes))
	g, err := region.New(region.Header{}, []region.Arc{
		{From: 1, To: 9, Rel: region.P2PAtt}, {From: 9, To: 6, Rel: region.P2C}, {From: 6, To: 2, Rel: region.P2C},
		{From: 7, To: 1, Rel: region.P2C}, {From: 1, To: 6, Rel: region.P2C}, {From: 8, To: 9, Rel: region.P2PBkup},
	})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, err := decode(data)
		if err != nil {
			return
		}
		if again, err := decode(Encode(frame)); err != nil || !bytes.Equal(Encode(again), Encode(frame)) {
			t.Fatalf("%+v came back as %+v, %v", frame, again, err)
		}
		for _, from := range []region.ASN{6, 7, 9} {
			m, err := flood.NewEstablished(g, 1)
			if err != nil {
				t.Fatal(err)
			}
			if m.Receive(from, frame) != nil {
				continue
			}
			m.Flush()
			if table, err := pathset.Compute(g, 1, m.View()); err != nil || !table.Reaches(from, pathset.Query{}) {
				t.Fatalf("%+v from %v cut off the sender itself: %v", frame, from, err)
			}
		}
	})
}
