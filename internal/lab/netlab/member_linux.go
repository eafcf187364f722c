package netlab

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// member is the node of an AS, running or not.
type member struct {
	configPath, stateDir, socket string
	admin                        adminpbconnect.NodeServiceClient
	config                       []byte
	process                      *Process // nil while it is crashed; guarded by Lab.mu
	// resume is the timer that ends a pause.
	resume *time.Timer
	// earlier is what its former processes counted, and last what this one had when last asked.
	earlier, last Count
	// told is what it had received at the last TakeTold.
	told int
}

// Count is the control packets that a node has sent and received.
type Count struct{ Sent, Received int }

func newMember(dir string, a region.ASN) *member {
	base := filepath.Join(dir, Interface(a))
	return &member{
		configPath: base + ".toml", stateDir: base, socket: base + ".sock",
		admin: adminnet.Target{Socket: base + ".sock"}.Node(),
	}
}

// configure writes the config, and has a running node reload it.
func (m *member) configure(c node.Config) error {
	text, err := toml.Marshal(c)
	if err != nil || bytes.Equal(text, m.config) {
		return err
	}
	m.config = text
	if err := os.WriteFile(m.configPath, text, 0o600); err != nil || m.process == nil {
		return err
	}
	return m.process.Signal(unix.SIGHUP)
}

func (m *member) count(ctx context.Context) (Count, error) {
	if m.process != nil {
		status, err := m.admin.Status(ctx, &adminpb.StatusRequest{})
		if err != nil {
			return Count{}, err
		}
		m.last = Count{int(status.GetPacketsSent()), int(status.GetPacketsReceived())}
	}
	return Count{m.earlier.Sent + m.last.Sent, m.earlier.Received + m.last.Received}, nil
}

// running returns the member of an AS, if its node runs.
func (l *Lab) running(a region.ASN) (*member, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch m := l.nodes[a]; {
	case m == nil:
		return nil, fmt.Errorf("the lab has no node for %v", a)
	case m.process == nil:
		return nil, fmt.Errorf("%v has crashed; start it with 'dtia lab do start %d'", a, a)
	default:
		return m, nil
	}
}

// Processes returns the running nodes.
func (l *Lab) Processes() map[region.ASN]*Process {
	l.mu.Lock()
	defer l.mu.Unlock()
	processes := map[region.ASN]*Process{}
	for a, m := range l.nodes {
		if m.process != nil {
			processes[a] = m.process
		}
	}
	return processes
}

func (l *Lab) setProcess(m *member, p *Process) {
	l.mu.Lock()
	defer l.mu.Unlock()
	m.process = p
}

const startLimit = time.Minute

// Start starts a node, and waits until it answers.
func (l *Lab) Start(ctx context.Context, a region.ASN, emptyDisk bool) error {
	m := l.nodes[a]
	if emptyDisk {
		if err := os.RemoveAll(m.stateDir); err != nil {
			return err
		}
	}
	cmd := exec.Command(l.options.Node[0], slices.Concat(l.options.Node[1:], []string{"--config", m.configPath})...)
	cmd.Stderr = l.options.Log
	p, err := l.hosts[a].Run(cmd)
	if err != nil {
		return err
	}
	l.setProcess(m, p)
	ctx, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	for _, err = m.count(ctx); err != nil; _, err = m.count(ctx) {
		if err = p.Err(); err == nil {
			err = quicnet.Sleep(ctx, 10*time.Millisecond)
		}
		if err != nil {
			return fmt.Errorf("starting %v: %w", a, err)
		}
	}
	return nil
}

// Crash kills a node. Its routes stay in the kernel.
func (l *Lab) Crash(ctx context.Context, a region.ASN) error {
	m, err := l.interrupt(ctx, a)
	if err != nil {
		return err
	}
	m.process.Kill()
	l.setProcess(m, nil)
	m.earlier, _ = m.count(ctx)
	m.last, m.resume = Count{}, nil
	return nil
}

// Pause stops a node's process for a time. The kernel goes on forwarding.
func (l *Lab) Pause(ctx context.Context, a region.ASN, d time.Duration) error {
	m, err := l.interrupt(ctx, a)
	if err != nil {
		return err
	}
	p := m.process
	l.settler.Disturb(a, 0)
	err = p.Signal(unix.SIGSTOP)
	// The signal fails only if the process has ended.
	m.resume = time.AfterFunc(d, func() { _ = p.Signal(unix.SIGCONT) })
	return err
}

// interrupt gets a running node ready to be stopped. It takes its count, unless it is paused and cannot answer.
func (l *Lab) interrupt(ctx context.Context, a region.ASN) (*member, error) {
	m, err := l.running(a)
	if err == nil && (m.resume == nil || !m.resume.Stop()) {
		_, err = m.count(ctx)
	}
	return m, err
}
