package flow

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// Flow is a sender, a receiver and their Tally in one process. It is safe for concurrent use.
type Flow struct {
	source      netip.AddrPort
	began       time.Time
	stopSending func()
	close       func()

	mu      sync.Mutex
	tally   Tally
	sent    int
	history history
	// ended is when the sender stopped, or 0.
	ended   time.Duration
	longest time.Duration
	// The counts at the last TakeLoss.
	sentMark, duplicatedMark int
}

// Start sends datagrams from one Conn to another, and takes both over.
func Start(from, to Conn, options Options) *Flow { return start(from, to, to, options) }

// StartRoundTrip is Start for datagrams that count only once they are back.
func StartRoundTrip(from, to Conn, options Options) *Flow { return start(from, to, from, options) }

func start(from, to, receiver Conn, options Options) *Flow {
	f := &Flow{
		source: Address(from), began: time.Now(),
		tally: Tally{Interval: options.Interval()}, history: history{width: firstBinWidth},
	}
	ctx, cancel := context.WithCancel(context.Background())
	var sender, readers sync.WaitGroup
	readers.Go(func() { Receive(receiver, f.arrived) })
	if receiver != to {
		readers.Go(func() { Echo(to) })
	}
	sender.Go(func() { Send(ctx, from, Address(to), options, f.sending) })
	f.stopSending = sync.OnceFunc(func() {
		cancel()
		sender.Wait()
		f.mu.Lock()
		defer f.mu.Unlock()
		f.ended = time.Since(f.began)
	})
	f.close = sync.OnceFunc(func() {
		f.stopSending()
		from.Close()
		to.Close()
		readers.Wait()
	})
	return f
}

func (f *Flow) sending(Datagram) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.sent++
	f.history.at(time.Since(f.began)).Sent++
}

func (f *Flow) arrived(d Datagram) {
	f.mu.Lock()
	defer f.mu.Unlock()
	// A number that was never sent belongs to an earlier flow to the same port.
	if now := time.Since(f.began); d.Number < f.sent && f.tally.Arrive(d, now) {
		f.history.at(now).Arrived++
	}
}

// StopSending leaves the receiver running, for what is still on its way.
func (f *Flow) StopSending() { f.stopSending() }

// Close ends the flow. Its counts stay readable.
func (f *Flow) Close() { f.close() }

// Loss is what became of the datagrams sent in some time.
type Loss struct {
	Sent       int `json:"sent"`
	Lost       int `json:"lost"`
	Duplicated int `json:"duplicated"`
}

// TakeLoss returns the sum over the flows of what was sent since the last call. A datagram is lost if it is still
// missing after patience, so the call takes that long if any is.
func TakeLoss(ctx context.Context, flows []*Flow, patience time.Duration) (Loss, error) {
	spans := make([]span, len(flows))
	for i, f := range flows {
		f.mu.Lock()
		spans[i] = span{f.sentMark, f.sent}
		f.sentMark = f.sent
		f.mu.Unlock()
	}
	var sum Loss
	// Counting polls, and not the clock, gives a process that was held up the time to read what has come.
	const poll = 5 * time.Millisecond
	polls := patience / poll
	for i, f := range flows {
		for ; f.missing(spans[i]) > 0 && polls > 0; polls-- {
			select {
			case <-time.After(poll):
			case <-ctx.Done():
				return sum, ctx.Err()
			}
		}
	}
	for i, f := range flows {
		sum.Sent += spans[i].end - spans[i].first
		sum.Lost += f.missing(spans[i])
		sum.Duplicated += f.takeDuplicated()
	}
	return sum, nil
}

func (f *Flow) missing(s span) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.tally.Missing(s.first, s.end)
}

func (f *Flow) takeDuplicated() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	count := f.tally.Duplicated - f.duplicatedMark
	f.duplicatedMark = f.tally.Duplicated
	return count
}

// TakeGap returns the longest time without an arrival since the last call, be it still going on.
func (f *Flow) TakeGap() time.Duration {
	f.mu.Lock()
	defer f.mu.Unlock()
	gap := f.tally.TakeGap(f.sent, cmp.Or(f.ended, time.Since(f.began)))
	f.longest = max(f.longest, gap)
	return gap
}

// Report is the whole of a flow.
type Report struct {
	Loss
	LongestGapMs float64 `json:"longest_gap_ms"`
	// Bins divides the time from Began into parts of BinWidth.
	Began    time.Time     `json:"-"`
	BinWidth time.Duration `json:"-"`
	Bins     []Bin         `json:"-"`
}

// Report closes the flow and sums it up. Datagrams still on their way count as lost: to wait for those, first call
// StopSending and TakeLoss.
func (f *Flow) Report() Report {
	f.Close()
	f.TakeGap()
	f.mu.Lock()
	defer f.mu.Unlock()
	bins, first := slices.Clone(f.history.bins), 0
	for i := range bins {
		bins[i].Lost = f.tally.Missing(first, first+bins[i].Sent)
		first += bins[i].Sent
	}
	return Report{
		Loss:         Loss{Sent: f.sent, Lost: f.tally.Missing(0, f.sent), Duplicated: f.tally.Duplicated},
		LongestGapMs: float64(f.longest.Microseconds()) / 1000,
		Began:        f.began, BinWidth: f.history.width, Bins: bins,
	}
}
