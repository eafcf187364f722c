package region_test

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/dtia-routing/dtia/region"
)

func TestDeltaRebuildsTheBytes(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	old := sign(t, must(region.New(region.Header{}, nil)), 1)
	for i := range uint64(300) {
		g := randomGraph(rng)
		if i%3 == 2 {
			g = old.Graph().Subgraph(func(region.Index) bool { return rng.IntN(5) > 0 })
		}
		next := sign(t, g, i+2)
		got, err := old.ApplyDelta(next.DeltaFrom(old), publicKey)
		if err != nil || !bytes.Equal(got.Bytes(), next.Bytes()) {
			t.Fatalf("%v\nfrom %s\nto %s", err, describe(old.Graph()), describe(g))
		}
		old = next
	}
}

func TestDeltaRefusals(t *testing.T) {
	old := sign(t, must(region.ReadFile("testdata/sample-1.txt")), 1)
	next := must(region.Sign(must(region.ReadFile("testdata/sample-2.txt")), otherKey))
	delta, rotated := next.DeltaFrom(old), otherKey.Public().(ed25519.PublicKey)
	if _, err := old.ApplyDelta(delta, publicKey, rotated); err != nil {
		t.Errorf("a change of key: %v", err)
	}
	if _, err := old.ApplyDelta(delta, publicKey); !errors.Is(err, region.ErrUntrusted) {
		t.Errorf("an unknown key: %v", err)
	}
	if _, err := next.ApplyDelta(delta, rotated); !errors.Is(err, region.ErrWrongBase) {
		t.Errorf("another base: %v", err)
	}
	for at := range delta {
		changed := slices.Clone(delta)
		changed[at] ^= 1
		for _, bad := range [][]byte{changed, delta[:at]} {
			if _, err := old.ApplyDelta(bad, rotated); err == nil {
				t.Fatalf("accepted a change or an end at byte %d", at)
			}
		}
	}
}

func TestDiff(t *testing.T) {
	old, next := must(region.ReadFile("testdata/sample-1.txt")), must(region.ReadFile("testdata/sample-2.txt"))
	c := region.Diff(old, next)
	got := fmt.Sprint(c.AddedASes, c.RemovedASes, c.AddedLinks, c.RemovedLinks,
		c.Relabelled, c.AddedTier1, c.RemovedTier1, c.Endpoints)
	want := "[AS7] [AS6] [{AS3 AS7 p2c}] [{AS4 AS5 p2patt}] [{3-4 p2pbkup p2p}] [] [AS2] " +
		"[{AS1 one.example:4790 } {AS3 [2001:db8::3]:4790 192.0.2.3:4790} {AS7  192.0.2.7:4790}]"
	if got != want || c.Empty() {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if c := region.Diff(old, sign(t, old, 9).Graph()); !c.Empty() {
		t.Errorf("a new name and sequence count as changes: %+v", c)
	}
}

func TestDiffAgreesWithLookups(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for range 200 {
		old := must(region.New(region.Header{}, randomArcs(rng, 7)))
		next := must(region.New(region.Header{}, randomArcs(rng, 8)))
		var want region.Changes
		for a := range region.ASN(9) {
			for b := a + 1; b < 9; b++ {
				before, was := old.Rel(a, b)
				switch after, is := next.Rel(a, b); {
				case is && !was:
					want.AddedLinks = append(want.AddedLinks, region.Arc{From: a, To: b, Rel: after})
				case was && !is:
					want.RemovedLinks = append(want.RemovedLinks, region.Arc{From: a, To: b, Rel: before})
				case was && before != after:
					want.Relabelled = append(want.Relabelled, region.Relabel{
						Link: region.NewLink(a, b), Old: before, New: after,
					})
				}
			}
		}
		got := region.Diff(old, next)
		if !slices.Equal(got.AddedLinks, want.AddedLinks) || !slices.Equal(got.RemovedLinks, want.RemovedLinks) ||
			!slices.Equal(got.Relabelled, want.Relabelled) {
			t.Fatalf("got %+v\nwant %+v", got, want)
		}
	}
}

func FuzzDelta(f *testing.F) {
	old := must(region.Verify(must(os.ReadFile("testdata/sample-1.signed")), publicKey))
	next := must(region.Sign(must(region.ReadFile("testdata/sample-2.txt")), privateKey))
	f.Add(next.DeltaFrom(old))
	f.Fuzz(func(t *testing.T, delta []byte) {
		if got, err := old.ApplyDelta(delta, publicKey); err == nil && !bytes.Equal(got.Bytes(), next.Bytes()) {
			t.Errorf("accepted a graph that nobody signed: %s", describe(got.Graph()))
		}
	})
}
