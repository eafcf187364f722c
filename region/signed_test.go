package region_test

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/proto/graphpb"
	"github.com/dtia-routing/dtia/region"
)

func TestSignedRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 200 {
		s := sign(t, randomGraph(rng), rng.Uint64())
		got := must(region.Verify(s.Bytes(), otherKey.Public().(ed25519.PublicKey), publicKey))
		if describe(got.Graph()) != describe(s.Graph()) || got.Version() != s.Version() ||
			!got.Signer().Equal(publicKey) {
			t.Fatalf("got %s\nwant %s", describe(got.Graph()), describe(s.Graph()))
		}
	}
}

// The files in testdata were written by the first release, and must never change.
func TestStoredSamples(t *testing.T) {
	one := must(region.Verify(must(os.ReadFile("testdata/sample-1.signed")), publicKey))
	two := must(one.ApplyDelta(must(os.ReadFile("testdata/sample-1-2.delta")), publicKey))
	for path, s := range map[string]*region.Signed{"testdata/sample-1.txt": one, "testdata/sample-2.txt": two} {
		g := must(region.ReadFile(path))
		if describe(s.Graph()) != describe(g) {
			t.Errorf("%s: got %s\nwant %s", path, describe(s.Graph()), describe(g))
		}
		if !bytes.Equal(must(region.Sign(g, privateKey)).Bytes(), s.Bytes()) {
			t.Errorf("%s no longer signs to the stored bytes", path)
		}
	}
}

func TestSignRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"#dtia:sequence 1\n1|2|0":                                  "region name",
		"#dtia:region r\n1|2|0":                                    "version number",
		"#dtia:region r\n#dtia:sequence 1\n1|2|-1\n2|3|-1\n3|1|-1": "cycle",
	} {
		_, err := region.Sign(must(parse(text)), privateKey)
		wantError(t, err, want)
	}
}

func TestVerifyRefusesForgeries(t *testing.T) {
	s := sign(t, must(parse(directiveText)), 1)
	foreign := must(region.Sign(s.Graph(), otherKey))
	_, err := region.Verify(foreign.Bytes(), publicKey)
	if !errors.Is(err, region.ErrUntrusted) || foreign.Version() != s.Version() {
		t.Errorf("another key: error %v, version %v", err, foreign.Version())
	}
	if _, err := region.Verify(s.Bytes()); !errors.Is(err, region.ErrUntrusted) {
		t.Errorf("no key: %v", err)
	}
	for at := range s.Bytes() {
		changed := slices.Clone(s.Bytes())
		changed[at] ^= 1
		for _, data := range [][]byte{changed, s.Bytes()[:at]} {
			if _, err := region.Verify(data, publicKey); err == nil {
				t.Fatalf("accepted a change or an end at byte %d", at)
			}
		}
	}
}

// triangleMessage is 1|2|-1, 1|3|-1 and 2|3|0.
func triangleMessage() *graphpb.Graph {
	return &graphpb.Graph{
		Format: 1, Region: "r", Sequence: 1, Ases: []uint32{0, 0, 0}, LinkCounts: []uint32{2, 1, 0}, Links: []uint32{
			0, 0, 2,
		},
	}
}

func verifyPayload(payload []byte) (*region.Signed, error) {
	return region.Verify(must(envelope.Seal("graph", payload, privateKey)), publicKey)
}

func TestVerifyRefusesBadPayloads(t *testing.T) {
	good := must(proto.Marshal(triangleMessage()))
	if got, want := must(verifyPayload(good)).Graph(),
		must(parse("#dtia:region r\n#dtia:sequence 1\n1|2|-1\n1|3|-1\n2|3|0")); describe(got) != describe(want) {
		t.Fatalf("got %s", describe(got))
	}
	for _, c := range []struct {
		want   string
		change func(*graphpb.Graph)
	}{
		{"upgrade dtia", func(m *graphpb.Graph) { m.Format = 2 }},
		{"region name", func(m *graphpb.Graph) { m.Region = "../r" }},
		{"version number", func(m *graphpb.Graph) { m.Sequence = 0 }},
		{"cycle", func(m *graphpb.Graph) { m.Links = []uint32{0, 1, 0} }},
		{"do not fit", func(m *graphpb.Graph) { m.Links[2] = 5 }},
		{"do not fit", func(m *graphpb.Graph) { m.Links[2] = 1<<32 - 8 }},
		{"do not fit", func(m *graphpb.Graph) { m.LinkCounts[2] = 1 }},
		{"do not fit", func(m *graphpb.Graph) { m.Ases[1] = 1<<32 - 2 }},
		{"do not fit", func(m *graphpb.Graph) { m.Endpoints = "h:1\n" }},
		{"tier 1 names AS4", func(m *graphpb.Graph) { m.Tier1 = []uint32{3} }},
		{"limit of 2000000 ASes", func(m *graphpb.Graph) { m.Ases = make([]uint32, region.MaxASes+1) }},
	} {
		m := triangleMessage()
		c.change(m)
		_, err := verifyPayload(must(proto.Marshal(m)))
		wantError(t, err, c.want)
	}
	for _, payload := range [][]byte{
		slices.Concat(good, []byte{0x78, 1}),                        // an unknown field
		slices.Concat(good, []byte{0x50, 0}),                        // a default
		slices.Concat(good[2:], good[:2]),                           // fields out of order
		slices.Concat([]byte{0x08, 0x81, 0}, good[2:]),              // a long varint
		slices.Concat(good[:len(good)-4], []byte{4, 0, 0, 0x82, 0}), // a long varint in a column
		slices.Concat(good, []byte{0x50, 2}),                        // a second way to say true
		good[:len(good)-1],
	} {
		_, err := verifyPayload(payload)
		wantError(t, err, "canonical")
	}
}

func TestVersionOrder(t *testing.T) {
	rising := []region.Version{{}, {Sequence: 1}, {Sequence: 1, Hash: [32]byte{9}}, {Sequence: 2}}
	for i, v := range rising {
		for j, w := range rising {
			if got := v.Compare(w); (got < 0) != (i < j) || (got == 0) != (i == j) {
				t.Errorf("%v against %v gives %d", v, w, got)
			}
		}
	}
}

func FuzzPayload(f *testing.F) {
	f.Add(must(proto.Marshal(triangleMessage())))
	f.Add(must(envelope.Parse("graph", must(os.ReadFile("testdata/sample-1.signed")))).Payload)
	f.Fuzz(func(t *testing.T, payload []byte) {
		s, err := verifyPayload(payload)
		if err == nil && !bytes.Equal(must(region.Sign(s.Graph(), privateKey)).Bytes(), s.Bytes()) {
			t.Errorf("accepted a second encoding of %s", describe(s.Graph()))
		}
	})
}
