package netlab

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/google/renameio/v2"
	"github.com/pelletier/go-toml/v2"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
)

const (
	startLimit = time.Minute
	// minGrace allows for processes taking longer to start than goroutines.
	minGrace = node.Duration(5 * time.Second)
)

// Start starts a process, and waits until it answers. A node with no tunnel forwards in the kernel.
func (p *Platform) Start(ctx context.Context, at directory.Presence, config node.Config) (lab.Node, error) {
	host := p.network.hosts[at]
	base := filepath.Join(p.dir, fmt.Sprint("node", host.Slot))
	config.Version, config.Listen, config.AdminSocket = 1, p.Endpoint(at), base+".sock"
	config.AllowFaults = !p.options.NoDelays
	if err := p.addressSessions(config); err != nil {
		return nil, err
	}
	m := &member{
		platform: p, at: at, host: host, config: config, configPath: base + ".toml",
		admin:  adminnet.Target{Socket: config.AdminSocket}.Node(),
		delays: map[directory.Presence]faultnet.Conditions{},
	}
	if _, err := m.writeConfig(); err != nil {
		return nil, err
	}
	if err := p.run(m); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	for _, err := m.Count(ctx); err != nil; _, err = m.Count(ctx) {
		if err := cmp.Or(m.process.Err(), quicnet.Sleep(ctx, 10*time.Millisecond)); err != nil {
			return nil, err
		}
	}
	if config.OnEvent != nil {
		go m.watch(config.OnEvent)
	}
	return m, nil
}

// addressSessions fills in the addresses of a gateway's neighbours.
func (p *Platform) addressSessions(config node.Config) error {
	if config.BGP == nil {
		return nil
	}
	text := fmt.Sprintf("# What makes the node of %v a gateway.\n[tunnel]\n", config.ASN)
	for i := range config.BGP.Neighbors {
		n := &config.BGP.Neighbors[i]
		n.Address = p.network.homes[n.ASN].Router()
		text += fmt.Sprintf("\n[[bgp.neighbor]]\nasn = %d\naddress = %q\nhold_time = %q\n",
			n.ASN, n.Address, time.Duration(n.HoldTime))
	}
	return p.saveConfig(fmt.Sprintf("%v.gateway.toml", config.ASN), []byte(text))
}

func (p *Platform) run(m *member) (err error) {
	cmd := exec.Command(p.options.Node[0], slices.Concat(p.options.Node[1:], []string{"--config", m.configPath})...)
	cmd.Stderr = p.options.Log
	p.noteBoot()
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.process, err = m.host.Run(cmd); err == nil {
		p.nodes[m.at] = m
	}
	return err
}

// writeConfig writes the node's config with its present links, and reports whether the file has changed.
func (m *member) writeConfig() (changed bool, err error) {
	c := m.config
	c.Timers.Grace = max(c.Timers.Grace, minGrace)
	if c.Tunnel == nil {
		c.Kernel = new(node.Kernel)
		for _, b := range slices.Sorted(maps.Keys(m.host.Ports)) {
			far := m.platform.network.hosts[directory.Presence{AS: b, Region: m.at.Region}]
			c.Kernel.Neighbors = append(c.Kernel.Neighbors,
				node.KernelNeighbor{ASN: b, Interface: Interface(b), IPv4: far.Router(), IPv6: far.linkLocal()})
		}
	}
	text, err := toml.Marshal(c)
	if err != nil || bytes.Equal(text, m.written) {
		return false, err
	}
	m.written = text
	return true, renameio.WriteFile(m.configPath, text, 0o600, renameio.WithTempDir(m.platform.dir))
}

// reload has the node take up its config, if that has changed.
func (m *member) reload() error {
	if changed, err := m.writeConfig(); err != nil || !changed {
		return err
	}
	return m.process.Signal(unix.SIGHUP)
}

// watch passes on the node's events for as long as its process lives.
func (m *member) watch(onEvent func(*adminpb.Event)) {
	for ; m.process.Err() == nil; time.Sleep(100 * time.Millisecond) {
		// After an error the next round tries again.
		_ = relay{m.admin}.watch(context.Background(), &adminpb.WatchRequest{}, func(res *adminpb.WatchResponse) error {
			if e := res.GetEvent(); e != nil {
				onEvent(e)
			}
			return nil
		})
	}
}
