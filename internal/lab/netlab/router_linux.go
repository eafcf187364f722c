package netlab

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/bgpdaemon"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

// router is a lab.Router. That interface documents its methods.
type router struct {
	platform *Platform
	asn      region.ASN
	host     *Host
	dir      string
	// processes ends with the one that speaks BGP.
	processes []*Process
	// resume is the timer that ends a pause.
	resume *time.Timer
}

// StartRouter writes a config, starts the daemon's processes, and waits until each answers.
func (p *Platform) StartRouter(ctx context.Context, c lab.RouterConfig) (lab.Router, error) {
	r := &router{platform: p, asn: c.ASN, host: p.network.homes[c.ASN], dir: p.routerDir(c.ASN)}
	config := []byte(p.options.Daemon.Config(p.describe(c)))
	programs, err := p.options.Daemon.Programs()
	if err := cmp.Or(err, os.RemoveAll(r.dir), os.Mkdir(r.dir, 0o700),
		os.WriteFile(filepath.Join(r.dir, bgpdaemon.ConfigFile), config, 0o600),
		p.saveConfig(fmt.Sprintf("%v.%v.conf", c.ASN, p.options.Daemon), config)); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	for _, program := range programs {
		if err := r.run(ctx, program); err != nil {
			r.Kill()
			return nil, fmt.Errorf("%s: %w", program.Args[0], err)
		}
	}
	// BIRD listens before it has read its config, and answers after.
	if _, err := r.Established(ctx); err != nil {
		r.Kill()
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.routers[c.ASN] = r
	return r, nil
}

func (p *Platform) routerDir(a region.ASN) string { return filepath.Join(p.routersDir, a.String()) }

func (p *Platform) describe(c lab.RouterConfig) bgpdaemon.Router {
	h := p.network.homes[c.ASN]
	r := bgpdaemon.Router{ASN: c.ASN, Address: h.Router(), IPv4: h.Prefixes()[0], BFDInterval: c.Hello}
	if !p.options.BGPWithoutIPv6 {
		r.IPv6 = h.Prefixes()[1]
	}
	for _, a := range slices.Sorted(maps.Keys(c.Neighbors)) {
		n := bgpdaemon.Neighbor{
			ASN: a, Address: p.network.homes[a].Router(), Interface: Interface(a), Rel: c.Neighbors[a],
		}
		if !p.network.bgp[a] {
			n.HoldTime = c.HoldTime
		}
		r.Neighbors = append(r.Neighbors, n)
	}
	return r
}

// saveConfig gives the user a copy, if Options ask for one.
func (p *Platform) saveConfig(name string, text []byte) error {
	dir := p.options.ConfigDir
	if dir == "" {
		return nil
	}
	return cmp.Or(os.MkdirAll(dir, 0o777), os.WriteFile(filepath.Join(dir, name), text, 0o666))
}

func (r *router) run(ctx context.Context, program bgpdaemon.Program) error {
	// FRR prints warnings that mean nothing, so the output is shown only if a process ends.
	log, err := os.OpenFile(r.logPath(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := program.Command(r.dir)
	cmd.Stderr = log
	r.platform.noteBoot()
	process, err := r.host.Run(cmd)
	if err != nil {
		return err
	}
	r.processes = append(r.processes, process)
	for !program.Listens(r.dir) {
		if err := cmp.Or(r.death(), quicnet.Sleep(ctx, 10*time.Millisecond)); err != nil {
			return err
		}
	}
	return nil
}

func (r *router) logPath() string { return filepath.Join(r.dir, "log") }

// death returns an error, with the end of the log, if a process has ended.
func (r *router) death() error {
	const shown = 2000
	for _, process := range r.processes {
		if err := process.Err(); err != nil {
			log, errLog := os.ReadFile(r.logPath())
			return errors.Join(fmt.Errorf("%w\n%s", err, bytes.TrimSpace(log[max(0, len(log)-shown):])), errLog)
		}
	}
	return nil
}

func (r *router) Established(ctx context.Context) ([]region.ASN, error) {
	neighbors, err := r.platform.Established(ctx, r.asn)
	return neighbors, cmp.Or(r.death(), err)
}

// Established returns the neighbours with which the BGP daemon of an AS has a session. It is safe for concurrent use.
func (p *Platform) Established(ctx context.Context, a region.ASN) ([]region.ASN, error) {
	return p.options.Daemon.Established(ctx, p.routerDir(a))
}

// Table asks the kernel where it sends IPv4 packets for each AS.
func (r *router) Table(context.Context) (scenario.Table, error) {
	neighbors, hops := map[int]region.ASN{}, map[region.ASN][]region.ASN{}
	for a, index := range r.host.Ports {
		neighbors[index] = a
	}
	for to, h := range r.platform.network.homes {
		routes, err := r.host.Netlink.RouteGet(h.IPv4().AsSlice())
		if err != nil && !errors.Is(err, unix.ENETUNREACH) && !errors.Is(err, unix.EHOSTUNREACH) {
			return nil, fmt.Errorf("looking up %v at %v: %w", to, r.asn, err)
		}
		for _, route := range routes {
			if hop, ok := neighbors[route.LinkIndex]; ok {
				hops[to] = append(hops[to], hop)
			}
		}
	}
	return func(to region.ASN, _ bool) []region.ASN { return hops[to] }, nil
}

func (r *router) Pause(_ context.Context, d time.Duration) error {
	if r.resume != nil {
		r.resume.Stop()
	}
	err := r.signal(unix.SIGSTOP)
	// The signal fails only if a process has ended.
	r.resume = time.AfterFunc(d, func() { _ = r.signal(unix.SIGCONT) })
	return err
}

func (r *router) signal(s os.Signal) (err error) {
	for _, process := range r.processes {
		err = errors.Join(err, process.Signal(s))
	}
	return err
}

// Kill ends zebra first, so that with either daemon the routes stay in the kernel.
func (r *router) Kill() {
	for _, process := range r.processes {
		process.Kill()
	}
	r.platform.mu.Lock()
	defer r.platform.mu.Unlock()
	delete(r.platform.routers, r.asn)
}

// prepareForDaemon refuses a daemon that cannot run, and chooses the routers' folder.
func (p *Platform) prepareForDaemon() error {
	p.routersDir = p.dir
	if p.options.Daemon == nil {
		return nil
	}
	if _, err := p.options.Daemon.Programs(); err != nil || p.options.Daemon != (bgpdaemon.FRR{}) {
		return err
	}
	if groups, err := os.ReadFile("/proc/self/setgroups"); err == nil && string(groups) == "deny\n" {
		return errors.New("FRR changes its groups, which a user namespace forbids: run as root, or use BIRD")
	}
	// FRR needs a working folder that has a path. This mount, which only the sandbox sees, also takes its crash logs.
	const dir = bgpdaemon.FRRCrashDir
	proc, err := netns.Proc()
	p.routersDir = proc + "/root" + dir
	return cmp.Or(err, os.MkdirAll(dir, 0o755), unix.Mount("none", dir, "tmpfs", 0, "mode=0700"))
}
