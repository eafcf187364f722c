package main

import (
	"log/slog"
	"os"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/pki"
)

func TestPublishingCommands(t *testing.T) {
	t.Chdir(t.TempDir())
	dtia(t, "pki", "init", "--region", "test").want(t, 0)
	d, err := graphdist.Start(graphdist.Config{
		Keys: []string{"keys"}, StateDir: "state", Listen: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler),
	})
	fatalIf(t, err)
	defer d.Close()
	graph := func(args ...string) outcome {
		return dtia(t, append(append([]string{"graph"}, args...), "--distributor", d.Addr().String())...)
	}
	const top = "1|2|-1\n1|3|-1\n1|5|-1\n"
	full, cut := tempFile(t, "full.txt", top+"2|4|-1\n"), tempFile(t, "cut.txt", "1|2|-1\n")
	nodes := tempFile(t, "nodes.csv", "asn,endpoint\n1,127.0.0.1:1\n")

	graph("history").want(t, 0, "stores nothing")
	graph("fetch").want(t, 1, "no graph has been published")
	graph("rollout").want(t, 1, "no graph has been published")
	graph("publish", full, "--endpoints", tempFile(t, "e.csv", "1,h:1\n2.0,h:2\n")).
		want(t, 2, "e.csv:2: AS131072 is not in the graph (2.0 is asdot")
	graph("publish", full, "--endpoints", nodes, "--base", "0").want(t, 0, "Published version 1")
	graph("publish", cut).want(t, 1, "3 of 4 links", "--force")
	graph("publish", tempFile(t, "ring.txt", "1|2|-1\n2|3|-1\n3|1|-1\n")).want(t, 2, "-p2c->")
	graph("publish", tempFile(t, "peer.txt", top+"2|4|0\n"), "--dry-run").
		want(t, 0, "changes for 4 of", "AS1: loses AS4", "did not publish")
	graph("publish", cut, "--force", "--base", "7").want(t, 1, "is 1, not 7")
	graph("publish", cut, "--force").want(t, 0, "Published version 2", "1 with a node")
	graph("rollback", "9").want(t, 1, "not stored")
	graph("rollback", "1").want(t, 0, "Published version 3")
	graph("fetch").want(t, 0, "2|4|-1", "127.0.0.1:1")
	graph("history", "--json").want(t, 0, `"sequence": 3`)
	graph("rollout").want(t, 1, "0 of 1 nodes", "not subscribed")

	graph("fetch", "--sequence", "1", "--signed", "-o", "fetched").want(t, 0, "Verified version 1")
	dtia(t, "graph", "publish", full, "--endpoints", nodes, "--sequence", "1", "-o", "signed").want(t, 0)
	fetched, _ := os.ReadFile("fetched")
	if signed, _ := os.ReadFile("signed"); len(signed) == 0 || string(signed) != string(fetched) {
		t.Error("signing to a file and publishing gave different bytes")
	}
	dtia(t, "graph", "publish", full, "--sequence", "1", "-o", full).want(t, 2, "also an input")
	slips := tempFile(t, "slips.csv", "1,192.0.2.1:1\n2,192.0.2.1:1\n3,0.0.0.0:1\n4,192.0.2.300:1\n")
	dtia(t, "graph", "publish", full, "--endpoints", slips, "--sequence", "1", "-o", "signed").
		want(t, 0, "AS1 and AS2 have the same endpoint", "AS3 has 0.0.0.0, which is no host's", "AS4 has 192.0.2.300")
}

func TestPKICommands(t *testing.T) {
	t.Chdir(t.TempDir())
	dtia(t, "pki", "issue", "1").want(t, 2, "dtia pki init")
	first := dtia(t, "pki", "init", "--region", "test", "--json").want(t, 0)
	dtia(t, "pki", "init", "--region", "test", "--json").want(t, 0, first.stdout)
	dtia(t, "pki", "init", "--region", "other").want(t, 2, "region test")
	dtia(t, "pki", "issue", "2", "distributor", "--export", "hosts").want(t, 0, "hosts/as2", "hosts/distributor")
	if files, _ := os.ReadDir("hosts/as2"); len(files) != 4 {
		t.Errorf("a node gets %v", files)
	}
	for _, key := range []string{
		"keys/ca.key", "keys/signing.key", "hosts/as2/as2.key", "hosts/distributor/gossip.key",
	} {
		if info, err := os.Stat(key); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", key, info, err)
		}
	}
	dtia(t, "pki", "rotate", "ca", "switch").want(t, 2, "begin first")
	dtia(t, "pki", "rotate", "ca", "begin").want(t, 0, "ca.crt")
	dtia(t, "pki", "show").want(t, 0, "as2.crt")
	dtia(t, "pki", "issue", "3", "--valid-for", "soon").want(t, 2, "such as 90d")
	dtia(t, "pki", "issue", "3", "--valid-for", "90d").want(t, 0)
	id, err := pki.Dir("keys").Identity(pki.Node, 3)
	fatalIf(t, err)
	if left := time.Until(id.Expiry()); left.Round(24*time.Hour) != 90*24*time.Hour {
		t.Errorf("a certificate for 90d lasts %v", left)
	}
	dtia(t, "pki", "issue", "3", "--valid-for", "36500d").want(t, 0, "cannot outlast the CA")
	fatalIf(t, id.Reload("keys"))
	if ca, err := pki.Dir("keys").Authority(); err != nil || !id.Expiry().Equal(ca.Expiry()) {
		t.Errorf("a certificate for a century ends on %v (%v)", id.Expiry(), err)
	}
}

func TestRevokingAcrossABorder(t *testing.T) {
	t.Chdir(t.TempDir())
	world := tempFile(t, "world.txt", "# dtia:tier1 1\n1|10|p2c\n1|20|p2c\n10|20|p2p\n")
	dtia(t, "graph", "split", world, "-o", "split",
		"--regions", tempFile(t, "regions.csv", "1,west\n10,west\n20,east\n"), "--endpoints",
		tempFile(t, "nodes.csv", "1@west,127.0.0.1:1\n1@east,127.0.0.1:2\n10,127.0.0.1:3\n20,127.0.0.1:4\n")).want(t, 0)
	d, err := graphdist.Start(graphdist.Config{
		Keys: []string{"split/keys/west", "split/keys/east"}, StateDir: "state", Listen: "127.0.0.1:0",
		Logger: slog.New(slog.DiscardHandler),
	})
	fatalIf(t, err)
	defer d.Close()
	in := func(name string, args ...string) outcome {
		return dtia(t, append(args, "--keys", "split/keys/"+name, "--distributor", d.Addr().String())...)
	}
	const list = "split/keys/west/revocations.signed"
	in("west", "directory", "publish", "split/west.directory").want(t, 0)
	in("west", "pki", "revoke", "ten").want(t, 2, "or write distributor or operator")
	in("west", "pki", "revoke", "10").want(t, 0, "AS10 has border links", "Published version 1", "pki issue as10")
	in("east", "pki", "revoke", "--import", list).want(t, 2, "no directory")
	in("east", "directory", "publish", "split/east.directory").want(t, 0)
	in("east", "pki", "revoke", "--import", "split/east.txt").want(t, 2, "east.txt", "not a signed revocations")
	in("east", "pki", "revoke", "--import", list).want(t, 0, "to AS10 in region west", "list of region east")
	in("east", "pki", "revoke").want(t, 0, "Published version 2")
	in("east", "graph", "history", "--kind", "revocations", "--json").want(t, 0, `"sequence": 2`)
}
