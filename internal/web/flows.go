package web

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/dtia-routing/dtia/region"
)

// Carrier is a Lab that may run flows, which the step "flow" starts.
type Carrier interface {
	CarriesIP() bool
	// Flows returns those that run, oldest first. It must not wait for steps under way.
	Flows() []Flow
	// StopFlows stops them all.
	StopFlows(ctx context.Context) error
}

// Flow is a running flow of datagrams.
type Flow struct {
	Step    string     `json:"step"`
	From    region.ASN `json:"from"`
	To      region.ASN `json:"to"`
	Sent    int        `json:"sent"`
	Arrived int        `json:"arrived"`
	// Missing counts the datagrams that a later one has overtaken, and that have not come since.
	Missing      int     `json:"missing"`
	LongestGapMs float64 `json:"longest_gap_ms"`
	// SilentMs is the time since the last arrival, or 0 if the last datagram sent has arrived.
	SilentMs float64 `json:"silent_ms"`
	// Traced says that the lab follows each datagram. If not, the rest is empty.
	Traced bool `json:"traced"`
	// Ways holds the paths by which datagrams were delivered, with that of the newest datagram first.
	Ways []Way `json:"ways"`
	// Returns holds the links over which datagrams were lately handed back, each from its sender.
	Returns [][2]Stop `json:"returns"`
	// Drop is set if the newest datagram whose end is known was dropped.
	Drop *Drop `json:"drop"`
}

// Stop is a node on a flow's way.
type Stop struct {
	ASN    region.ASN `json:"asn"`
	Region string     `json:"region"`
}

// Way is a path, and the number of datagrams that it delivered.
type Way struct {
	Path      []Stop `json:"path"`
	Datagrams int    `json:"datagrams"`
}

// Drop says where a datagram was dropped. Its reason is the name of the tunnel's counter.
type Drop struct {
	At     Stop   `json:"at"`
	Reason string `json:"reason"`
}

// carrier returns nil unless the lab carries IP.
func (s *Server) carrier() Carrier {
	if c, ok := s.lab.(Carrier); ok && c.CarriesIP() {
		return c
	}
	return nil
}

func (s *Server) flows(*http.Request) ([]byte, error) {
	return json.Marshal(map[string][]Flow{"flows": s.carrier().Flows()})
}

func (s *Server) stopFlows(r *http.Request) ([]byte, error) {
	if err := s.carrier().StopFlows(s.ctx); err != nil {
		return nil, err
	}
	return s.flows(r)
}
