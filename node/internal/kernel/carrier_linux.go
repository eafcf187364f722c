package kernel

import (
	"encoding/binary"
	"errors"
	"os"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/dtia-routing/dtia/internal/transport/rtnl"
	"github.com/dtia-routing/dtia/region"
)

// carrier follows the interfaces, apart from the routes so that it is never kept waiting.
type carrier struct {
	source        Source
	changed       func()
	news, queries *rtnl.Conn

	mu         sync.Mutex
	interfaces map[region.ASN]string
	devices    map[string]device
}

func newCarrier(neighbors []Neighbor, source Source, changed func()) (*carrier, error) {
	c := &carrier{source: source, changed: changed}
	c.setNeighbors(neighbors)
	var err error
	// An address can be what makes a gateway reachable.
	if c.news, err = rtnl.Open(unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR); err != nil {
		return nil, err
	}
	if c.queries, err = rtnl.Open(0); err != nil {
		return nil, errors.Join(err, c.news.Close())
	}
	if c.devices, err = listDevices(c.queries); err != nil {
		return nil, errors.Join(err, c.news.Close(), c.queries.Close())
	}
	return c, nil
}

func (c *carrier) setNeighbors(neighbors []Neighbor) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.interfaces = map[region.ASN]string{}
	for _, n := range neighbors {
		c.interfaces[n.ASN] = n.Interface
	}
}

// NoCarrier reports whether the config gives a neighbour an interface that is missing, down or without carrier.
func (f *Forwarder) NoCarrier(a region.ASN) bool {
	c := f.carrier
	c.mu.Lock()
	defer c.mu.Unlock()
	name, listed := c.interfaces[a]
	return listed && !c.devices[name].carrier
}

// interrupt ends watch.
func (c *carrier) interrupt() { _ = c.news.Close() }

func (c *carrier) watch() {
	for {
		relevant := false
		err := c.news.Listen(func(m rtnl.Message) { relevant = relevant || c.concerns(m) })
		if err == nil && relevant {
			err = c.refresh()
		}
		if errors.Is(err, os.ErrClosed) {
			return
		} else if err != nil {
			c.source.Log.Error("cannot follow the interfaces; hellos alone now detect failures", "error", err)
			return
		}
	}
}

// concerns reports whether news may bear on a neighbour's interface, now or after a reload.
func (c *carrier) concerns(m rtnl.Message) bool {
	if m.Type != unix.RTM_NEWADDR && m.Type != unix.RTM_DELADDR {
		return true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, name := range c.interfaces {
		if c.devices[name].index == binary.NativeEndian.Uint32(m.Body[4:]) {
			return true
		}
	}
	return false
}

func (c *carrier) refresh() error {
	devices, err := listDevices(c.queries)
	if err != nil {
		return err
	}
	var lost []region.ASN
	c.mu.Lock()
	for a, name := range c.interfaces {
		if c.devices[name].carrier && !devices[name].carrier {
			lost = append(lost, a)
		}
	}
	c.devices = devices
	c.mu.Unlock()
	c.changed()
	for _, a := range lost {
		c.source.CarrierLost(a)
	}
	return nil
}
