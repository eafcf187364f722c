package devlab

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/dtia-routing/dtia/internal/lab/netlab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
)

// Rerun runs this command again in a sandbox, with the flag -dtia set, and returns its exit status. If dtia is
// empty, it first builds that program.
func Rerun(ctx context.Context, dtia string) (int, error) {
	if dtia == "" {
		dir, err := os.MkdirTemp("", "devlab-")
		if err != nil {
			return 0, err
		}
		defer os.RemoveAll(dir)
		dtia = filepath.Join(dir, "dtia")
		build := exec.CommandContext(ctx, "go", "build", "-o", dtia, "github.com/dtia-routing/dtia/cmd/dtia")
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		if out, err := build.CombinedOutput(); err != nil {
			return 0, fmt.Errorf("building dtia: %w\n%s", err, out)
		}
	}
	return netns.Rerun(ctx, append(os.Args[1:], "-dtia", dtia), nil, os.Stdout, os.Stderr)
}

// Platform returns the options for nodes that run as deployed ones do, and print only errors.
func Platform(dtia string) netlab.Options {
	return netlab.Options{Node: []string{dtia, "node", "--log-level", "error"}, Log: os.Stderr, NoDelays: true}
}
