package message

import (
	"math"
	"net/netip"
	"time"

	codec "github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/dtia-routing/dtia/internal/route/gateway"
	"github.com/dtia-routing/dtia/region"
)

const roleCapability codec.BGPCapabilityCode = 9

// Limits on a hold time that is not 0.
const (
	MinHoldTime = 3 * time.Second
	MaxHoldTime = math.MaxUint16 * time.Second
)

// Open is what an OPEN says.
type Open struct {
	AS       region.ASN
	HoldTime time.Duration
	// ID is the BGP identifier, as an IPv4 address.
	ID         netip.Addr
	Families   Families
	FourByteAS bool
	// Role is the sender's own, if HasRole is set.
	Role    gateway.Role
	HasRole bool
}

// twoBytes returns an AS number as a neighbour without 4-byte numbers sees it.
func twoBytes(a region.ASN) uint16 {
	if a > math.MaxUint16 {
		return codec.AS_TRANS
	}
	return uint16(a)
}

// Encode returns the message, which also offers route refresh.
func (o Open) Encode() []byte {
	var capabilities []codec.ParameterCapabilityInterface
	for _, f := range o.Families.List() {
		capabilities = append(capabilities, codec.NewCapMultiProtocol(codecFamilies[f]))
	}
	capabilities = append(capabilities, codec.NewCapRouteRefresh())
	if o.FourByteAS {
		capabilities = append(capabilities, codec.NewCapFourOctetASNumber(uint32(o.AS)))
	}
	if o.HasRole {
		capabilities = append(capabilities, codec.NewCapUnknown(roleCapability, []byte{byte(o.Role)}))
	}
	parameters := []codec.OptionParameterInterface{codec.NewOptionParameterCapability(capabilities)}
	return encode(must(codec.NewBGPOpenMessage(twoBytes(o.AS), uint16(o.HoldTime/time.Second), o.ID, parameters)))
}

// ParseOpen reads the body of an OPEN, and checks what needs no config to check.
func ParseOpen(body []byte) (o Open, err error) {
	defer survive(&err)
	var m codec.BGPOpen
	if err := m.DecodeFromBytes(body); err != nil {
		return o, BadOpen.Errorf("its OPEN is malformed: %v", err)
	}
	o = Open{AS: region.ASN(m.MyAS), HoldTime: time.Duration(m.HoldTime) * time.Second, ID: m.ID}
	switch {
	case m.Version != 4:
		return o, BadVersion.Errorf("it speaks version %d of BGP, and not 4", m.Version).With(0, 4)
	case o.HoldTime != 0 && o.HoldTime < MinHoldTime:
		return o, BadHoldTime.Errorf("its hold time is %v, and must be 0 or at least %v", o.HoldTime, MinHoldTime)
	case o.ID.IsUnspecified():
		return o, BadIdentifier.Errorf("its BGP identifier is 0.0.0.0")
	}
	var capabilities []codec.ParameterCapabilityInterface
	for _, parameter := range m.OptParams {
		list, ok := parameter.(*codec.OptionParameterCapability)
		if !ok {
			return o, BadParameter.Errorf("its OPEN has a parameter other than capabilities")
		}
		capabilities = append(capabilities, list.Capability...)
	}
	err = o.addCapabilities(capabilities)
	return o, err
}

func (o *Open) addCapabilities(capabilities []codec.ParameterCapabilityInterface) error {
	multiprotocol := false
	for _, capability := range capabilities {
		switch c := capability.(type) {
		case *codec.CapMultiProtocol:
			multiprotocol = true
			if f, ok := familyFrom(c.CapValue.Afi(), c.CapValue.Safi()); ok {
				o.Families[f] = true
			}
		case *codec.CapFourOctetASNumber:
			o.AS, o.FourByteAS = region.ASN(c.CapValue), true
		case *codec.CapUnknown:
			if c.Code() != roleCapability {
				continue
			}
			if len(c.CapValue) != 1 || o.HasRole && o.Role != gateway.Role(c.CapValue[0]) {
				return RoleMismatch.Errorf("its OPEN does not give one role")
			}
			o.Role, o.HasRole = gateway.Role(c.CapValue[0]), true
		}
	}
	if !multiprotocol {
		o.Families[IPv4] = true
	}
	return nil
}
