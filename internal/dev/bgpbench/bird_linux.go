package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/region"
)

// BGP has no way to tell that it has converged. This long without an UPDATE is taken for that.
const quiet = 400 * time.Millisecond

type bird struct {
	*netlab.Network
	dir       string
	processes map[region.ASN]*netlab.Process
	captures  []*os.File
	workers   sync.WaitGroup
	// cut is the link that is down, if any, and stopPolling ends the polling of its ends.
	cut         region.Link
	stopPolling context.CancelFunc

	mu         sync.Mutex
	updates    map[region.ASN]int
	lastUpdate time.Time
}

func startBIRD(ctx context.Context, p *plan) (system, time.Duration, error) {
	b := &bird{
		Network: netlab.NewNetwork(), processes: map[region.ASN]*netlab.Process{},
		updates: map[region.ASN]int{}, stopPolling: func() {},
	}
	took, err := b.start(ctx, p)
	if err != nil {
		return nil, 0, errors.Join(err, b.Close())
	}
	return b, took, nil
}

func (b *bird) start(ctx context.Context, p *plan) (_ time.Duration, err error) {
	if b.dir, err = netns.Scratch(); err != nil {
		return 0, err
	}
	if err := b.Extend(lab.TopologyOf(p.graph, "")); err != nil {
		return 0, err
	}
	for a, h := range b.Hosts() {
		segments, err := capture(h, 0, unix.IPPROTO_TCP)
		if err != nil {
			return 0, err
		}
		b.captures = append(b.captures, segments)
		b.workers.Go(func() { b.countUpdates(a, segments) })
		if err := os.WriteFile(b.path(a, "conf"), []byte(p.birdConfig(a, b.Hosts())), 0o600); err != nil {
			return 0, err
		}
	}
	began := time.Now()
	for a, h := range b.Hosts() {
		cmd := exec.Command(p.bird, "-f", "-c", b.path(a, "conf"), "-s", b.path(a, "ctl"))
		cmd.Stderr = os.Stderr
		process, err := h.Run(cmd)
		if err != nil {
			return 0, err
		}
		b.processes[a] = process
	}
	err = b.settle(ctx)
	return b.last().Sub(began), err
}

func (b *bird) path(a region.ASN, extension string) string {
	return filepath.Join(b.dir, fmt.Sprintf("%d.%s", a, extension))
}

// updatesIn counts the UPDATEs that begin in an IPv4 packet, by the marker that each BGP message begins with.
func updatesIn(packet []byte) (count int) {
	const markerBytes, headerBytes, typeUpdate = 16, 19, 2
	marker, tcp := bytes.Repeat([]byte{0xff}, markerBytes), packet[4*(packet[0]&15):]
	for rest := tcp[4*(tcp[12]>>4):]; len(rest) >= headerBytes; {
		size := int(binary.BigEndian.Uint16(rest[markerBytes:]))
		// A segment may begin within a message, and a message may end in bytes like the marker's.
		if !bytes.HasPrefix(rest, marker) || size < headerBytes || size >= 0xff00 {
			rest = rest[1:]
			continue
		}
		if rest[headerBytes-1] == typeUpdate {
			count++
		}
		rest = rest[min(size, len(rest)):]
	}
	return count
}

func (b *bird) countUpdates(a region.ASN, segments *os.File) {
	packet := make([]byte, 1<<16)
	for n, err := segments.Read(packet); err == nil; n, err = segments.Read(packet) {
		if count := updatesIn(packet[:n]); count > 0 {
			b.mu.Lock()
			b.updates[a], b.lastUpdate = b.updates[a]+count, time.Now()
			b.mu.Unlock()
		}
	}
}

func (b *bird) last() time.Time {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.lastUpdate
}

// sessions returns the number of an AS's established sessions, or -1 if it does not answer.
func (b *bird) sessions(a region.ASN) int {
	conn, err := net.Dial("unix", b.path(a, "ctl"))
	if err != nil {
		return -1
	}
	defer conn.Close()
	if conn.SetDeadline(time.Now().Add(patience)) != nil {
		return -1
	}
	fmt.Fprintln(conn, "show protocols")
	count := 0
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		if strings.HasPrefix(lines.Text(), "0000") {
			return count
		}
		count += strings.Count(lines.Text(), "Established")
	}
	return -1
}

// setLink polls the ends of a mended link, since BIRD can otherwise stall for 3 s as a session comes up.
func (b *bird) setLink(ctx context.Context, link region.Link, up bool) error {
	b.stopPolling()
	b.cut = link
	if up {
		b.cut = region.Link{}
		ctx, b.stopPolling = context.WithCancel(ctx)
		b.workers.Go(func() {
			for quicnet.Sleep(ctx, 10*time.Millisecond) == nil {
				b.sessions(link.A)
				b.sessions(link.B)
			}
		})
	}
	c := faultnet.Conditions{Cut: !up}
	x, y := directory.Presence{AS: link.A}, directory.Presence{AS: link.B}
	return errors.Join(b.SetFilter(x, y, c), b.SetFilter(y, x, c))
}

// settle waits for a session on each working link and on no other, and then for quiet.
func (b *bird) settle(ctx context.Context) error {
	defer b.stopPolling()
	for unrest, deadline := time.Now(), time.Now().
		Add(patience); min(time.Since(unrest), time.Since(b.last())) < quiet; {
		for a, h := range b.Hosts() {
			want := len(h.Ports)
			if b.cut.Has(a) {
				want--
			}
			if err := b.processes[a].Err(); err != nil {
				return fmt.Errorf("%v: %w", a, err)
			}
			if b.sessions(a) != want {
				unrest = time.Now()
			}
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("no convergence within %v; the machine may be too busy for the timers", patience)
		}
		if err := quicnet.Sleep(ctx, 50*time.Millisecond); err != nil {
			return err
		}
	}
	return nil
}

func (b *bird) received(context.Context) (map[region.ASN]int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return maps.Clone(b.updates), nil
}

func (b *bird) Processes() map[region.ASN]*netlab.Process { return b.processes }

func (b *bird) Close() error {
	b.stopPolling()
	for _, p := range b.processes {
		p.Kill()
	}
	for _, segments := range b.captures {
		b.workers.Go(func() { segments.Close() })
	}
	b.workers.Wait()
	return b.Network.Close()
}
