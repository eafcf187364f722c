package device

import (
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/document/prefixmap"
	"github.com/dtia-routing/dtia/node/internal/fib"
)

// TestMillionPrefixes times each step with 800,000 IPv4 and 200,000 IPv6 prefixes.
func TestMillionPrefixes(t *testing.T) {
	if os.Getenv("DTIA_FULL_TABLE") == "" {
		t.Skip("set DTIA_FULL_TABLE to measure a million prefixes")
	}
	h := newHost(t)
	if h == nil {
		return
	}
	million := func(from int) *prefixmap.Map {
		m := usualMap()
		for i := from; i < from+1_000_000; i++ {
			if i%5 == 0 {
				a := netip.AddrFrom16([16]byte{0x2a, 0, 0, byte(i >> 16), byte(i >> 8), byte(i)})
				m.Add(netip.PrefixFrom(a, 48), 2)
			} else {
				m.Add(netip.PrefixFrom(netip.AddrFrom4([4]byte{32 + byte(i>>16), byte(i >> 8), byte(i)}), 24), 2)
			}
		}
		return m
	}
	first, second := million(0), million(100)
	h.open(Config{})
	h.must(h.stopWorkers())
	measure := func(what string, want uint64, m *prefixmap.Map, change fib.Change) {
		began, before := time.Now(), h.syncer.table.Counts().Requests
		h.SetPrefixes(m)
		h.must(h.round(t.Context(), change))
		requests := h.syncer.table.Counts().Requests - before
		t.Logf("%-22s %7d requests, %v", what, requests, time.Since(began).Round(time.Millisecond))
		if requests != want {
			t.Errorf("want %d requests", want)
		}
	}
	measure("install", 1_000_000, first, 0)
	measure("replace 100 prefixes", 200, second, 0)
	measure("check all", 0, second, fib.Anything)
	began := time.Now()
	h.must(h.syncer.close())
	t.Logf("close took %v", time.Since(began).Round(time.Millisecond))
}
