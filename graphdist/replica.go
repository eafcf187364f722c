package graphdist

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/pki"
)

const (
	// syncInterval paces the full exchanges that mend lost gossip, and the attempts to rejoin.
	syncInterval = 2 * time.Second
	// forgetAfter is how long a replica that is not in the config is looked for.
	forgetAfter = 24 * time.Hour
	// faultLasts is how long a fault is reported after it last happened. It outlasts one round of attempts.
	faultLasts = 10 * time.Second
)

// The kinds of problem that a distributor raises.
const (
	problemJoin     health.Kind = "replica-join"
	problemReach    health.Kind = "replica-reach"
	problemPull     health.Kind = "replica-pull"
	problemConflict health.Kind = "conflict"
)

// replica is a distributor's part in a cluster. memberlist finds the others and
// carries announcements; the documents themselves come over QUIC.
type replica struct {
	d       *Distributor
	keyring *memberlist.Keyring
	members *memberlist.Memberlist
	// name is new at each start, since two hosts can have the same host name and addresses.
	name      string
	announced chan holding
	// joined wakes the search for a new member's address.
	joined  chan struct{}
	reloads atomic.Uint64

	mu    sync.Mutex
	peers map[string]peer // by name, this replica included
}

func (d *Distributor) joinReplicas() error {
	if d.config.Gossip == "" {
		return nil
	}
	host, _ := os.Hostname()
	r := &replica{
		d: d, name: host + "/" + rand.Text(), keyring: new(memberlist.Keyring),
		announced: make(chan holding, 256), joined: make(chan struct{}, 1),
		peers: map[string]peer{},
	}
	if err := r.reloadKeys(); err != nil {
		return err
	}
	if err := r.listen(); err != nil {
		return fmt.Errorf("gossip on %s: %w", d.config.Gossip, err)
	}
	d.cleanups = append(d.cleanups, r.members.Shutdown)
	d.replica.Store(r)
	d.workers.Go(r.rejoin)
	d.workers.Go(r.locateMembers)
	d.workers.Go(r.pull)
	for name := range d.regions {
		d.workers.Go(func() { r.announceChanges(name) })
	}
	return nil
}

func (r *replica) listen() error {
	bind, err := net.ResolveTCPAddr("tcp", r.d.config.Gossip)
	if err != nil {
		return err
	}
	config := memberlist.DefaultLANConfig()
	// Go listens on both IP versions for the default, 0.0.0.0. Bound to ::, memberlist would advertise that.
	if bind.IP != nil && !bind.IP.IsUnspecified() {
		config.BindAddr = bind.IP.String()
	}
	config.Logger = slog.NewLogLogger(r.d.log.Handler(), slog.LevelDebug)
	sockets, err := memberlist.NewNetTransport(&memberlist.NetTransportConfig{
		BindAddrs: []string{config.BindAddr}, BindPort: bind.Port, Logger: config.Logger,
	})
	if err != nil {
		return err
	}
	config.Transport, config.AdvertiseAddr = gossipTransport{sockets, r}, r.d.config.Advertise
	config.BindPort, config.AdvertisePort = sockets.GetAutoBindPort(), sockets.GetAutoBindPort()
	config.Name, config.Keyring, config.Delegate, config.Events = r.name, r.keyring, gossip{r}, gossip{r}
	config.PushPullInterval, config.TCPTimeout, config.DeadNodeReclaimTime = syncInterval, syncInterval, syncInterval
	r.members, err = memberlist.Create(config)
	return err
}

// reloadKeys makes the keyring hold exactly the keys of the file.
func (r *replica) reloadKeys() error {
	r.reloads.Add(1)
	dir := pki.Dir(r.d.config.Keys[0])
	keys, err := dir.GossipKeys()
	if err != nil {
		return err
	}
	for _, key := range keys {
		if err := r.keyring.AddKey(key); err != nil {
			return fmt.Errorf("%s: %w", dir.Path(pki.GossipKeyFile), err)
		}
	}
	err = r.keyring.UseKey(keys[0])
	for _, old := range slices.Clone(r.keyring.GetKeys()) {
		if !slices.ContainsFunc(keys, func(key []byte) bool { return bytes.Equal(key, old) }) {
			err = cmp.Or(err, r.keyring.RemoveKey(old))
		}
	}
	return err
}

// ownName is "" for a distributor that runs alone, whose r is nil.
func (r *replica) ownName() string {
	if r == nil {
		return ""
	}
	return r.name
}

// raise reports a failure with another replica, until it has not happened for a while.
func (r *replica) raise(kind health.Kind, address, format string, args ...any) {
	if r.d.ctx.Err() == nil {
		text := fmt.Sprintf(format, args...)
		r.d.problems.Raise(health.Problem{Kind: kind, Subject: address, Text: text, For: faultLasts})
	}
}
