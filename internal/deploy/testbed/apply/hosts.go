package apply

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// note takes the changes that dtia-host has printed, one a line.
func (j *job) note(r taskResult) {
	for line := range strings.Lines(r.Stdout) {
		words := strings.Fields(line)
		if len(words) == 2 && slices.Contains([]Action{Started, Restarted, Reloaded, Removed}, Action(words[0])) {
			j.did(Change{r.Host, words[1], Action(words[0])})
		}
	}
}

// playOnHosts runs a playbook, and returns the troubles of the hosts that have not retired.
func (j *job) playOnHosts(ctx context.Context, playbook string, args ...string) ([]taskResult, error) {
	cleared, heard := map[string]bool{}, map[string]bool{}
	troubles, err := play(ctx, j.bed, j.Options, func(r taskResult) {
		j.note(r)
		heard[r.Host] = true
		if j.bed.Retired[r.Host] != "" {
			cleared[r.Host] = true
		}
	}, playbook, args...)
	if err != nil {
		return nil, err
	}
	troubles = slices.DeleteFunc(troubles, func(r taskResult) bool {
		if cleared[r.Host] {
			delete(cleared, r.Host)
			j.sayf("warning: a host that has left may still run its services: %v", r.failure())
			return true
		}
		return false
	})
	// A rotation takes a run with no troubles as proof that every host has the keys.
	for _, host := range j.bed.HostNames() {
		if !heard[host] {
			troubles = append(troubles, taskResult{Host: host, Status: taskLeftOut})
		}
	}
	return troubles, j.bed.Forget(slices.Collect(maps.Keys(cleared)))
}

// incomplete returns nil if there are no troubles.
func incomplete(troubles []taskResult) (err error) {
	for _, r := range troubles {
		err = errors.Join(err, r.failure())
	}
	if err != nil {
		return errors.Join(err, ErrIncomplete)
	}
	return nil
}

func (j *job) upHosts(ctx context.Context) error {
	j.sayf("updating %s", strings.Join(j.bed.HostNames(), ", "))
	troubles, err := j.playOnHosts(ctx, "up.yml", "--skip-tags=dtia_wait",
		fmt.Sprintf("--extra-vars=dtia_batch=%d", j.Batch))
	if err != nil {
		return err
	}
	if slices.ContainsFunc(troubles, func(r taskResult) bool { return r.Status == taskFailed }) ||
		len(troubles) == len(j.bed.HostNames()) {
		return incomplete(troubles)
	}
	// The other hosts go on without one that is out of reach.
	if err := j.publish(ctx); len(troubles) > 0 || err != nil {
		return errors.Join(err, cmp.Or(incomplete(troubles), ErrIncomplete))
	}
	if j.bed.Nodes[0].Admin {
		return nil
	}
	troubles, err = j.playOnHosts(ctx, "wait.yml", fmt.Sprintf("--extra-vars=dtia_wait_seconds=%.0f", j.Wait.Seconds()))
	return errors.Join(err, incomplete(troubles))
}

func (j *job) downHosts(ctx context.Context) error {
	if err := j.bed.EnsurePlaybooks(); err != nil {
		return err
	}
	troubles, err := j.playOnHosts(ctx, "down.yml")
	return errors.Join(err, incomplete(troubles))
}
