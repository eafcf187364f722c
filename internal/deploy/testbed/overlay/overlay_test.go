package overlay

import (
	"net/netip"
	"testing"
)

func TestEachSlotHasItsOwnAddresses(t *testing.T) {
	seen := map[netip.Addr]bool{}
	for slot := range Slots {
		e := End{Slot: slot}
		for family, prefix := range e.Prefixes() {
			gateway := e.Gateways()[family]
			if !Reserved(prefix) || !prefix.Contains(e.Hosts()[family]) || seen[prefix.Addr()] || seen[gateway] {
				t.Fatalf("slot %d has %v and %v", slot, prefix, gateway)
			}
			seen[prefix.Addr()], seen[gateway] = true, true
		}
	}
	if wide := netip.MustParsePrefix("100.0.0.0/8"); Reserved(wide) || !Overlaps(wide) {
		t.Errorf("%v holds the overlay, and is not within it", wide)
	}
}

func FuzzParseEnd(f *testing.F) {
	for _, seed := range []string{"10/2/10.179.0.5", "10/1024/10.179.0.5", "10/-1/10.179.0.5", "1/1/::1", "//"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := parseEnd(text); err == nil {
			if again, err := parseEnd(e.String()); again != e || err != nil || !Reserved(e.Prefixes()[0]) {
				t.Errorf("%q reads as %v, and that as %v, %v", text, e, again, err)
			}
		}
	})
}
