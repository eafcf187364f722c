package replay

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomPacket(rng *rand.Rand) []byte {
	packet := make([]byte, 1+rng.IntN([]int{40, 1500, MaxPacket}[rng.IntN(3)]))
	for i := range packet {
		packet[i] = byte(rng.Uint32())
	}
	return packet
}

func drained(s *Sender) (packets [][]byte) {
	for p := range s.Drain() {
		packets = append(packets, slices.Clone(p))
	}
	return packets
}

// The twin keeps whole packets in a list, each with the number of its last datagram.
func TestSenderKeepsWhatANaiveListKeeps(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 1))
		start := Number(math.MaxUint32 - rng.Uint32N(200)) // so that the numbers wrap round
		s, r := Sender{number: start}, Receiver{latest: start}
		var kept [][]byte
		var lasts []int
		sent := 0
		for range 100 {
			packet, fits := randomPacket(rng), MinDatagram+rng.IntN(1000)
			cut := rng.IntN(len(packet) + 1)
			sent += s.Add(packet[:cut], packet[cut:], fits, 7)
			kept, lasts = append(kept, packet), append(lasts, sent)
			datagrams := s.Unsent()
			rng.Shuffle(len(datagrams), func(i, j int) { datagrams[i], datagrams[j] = datagrams[j], datagrams[i] })
			for i, d := range datagrams {
				got, err := r.Receive(d)
				if err != nil || len(d) > fits || (got != nil) != (i == len(datagrams)-1) ||
					got != nil && !bytes.Equal(got, packet) {
					t.Fatalf("seed %d: piece %d of %d gave %d bytes, %v", seed, i, len(datagrams), len(got), err)
				}
			}
			if r.Latest() != start+Number(sent) || r.Acknowledged() != 7 {
				t.Fatalf("seed %d: latest %d, acknowledged %d", seed, r.Latest(), r.Acknowledged())
			}
			gone := 0
			switch rng.IntN(20) {
			case 0:
				ack := rng.IntN(sent + 1)
				s.Acknowledge(start + Number(ack))
				gone, _ = slices.BinarySearch(lasts, ack+1)
			case 1:
				s.Acknowledge(start + Number(sent+1))
			case 2:
				gone = s.Trim(ChunkSize)
				if s.Size() > ChunkSize {
					t.Fatalf("seed %d: %d bytes after trimming", seed, s.Size())
				}
			}
			kept, lasts = kept[gone:], lasts[gone:]
		}
		if got := drained(&s); !slices.EqualFunc(got, kept, bytes.Equal) || s.Size() != 0 {
			t.Fatalf("seed %d: kept %d packets, want %d", seed, len(got), len(kept))
		}
	}
}

func TestWhatIsNotYetSentIsKept(t *testing.T) {
	var s Sender
	s.Add(nil, []byte("one"), MinDatagram, 0)
	s.Acknowledge(1)
	if s.Trim(0) != 0 || len(drained(&s)) != 1 {
		t.Error("a datagram was given up before it was sent")
	}
}

func TestPacketsThatLackAPieceAreBoundedAndCounted(t *testing.T) {
	var s Sender
	var r Receiver
	var late []byte
	for range 3 * maxPartial {
		s.Add(nil, make([]byte, 1000), MinDatagram, 0)
		pieces := s.Unsent()
		if got, err := r.Receive(pieces[0]); got != nil || err != nil {
			t.Fatal(got, err)
		}
		late = slices.Clone(pieces[1])
	}
	if got, _ := r.Receive(late); len(got) != 1000 || r.Abandoned != 2*maxPartial {
		t.Errorf("%d bytes, and %d packets abandoned", len(got), r.Abandoned)
	}
}

// The input is a series of datagrams, each behind one byte of length.
func FuzzReceive(f *testing.F) {
	f.Add([]byte("\x05\x00\x00\x00\x00\x01\x0b\x01\x00\x00\x00\x00\x00\x00\x00\x01hi"))
	f.Add([]byte("\x0f\x02\x00\x00\x00\x00\x00\x00\x00\x01\x00\x02\x00\x03ab" +
		"\x0f\x02\x00\x00\x00\x00\x00\x00\x00\x02\x01\x02\x00\x03c\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var r Receiver
		for len(data) > 0 {
			size := min(int(data[0]), len(data)-1)
			packet, err := r.Receive(data[1 : 1+size])
			if len(packet) > MaxPacket || err != nil && packet != nil || len(r.partial) > maxPartial {
				t.Fatalf("%d bytes, %v", len(packet), err)
			}
			data = data[1+size:]
		}
	})
}

func TestDuplicatesAgreeWithASet(t *testing.T) {
	type packet struct {
		Stream
		number uint64
	}
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 2))
		var d Duplicates
		seen := map[packet]bool{}
		for i := range uint64(2000) {
			// The numbers wrap round, to meet both ends of their range.
			p := packet{Stream{From: 1, Boot: rng.Uint64N(2)}, i/4 + rng.Uint64N(1+seed*4) - 100}
			if got := d.Seen(p.Stream, p.number); got != seen[p] {
				t.Fatalf("seed %d: %+v was seen: %v", seed, p, got)
			}
			seen[p] = true
		}
	}
}

func TestDuplicatesStayBoundedAndKeepWhatIsRecent(t *testing.T) {
	var d Duplicates
	steady := Stream{From: 1}
	for n := range uint64(2 * maxTotalRuns) {
		if n < 3*maxStreams {
			d.Seen(Stream{From: 2, Boot: n}, 1)
		} else {
			d.Seen(Stream{From: 3, Boot: n / (2 * maxRuns)}, 2*n)
		}
		if n%1000 == 0 {
			d.Seen(steady, n/1000)
			if len(d.young)+len(d.old) > maxStreams {
				t.Fatalf("%d streams", len(d.young)+len(d.old))
			}
		}
	}
	total := 0
	for _, generation := range []map[Stream]*runs{d.young, d.old} {
		for _, r := range generation {
			total += len(*r)
			if len(*r) > maxRuns {
				t.Fatalf("%d runs in one stream", len(*r))
			}
		}
	}
	if total > maxTotalRuns || !d.Seen(steady, 0) || d.Seen(Stream{From: 2}, 1) {
		t.Errorf("%d runs, or the wrong stream was forgotten", total)
	}
}
