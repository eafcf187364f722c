package apply

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/document/graphsync"
)

const (
	recordFile   = "deployed.json"
	recordFormat = 1
)

// record is what Up has put in place. Without it, Up restarts every container, and a rotation asks the nodes.
type record struct {
	Format int `json:"format"`
	// Keys is the keysDigest at the last Up that reached every service.
	Keys string `json:"keys,omitempty"`
	// Containers holds the start digest of each container, by its ID.
	Containers map[string]string `json:"containers,omitempty"`
}

func readRecord(bed *testbed.Testbed) (*record, error) {
	path, r := filepath.Join(bed.Dir, recordFile), &record{Format: recordFormat, Containers: map[string]string{}}
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return r, nil
	}
	if err == nil {
		err = json.Unmarshal(data, r)
	}
	if err == nil && r.Format != recordFormat {
		err = fmt.Errorf("format %d is not known to this release", r.Format)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w; delete it, at the cost of one restart of each container", path, err)
	}
	return r, nil
}

func updateRecord(bed *testbed.Testbed, change func(*record) error) error {
	r, err := readRecord(bed)
	if err == nil {
		err = change(r)
	}
	if err != nil {
		return err
	}
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return graphsync.WriteFile(filepath.Join(bed.Dir, recordFile), append(data, '\n'))
}

// keysDigest changes with each phase of a rotation.
func keysDigest(bed *testbed.Testbed) (string, error) {
	sum := sha256.New()
	for _, part := range bed.Parts() {
		digest, errDigest := bed.KeysDigest(part.Nodes[0])
		key, errKey := part.Keys().SigningKey()
		if err := errors.Join(errDigest, errKey); err != nil {
			return "", err
		}
		fmt.Fprintf(sum, "%s %x\n", digest, key.Public())
	}
	return fmt.Sprintf("%.8x", sum.Sum(nil)), nil
}
