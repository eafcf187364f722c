package apply

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
)

// containerJob is a job on containers.
type containerJob struct {
	*job
	docker  *docker
	digests map[string]string
	// mu guards the result and the record while a batch restarts.
	mu sync.Mutex
}

// work is what the containers need.
type work struct {
	// gone holds the services that have left, and stale the containers to delete: theirs, and those of start.
	gone, stale []string
	// start holds what does not run, and a distributor that has changed.
	start, restart, keep []testbed.Service
}

func (j *job) upContainers(ctx context.Context) error {
	d, errDocker := newDocker(ctx, j.bed)
	digests, errDigests := j.bed.StartDigests()
	if err := errors.Join(errDocker, errDigests); err != nil {
		return err
	}
	c := &containerJob{job: j, docker: d, digests: digests}
	if warning := arpWarning(j.bed, arpLimit()); warning != "" {
		j.sayf("warning: %s", warning)
	}
	if d.hasOtherSubnet(ctx) {
		j.sayf("the subnet has changed, so all containers stop")
		if err := d.compose(ctx, "down", "--remove-orphans"); err != nil {
			return err
		}
	}
	existing, errList := d.list(ctx)
	r, errRecord := readRecord(j.bed)
	if err := errors.Join(errList, errRecord); err != nil {
		return err
	}
	w := c.plan(existing, r)
	if err := c.carryOut(ctx, w, existing); err != nil {
		return errors.Join(err, ErrIncomplete)
	}
	return nil
}

// drainMark is the file by which remote.Restart knows its own drain.
func drainMark(bed *testbed.Testbed, s testbed.Service) string {
	return filepath.Join(filepath.Dir(bed.ConfigPath(s)), ".drained")
}

func (c *containerJob) plan(existing map[string]container, r *record) (w work) {
	for _, name := range slices.Sorted(maps.Keys(existing)) {
		if c.digests[name] == "" {
			w.gone, w.stale = append(w.gone, name), append(w.stale, existing[name].id)
		}
	}
	for _, s := range c.bed.Services() {
		has, exists := existing[s.Name()]
		_, errMark := os.Stat(drainMark(c.bed, s))
		switch runs, same := has.runs(), r.Containers[has.id] == c.digests[s.Name()]; {
		case errMark == nil, runs && !same && s.AS != 0:
			w.restart = append(w.restart, s)
		case runs && same:
			w.keep = append(w.keep, s)
		case exists:
			w.start, w.stale = append(w.start, s), append(w.stale, has.id)
		default:
			w.start = append(w.start, s)
		}
	}
	return w
}

func (c *containerJob) carryOut(ctx context.Context, w work, existing map[string]container) error {
	bed, builds := c.bed, len(w.start)+len(w.restart) > 0
	if builds {
		c.sayf("building the image")
		if err := c.docker.run(ctx, "build", "--quiet", "--tag", bed.Project, testbed.ImageFolder); err != nil {
			return err
		}
	}
	if err := c.docker.remove(ctx, w.stale...); err != nil {
		return err
	}
	for _, name := range w.gone {
		c.did(Change{Service: name, Action: Removed})
	}
	if err := c.create(ctx, w.start...); err != nil {
		return err
	}
	for _, s := range w.start {
		action := Started
		if existing[s.Name()].runs() {
			action = Restarted
		}
		c.did(Change{Service: s.Name(), Action: action})
	}
	for _, s := range w.keep {
		if err := c.reload(ctx, s); err != nil {
			return fmt.Errorf("%v: %w", s, err)
		}
	}
	if err := remote.AwaitDistributor(ctx, bed); err != nil {
		return err
	}
	// A node that restarts must find its neighbours on the new graph.
	if err := c.publish(ctx); err != nil {
		return err
	}
	if err := c.restartAll(ctx, w.restart, existing); err != nil || !builds {
		return err
	}
	return c.docker.prune(ctx, false)
}

// create starts containers that do not exist, and records what they started with.
func (c *containerJob) create(ctx context.Context, services ...testbed.Service) error {
	if len(services) == 0 {
		return nil
	}
	args := []string{"up", "--detach", "--no-deps", "--no-build"}
	for _, s := range services {
		args = append(args, s.Name())
	}
	if err := c.docker.compose(ctx, args...); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return updateRecord(c.bed, func(r *record) error {
		now, err := c.docker.list(ctx)
		digests := map[string]string{}
		for _, has := range now {
			digests[has.id] = r.Containers[has.id]
		}
		for _, s := range services {
			digests[now[s.Name()].id] = c.digests[s.Name()]
		}
		r.Containers = digests
		return err
	})
}

// reload has a node read its keys again, unless it is known to use them.
func (c *containerJob) reload(ctx context.Context, s testbed.Service) error {
	if s.AS == 0 {
		return nil
	}
	bed := c.bed
	target, errTarget := remote.Target(bed, s.Presence())
	digest, errDigest := bed.KeysDigest(s)
	if err := errors.Join(errTarget, errDigest); err != nil {
		return err
	}
	if current := remote.UsesKeys(ctx, target.Node(), digest, true) == nil; current {
		return nil
	}
	if err := c.docker.run(ctx, "kill", "--signal", "HUP", bed.Container(s)); err != nil {
		return err
	}
	if err := remote.AwaitKeys(ctx, target.Node(), digest, remote.ReadyLimit); err != nil {
		return err
	}
	c.did(Change{Service: s.Name(), Action: Reloaded})
	return nil
}

// restartAll begins no restart after one has failed, and lets those under way end.
func (c *containerJob) restartAll(ctx context.Context, nodes []testbed.Service, existing map[string]container) error {
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(c.Batch)
	for _, s := range nodes {
		group.Go(func() error {
			if failed.Err() != nil {
				return ctx.Err()
			}
			if err := c.restart(ctx, s, existing[s.Name()].id); err != nil {
				return fmt.Errorf("%v: %w; see 'dtia testbed logs --as %v'", s, err, s.Presence())
			}
			c.mu.Lock()
			defer c.mu.Unlock()
			c.did(Change{Service: s.Name(), Action: Restarted})
			return nil
		})
	}
	return group.Wait()
}

func (c *containerJob) restart(ctx context.Context, s testbed.Service, id string) error {
	target, err := remote.Target(c.bed, s.Presence())
	if err != nil {
		return err
	}
	return remote.Restart(ctx, target.Node(), drainMark(c.bed, s), remote.ReadyLimit, func() error {
		if id != "" {
			if err := c.docker.remove(ctx, id); err != nil {
				return err
			}
		}
		return c.create(ctx, s)
	})
}

func (j *job) downContainers(ctx context.Context) error {
	d, err := newDocker(ctx, j.bed)
	if err != nil {
		return err
	}
	existing, err := d.list(ctx)
	if err != nil {
		return err
	}
	// With --rmi all, Compose would also delete the images of services that a user has added.
	if err := errors.Join(d.compose(ctx, "down", "--remove-orphans"), d.prune(ctx, true)); err != nil {
		return errors.Join(err, ErrIncomplete)
	}
	for _, name := range slices.Sorted(maps.Keys(existing)) {
		j.did(Change{Service: name, Action: Removed})
	}
	return j.bed.WipeStates()
}
