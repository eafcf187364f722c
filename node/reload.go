package node

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/document/graphsync"
	"github.com/dtia-routing/dtia/internal/pki"
)

// Check returns what would keep a node from starting with the config, or keep
// others from accepting it. It binds no address and writes no file.
func (c Config) Check() error {
	c, err := c.complete()
	if err != nil {
		return err
	}
	identity, documents, err := c.open()
	if err != nil {
		return err
	}
	return errors.Join(identity.Check(), c.Kernel.supported(), c.Tunnel.supported(),
		c.checkPreferences(identity.Region, documents), c.checkBGPRoles(identity.Region, documents))
}

// open reads the files that the config names.
func (c Config) open() (*pki.Identity, []*graphsync.Document, error) {
	identity, err := pki.Dir(c.Keys).Identity(pki.Node, c.ASN)
	if err != nil {
		return nil, nil, err
	}
	var documents []*graphsync.Document
	for _, path := range c.Documents {
		d, err := graphsync.VerifyFile(path, identity)
		if err != nil {
			return nil, nil, err
		}
		documents = append(documents, d)
	}
	return identity, documents, nil
}

func (n *Node) seed(documents []*graphsync.Document) error {
	for _, d := range documents {
		if err := n.store.Put(d, nil); errors.Is(err, graphsync.ErrOlder) {
			n.log.Info(fmt.Sprintf("refused the %s that the config names: %v", d.Kind, err))
		} else if err != nil {
			return err
		}
	}
	return nil
}

// Reload takes up a changed config: its keys, documents, distributors, preferences, kernel
// neighbours, tunnel routes and BGP settings, and its timers for the sessions to come. It refuses
// a change to any other key, and what Check refuses, except preferences that have not changed
// and BGP neighbours that the graph rules out, which may be waiting for the next graph.
// After an error the old config is still in force.
func (n *Node) Reload(config Config) error {
	config, err := config.complete()
	if err != nil {
		return err
	}
	old := n.config
	for key, same := range map[string]bool{
		"asn": config.ASN == old.ASN, "state_dir": config.StateDir == old.StateDir,
		"listen":       config.Listen == old.Listen,
		"admin_socket": config.AdminSocket == old.AdminSocket, "admin_listen": config.AdminListen == old.AdminListen,
		"metrics": config.Metrics == old.Metrics, "looking_glass": config.LookingGlass == old.LookingGlass,
		"allow_faults":                         config.AllowFaults == old.AllowFaults,
		"[kernel], other than its neighbours,": config.Kernel.sameNumbers(old.Kernel),
		"[tunnel], other than its routes,":     config.Tunnel.sameDevice(old.Tunnel),
	} {
		if !same {
			return fmt.Errorf("a change of %s needs a restart", key)
		}
	}
	identity, documents, err := config.open()
	if err != nil {
		return err
	}
	n.configMu.Lock()
	defer n.configMu.Unlock()
	if n.ctx.Err() != nil {
		return errStopped
	}
	if err := n.admitPreferences(config.Preferences, documents); err != nil {
		return err
	}
	// Sessions that configureBGP ends cannot be had back, so what can be checked comes first.
	if err := identity.Check(); err != nil {
		return err
	}
	if err := n.configureBGP(config); err != nil {
		return err
	}
	// This is the last step that can refuse the config.
	if err := n.identity.Reload(pki.Dir(config.Keys)); err != nil {
		return errors.Join(err, n.configureBGP(*n.reloaded.Load()))
	}
	if err := n.reloadPreferences(config.Preferences); err != nil {
		return err
	}
	n.checkCertificate()
	n.reloadKernel(config.Kernel)
	n.reloadTunnel(config.Tunnel)
	// A new subscription brings again what the old keys made the node refuse.
	before := n.reloaded.Swap(&config)
	if !slices.Equal(before.Distributors, config.Distributors) || n.documents.HasRefused() {
		n.documents.Follow(config.Distributors)
	}
	n.persist("documents", "a document that the config names could not be stored",
		func() error { return n.seed(documents) })
	return nil
}
