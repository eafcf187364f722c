// Package localpolicy holds routing policies that differ from AS to AS: their
// file, their route algebra and the conditions under which they are safe.
//
// The models are the guidelines of "Stable Internet Routing Without Global
// Coordination" by Gao and Rexford, and the policies of "Policy-rich interdomain
// routing with local coordination" by Shao and Gao.
package localpolicy

import (
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/region"
)

// Model is the set of rules that all ASes agree to keep.
type Model string

// The models.
const (
	GuidelineA Model = "guideline-a"
	GuidelineB Model = "guideline-b"
	GuidelineC Model = "guideline-c"
	FlexibleRC Model = "flexiblerc"
	PeerBoost  Model = "peerboost"
	Siblings   Model = "siblings"
)

var models = []Model{GuidelineA, GuidelineB, GuidelineC, FlexibleRC, PeerBoost, Siblings}

// ParseModel reads a model's name in any case.
func ParseModel(name string) (Model, bool) {
	m := Model(strings.ToLower(name))
	return m, slices.Contains(models, m)
}

// ModelNames lists the models for a message.
func ModelNames() string { return textfmt.Join(models, ", ") }

func (m Model) String() string { return string(m) }

// boosts reports whether the model has selective exports and backup levels.
func (m Model) boosts() bool { return m == PeerBoost || m == Siblings }

// role is what a neighbour is to an AS under a model.
type role uint8

const (
	customer role = iota
	provider
	peer
	backup
	sibling
)

func (r role) String() string {
	return [...]string{"customer", "provider", "peer", "backup neighbour", "sibling"}[r]
}

// role reads a lateral link as a peering unless the model has a use for it.
func (m Model) role(rel region.Rel) role {
	switch {
	case rel == region.P2C:
		return customer
	case rel == region.C2P:
		return provider
	case rel == region.P2PBkup && m == GuidelineC:
		return backup
	case rel == region.P2PAtt && m == Siblings:
		return sibling
	}
	return peer
}
