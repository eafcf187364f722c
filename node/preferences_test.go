package node_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// preferrer is the folder of AS1's node, whose neighbours are passive.
type preferrer struct {
	t   *testing.T
	dir string
}

func newPreferrer(t *testing.T) preferrer {
	p := preferrer{t, t.TempDir()}
	p.expect(p.keys().Init("test"), "")
	authority, err := p.keys().Authority()
	p.expect(err, "")
	p.expect(authority.Ensure(pki.Node, 1), "")
	return p
}

func (p preferrer) keys() pki.Dir { return pki.Dir(filepath.Join(p.dir, "keys")) }

// expect wants an error with some text, or for "" none.
func (p preferrer) expect(err error, text string) {
	p.t.Helper()
	if (err == nil) != (text == "") || !strings.Contains(fmt.Sprint(err), text) {
		p.t.Fatalf("error %v, want %q", err, text)
	}
}

// sign writes the graph in which AS1 reaches AS9 by its customer 2, its peer 3
// and its providers 4 and 5, with more links if any are given.
func (p preferrer) sign(sequence uint64, more string) {
	g, err := region.Read(
		strings.NewReader("1 2 p2c\n1 3 p2p\n4 1 p2c\n5 1 p2c\n2 9 p2c\n3 9 p2c\n4 9 p2c\n5 9 p2c\n"+more), "test")
	p.expect(err, "")
	g, err = g.WithHeader(region.Header{
		Region: "test", Sequence: sequence, Endpoints: map[region.ASN]string{1: "127.0.0.1:4179"},
	})
	p.expect(err, "")
	key, err := p.keys().SigningKey()
	p.expect(err, "")
	signed, err := region.Sign(g, key)
	p.expect(err, "")
	p.expect(os.WriteFile(filepath.Join(p.dir, "graph.signed"), signed.Bytes(), 0o600), "")
}

func (p preferrer) load(section string) (node.Config, error) {
	path := filepath.Join(p.dir, "node.toml")
	text := "asn = 1\nkeys = 'keys'\nstate_dir = 'state'\ndocuments = ['graph.signed']\n[preferences]\n" + section
	p.expect(os.WriteFile(path, []byte(text), 0o600), "")
	c, err := node.LoadConfig(path)
	c.AdminSocket, c.Logger = "", slog.New(slog.DiscardHandler)
	return c, err
}

func (p preferrer) config(section string) node.Config {
	c, err := p.load(section)
	p.expect(err, "")
	return c
}

func TestPreferencesAreChecked(t *testing.T) {
	p := newPreferrer(t)
	for section, want := range map[string]string{
		"peer = 5":             `"peer" is not an AS number, nor customers, peers or providers`,
		"3 = 0":                "3 is 0, and must be from 1 to 4294967295",
		"peers = 4294967296":   "must be from 1 to",
		"3 = 'high'":           "node.toml:6",
		"3 = 5\nAS3 = 6":       "stands twice",
		"peers = 5\nPeers = 6": "stands twice",
		"providers = 301":      "node.toml: [preferences]: providers (301) rank above customers (300)",
	} {
		_, err := p.load(section)
		p.expect(err, want)
	}
	p.sign(1, "")
	for section, want := range map[string]string{
		"AS3 = 350\n5 = 250": "",
		"4 = 350":            "does not suit graph 1: provider AS4 (350) ranks above customer AS2 (300)",
		"2 = 50":             "provider AS4 (100) ranks above customer AS2 (50)",
		"44 = 120":           "AS1 has no link to AS44",
	} {
		p.expect(p.config(section).Check(), want)
	}
}

func TestPreferencesSteerReloadAndGiveWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPreferrer(t)
		p.sign(1, "")
		config := p.config("3 = 350")
		conn, err := new(faultnet.Memory).Listen()
		p.expect(err, "")
		defer conn.Close()
		config.Conn = faultnet.Wrap(conn)
		n, err := node.Start(config)
		p.expect(err, "")
		defer n.Close()

		want := func(hop region.ASN, preference int, class, warning string) {
			t.Helper()
			synctest.Wait()
			routes, err := n.Admin().Routes(t.Context(), &adminpb.RoutesRequest{To: 9})
			p.expect(err, "")
			d := routes.GetDestinations()[0]
			best := d.GetRoutes()[0]
			got := fmt.Sprint(d.GetBestHops(), best.GetFirstHop(), best.GetPreference(), best.GetClass())
			if want := fmt.Sprint([]uint32{uint32(hop)}, uint32(hop), preference, class); got != want {
				t.Errorf("best hops, first hop, preference and class are %s, want %s", got, want)
			}
			probe, err := n.Admin().Probe(t.Context(), &adminpb.ProbeRequest{To: 9})
			p.expect(err, "")
			if !strings.Contains(probe.GetReason(), fmt.Sprintf("the next AS, %v,", hop)) {
				t.Errorf("a probe should go to %v: %v", hop, probe)
			}
			status, err := n.Admin().Status(t.Context(), &adminpb.StatusRequest{})
			p.expect(err, "")
			if _, got, _ := strings.Cut(strings.Join(status.GetWarnings(), "\n"),
				"[preferences] "); !strings.HasPrefix(got, warning) || warning == "" && got != "" {
				t.Errorf("warning %q, want %q", got, warning)
			}
		}
		want(3, 350, "peer", "")
		p.expect(n.Reload(p.config("4 = 350")), "provider AS4 (350) ranks above")
		want(3, 350, "peer", "")
		p.expect(n.Reload(p.config("")), "")
		want(2, 0, "customer", "")
		p.expect(n.Reload(p.config("3 = 400")), "")
		want(3, 400, "peer", "")

		p.sign(2, "3 4 p2c") // The peer is now above AS1.
		p.expect(n.Reload(p.config("3 = 400")), "")
		want(2, 0, "customer", "is set aside under graph 2: peer AS3 (400) ranks above customer AS2 (300)")
		stored := p.config("3 = 400")
		stored.Documents = nil
		p.expect(stored.Check(), "does not suit graph 2")

		p.sign(3, "1 7 p2p")
		p.expect(n.Reload(p.config("3 = 400\n7 = 10")), "")
		want(3, 400, "peer", "")
		p.sign(4, "")
		p.expect(n.Reload(p.config("3 = 400\n7 = 10")), "")
		want(3, 400, "peer", "is partly unused under graph 4: AS1 has no link to AS7")
	})
}
