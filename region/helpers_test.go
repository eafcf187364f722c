package region_test

import (
	"bytes"
	"crypto/ed25519"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

var (
	privateKey = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	publicKey  = privateKey.Public().(ed25519.PublicKey)
)

func sign(tb testing.TB, g *region.Graph, sequence uint64) *region.Signed {
	tb.Helper()
	h := g.Header()
	h.Region, h.Sequence = "test", sequence
	g, err := g.WithHeader(h)
	if err != nil {
		tb.Fatal(err)
	}
	s, err := region.Sign(g, privateKey)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}
