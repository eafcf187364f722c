package session

import (
	"testing"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/transport/quicnet"
)

func TestClosingListenerCountsAsNoAnswer(t *testing.T) {
	end := Describe(&quic.TransportError{Remote: true, ErrorCode: quic.ConnectionRefused})
	if end.Reason != quicnet.NoAnswer {
		t.Errorf("the reason is %q", end.Reason)
	}
}
