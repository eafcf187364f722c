//go:build compat

package node

import (
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/flood"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

var released = flag.String("released", "", "the released dtia program")

// AS1, which the test plays, gives AS2 more records than one frame holds. Each is of a further member of the cluster,
// and fails the link to that member's one customer. AS3 runs the release, and must lose all of those customers.
func TestReleasedNodeTakesRecordsInSeveralFrames(t *testing.T) {
	if *released == "" {
		t.Fatal("run this test with .ci/compat")
	}
	const members = 9000
	r := newRig(t, "1|2|p2patt 2|3|p2patt")
	var text strings.Builder
	text.WriteString("1|2|p2patt\n2|3|p2patt\n")
	records := make([]flood.Record, members)
	for i := range records {
		member, customer := region.ASN(100_000+i), region.ASN(200_000+i)
		fmt.Fprintf(&text, "1|%d|p2patt\n%[1]d|%d|p2c\n", member, customer)
		records[i] = flood.Record{Origin: member, Sequence: 1, Failed: []region.Link{{A: member, B: customer}}}
	}
	header := r.g.Header()
	header.Endpoints = map[region.ASN]string{}
	for a := range r.conns {
		r.conns[a] = faultnet.Wrap(must(net.ListenPacket("udp", "127.0.0.1:0")))
		t.Cleanup(func() { r.conns[a].Close() })
		header.Endpoints[a] = r.conns[a].LocalAddr().String()
	}
	for _, record := range records {
		// A member's record counts only if it has an endpoint. Nobody dials it, as it is a neighbour of AS1 only.
		header.Endpoints[record.Origin] = fmt.Sprintf("member%d.invalid:4179", record.Origin)
	}
	r.g = must(must(region.Read(strings.NewReader(text.String()), "test")).WithHeader(header))
	r.graph = r.sign(1, must(r.keys.SigningKey()))

	config := r.config(2)
	config.Timers = Timers{HelloInterval: Duration(3 * time.Second)}
	n := r.start(config)
	sender := r.play(1, n)
	if sender.Session == nil {
		t.Fatalf("no session: %+v", <-sender.ended)
	}
	sender.Send(session.Encode(&flood.Frame{Sequence: 1, Records: records}))
	r.awaitHops(n, 200_000+members-1)

	r.conns[3].Close()
	old := SocketClient(startReleased(r, 3, header.Endpoints[3]))
	r.await("the release to reach the members and none of their customers", func() bool {
		status, err := old.Status(t.Context(), &adminpb.StatusRequest{})
		return err == nil && status.GetLinksUp() == 1 && status.GetReachable() == members+2
	})
	if link := r.neighbor(n, 3); link.GetSession().GetFramesSent() < 2 {
		t.Errorf("the records did not take several frames: %v", link)
	}
}

// startReleased runs an AS of the rig with the released program, and returns its admin socket.
func startReleased(r *rig, a region.ASN, listen string) string {
	dir := must(os.MkdirTemp("", "dtia")) //nolint:usetesting // That path is too long for a Unix socket.
	r.t.Cleanup(func() { os.RemoveAll(dir) })
	r.identity(a)
	path, socket := filepath.Join(dir, "node.toml"), filepath.Join(dir, "admin.sock")
	config := fmt.Sprintf(
		"asn = %d\nkeys = %q\nstate_dir = 'state'\nlisten = %q\ndocuments = [%q]\nadmin_socket = %q\n",
		a, r.keys, listen, r.graph, socket)
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		r.t.Fatal(err)
	}
	process := exec.CommandContext(r.t.Context(), *released, "node", "--config", path)
	process.Stderr = r.t.Output()
	if err := process.Start(); err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { _ = process.Wait() }) // The end of the test's context kills it.
	return socket
}
