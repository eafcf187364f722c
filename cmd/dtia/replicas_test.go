package main

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/document/publisher"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

type replicaProcess struct {
	listen, gossip, metrics, config string
	keys                            pki.Dir
	*child
}

func (r *replicaProcess) start(t *testing.T) {
	r.child = startChild(t, nil, "distributor", "--config", r.config)
}

// useGossipKey splits or heals the cluster: replicas with different keys cannot hear each other.
func (r *replicaProcess) useGossipKey(t *testing.T, from pki.Dir) {
	key, err := os.ReadFile(from.Path(pki.GossipKeyFile))
	fatalIf(t, err)
	fatalIf(t, os.WriteFile(r.keys.Path(pki.GossipKeyFile), key, 0o600))
	fatalIf(t, r.cmd.Process.Signal(syscall.SIGHUP))
}

// sees reports whether the replica counts so many in its cluster.
func (r *replicaProcess) sees(replicas int) func() bool {
	return func() bool {
		res, err := http.Get("http://" + r.metrics + "/metrics")
		if err != nil {
			return false
		}
		defer res.Body.Close()
		text, _ := io.ReadAll(res.Body)
		return strings.Contains(string(text), fmt.Sprintf("\ndtia_distributor_replicas %d\n", replicas))
	}
}

// The split lasts until the larger side has declared the other dead, and then for $DTIA_TEST_SPLIT, such as 2m.
func TestReplicasThroughASplitAKillAndAHeal(t *testing.T) {
	if testing.Short() {
		t.Skip("runs processes on the real clock")
	}
	keys, strange := pki.Dir(t.TempDir()), pki.Dir(t.TempDir())
	run := func(args ...string) outcome { return dtia(t, append(args, "--keys", string(keys))...) }
	run("pki", "init", "--region", "test").want(t, 0)
	run("pki", "issue", "1", "2", "3").want(t, 0)
	fatalIf(t, strange.Init("test"))
	var rs [3]replicaProcess
	for i := range rs {
		r := &rs[i]
		r.listen, r.gossip, r.metrics, r.keys = freeAddress(t), freeAddress(t), freeAddress(t), pki.Dir(t.TempDir())
		fatalIf(t, keys.Export("distributor", r.keys))
		r.config = tempFile(t, "distributor.toml",
			fmt.Sprintf("keys = [%q]\nstate_dir = 'state'\nlisten = %q\ngossip = %q\nmetrics = %q\njoin = [%q]\n",
				r.keys, r.listen, r.gossip, r.metrics, rs[0].gossip))
		r.start(t)
		eventually(t, "a replica to join", r.sees(i+1))
	}
	graph := "1|2|-1\n1|3|-1\n"
	for i, distributors := range [][]string{{rs[0].listen, rs[1].listen}, {rs[1].listen}, {rs[2].listen}} {
		n, err := node.Start(node.Config{
			ASN: region.ASN(i + 1), Keys: string(keys), StateDir: t.TempDir(), Listen: "127.0.0.1:0",
			Distributors: distributors, Logger: slog.New(slog.DiscardHandler),
		})
		fatalIf(t, err)
		defer n.Close()
		graph += fmt.Sprintf("# dtia:endpoint %d %v\n", i+1, n.Addr())
	}
	publish := func(to int, link string) {
		graph += link + "\n"
		run("graph", "publish", tempFile(t, "g.txt", graph), "--distributor", rs[to].listen).want(t, 0, "Published")
	}
	latest := func(at int) publisher.Stored {
		var h publisher.History
		if json.Unmarshal([]byte(run("graph", "history", "--json", "--distributor", rs[at].listen).stdout),
			&h) != nil || len(h.Versions) == 0 {
			return publisher.Stored{}
		}
		return h.Versions[0]
	}
	publish(0, "")
	run("graph", "rollout", "--wait", "1m", "--distributor", rs[0].listen).want(t, 0, "3 of 3 nodes hold version 1")
	eventually(t, "version 1", func() bool { return latest(1).Sequence == 1 && latest(2).Sequence == 1 })

	rs[2].useGossipKey(t, strange)
	eventually(t, "the split", func() bool { return rs[0].sees(2)() && rs[1].sees(2)() })
	publish(1, "1|4|-1")
	eventually(t, "version 2 on one side", func() bool { return latest(0).Sequence == 2 })
	rs[1].stop(syscall.SIGKILL)
	publish(0, "1|5|-1")
	if longer, err := time.ParseDuration(os.Getenv("DTIA_TEST_SPLIT")); err == nil {
		time.Sleep(longer)
	}
	if v := latest(2); v.Sequence != 1 {
		t.Fatalf("version %d crossed the split", v.Sequence)
	}

	rs[1].start(t)
	rs[2].useGossipKey(t, keys)
	final := latest(0)
	eventually(t, "the heal", func() bool { return latest(1).Hash == final.Hash && latest(2).Hash == final.Hash })
	run("graph", "rollout", "--wait", "1m", "--distributor", rs[2].listen).want(t, 0, "3 of 3 nodes hold version 3")
	run("graph", "fetch", "--sequence", "2", "--distributor", rs[1].listen).want(t, 0, "1|4|-1")
}
