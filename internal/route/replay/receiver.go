package replay

// maxPartial bounds the split packets of one link that wait for a piece. When
// that many have begun after one, its piece counts as lost.
const maxPartial = 64

// Receiver turns a link's datagrams back into packets. The zero value is ready,
// and it is not safe for concurrent use.
type Receiver struct {
	latest, ack Number
	partial     []partial // a ring
	begun       int
	// Abandoned counts the packets of which some pieces came and others did not.
	Abandoned uint64
}

// partial is a packet that is being put together. It is free while missing is 0.
type partial struct {
	first       Number
	count, size int
	missing     uint32 // a bit for each piece
	data        []byte
}

// Receive takes in a datagram, and returns the packet that it completes or else
// nil. The packet holds until the next call, and for no longer than b does.
func (r *Receiver) Receive(b []byte) ([]byte, error) {
	d, err := parse(b)
	if err != nil {
		return nil, err
	}
	r.ack = d.ack
	if d.count == 0 {
		return nil, nil
	}
	if d.number.after(r.latest) {
		r.latest = d.number
	}
	if d.count == 1 {
		return d.data, nil
	}
	p := r.partialOf(d)
	if p.count != d.count || p.size != d.size {
		return nil, ErrMalformed
	}
	copy(p.data[d.index*len(d.data):], d.data)
	p.missing &^= 1 << d.index
	if p.missing != 0 {
		return nil, nil
	}
	return p.data[:p.size], nil
}

func (r *Receiver) partialOf(d datagram) *partial {
	if r.partial == nil {
		r.partial = make([]partial, maxPartial)
	}
	// Pieces mostly come in order, so the packet begun last is looked at first.
	for back := range maxPartial {
		if p := &r.partial[(r.begun+maxPartial-back)%maxPartial]; p.missing != 0 && p.first == d.first() {
			return p
		}
	}
	if r.partial[r.begun].missing != 0 {
		r.begun = (r.begun + 1) % maxPartial
	}
	p := &r.partial[r.begun]
	if p.missing != 0 {
		r.Abandoned++
	}
	if room := d.count * len(d.data); len(p.data) < room {
		p.data = make([]byte, room)
	}
	p.first, p.count, p.size, p.missing = d.first(), d.count, d.size, 1<<d.count-1
	return p
}

// Latest returns the highest number received, which is the one to acknowledge.
func (r *Receiver) Latest() Number { return r.latest }

// Acknowledged returns the number that the other end acknowledged last.
func (r *Receiver) Acknowledged() Number { return r.ack }
