package envelope

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"strings"
	"testing"
)

var (
	key    = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	public = key.Public().(ed25519.PublicKey)
)

func seal(tb testing.TB) []byte {
	tb.Helper()
	data, err := Seal("note", []byte("hello"), key)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestRoundTrip(t *testing.T) {
	if e, err := Verify("note", seal(t), public); err != nil || string(e.Payload) != "hello" {
		t.Errorf("got %q, %v", e.Payload, err)
	}
	if _, err := Seal("note", nil, nil); err == nil {
		t.Error("sealed without a key")
	}
}

func TestOneKindCannotPassForAnother(t *testing.T) {
	_, err := Verify("memo", seal(t), public)
	if err == nil || !strings.Contains(err.Error(), `signed "note", not a memo`) {
		t.Errorf("error %v", err)
	}
	if _, err := Verify("memo", bytes.Replace(seal(t), []byte("note"), []byte("memo"), 1),
		public); !errors.Is(err, ErrBadSignature) {
		t.Errorf("relabelled: error %v", err)
	}
}

func TestLaterFormatAsksForAnUpgrade(t *testing.T) {
	data := seal(t)
	data[len(Magic)]++
	if _, err := Parse("note", data); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("error %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(seal(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := Parse("note", data); err == nil && !bytes.Equal(e.Bytes(), data) {
			t.Errorf("%x encodes again as %x", data, e.Bytes())
		}
	})
}
