package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"time"

	"connectrpc.com/connect"
	"github.com/quic-go/quic-go"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/cmd/dtia/internal/printout"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// visit is one examination. Each check can use what those before it found.
type visit struct {
	Report
	path     string
	config   node.Config
	patience time.Duration
	caller   graphsync.Caller
	// graph is the newest that the node holds or can get, or nil.
	graph *graphsync.Document
	// status is nil unless the node is running.
	status *adminpb.StatusResponse
	links  map[region.ASN]*adminpb.Neighbor
}

// Examine checks the node of a config file. It changes no file, and gives each
// distributor and neighbour so long to answer.
func Examine(ctx context.Context, path string, patience time.Duration) (*Report, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	v := &visit{path: path, patience: patience}
	if !v.checkConfig() || !v.checkKeys() {
		return &v.Report, nil
	}
	conn, err := socket.Listen(":0")
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	v.caller.Transport, v.caller.Patience = &quic.Transport{Conn: conn}, patience
	defer v.caller.Transport.Close()
	v.checkState()
	v.checkProcess(ctx)
	v.checkDistributors(ctx)
	if v.checkGraph() {
		v.checkKernel()
		v.checkNeighbors(ctx)
		v.checkBGP()
	}
	return &v.Report, ctx.Err()
}

func (v *visit) checkConfig() bool {
	var err error
	if v.config, err = node.LoadConfig(v.path); err != nil {
		v.add(Finding{"config", Fault, err.Error(), ""})
		return false
	}
	v.add(Finding{"config", OK, fmt.Sprintf("%s is that of %v", v.path, v.config.ASN), ""})
	if v.config.AllowFaults {
		v.add(Finding{
			"config", Warning, "the admin API can inject faults", "Remove allow_faults unless this is a testbed.",
		})
	}
	return true
}

func (v *visit) checkKeys() bool {
	id, err := pki.Dir(v.config.Keys).Identity(pki.Node, v.config.ASN)
	if errors.Is(err, pki.ErrExposedKey) {
		v.add(Finding{"certificate", Fault, err.Error(), ""})
		return false
	}
	if err != nil {
		v.add(Finding{"certificate", Fault, err.Error(),
			fmt.Sprintf("Where the CA's key is, run 'dtia pki issue %d --export DIR', and copy DIR/as%[1]d to %s.",
				v.config.ASN, v.config.Keys)})
		return false
	}
	v.caller.Identity = id
	switch warning := id.Warning(); {
	case id.Check() != nil:
		v.add(Finding{"certificate", Fault, warning, ""})
		return false
	case warning != "":
		v.add(Finding{"certificate", Warning, warning, ""})
	default:
		v.add(Finding{
			"certificate", OK, fmt.Sprintf("for %v, valid until %s", id.Peer, id.Expiry().Format(time.DateOnly)), "",
		})
	}
	if err := v.config.Check(); err != nil {
		v.add(Finding{"config", Fault, err.Error(), ""})
	}
	return true
}

func (v *visit) checkState() {
	dir := v.config.StateDir
	existing := dir
	for _, err := os.Stat(existing); errors.Is(err, fs.ErrNotExist) &&
		existing != filepath.Dir(existing); _, err = os.Stat(existing) {
		existing = filepath.Dir(existing)
	}
	stored, err := graphsync.Peek(dir, v.caller.Identity.Region, graphsync.Graph)
	v.graph = stored
	switch {
	case err != nil:
		v.add(Finding{
			"state", Warning, err.Error(), "The node passes over a damaged file, and fetches the graph again.",
		})
	case unix.Access(existing, unix.W_OK) != nil:
		v.add(Finding{
			"state", Warning, "this user cannot write in " + existing, "Make sure that the node's user can, " +
				"or change state_dir.",
		})
	case stored == nil:
		v.add(Finding{"state", OK, dir + " holds no graph yet", ""})
	default:
		v.add(Finding{"state", OK, fmt.Sprintf("%s holds graph %d", dir, stored.Version.Sequence), ""})
	}
	for _, path := range v.config.Documents {
		// checkKeys has told of one that is faulty.
		if d, err := graphsync.VerifyFile(path, v.caller.Identity); err == nil && d.Kind == graphsync.Graph {
			v.consider(d)
		}
	}
}

func (v *visit) consider(d *graphsync.Document) {
	if d != nil && d.Version.Compare(graphsync.VersionOf(v.graph)) > 0 {
		v.graph = d
	}
}

func (v *visit) checkProcess(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, v.patience)
	defer cancel()
	client := adminnet.Target{Socket: v.config.AdminSocket, AS: v.config.ASN, Region: v.caller.Identity.Region}.Node()
	status, err := client.Status(ctx, &adminpb.StatusRequest{})
	var neighbors *adminpb.NeighborsResponse
	if err == nil {
		neighbors, err = client.Neighbors(ctx, &adminpb.NeighborsRequest{})
	}
	if connect.CodeOf(err) == connect.CodeNotFound {
		v.add(Finding{
			"node", Fault, fmt.Sprintf("another node holds %s: %v",
				v.config.AdminSocket, adminnet.Plain(err)), "Set admin_socket to a path of its own.",
		})
		return
	}
	if err != nil {
		v.add(Finding{
			"node", Warning, adminnet.Plain(err).
				Error(), fmt.Sprintf("If it is not, start it with 'dtia node --config %s'.", v.path),
		})
		if conn, err := net.ListenPacket("udp", v.config.Listen); err != nil {
			v.add(Finding{
				"listen", Fault, err.Error(), "Unless the node itself holds that address, " +
					"set listen to a free one of this host.",
			})
		} else {
			conn.Close()
		}
		return
	}
	v.status, v.links = status, map[region.ASN]*adminpb.Neighbor{}
	v.add(Finding{
		"node", OK, fmt.Sprintf("running on %s, reaching %s",
			status.GetListen(), printout.Count(int(status.GetReachable()), "AS")), "",
	})
	v.checkProblems()
	for _, n := range neighbors.GetNeighbors() {
		if n.GetRegion() == "" {
			v.links[region.ASN(n.GetAsn())] = n
		} else if n.GetState() != adminpb.LinkState_LINK_STATE_UP {
			v.add(linkFinding(fmt.Sprintf("border AS%d@%s", n.GetAsn(), n.GetRegion()), n))
		}
	}
}

// checkProblems passes on what the running node says is wrong.
func (v *visit) checkProblems() {
	problems := v.status.GetProblems()
	if len(problems) == 0 {
		// An older node has only the texts.
		for _, text := range v.status.GetWarnings() {
			problems = append(problems, &adminpb.Problem{Text: text})
		}
	}
	// If the node holds the certificate that is on disk, checkKeys has told of it.
	told := v.status.GetCertificateExpiry().AsTime().Equal(v.caller.Identity.Expiry()) &&
		v.caller.Identity.Warning() != ""
	for _, p := range problems {
		switch {
		case told && health.Kind(p.GetKind()) == health.Certificate:
		case p.GetFault():
			v.add(Finding{"node", Fault, p.GetText(), ""})
		default:
			v.add(Finding{"node", Warning, p.GetText(), ""})
		}
	}
}

func (v *visit) checkGraph() bool {
	if v.graph == nil {
		v.add(Finding{"graph", Fault, "the node holds none, and can get none",
			"Publish one with 'dtia graph publish' to a distributor that answers, " +
				"or name a signed file under documents."})
		return false
	}
	g, self, sequence := v.graph.Graph.Graph(), v.config.ASN, v.graph.Version.Sequence
	endpoint := g.Header().Endpoints[self]
	switch {
	case !g.Has(self):
		v.add(Finding{
			"graph", Fault, fmt.Sprintf("graph %d does not hold %v", sequence, self), "Correct asn, " +
				"or publish a graph with this AS's links.",
		})
		return false
	case endpoint == "":
		v.add(Finding{
			"graph", Fault, fmt.Sprintf("graph %d has no endpoint for %v, so it counts as passive",
				sequence, self), "Publish the graph with --endpoints.",
		})
		return false
	}
	v.add(Finding{
		"graph", OK, fmt.Sprintf("graph %d has %s, and %v at %s",
			sequence, printout.Count(g.Len(), "AS"), self, endpoint), "",
	})
	if held := v.status.GetGraph().GetSequence(); v.status != nil && held < sequence {
		v.add(Finding{
			"graph", Warning, fmt.Sprintf("the running node is still on graph %d", held), "If that lasts, " +
				"its log says what it refuses.",
		})
	}
	_, published, _ := net.SplitHostPort(endpoint)
	if _, bound, _ := net.SplitHostPort(v.config.Listen); bound != published {
		v.add(Finding{"listen", Warning, fmt.Sprintf("the node listens on port %s, and its neighbours dial port %s",
			bound, published),
			"Unless that port is forwarded, change listen or the graph's endpoint."})
	}
	return true
}
