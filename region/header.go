package region

import (
	"fmt"
	"maps"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Header is all that a graph says besides its ASes and links.
type Header struct {
	// Region is the region's name. It is empty until the graph is published.
	Region string
	// Sequence rises with each published version.
	Sequence uint64
	// Tier1 lists the ASes at the top of the hierarchy, where the source names them.
	Tier1 []ASN
	// Endpoints gives the host:port of each AS's node. An AS without one is passive.
	Endpoints map[ASN]string
	// AnnounceStubs makes a provider announce the failure of a link to a
	// customer that has no other link.
	AnnounceStubs bool
}

const maxEndpoint = 300

var regionName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

// CheckName returns an error unless name can name a region. Such a name is
// safe as a file name.
func CheckName(name string) error {
	if !regionName.MatchString(name) {
		return fmt.Errorf("%.70q is not a region name: use up to 63 letters, digits, dots, hyphens and underscores, "+
			"beginning with a letter or digit", name)
	}
	return nil
}

// WithHeader returns a graph with the same ASes and links under another
// header. The two share their arrays.
func (g *Graph) WithHeader(h Header) (*Graph, error) {
	h.Tier1 = slices.Compact(slices.Sorted(slices.Values(h.Tier1)))
	h.Endpoints = maps.Clone(h.Endpoints)
	if h.Region != "" {
		if err := CheckName(h.Region); err != nil {
			return nil, err
		}
	}
	for _, a := range h.Tier1 {
		if !g.Has(a) {
			return nil, fmt.Errorf("tier 1 names %v, which is not in the graph", a)
		}
	}
	for a, endpoint := range h.Endpoints {
		if !g.Has(a) {
			return nil, fmt.Errorf("%v has an endpoint but is not in the graph", a)
		}
		if err := checkEndpoint(endpoint); err != nil {
			return nil, fmt.Errorf("the endpoint of %v: %w", a, err)
		}
	}
	copied := *g
	copied.header = h
	return &copied, nil
}

// checkEndpoint accepts a host and port that every format can store as they are.
func checkEndpoint(endpoint string) error {
	host, port, err := net.SplitHostPort(endpoint)
	odd := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`#|,;"/`, r) }
	if err != nil || host == "" || len(endpoint) > maxEndpoint || strings.ContainsFunc(endpoint, odd) {
		return fmt.Errorf("%.70q is not an endpoint: write host:port, as 192.0.2.1:4179 or [2001:db8::1]:4179",
			endpoint)
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return fmt.Errorf("%.70q is not an endpoint: the port must be from 1 to 65535", endpoint)
	}
	return nil
}
