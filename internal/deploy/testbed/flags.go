package testbed

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
	"github.com/dtia-routing/dtia/node"
	"github.com/dtia-routing/dtia/region"
)

// Flags are those of 'dtia testbed generate' that the next run keeps. Paths are absolute. The region's name, the
// subnet and the prefix map are kept too, in their own places.
type Flags struct {
	Inventory   string        `json:"inventory,omitempty"`
	Regions     string        `json:"regions,omitempty"`
	Binaries    []string      `json:"binaries,omitempty"`
	GraphFormat string        `json:"graph_format,omitempty"`
	Active      []region.ASN  `json:"active,omitempty"`
	Hello       node.Duration `json:"hello,omitempty"`
	IP          bool          `json:"ip,omitempty"`
	// Tunnel, if set, overrides the inventory's key.
	Tunnel *bool `json:"tunnel,omitempty"`
}

// LastFlags returns the flags with which a folder was generated, or none if it holds no testbed.
func LastFlags(dir string) (Flags, error) {
	t, err := Open(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Flags{}, nil
	case err != nil:
		return Flags{}, err
	case t.Flags != nil:
		return *t.Flags, nil
	case t.Kind == Hosts:
		return Flags{}, nil
	}
	// An earlier release stored no flags, but its files show them.
	timers, errTimers := t.Timers()
	signed, errGraph := t.Graph()
	if err := errors.Join(errTimers, errGraph); err != nil {
		return Flags{}, err
	}
	flags := Flags{IP: t.IP}
	if time.Duration(timers.HelloInterval) != defaultHello {
		flags.Hello = timers.HelloInterval
	}
	if len(t.Nodes) < signed.Graph().Len() {
		for _, n := range t.Nodes {
			flags.Active = append(flags.Active, n.AS)
		}
	}
	return flags, nil
}

// ReadFlags fills in the options that follow from their Flags. It returns g with only the active ASes' endpoints.
func (o *Options) ReadFlags(g *region.Graph) (_ *region.Graph, warnings []string, err error) {
	f := o.Flags
	o.Binaries, o.Hello, o.IP = f.Binaries, time.Duration(f.Hello), f.IP
	if f.Inventory != "" {
		if len(f.Active) > 0 || f.Hello != 0 || o.Subnet != "" {
			return nil, nil, fmt.Errorf("--active, --hello and --subnet are for containers; edit %s", f.Inventory)
		}
		if o.Inventory, err = ReadInventory(f.Inventory); err != nil {
			return nil, nil, err
		}
		o.Tunnel = o.Inventory.Tunnel
	}
	if f.Tunnel != nil {
		o.Tunnel = *f.Tunnel
	}
	for _, path := range f.Binaries {
		if _, err := os.Stat(path); err != nil {
			return nil, nil, fmt.Errorf("--binary: %w; name another, or give --binary= for the running program", err)
		}
	}
	if f.Regions != "" {
		if o.Homes, warnings, err = directory.FileHomes(g, f.Regions); err != nil {
			return nil, nil, fmt.Errorf("--regions: %w", err)
		}
	}
	if len(f.Active) > 0 {
		if g, err = lab.WithActive(g, f.Active); err != nil {
			return nil, nil, fmt.Errorf("--active: %w; name others, or give --active= for all", err)
		}
	}
	return g, warnings, nil
}

// String returns the flags as they are written in a command.
func (f Flags) String() string {
	var words []string
	add := func(present bool, flag ...string) {
		if present {
			words = append(words, flag...)
		}
	}
	add(f.Inventory != "", "--inventory", quote(f.Inventory))
	add(f.Regions != "", "--regions", quote(f.Regions))
	for _, binary := range f.Binaries {
		add(true, "--binary", quote(binary))
	}
	add(f.GraphFormat != "", "--graph-format", f.GraphFormat)
	add(len(f.Active) > 0, "--active", textfmt.Join(f.Active, ","))
	add(f.Hello != 0, "--hello", time.Duration(f.Hello).String())
	add(f.IP, "--ip")
	if f.Tunnel != nil {
		add(true, strings.TrimSuffix(fmt.Sprintf("--tunnel=%t", *f.Tunnel), "=true"))
	}
	return strings.Join(words, " ")
}
