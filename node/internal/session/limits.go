package session

import (
	"time"

	"github.com/dtia-routing/dtia/node/internal/channel"
)

// Protocol constants.
const (
	// ALPN names the protocol in the TLS handshake.
	ALPN = "dtia-session/1"
	// BorderALPN names it on a link between regions.
	BorderALPN = "dtia-border/1"

	// MinPayload is the payload of traffic that fits every link.
	MinPayload = channel.BaseSize - channel.Overhead
	// channelLabel asks TLS for the link channel's secret.
	channelLabel = "EXPORTER-dtia-link-channel"

	protocolVersion = 1
	maxFrameBytes   = 16 << 20
	maxRecords      = 1 << 16 // in one frame

	// The bounds of the hello timers, for this node and for its neighbours.
	MinInterval   = 10 * time.Millisecond
	MaxInterval   = time.Minute
	MinMultiplier = 2
	MaxMultiplier = 50
)

// Tuning.
const (
	// maxQueuedBytes bounds the frames that wait for one neighbour.
	maxQueuedBytes = 2 * maxFrameBytes
	// maxFramesPerSecond is the pace past which a neighbour's stream is left to wait.
	maxFramesPerSecond = 10_000
	// Past these, probes from a neighbour and for one are dropped.
	maxProbesPerSecond = 5000
	maxProbesWaiting   = 256
	// maxHellosWaiting lets the answer to a first hello wait behind this end's own first.
	maxHellosWaiting = 2
	// A stream is stuck when it has not moved for this many detection times, and at least minStuck.
	stuckFactor = 5
	minStuck    = 2 * time.Second
	// starvedFactor bounds, in detection times, how long this node's own stalls excuse a neighbour's silence.
	starvedFactor = 10
)
