package apply

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/deploy/testbed/remote"
	"github.com/dtia-routing/dtia/internal/pki"
)

// Rotate replaces the CA or the signing key of every region, or goes on with a rotation that has begun.
// Each phase begins only once every service has the last.
func Rotate(ctx context.Context, bed *testbed.Testbed, secret pki.Secret, options Options) (*Result, error) {
	if secret != pki.CA && secret != pki.SigningKey {
		return nil, fmt.Errorf("%.40q cannot be rotated; write %s or %s", secret, pki.CA, pki.SigningKey)
	}
	return run(bed, options, func(j *job) error {
		for _, phase := range []pki.Phase{pki.Begin, pki.Switch, pki.Finish} {
			if err := j.rotate(ctx, secret, phase); err != nil {
				return err
			}
		}
		return nil
	})
}

// rotate does a phase in the regions for which it is the next, and deploys it.
func (j *job) rotate(ctx context.Context, secret pki.Secret, phase pki.Phase) error {
	var due []*testbed.Testbed
	for _, part := range j.bed.Parts() {
		next, err := part.Keys().NextPhase(secret)
		if err != nil {
			return err
		}
		if next == phase {
			due = append(due, part)
		}
	}
	if len(due) == 0 {
		return nil
	}
	if phase != pki.Begin && !isDeployed(j.bed) {
		j.sayf("deploying the phase before %s", phase)
		if err := j.up(ctx); err != nil {
			return err
		}
	}
	j.sayf("phase %s", phase)
	for _, part := range due {
		if _, err := part.Keys().Rotate(secret, phase); err != nil {
			return err
		}
	}
	err := j.up(ctx)
	if err != nil && phase == pki.Finish {
		return fmt.Errorf("the keys folder has dropped the old key, so only 'dtia testbed up' is left to run: %w", err)
	}
	return err
}

// isDeployed reports whether Up has brought the present keys to every service.
func isDeployed(bed *testbed.Testbed) bool {
	r, errRecord := readRecord(bed)
	digest, errDigest := keysDigest(bed)
	return errors.Join(errRecord, errDigest) == nil && r.Keys == digest
}

// CheckRotation returns an error if a keys folder is a testbed's, and a phase would lock out a node or the operator.
func CheckRotation(ctx context.Context, keys pki.Dir, secret pki.Secret, phase pki.Phase) error {
	bed, part := testbed.OfKeys(keys)
	next, err := keys.NextPhase(secret)
	// A phase out of its turn is refused, or changes nothing.
	if bed == nil || err != nil || phase != next || !slices.Contains([]pki.Phase{pki.Switch, pki.Finish}, phase) ||
		isDeployed(bed) {
		return nil //nolint:nilerr // The rotation itself reports a faulty folder.
	}
	if err := remote.AllUseKeys(ctx, part); err != nil {
		return fmt.Errorf("these are the keys of the testbed %s, and the phase %s would lock out "+
			"what lacks the last one:\n%w\nRun 'dtia testbed up' first, or let 'dtia testbed rotate' do all phases. "+
			"If nothing runs, give --force",
			bed.Dir, phase, err)
	}
	return nil
}
