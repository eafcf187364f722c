package message

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	codec "github.com/osrg/gobgp/v4/pkg/packet/bgp"
)

// Code is the error code of a NOTIFICATION in its high byte, and the subcode in its low one.
type Code uint16

// The codes that a gateway sends by itself.
const (
	BadLength             Code = 0x0102
	BadType               Code = 0x0103
	BadOpen               Code = 0x0200
	BadVersion            Code = 0x0201
	BadPeerAS             Code = 0x0202
	BadIdentifier         Code = 0x0203
	BadParameter          Code = 0x0204
	BadHoldTime           Code = 0x0206
	BadCapability         Code = 0x0207
	RoleMismatch          Code = 0x020b
	BadAttributeList      Code = 0x0301
	BadOptionalAttribute  Code = 0x0309
	BadNetwork            Code = 0x030a
	HoldTimerExpired      Code = 0x0400
	UnexpectedInOpenSent  Code = 0x0501
	UnexpectedInConfirm   Code = 0x0502
	UnexpectedEstablished Code = 0x0503
	Cease                 Code = 0x0600
	TooManyPrefixes       Code = 0x0601
	Shutdown              Code = 0x0602
	Deconfigured          Code = 0x0603
	Reset                 Code = 0x0604
	Reconfigured          Code = 0x0606
	Collision             Code = 0x0607
	SendHoldTimerExpired  Code = 0x0800
)

var codeNames = map[Code]string{
	0x0100: "bad message header", BadOpen: "bad OPEN", BadVersion: "unsupported version", BadPeerAS: "bad peer AS",
	BadIdentifier: "bad BGP identifier", BadHoldTime: "unacceptable hold time", BadCapability: "unsupported capability",
	RoleMismatch: "role mismatch", 0x0300: "bad UPDATE", HoldTimerExpired: "hold timer expired",
	0x0500: "unexpected message", Cease: "cease", TooManyPrefixes: "too many prefixes",
	Shutdown: "administrative shutdown", Deconfigured: "peer de-configured", Reset: "administrative reset",
	0x0605: "connection rejected", Reconfigured: "configuration change", Collision: "connection collision",
	0x0608: "out of resources", SendHoldTimerExpired: "send hold timer expired",
}

// Class returns the code without its subcode.
func (c Code) Class() Code { return c & 0xff00 }

// String returns the code's name and numbers.
func (c Code) String() string {
	name, ok := codeNames[c]
	if !ok {
		name, ok = codeNames[c.Class()]
	}
	if !ok {
		name = "error"
	}
	return fmt.Sprintf("%s (%d/%d)", name, c>>8, c&0xff)
}

// Notification is why a session ends.
type Notification struct {
	Code Code
	Data []byte
	// Text gives the cause in words. It travels only with Shutdown and Reset, by RFC 9003.
	Text string
	// Received says that the neighbour sent it.
	Received bool
}

// Errorf returns a Notification to send.
func (c Code) Errorf(format string, args ...any) *Notification {
	return &Notification{Code: c, Text: fmt.Sprintf(format, args...)}
}

// With sets the data.
func (n *Notification) With(data ...byte) *Notification {
	n.Data = slices.Clone(data)
	return n
}

// PrefixLimit returns the Notification of RFC 4486 for a neighbour that has sent more than limit prefixes.
func PrefixLimit(f Family, limit int) *Notification {
	data := binary.BigEndian.AppendUint16(nil, codecFamilies[f].Afi())
	data = binary.BigEndian.AppendUint32(append(data, codec.SAFI_UNICAST), uint32(limit))
	return TooManyPrefixes.Errorf("it announced more than %d prefixes; raise max_prefixes if that is right", limit).
		With(data...)
}

func (n *Notification) Error() string {
	switch {
	case !n.Received:
		return n.Text
	case n.Text == "":
		return fmt.Sprintf("the neighbour sent %v", n.Code)
	}
	return fmt.Sprintf("the neighbour sent %v: %q", n.Code, n.Text)
}

func (c Code) carriesText() bool { return c == Shutdown || c == Reset }

// maxText is the limit of RFC 8203, which older neighbours still apply.
const maxText = 128

// Encode returns the message.
func (n *Notification) Encode() []byte {
	data := n.Data[:min(len(n.Data), MaxSize-headerSize-2)]
	if n.Code.carriesText() {
		text := strings.ToValidUTF8(n.Text[:min(len(n.Text), maxText)], "")
		data = append([]byte{byte(len(text))}, text...)
	}
	return encode(codec.NewBGPNotificationMessage(byte(n.Code>>8), byte(n.Code), data))
}

// ParseNotification reads the body of a NOTIFICATION that Read has returned.
func ParseNotification(body []byte) *Notification {
	n := (&Notification{Code: Code(binary.BigEndian.Uint16(body)), Received: true}).With(body[2:]...)
	if n.Code.carriesText() && len(n.Data) > 0 && int(n.Data[0]) < len(n.Data) {
		n.Text = string(n.Data[1:][:n.Data[0]])
	}
	return n
}
