package node

import (
	"crypto/tls"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dtia-routing/dtia/internal/document/revocation"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// revoke returns a config that names a list with a holder's certificates, and retires the holder's files.
func (r *rig) revoke(config Config, name string) Config {
	holder := must(r.keys.Holders([]string{name}))[0]
	data := must(revocation.List(must(r.keys.Revocations(holder))).Sign("test", 1, must(r.keys.SigningKey())))
	path := r.keys.Path(pki.RevocationsFile)
	if os.WriteFile(path, data, 0o600) != nil || r.keys.Retire(holder) != nil {
		r.t.Fatal("cannot write the keys folder")
	}
	config.Documents = append(config.Documents, path)
	return config
}

func isUp(n *Node, peer region.ASN) bool {
	_, up := n.live.Load(n.here(peer))
	return up
}

func warns(t *testing.T, n *Node, text string) bool {
	warnings := must(n.Admin().Status(t.Context(), &adminpb.StatusRequest{})).GetWarnings()
	return slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, text) })
}

// Only AS1 is given the list. AS3 has one neighbour that dials it, and one that it dials.
func TestARevocationSpreadsAndEndsSessionsUntilTheKeyIsNew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|p2c 1|4|p2c 2|3|p2c 4|3|p2c")
		configs, nodes := map[region.ASN]Config{}, map[region.ASN]*Node{}
		for _, a := range r.g.ASNs() {
			configs[a] = r.config(a)
			nodes[a] = r.start(configs[a])
		}
		linked := func() bool { return isUp(nodes[2], 3) && isUp(nodes[4], 3) }
		r.await("the sessions", linked)
		if err := nodes[1].Reload(r.revoke(configs[1], "3")); err != nil {
			t.Fatal(err)
		}
		time.Sleep(3 * time.Second)
		r.awaitEvent("the certificate of AS3 in region test has been revoked")
		nodes[4].Close()
		nodes[4] = r.start(configs[4])
		for range 100 {
			if isUp(nodes[2], 3) || isUp(nodes[4], 3) || !isUp(nodes[2], 1) {
				t.Fatal("AS3 has a session, or AS1 has none")
			}
			time.Sleep(100 * time.Millisecond)
		}
		if !warns(t, nodes[3], "has been revoked") {
			t.Error("AS3 does not say why it is alone")
		}
		r.identity(3)
		if err := nodes[3].Reload(configs[3]); err != nil {
			t.Fatal(err)
		}
		r.await("the new sessions", linked)
		if warns(t, nodes[3], "revoked") {
			t.Error("the warning stays")
		}
	})
}

func TestASessionEndsWithItsCertificate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, "1|2|p2c")
		must(must(r.keys.Authority()).Issue(pki.Node, 2, 90*time.Second))
		one, two := r.start(r.config(1)), r.start(r.config(2))
		time.Sleep(89 * time.Second)
		if !isUp(one, 2) || !warns(t, two, "as2.crt expires on") {
			t.Fatal("before the end there is no session, or no warning")
		}
		time.Sleep(1100 * time.Millisecond)
		if isUp(one, 2) {
			t.Error("the session outlives the certificate")
		}
		r.awaitEvent("the certificate of AS2 in region test expired")
	})
}

func TestARevokedOperatorLosesItsAdminConnection(t *testing.T) {
	r := newRig(t, "1|2|p2c")
	config, free := r.config(1), must(net.Listen("tcp", "127.0.0.1:0"))
	config.AdminListen = free.Addr().String()
	free.Close()
	n := r.start(config)
	// connect returns a connection on which a request has been answered, or nil.
	connect := func(id *pki.Identity) net.Conn {
		conn, err := tls.Dial("tcp", config.AdminListen, id.TLS(pki.Policy{ALPN: "http/1.1"}))
		if err != nil {
			return nil
		}
		t.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(20 * time.Second))
		_, _ = conn.Write([]byte("GET /healthz HTTP/1.1\r\nHost: node\r\n\r\n")) // The read tells.
		if _, err := conn.Read(make([]byte, 4096)); err != nil {
			return nil
		}
		return conn
	}
	operator := must(r.keys.Identity(pki.Operator, 0))
	conn := connect(operator)
	if err := n.Reload(r.revoke(config, "operator")); err != nil || conn == nil {
		t.Fatal(conn, err)
	}
	if _, err := conn.Read(make([]byte, 1)); err == nil || os.IsTimeout(err) {
		t.Errorf("the connection stays: %v", err)
	}
	must(r.keys.IssueAll([]string{"operator"}, time.Hour))
	if connect(operator) != nil || connect(must(r.keys.Identity(pki.Operator, 0))) == nil {
		t.Error("the old certificate works, or the new one does not")
	}
}
