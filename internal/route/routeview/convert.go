package routeview

import (
	"fmt"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/dtia-routing/dtia/pathset"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Numbers returns ASes as the API holds them.
func Numbers(asns []region.ASN) []uint32 { return convert[uint32](asns) }

// ASNs is the reverse of Numbers.
func ASNs(numbers []uint32) []region.ASN { return convert[region.ASN](numbers) }

func convert[To, From ~uint32](from []From) []To {
	to := make([]To, len(from))
	for i, n := range from {
		to[i] = To(n)
	}
	return to
}

// Link returns a link as the API holds it.
func Link(l region.Link) *adminpb.Link { return &adminpb.Link{A: uint32(l.A), B: uint32(l.B)} }

func linkFromProto(l *adminpb.Link) region.Link {
	return region.NewLink(region.ASN(l.GetA()), region.ASN(l.GetB()))
}

// Links is Link for many.
func Links(links []region.Link) []*adminpb.Link {
	var converted []*adminpb.Link
	for _, l := range links {
		converted = append(converted, Link(l))
	}
	return converted
}

// ParseState reads the name of an arrival state.
func ParseState(name string) (pathset.State, error) {
	for s := pathset.Up; s <= pathset.Peered; s++ {
		if strings.EqualFold(name, s.String()) {
			return s, nil
		}
	}
	return 0, fmt.Errorf("%.40q is not an arrival state: write up, across, down or peered", name)
}

// EnumName returns LINK_STATE_HELD_DOWN as held-down. It leaves out the type's
// own name, which is two words for each enum of the API.
func EnumName(e protoreflect.Enum) string {
	value := e.Descriptor().Values().ByNumber(e.Number())
	if value == nil {
		return "unknown"
	}
	words := strings.Split(strings.ToLower(string(value.Name())), "_")
	return strings.Join(words[min(2, len(words)-1):], "-")
}

// Some lists the first few items, and counts the rest.
func Some[T any](items []T) string {
	const most = 8
	var parts []string
	for _, item := range items[:min(len(items), most)] {
		parts = append(parts, fmt.Sprint(item))
	}
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(parts, ", "), len(items)-most)
	}
	return strings.Join(parts, ", ")
}
