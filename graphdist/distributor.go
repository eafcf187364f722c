package graphdist

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/quic-go/quic-go"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/health"
	"github.com/dtia-routing/dtia/internal/pki"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/internal/transport/socket"
	"github.com/dtia-routing/dtia/proto/distpb"
)

// Distributor is a running distributor.
type Distributor struct {
	config    Config
	log       *slog.Logger
	problems  *health.Problems
	regions   map[string]*served
	first     *served // the region of the first keys folder, which has the gossip key
	socket    *socket.Conn
	transport *quic.Transport
	replica   atomic.Pointer[replica] // nil if it runs alone

	ctx     context.Context
	workers sync.WaitGroup
	// Close undoes these, last first.
	cleanups []func() error
	close    func() error
}

// served is one region at one distributor.
type served struct {
	keys     pki.Dir
	identity *pki.Identity
	store    *graphsync.Store

	mu          sync.Mutex
	subscribers map[*graphsync.Stream]*distpb.Subscriber
}

// Start opens the store and begins to serve.
func Start(config Config) (*Distributor, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	d := &Distributor{
		config: config, log: config.Logger, problems: health.New(config.Logger), regions: map[string]*served{},
	}
	ctx, cancel := context.WithCancel(context.Background())
	d.ctx, d.close = ctx, sync.OnceValue(func() error {
		cancel()
		d.workers.Wait()
		var err error
		for _, cleanup := range slices.Backward(d.cleanups) {
			err = errors.Join(err, cleanup())
		}
		return err
	})
	for _, step := range []func() error{d.openStore, d.listen, d.joinReplicas, d.serveMetrics} {
		if err := step(); err != nil {
			return nil, errors.Join(err, d.Close())
		}
	}
	d.log.Info("distributor started", "listen", d.Addr().String(), "regions", len(d.regions))
	return d, nil
}

func (d *Distributor) openStore() error {
	unlock, err := graphsync.Lock(d.config.StateDir)
	if err != nil {
		return err
	}
	d.cleanups = append(d.cleanups, unlock)
	for _, dir := range d.config.Keys {
		r := &served{keys: pki.Dir(dir), subscribers: map[*graphsync.Stream]*distpb.Subscriber{}}
		if r.identity, err = r.keys.Identity(pki.Distributor, 0); err != nil {
			return err
		}
		name := r.identity.Region
		if d.regions[name] != nil {
			return fmt.Errorf("two of the keys folders are for region %s", name)
		}
		if r.store, err = graphsync.OpenStore(d.config.StateDir, name, d.config.Keep, d.log); err != nil {
			return err
		}
		r.store.EnforceRevocations(r.identity)
		if warning := r.identity.Warning(); warning != "" {
			d.log.Warn(warning)
		}
		d.problems.Poll(func() health.Problem {
			return health.Problem{
				Kind: health.Certificate, Subject: name, Text: r.identity.Warning(), Fault: r.identity.Check() != nil,
			}
		})
		d.problems.Poll(func() health.Problem {
			return health.Problem{Kind: problemConflict, Subject: name, Text: r.store.Conflict()}
		})
		d.regions[name], d.first = r, cmp.Or(d.first, r)
	}
	return nil
}

func (d *Distributor) listen() error {
	conn := d.config.Conn
	if conn == nil {
		var err error
		if conn, err = net.ListenPacket("udp", d.config.Listen); err != nil {
			return err
		}
		d.cleanups = append(d.cleanups, conn.Close)
	}
	// Replicas share a certificate, so the host and address tell their keys apart.
	host, _ := os.Hostname()
	first := d.regions[slices.Min(slices.Collect(maps.Keys(d.regions)))]
	d.socket = socket.New(conn)
	d.transport = &quic.Transport{
		Conn: d.socket, StatelessResetKey: new(
			quic.StatelessResetKey(first.identity.ResetKey(host + " " + conn.LocalAddr().String()))),
	}
	d.cleanups = append(d.cleanups, d.transport.Close)
	refused := quicnet.Throttle(func(err error) { d.log.Warn("refused a connection", "error", err) })
	listener, err := d.transport.Listen(
		&tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			r := d.regions[pki.RegionAsked(hello)]
			if r == nil {
				err := fmt.Errorf("region %.60q is not served here", pki.RegionAsked(hello))
				refused(err)
				return nil, err
			}
			return r.identity.TLS(pki.Policy{ALPN: graphsync.ALPN, Refused: refused}), nil
		}}, graphsync.QUICConfig())
	if err != nil {
		return err
	}
	d.workers.Go(func() {
		for {
			conn, err := listener.Accept(d.ctx)
			if err != nil {
				return
			}
			d.workers.Go(func() { d.serve(conn) })
		}
	})
	return nil
}

func (d *Distributor) caller(r *served) graphsync.Caller {
	return graphsync.Caller{Transport: d.transport, Identity: r.identity}
}

// Addr returns the address that the distributor serves on.
func (d *Distributor) Addr() net.Addr { return d.transport.Conn.LocalAddr() }

// Reload reads the keys folders again. A region whose files are faulty keeps what it had.
func (d *Distributor) Reload() error {
	// All is read once first, so that one bad file leaves every region as it was.
	err := d.checkKeys()
	if err != nil {
		return err
	}
	for _, r := range d.regions {
		err = errors.Join(err, r.identity.Reload(r.keys))
	}
	if r := d.replica.Load(); r != nil {
		err = errors.Join(err, r.reloadKeys())
	}
	return err
}

func (d *Distributor) checkKeys() (err error) {
	for _, r := range d.regions {
		identity, fault := r.keys.Identity(pki.Distributor, 0)
		if fault == nil {
			fault = identity.Check()
		}
		err = errors.Join(err, fault)
	}
	if d.replica.Load() != nil {
		_, fault := pki.Dir(d.config.Keys[0]).GossipKeys()
		err = errors.Join(err, fault)
	}
	return err
}

// Close stops the distributor and waits for it.
func (d *Distributor) Close() error { return d.close() }
