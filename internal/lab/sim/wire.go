package sim

import (
	"slices"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/route/dataplane"
	"github.com/dtia-routing/dtia/internal/transport/faultnet"
)

// wire is one end of a session, as a dataplane.Wire.
type wire struct {
	*carrier
	from, to directory.Presence
	session  session
	link     *dataplane.Link
}

// session returns the one that a node has with a neighbour or over a border.
func (c *carrier) session(at, peer directory.Presence) session {
	if at.Region != peer.Region {
		return c.borders.ends[[2]directory.Presence{at, peer}].session
	}
	return c.sims[at.Region].link(at.AS, peer.AS).end(at.AS).session
}

func (w *wire) conditions() faultnet.Conditions {
	if w.from.Region != w.to.Region {
		return faultnet.Conditions{Cut: !w.regions.works(w.from, w.to)}
	}
	return w.sims[w.from.Region].link(w.from.AS, w.to.AS).end(w.from.AS).conditions
}

func (w *wire) MaxPayload() int {
	const ethernet, headers = 1500, 80
	if mtu := w.conditions().MTU; mtu != 0 {
		return mtu - headers
	}
	return ethernet - headers
}

func (w *wire) AckLater() {
	s := w.sims[w.from.Region]
	s.later(s.node(w.from.AS), dataplane.AckDelay, w.link.Ack)
}

func (w *wire) SendTraffic(payloads [][]byte) {
	c := w.conditions()
	for _, payload := range payloads {
		if c.Cut || w.rng.Float64() < c.Loss {
			continue
		}
		takes := w.sims[w.from.Region].delay(w.from.AS, w.to.AS) + c.Delay + upTo(w.rng, c.Jitter)
		datagram := slices.Clone(payload)
		w.after(takes, func() { w.arrive(datagram) })
	}
}

func (w *wire) arrive(datagram []byte) {
	if p := w.awake(w.to); p != nil && !w.conditions().Cut {
		if far := p.wires[w.from]; far != nil && far.session == w.session {
			far.link.Receive(w.clock(), [][]byte{datagram})
		}
	}
}

// borderSessions stands in for the hellos of border links.
type borderSessions struct {
	ends map[[2]directory.Presence]borderEnd // by this end and the other
	last session
}

type borderEnd struct {
	session session
	process *process
	// silence is the running timer that will end the session, or nil.
	silence *session
}

// reviewBorders starts a session on each border link that works and lacks one, and a timeout on each that
// does not work.
func (c *carrier) reviewBorders() {
	if c.borders.ends == nil {
		c.borders.ends = map[[2]directory.Presence]borderEnd{}
	}
	r := c.regions
	for _, entry := range r.layout.Regions {
		for _, a := range r.layout.Graphs[entry.Name].ASNs() {
			here := directory.Presence{AS: a, Region: entry.Name}
			for _, far := range r.layout.Borders(here) {
				c.reviewBorder(here, far)
			}
		}
	}
}

func (c *carrier) reviewBorder(here, far directory.Presence) {
	r, ends := c.regions, c.borders.ends
	there, back := [2]directory.Presence{here, far}, [2]directory.Presence{far, here}
	life := func(p directory.Presence) *process { return c.sims[p.Region].node(p.AS).process }
	end := ends[there]
	switch works := r.works(here, far) && r.running(here) && r.running(far); {
	case works && end.session != noSession && end.session == ends[back].session &&
		end.process == life(here) && ends[back].process == life(far):
		end.silence = nil
		ends[there] = end
	case works:
		c.borders.last++
		ends[there] = borderEnd{session: c.borders.last, process: life(here)}
		ends[back] = borderEnd{session: c.borders.last, process: life(far)}
		c.changed(here)
		c.changed(far)
	case end.process != life(here):
		delete(ends, there)
	case end.session != noSession && end.silence == nil:
		end.silence = new(end.session)
		ends[there] = end
		c.after(DetectTime-upTo(c.rng, hello), func() {
			if ends[there].silence == end.silence {
				delete(ends, there)
				c.changed(here)
			}
		})
	}
}
