package netlab

import (
	"context"
	"fmt"
	"time"

	"connectrpc.com/connect"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/route/routeview"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// member is a lab.Node that runs as a process. That interface documents most of its methods.
type member struct {
	platform *Platform
	at       directory.Presence
	host     *Host
	process  *Process
	admin    adminpbconnect.NodeServiceClient

	config     node.Config
	configPath string
	written    []byte

	// delays holds those that the process has been told of.
	delays map[directory.Presence]faultnet.Conditions
	// resume is the timer that ends a pause.
	resume *time.Timer
	// count is the last that the process gave.
	count  lab.Count
	killed bool
}

func (m *member) Admin() (adminpbconnect.NodeServiceHandler, error) {
	if err := m.process.Err(); err != nil {
		return nil, fmt.Errorf("%v: %w", m.at, err)
	}
	return relay{m.admin}, nil
}

func (m *member) Table(ctx context.Context) (scenario.Table, error) {
	target := adminnet.Target{Socket: m.config.AdminSocket}
	hops := map[bool]map[region.ASN][]region.ASN{false: {}, true: {}}
	for backup, table := range hops {
		res, err := target.Routes(ctx, &adminpb.RoutesRequest{NoBackup: !backup}, 0)
		if err != nil {
			return nil, err
		}
		for _, d := range res.GetDestinations() {
			table[region.ASN(d.GetAsn())] = routeview.ASNs(d.GetFirstHops())
		}
	}
	return func(to region.ASN, backup bool) []region.ASN { return hops[backup][to] }, nil
}

func (m *member) Count(ctx context.Context) (lab.Count, error) {
	if !m.killed {
		status, err := m.admin.Status(ctx, &adminpb.StatusRequest{})
		if err != nil {
			return lab.Count{}, err
		}
		m.count = lab.Count{Sent: int(status.GetPacketsSent()), Received: int(status.GetPacketsReceived())}
	}
	return m.count, nil
}

// CatchUp sets the delays that the node missed, because it was not running or lacked the link.
func (m *member) CatchUp(ctx context.Context) error {
	for to := range m.host.links {
		if err := m.setDelay(ctx, to); err != nil {
			return err
		}
	}
	return nil
}

func (m *member) setDelay(ctx context.Context, to directory.Presence) error {
	c := m.platform.network.conditions[direction{m.at, to}]
	if told := m.delays[to]; c.Delay == told.Delay && c.Jitter == told.Jitter {
		return nil
	}
	_, err := m.admin.SetLink(ctx, &adminpb.SetLinkRequest{
		Neighbor: uint32(to.AS), Region: to.Region,
		Outbound: &adminpb.Conditions{DelayMs: c.Delay.Seconds() * 1000, JitterMs: c.Jitter.Seconds() * 1000},
	})
	if connect.CodeOf(err) == connect.CodeNotFound {
		return nil
	}
	if err == nil {
		m.delays[to] = c
	}
	return err
}

func (m *member) SetTimers(timers node.Timers) error {
	m.config.Timers = timers
	return m.reload()
}

// Pause stops the process. Routes in the kernel go on forwarding.
func (m *member) Pause(ctx context.Context, d time.Duration) error {
	if err := m.countBeforeStopping(ctx); err != nil {
		return err
	}
	err := m.process.Signal(unix.SIGSTOP)
	// The signal fails only if the process has ended.
	m.resume = time.AfterFunc(d, func() { _ = m.process.Signal(unix.SIGCONT) })
	return err
}

// Kill leaves the node's routes in the kernel.
func (m *member) Kill(ctx context.Context) error {
	err := m.countBeforeStopping(ctx)
	m.process.Kill()
	m.killed = true
	delete(m.platform.nodes, m.at)
	return err
}

// countBeforeStopping takes the count, unless the process is paused and cannot answer.
func (m *member) countBeforeStopping(ctx context.Context) error {
	if m.resume != nil && m.resume.Stop() {
		return nil
	}
	_, err := m.Count(ctx)
	return err
}
