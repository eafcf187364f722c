package graphdist

import (
	"bytes"
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
)

const (
	// syncInterval paces the full exchanges that mend lost gossip, and the attempts to rejoin.
	syncInterval = 2 * time.Second
	// forgetAfter is how long a replica that is not in the config is looked for.
	forgetAfter = 24 * time.Hour
)

// replica is a distributor's part in a cluster. memberlist finds the others and
// carries announcements; the documents themselves come over QUIC.
type replica struct {
	d       *Distributor
	keyring *memberlist.Keyring
	members *memberlist.Memberlist
	name    string
	wanted  chan want

	mu sync.Mutex
	// peers holds the live members by name, this one included. They are copies, as memberlist changes its own.
	peers    map[string]memberlist.Node
	lastTold map[string]time.Time // when each trouble was last logged
}

func (d *Distributor) joinReplicas() error {
	if d.config.Gossip == "" {
		return nil
	}
	bind, err := net.ResolveTCPAddr("tcp", d.config.Gossip)
	if err != nil {
		return err
	}
	host, _ := os.Hostname()
	r := &replica{
		d: d, name: strings.Join([]string{host, d.config.Advertise, d.config.Gossip, d.Addr().String()}, "/"),
		wanted: make(chan want, 256), keyring: new(memberlist.Keyring),
		peers: map[string]memberlist.Node{}, lastTold: map[string]time.Time{},
	}
	if err := r.reloadKeys(); err != nil {
		return err
	}
	config := memberlist.DefaultLANConfig()
	config.BindPort, config.AdvertisePort, config.AdvertiseAddr = bind.Port, bind.Port, d.config.Advertise
	if bind.IP != nil {
		config.BindAddr = bind.IP.String()
	}
	config.Name, config.Keyring, config.Delegate, config.Events = r.name, r.keyring, gossip{r}, gossip{r}
	config.PushPullInterval, config.TCPTimeout, config.DeadNodeReclaimTime = syncInterval, syncInterval, syncInterval
	config.Logger = slog.NewLogLogger(d.log.Handler(), slog.LevelDebug)
	if r.members, err = memberlist.Create(config); err != nil {
		return fmt.Errorf("gossip on %s: %w", d.config.Gossip, err)
	}
	d.cleanups = append(d.cleanups, r.members.Shutdown)
	d.replica.Store(r)
	d.workers.Go(r.rejoin)
	d.workers.Go(r.pull)
	for name := range d.regions {
		d.workers.Go(func() { r.announceChanges(name) })
	}
	return nil
}

func (r *replica) reloadKeys() error {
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

// addressOf returns a member's QUIC address. Its metadata has that, perhaps without a host.
func addressOf(member memberlist.Node) string {
	host, port, _ := net.SplitHostPort(string(member.Meta))
	if ip := net.ParseIP(host); ip == nil || ip.IsUnspecified() {
		host = member.Addr.String()
	}
	return net.JoinHostPort(host, port)
}

// rejoin keeps calling on the replicas that are missing, since memberlist does
// not heal a long split by itself.
func (r *replica) rejoin() {
	lastSeen, size := map[string]time.Time{}, 1
	for {
		live := map[string]bool{}
		for _, member := range r.live() {
			live[member.Address()], lastSeen[member.Address()] = true, time.Now()
		}
		maps.DeleteFunc(lastSeen, func(_ string, at time.Time) bool { return time.Since(at) > forgetAfter })
		if len(live) != size {
			size = len(live)
			r.d.log.Info("the cluster has changed", "replicas", size)
		}
		var joining sync.WaitGroup
		known := slices.AppendSeq(slices.Clone(r.d.config.Join), maps.Keys(lastSeen))
		slices.Sort(known)
		for _, address := range slices.Compact(known) {
			if !live[address] {
				joining.Go(func() {
					if _, err := r.members.Join([]string{address}); err != nil {
						r.trouble("cannot join a replica; is it up, with the same gossip.key?", address, err)
					}
				})
			}
		}
		joining.Wait()
		if quicnet.Sleep(r.d.ctx, syncInterval) != nil {
			return
		}
	}
}

// others returns the QUIC addresses of the other live replicas. r may be nil.
func (r *replica) others() []string {
	if r == nil {
		return nil
	}
	var addresses []string
	for name, member := range r.live() {
		if name != r.name {
			addresses = append(addresses, addressOf(member))
		}
	}
	return addresses
}

func (r *replica) live() map[string]memberlist.Node {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.peers)
}

// address returns where the others reach this distributor's QUIC service.
func (r *replica) address() string { return addressOf(r.live()[r.name]) }

// trouble logs a fault with another replica, at most once a minute.
func (r *replica) trouble(what, address string, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.lastTold[address]) > time.Minute && r.d.ctx.Err() == nil {
		r.lastTold[address] = time.Now()
		r.d.log.Warn(what, "replica", address, "error", strings.Join(strings.Fields(err.Error()), " "))
	}
}
