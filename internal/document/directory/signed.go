package directory

import (
	"crypto/ed25519"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/document"
	"github.com/dtia-routing/dtia/internal/document/envelope"
	"github.com/dtia-routing/dtia/internal/text/textfile"
	"github.com/dtia-routing/dtia/proto/documentpb"
	"github.com/dtia-routing/dtia/region"
)

// Kind names a directory among signed documents.
const Kind envelope.Kind = "directory"

// Sign returns the directory as one region publishes it. Each region signs it
// with its own key, so a node needs to trust no key but its region's.
func (d *Directory) Sign(regionName string, sequence uint64, key ed25519.PrivateKey) ([]byte, error) {
	if d.Region(regionName) == nil {
		return nil, fmt.Errorf("the directory has no region %q", regionName)
	}
	payload := &documentpb.Directory{Header: document.NewHeader(regionName, sequence), Tier1: gaps(d.Tier1)}
	for _, l := range d.Private {
		payload.PrivateLinks = append(payload.PrivateLinks, uint32(l.A), uint32(l.B))
	}
	for _, r := range d.Regions {
		reachable := slices.Sorted(maps.Keys(r.Endpoints))
		entry := &documentpb.Region{
			Name: r.Name, Members: gaps(r.Members), Presences: gaps(r.Presences), EndpointAses: gaps(reachable),
		}
		for _, ca := range r.CAs {
			entry.Cas = append(entry.Cas, ca.Raw)
		}
		for _, key := range r.SigningKeys {
			entry.SigningKeys = append(entry.SigningKeys, key)
		}
		var endpoints []string
		for _, a := range reachable {
			endpoints = append(endpoints, r.Endpoints[a])
		}
		entry.Endpoints = strings.Join(endpoints, " ")
		payload.Regions = append(payload.Regions, entry)
	}
	return document.Seal(Kind, payload, key)
}

// Verify checks that one of the keys signed data, and only then decodes it.
func Verify(data []byte, keys ...ed25519.PublicKey) (*document.Signed[*Directory], error) {
	e, err := envelope.Verify(Kind, data, keys...)
	if err != nil {
		return nil, err
	}
	return document.Open(e, new(documentpb.Directory), decode)
}

func decode(payload *documentpb.Directory) (*Directory, error) {
	if len(payload.GetRegions()) > MaxRegions || len(payload.GetPrivateLinks())%2 != 0 {
		return nil, fmt.Errorf("more than %d regions, or half a link", MaxRegions)
	}
	d := new(Directory)
	var err error
	if d.Tier1, err = ascending(payload.GetTier1()); err != nil {
		return nil, err
	}
	for ends := range slices.Chunk(payload.GetPrivateLinks(), 2) {
		d.Private = append(d.Private, region.NewLink(region.ASN(ends[0]), region.ASN(ends[1])))
	}
	slices.SortFunc(d.Private, region.Link.Compare)
	for _, entry := range payload.GetRegions() {
		r, err := decodeRegion(entry)
		if err == nil && d.Region(r.Name) != nil {
			err = errors.New("it stands twice")
		}
		if err != nil {
			return nil, fmt.Errorf("region %.60q: %w", entry.GetName(), err)
		}
		d.Regions = append(d.Regions, r)
	}
	return d, nil
}

func decodeRegion(entry *documentpb.Region) (*Region, error) {
	members, errMembers := ascending(entry.GetMembers())
	presences, errPresences := ascending(entry.GetPresences())
	reachable, errReachable := ascending(entry.GetEndpointAses())
	if err := errors.Join(region.CheckName(entry.GetName()), errMembers, errPresences, errReachable); err != nil {
		return nil, err
	}
	r := &Region{Name: entry.GetName(), Members: members, Presences: presences, Endpoints: map[region.ASN]string{}}
	endpoints := strings.Fields(entry.GetEndpoints())
	if len(endpoints) != len(reachable) {
		return nil, errors.New("its endpoints do not match its nodes")
	}
	for i, a := range reachable {
		r.Endpoints[a] = endpoints[i]
	}
	for _, der := range entry.GetCas() {
		ca, err := x509.ParseCertificate(der)
		if err != nil {
			return nil, err
		}
		r.CAs = append(r.CAs, ca)
	}
	for _, key := range entry.GetSigningKeys() {
		if len(key) != ed25519.PublicKeySize {
			return nil, errors.New("a signing key of the wrong size")
		}
		r.SigningKeys = append(r.SigningKeys, key)
	}
	return r, nil
}

// gaps gives each of some ascending ASes as its distance from the one before.
func gaps(asns []region.ASN) []uint32 {
	distances, last := make([]uint32, len(asns)), region.ASN(0)
	for i, a := range asns {
		distances[i], last = uint32(a-last), a
	}
	return distances
}

// ascending undoes gaps.
func ascending(distances []uint32) ([]region.ASN, error) {
	var asns []region.ASN
	last := region.ASN(0)
	for _, distance := range distances {
		a := last + region.ASN(distance)
		if a <= last {
			return nil, errors.New("a list of ASes does not ascend")
		}
		asns, last = append(asns, a), a
	}
	return asns, nil
}

// ReadFile reads a signed directory. It checks the file for damage, but not who signed it.
func ReadFile(path string) (*Directory, error) {
	f, err := textfile.Open(path, region.MaxSignedSize)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return document.Read(f, Kind, new(documentpb.Directory), decode)
}
