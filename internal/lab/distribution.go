package lab

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/dtia-routing/dtia/graphdist"
	"github.com/dtia-routing/dtia/internal/pki"
)

// distribution is what the regions of a lab share: a temporary folder with their keys, and the distributor.
type distribution struct {
	options     Options
	dir         string
	regions     []string
	host        *host
	distributor *graphdist.Distributor // nil while it is down
}

func newDistribution(options Options, regions ...string) (*distribution, error) {
	dir, err := os.MkdirTemp("", "dtia-lab-")
	if err != nil {
		return nil, err
	}
	d := &distribution{options: options, dir: dir, regions: regions}
	for _, name := range regions {
		err = errors.Join(err, d.keys(name).Init(name))
	}
	if err == nil {
		d.host, err = options.newHost()
	}
	if err == nil {
		err = d.set(true)
	}
	if err != nil {
		return nil, errors.Join(err, d.close())
	}
	return d, nil
}

func (d *distribution) keys(regionName string) pki.Dir {
	return pki.Dir(filepath.Join(d.dir, "keys", regionName))
}

func (d *distribution) addresses() []string { return []string{d.host.addr().String()} }

// set crashes the distributor, or starts it from its disk.
func (d *distribution) set(up bool) (err error) {
	if !up {
		stop := d.distributor.Close
		d.distributor = nil
		return d.host.kill(stop)
	}
	config := graphdist.Config{
		StateDir: filepath.Join(d.dir, "distributor"), Conn: d.host.conn, Logger: d.options.logger(),
	}
	for _, name := range d.regions {
		config.Keys = append(config.Keys, string(d.keys(name)))
	}
	if err = d.host.revive(); err == nil {
		d.distributor, err = graphdist.Start(config)
	}
	return err
}

func (d *distribution) close() (err error) {
	if d.distributor != nil {
		err = d.distributor.Close()
	}
	if d.host != nil {
		err = errors.Join(err, d.host.close())
	}
	return errors.Join(err, os.RemoveAll(d.dir))
}
