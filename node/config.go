package node

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"time"

	"github.com/dtia-routing/dtia/internal/text/conffile"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/internal/transport/quicnet"
	"github.com/dtia-routing/dtia/node/internal/session"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Config sets up a Node. The tags are the keys of its TOML file.
type Config struct {
	// Version is that of the file's format.
	Version int `toml:"version"`
	// ASN is the node's AS. The file may give it as a number or as text.
	ASN region.ASN `toml:"asn"`
	// Keys names the folder with ca.crt, signing.pub, asN.crt and asN.key.
	Keys string `toml:"keys"`
	// StateDir is where the node stores its last good graph.
	StateDir string `toml:"state_dir"`
	// Listen is the node's UDP address. It defaults to :4179.
	Listen string `toml:"listen,omitempty"`
	// Distributors lists their addresses. The node follows one at a time.
	Distributors []string `toml:"distributors,omitempty"`
	// Documents names signed files to start from: a graph, a prefix map or a
	// directory. One that is older than what the node holds is passed over.
	Documents []string `toml:"documents,omitempty"`
	// AdminSocket is the path of the admin API's Unix socket, or "" for none.
	// LoadConfig sets a default.
	AdminSocket string `toml:"admin_socket,omitempty"`
	// AdminListen is a TCP address on which the admin API is served too, to
	// holders of the region's operator certificate only, or "" for none.
	AdminListen string `toml:"admin_listen,omitempty"`
	// Metrics is the TCP address of /metrics, /healthz and /readyz, or "" for none.
	Metrics string `toml:"metrics,omitempty"`
	// LookingGlass is the TCP address of a read-only map, or "" for none. With no host it is on loopback.
	LookingGlass string `toml:"looking_glass,omitempty"`
	// AllowFaults lets the admin API inject faults.
	AllowFaults bool   `toml:"allow_faults,omitempty"`
	Timers      Timers `toml:"timers,omitempty"`
	// Kernel, if set, turns on IP forwarding in the kernel.
	Kernel *Kernel `toml:"kernel,omitempty"`
	// Tunnel, if set, has the node carry IP itself. It rules out Kernel.
	Tunnel *Tunnel `toml:"tunnel,omitempty"`
	// BGP, if set, makes a node with a Tunnel a gateway.
	BGP *BGP `toml:"bgp,omitempty"`
	// Preferences ranks the node's routes by neighbour.
	Preferences Preferences `toml:"preferences,omitempty"`

	// Conn, if set, is used in place of Listen, and is not closed.
	Conn net.PacketConn `toml:"-"`
	// Logger defaults to slog.Default.
	Logger *slog.Logger `toml:"-"`
	// OnEvent, if set, is called for each event, from several goroutines. It must not block or change the event.
	OnEvent func(*adminpb.Event) `toml:"-"`
}

// Timers tune a node's sessions. A zero field has its default.
type Timers struct {
	// A link is dead after HelloMultiplier times HelloInterval of silence: by default 3 times 300 ms.
	HelloInterval   Duration `toml:"hello_interval,omitempty"`
	HelloMultiplier int      `toml:"hello_multiplier,omitempty"`
	// Grace is how long a new link may take to come up before it is announced
	// down. It defaults to 5 s, or to three detection times if that is longer.
	Grace Duration `toml:"grace,omitempty"`
	// HoldDown is how long a link stays down after its second failure in a short
	// time. It doubles with each further one, up to MaxHoldDown. They default to 1 s and 1 min.
	HoldDown    Duration `toml:"hold_down,omitempty"`
	MaxHoldDown Duration `toml:"max_hold_down,omitempty"`
}

// Duration is a time.Duration that a config writes as text, such as "300ms".
type Duration time.Duration

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(time.Duration(d).String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	if err != nil {
		return fmt.Errorf(`%.40q is not a time; write it with its unit, as "300ms" or "5s"`, text)
	}
	*d = Duration(parsed)
	return nil
}

// LoadConfig reads a config file, fills in its defaults and checks its values.
// Paths in it are relative to the file.
func LoadConfig(path string) (Config, error) {
	var file struct {
		Config
		ASN asText `toml:"asn"`
	}
	if err := conffile.Load(path, &file); err != nil {
		return Config{}, err
	}
	c := file.Config
	c.ASN = file.ASN.ASN
	conffile.Resolve(path, &c.Keys, &c.StateDir, &c.AdminSocket)
	for i := range c.Documents {
		conffile.Resolve(path, &c.Documents[i])
	}
	c.AdminSocket = cmp.Or(c.AdminSocket, adminnet.NodeSocket(c.ASN))
	c, err := c.complete()
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

// asText reads an AS in any of its spellings.
type asText struct{ region.ASN }

func (a *asText) UnmarshalText(text []byte) (err error) {
	a.ASN, err = region.ParseASN(string(text))
	return err
}

func (c Config) complete() (Config, error) {
	c.Listen = cmp.Or(c.Listen, ":4179")
	switch {
	case c.ASN == 0:
		return c, errors.New("asn must give the node's AS number")
	case c.Keys == "":
		return c, errors.New("keys must name the folder with the node's certificate")
	case c.StateDir == "":
		return c, errors.New("state_dir must name a folder to store the graph in")
	}
	for _, address := range append(
		[]string{c.Listen, cmp.Or(c.AdminListen, c.Listen), cmp.Or(c.Metrics, c.Listen),
			cmp.Or(c.LookingGlass, c.Listen)}, c.Distributors...) {
		if err := quicnet.CheckEndpoint(address); err != nil {
			return c, err
		}
	}
	err := c.Kernel.Check()
	if err != nil {
		return c, fmt.Errorf("[kernel]: %w", err)
	}
	if err := c.Tunnel.Check(); err != nil {
		return c, fmt.Errorf("[tunnel]: %w", err)
	}
	if c.Kernel != nil && c.Tunnel != nil {
		return c, errors.New("[tunnel] and [kernel] would both route the prefix map; keep [tunnel] " +
			"to lose no packet in a failure, or [kernel] for line rate")
	}
	if _, err := c.Preferences.parse(); err != nil {
		return c, err
	}
	if c.Timers, err = c.Timers.complete(); err != nil {
		return c, err
	}
	if _, err := c.speakerConfig(); err != nil {
		return c, fmt.Errorf("[bgp]: %w", err)
	}
	return c, nil
}

func (t Timers) complete() (Timers, error) {
	t.HelloInterval = cmp.Or(t.HelloInterval, Duration(300*time.Millisecond))
	t.HelloMultiplier = cmp.Or(t.HelloMultiplier, 3)
	t.Grace = cmp.Or(t.Grace, max(Duration(5*time.Second), 3*t.HelloInterval*Duration(t.HelloMultiplier)))
	t.HoldDown = cmp.Or(t.HoldDown, Duration(time.Second))
	t.MaxHoldDown = cmp.Or(t.MaxHoldDown, max(t.HoldDown, Duration(time.Minute)))
	switch interval := time.Duration(t.HelloInterval); {
	case interval < session.MinInterval || interval > session.MaxInterval:
		return t, fmt.Errorf("hello_interval is %v, and must be from %v to %v",
			interval, session.MinInterval, session.MaxInterval)
	case t.HelloMultiplier < session.MinMultiplier || t.HelloMultiplier > session.MaxMultiplier:
		return t, fmt.Errorf("hello_multiplier is %d, and must be from %d to %d",
			t.HelloMultiplier, session.MinMultiplier, session.MaxMultiplier)
	case min(t.Grace, t.HoldDown) < Duration(time.Millisecond) ||
		max(t.Grace, t.MaxHoldDown) > Duration(24*time.Hour) || t.MaxHoldDown < t.HoldDown:
		return t, errors.New(
			`grace, hold_down and max_hold_down must be from "1ms" to "24h", with their units, ` +
				"and max_hold_down at least hold_down")
	}
	return t, nil
}
