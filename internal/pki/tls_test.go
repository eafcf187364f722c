package pki

import (
	"crypto/x509"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func nodeIn(t *testing.T, regionName string) *Identity {
	t.Helper()
	d := Dir(t.TempDir())
	if err := d.Init(regionName); err != nil {
		t.Fatal(err)
	}
	if _, err := d.IssueAll([]string{"AS7"}, time.Hour); err != nil {
		t.Fatal(err)
	}
	id, err := d.Identity(Node, 7)
	if err != nil {
		t.Fatal(err)
	}
	return id
}

func TestPeersAreRefusedWithTheReason(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		id := nodeIn(t, "east")
		judge := func(peer *Identity, want Peer, reason string) {
			t.Helper()
			err := id.check([]*x509.Certificate{peer.material.Load().cert.Leaf}, Policy{Accept: Only(want)})
			if (err == nil) != (reason == "") || err != nil && !strings.Contains(err.Error(), reason) {
				t.Errorf("error %v, want %q", err, reason)
			}
		}
		judge(id, id.Peer, "")
		judge(id, Peer{"east", Node, 8}, "is for AS7 in region east, not AS8")
		judge(id, Peer{Region: "east", Role: Distributor}, "not the distributor")
		judge(nodeIn(t, "west"), id.Peer, "this is region east")
		judge(nodeIn(t, "east"), id.Peer, "ca.crt does not hold")
		time.Sleep(2 * time.Hour)
		judge(id, id.Peer, "expired on 2000-01-01")
	})
}

func TestARevocationNamesTheRegionToo(t *testing.T) {
	east, west := nodeIn(t, "east"), nodeIn(t, "west")
	border := Policy{Foreign: func(string) []*x509.Certificate { return west.material.Load().cas }}
	for _, revoked := range []*Identity{east, west} {
		east.SetRevocations(Revocations{revoked.Peer: {NotBefore: time.Now()}})
		for _, peer := range []*Identity{east, west} {
			err := east.check([]*x509.Certificate{peer.material.Load().cert.Leaf}, border)
			if errors.Is(err, errRevoked) != (peer == revoked) {
				t.Errorf("with %v revoked, %v gets %v", revoked.Peer, peer.Peer, err)
			}
		}
	}
}
