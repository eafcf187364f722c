package scenario

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/region"
)

// Op is what a step does. Its value is the words that the step begins with.
type Op string

// The steps.
const (
	Down            Op = "down"
	Up              Op = "up"
	Cut             Op = "cut"
	Loss            Op = "loss"
	Delay           Op = "delay"
	MTU             Op = "mtu"
	Flap            Op = "flap"
	Partition       Op = "partition"
	Heal            Op = "heal"
	Crash           Op = "crash"
	Start           Op = "start"
	Pause           Op = "pause"
	Drain           Op = "drain"
	Undrain         Op = "undrain"
	DistributorDown Op = "distributor down"
	DistributorUp   Op = "distributor up"
	Publish         Op = "publish"
	Flow            Op = "flow"
	Traffic         Op = "traffic"
	Wait            Op = "wait"
	Settle          Op = "settle"

	ExpectReach       Op = "expect reach"
	ExpectUnreachable Op = "expect unreachable"
	ExpectFirstHops   Op = "expect first-hops"
	ExpectPackets     Op = "expect packets"
	ExpectUpdates     Op = "expect updates"
	ExpectExact       Op = "expect exact"
	ExpectDelivered   Op = "expect delivered"
	ExpectDropped     Op = "expect dropped"
	ExpectIP          Op = "expect ip"
	ExpectLost        Op = "expect lost"
	ExpectGap         Op = "expect gap"
	ExpectCarried     Op = "expect carried"
)

// Expectation reports whether the step checks something.
func (op Op) Expectation() bool { return strings.HasPrefix(string(op), "expect ") }

// Step is one line of a scenario. Each Op uses only some of the fields.
type Step struct {
	Op Op
	// Line is the step's line in its file, or 0.
	Line int
	// A and B are the ASes that the step names, or 0.
	A, B region.ASN
	// RegionA and RegionB are set for the ends of a border link.
	RegionA, RegionB string
	// ASes holds one side of a partition, or the expected first hops, ascending.
	ASes []region.ASN
	// N is a number of flaps or packets, an MTU, or a flow's rate.
	N int
	// Size, unless 0, is the UDP payload of a flow, and IPv6 its family.
	Size int
	IPv6 bool
	// Percent is the share of packets lost.
	Percent float64
	// Duration is a delay, a pause, a wait, a gap or half the period of a flap.
	Duration, Jitter time.Duration
	// Wipe says that a crash takes the disk with it.
	Wipe bool
	// File names the graph to publish, and Graph is its content.
	File  string
	Graph *region.Graph
}

func (s Step) border() (a, b directory.Presence, ok bool) {
	a, b = directory.Presence{AS: s.A, Region: s.RegionA}, directory.Presence{AS: s.B, Region: s.RegionB}
	return a, b, s.RegionA != ""
}

// String returns the step as a line that ParseStep reads.
func (s Step) String() string {
	words := []string{string(s.Op)}
	switch {
	case s.RegionA != "":
		words = append(words, fmt.Sprintf("%d@%s %d@%s", s.A, s.RegionA, s.B, s.RegionB))
	case s.B != 0:
		words = append(words, fmt.Sprintf("%d %d", s.A, s.B))
	case s.A != 0:
		words = append(words, fmt.Sprintf("%d", s.A))
	}
	switch s.Op {
	case Loss:
		words = append(words, strconv.FormatFloat(s.Percent, 'f', -1, 64)+"%")
	case Delay, Pause, Wait:
		words = append(words, s.Duration.String())
		if s.Jitter > 0 {
			words = append(words, "jitter", s.Jitter.String())
		}
	case MTU:
		if s.N == 0 {
			words = append(words, "off")
		} else {
			words = append(words, strconv.Itoa(s.N))
		}
	case Flap:
		words = append(words, strconv.Itoa(s.N), s.Duration.String())
	case Partition:
		words = append(words, numbers(s.ASes, math.MaxInt))
	case Crash:
		if s.Wipe {
			words = append(words, "wipe")
		}
	case Publish:
		words = append(words, quoteIfNeeded(s.File))
	case ExpectFirstHops:
		words = append(words, "=", numbers(s.ASes, math.MaxInt))
	case Flow:
		if s.N != defaultRate {
			words = append(words, strconv.Itoa(s.N))
		}
		if s.Size != 0 {
			words = append(words, "size", strconv.Itoa(s.Size))
		}
		if s.IPv6 {
			words = append(words, "ipv6")
		}
	case ExpectGap:
		words = append(words, "<=", s.Duration.String())
	case ExpectPackets, ExpectUpdates, ExpectLost:
		words = append(words, "<=", strconv.Itoa(s.N))
	}
	return strings.TrimSpace(strings.Join(words, " "))
}

// numbers spells out at most limit ASes as bare numbers.
func numbers(ases []region.ASN, limit int) string {
	var words []string
	for _, a := range ases[:min(limit, len(ases))] {
		words = append(words, fmt.Sprintf("%d", a))
	}
	if len(ases) > limit {
		words = append(words, fmt.Sprintf("and %d more", len(ases)-limit))
	}
	return strings.Join(words, " ")
}

func quoteIfNeeded(path string) string {
	if strings.ContainsAny(path, "#';") || path != strings.TrimSpace(path) {
		if !strings.Contains(path, `"`) {
			return `"` + path + `"`
		}
	}
	return path
}
