package session

import (
	"testing"

	"github.com/quic-go/quic-go"
)

func TestClosingListenerCountsAsNoAnswer(t *testing.T) {
	end := Describe(&quic.TransportError{Remote: true, ErrorCode: quic.ConnectionRefused})
	if !end.Unanswered {
		t.Errorf("the reason is %q", end.Reason)
	}
}
