// Package apply makes what runs match a testbed's folder: containers through Docker Compose, and hosts through Ansible.
package apply

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
)

// Options say how to go about it.
type Options struct {
	// Batch is how many containers or hosts restart their nodes at a time.
	Batch int
	// Wait is how long the links have to come up at the end.
	Wait time.Duration
	// Ansible holds more arguments for ansible-playbook.
	Ansible []string
	// Progress gets a line for each thing done.
	Progress io.Writer
}

func (o Options) sayf(format string, args ...any) { fmt.Fprintf(o.Progress, format+"\n", args...) }

// Action is what was done to a service.
type Action string

// The actions, as dtia-host prints them.
const (
	Started   Action = "started"
	Restarted Action = "restarted"
	Reloaded  Action = "reloaded"
	Removed   Action = "removed"
)

// Change is one thing that was done.
type Change struct {
	Host    string `json:"host,omitempty"`
	Service string `json:"service"`
	Action  Action `json:"action"`
}

// Result is what Up, Down or Rotate did.
type Result struct {
	Changes []Change `json:"changes"`
	// Status is absent unless the nodes serve their admin API on the network.
	Status *remote.Status `json:"status,omitempty"`
}

// ErrIncomplete marks an error after which some of the testbed does not match its folder.
var ErrIncomplete = errors.New("run the command again to finish the job")

// job is one run on a testbed, whose lock it holds.
type job struct {
	Options
	Result
	bed *testbed.Testbed
}

// run calls work under the testbed's lock.
func run(bed *testbed.Testbed, options Options, work func(*job) error) (*Result, error) {
	if bed.Kind == testbed.Compose && len(options.Ansible) > 0 {
		return nil, fmt.Errorf("%s runs in containers, so it takes no arguments for Ansible", bed.Dir)
	}
	unlock, err := bed.Lock()
	if err != nil {
		return nil, err
	}
	j := &job{Options: options, Result: Result{Changes: []Change{}}, bed: bed}
	err = work(j)
	return &j.Result, errors.Join(err, unlock())
}

func (j *job) did(c Change) {
	j.Changes = append(j.Changes, c)
	if c.Host != "" {
		j.sayf("%s: %s %s", c.Host, c.Action, c.Service)
	} else {
		j.sayf("%s %s", c.Action, c.Service)
	}
}

// Up makes what runs match the folder, publishes its documents, and waits until every link is up.
func Up(ctx context.Context, bed *testbed.Testbed, options Options) (*Result, error) {
	return run(bed, options, func(j *job) error { return j.up(ctx) })
}

func (j *job) up(ctx context.Context) error {
	renewed, err := j.bed.Refresh()
	if err != nil {
		return err
	}
	for _, holder := range renewed {
		j.sayf("renewed the certificate of %v", holder)
	}
	if j.bed.Kind == testbed.Compose {
		err = j.upContainers(ctx)
	} else {
		err = j.upHosts(ctx)
	}
	if err != nil {
		return err
	}
	if j.bed.Nodes[0].Admin {
		if j.Status, err = remote.Ask(ctx, j.bed, j.Wait); err != nil {
			return err
		}
		if !j.Status.Sound {
			return fmt.Errorf("some nodes are not ready after %v; mend what their notes say, or end all drains and "+
				"faults with 'dtia testbed reset', and %w", j.Wait, ErrIncomplete)
		}
	}
	return updateRecord(j.bed, func(r *record) (err error) {
		r.Keys, err = keysDigest(j.bed)
		return err
	})
}

func (j *job) publish(ctx context.Context) error {
	graphs, err := j.bed.PublishAll(ctx)
	for _, g := range graphs {
		if g.Uploaded {
			j.sayf("published version %d of region %s", g.Sequence, g.Region)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot publish: %w", err)
	}
	return nil
}

// Down removes every service, with its state. The folder keeps its keys and documents.
func Down(ctx context.Context, bed *testbed.Testbed, options Options) (*Result, error) {
	return run(bed, options, func(j *job) error {
		if err := updateRecord(bed, func(r *record) error { r.Keys = ""; return nil }); err != nil {
			return err
		}
		if bed.Kind == testbed.Compose {
			return j.downContainers(ctx)
		}
		return j.downHosts(ctx)
	})
}

// Print writes the result for people. The changes have been shown as they were made.
func (r *Result) Print(w io.Writer) {
	if r.Status != nil {
		r.Status.Print(w)
	}
	switch len(r.Changes) {
	case 0:
		fmt.Fprintln(w, "No service was changed.")
	case 1:
		fmt.Fprintln(w, "Made 1 change.")
	default:
		fmt.Fprintf(w, "Made %d changes.\n", len(r.Changes))
	}
}
