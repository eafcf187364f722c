package revocation_test

import (
	"crypto/ed25519"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/document/revocation"
	"github.com/dtia-routing/dtia/internal/pki"
)

var (
	key    = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	public = key.Public().(ed25519.PublicKey)
	east7  = pki.Peer{Region: "east", Role: pki.Node, AS: 7}
	sample = revocation.List{
		east7:                                   {NotBefore: time.Unix(1e9, 0), Keys: []ed25519.PublicKey{public}},
		{Region: "east", Role: pki.Operator}:    {NotBefore: time.Unix(2e9, 0)},
		{Region: "west", Role: pki.Node, AS: 8}: {NotBefore: time.Unix(3e9, 0)},
	}
)

func TestTheFirstFormatStillOpens(t *testing.T) {
	data, err := os.ReadFile("testdata/format1.revocations")
	if err != nil {
		t.Fatal(err)
	}
	s, err := revocation.Verify(data, public)
	if err != nil || s.Region != "east" || s.Version.Sequence != 3 ||
		!reflect.DeepEqual(s.Content, pki.Revocations(sample)) {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestARegionSpeaksOnlyForItsOwnNodes(t *testing.T) {
	other := ed25519.NewKeyFromSeed([]byte(strings.Repeat("w", ed25519.SeedSize))).Public().(ed25519.PublicKey)
	regions := &directory.Directory{Regions: []*directory.Region{
		{Name: "east", SigningKeys: []ed25519.PublicKey{public}},
		{Name: "west", SigningKeys: []ed25519.PublicKey{other}},
	}}
	for name, want := range map[string]pki.Revocations{"east": {east7: sample[east7]}, "west": nil} {
		path := filepath.Join(t.TempDir(), "list")
		data, err := sample.Sign(name, 1, key)
		if err != nil || os.WriteFile(path, data, 0o600) != nil {
			t.Fatal(err)
		}
		got, err := revocation.ReadFile(path, regions)
		if !reflect.DeepEqual(got, want) || (err == nil) != (want != nil) {
			t.Errorf("signed by east as %s: %v, %v", name, got, err)
		}
	}
}

// FuzzVerify signs any payload. What opens must survive being signed again.
func FuzzVerify(f *testing.F) {
	data, _ := sample.Sign("east", 3, key)
	seed, _ := envelope.Parse(revocation.Kind, data)
	f.Add(seed.Payload)
	f.Fuzz(func(t *testing.T, payload []byte) {
		data, _ := envelope.Seal(revocation.Kind, payload, key)
		s, err := revocation.Verify(data, public)
		if err != nil {
			return
		}
		data, _ = revocation.List(s.Content).Sign(s.Region, s.Version.Sequence, key)
		if again, err := revocation.Verify(data, public); err != nil || !reflect.DeepEqual(again.Content, s.Content) {
			t.Errorf("%v became %v, %v", s.Content, again, err)
		}
	})
}
