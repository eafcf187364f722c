package socket

// The kernel cuts a run into datagrams (GSO) if it is within these.
const (
	maxRunBytes     = 65535 - 48
	maxRunDatagrams = 64
)

// The size of a batch.
const (
	batchBytes = 2 * maxRunBytes
	batchRuns  = maxRunDatagrams
)

// Batch gathers datagrams for one system call. The zero value is ready, and large.
type Batch struct {
	data  [batchBytes]byte
	used  int
	runs  []Run // in data, end to end
	store [batchRuns]Run
}

// Add returns the room for one more datagram, of 1 to MaxDatagram bytes, or nil if the batch is full.
func (b *Batch) Add(size int) []byte {
	if b.used+size > len(b.data) {
		return nil
	}
	switch n := len(b.runs); {
	case n > 0 && b.runs[n-1].takes(size):
		last := &b.runs[n-1]
		last.Data = last.Data[:len(last.Data)+size]
	case n == batchRuns:
		return nil
	default:
		b.runs = append(b.store[:n], Run{b.data[b.used:][:size], size})
	}
	b.used += size
	return b.data[b.used-size : b.used : b.used]
}

// takes reports whether a datagram of a size can follow in the run.
func (r Run) takes(size int) bool {
	return size <= r.Size && len(r.Data)%r.Size == 0 &&
		len(r.Data)+size <= min(maxRunBytes, maxRunDatagrams*r.Size)
}

func (b *Batch) reset() { b.used, b.runs = 0, nil }

func count(runs []Run) (datagrams int) {
	for _, run := range runs {
		datagrams += run.Count()
	}
	return datagrams
}
