package apply

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
)

// Inside returns the command that runs another in the network of a node's AS.
func Inside(
	ctx context.Context, bed *testbed.Testbed, s testbed.Service, terminal bool, command []string,
) ([]string, error) {
	if bed.Kind == testbed.Hosts {
		return bed.OnHost(s, terminal, append([]string{"exec", s.Name()}, command...)...), nil
	}
	pid, err := output(ctx, bed, "docker", "inspect", "--format", "{{.State.Pid}}", bed.Container(s))
	if err != nil || pid == "0" {
		return nil, errors.Join(err, fmt.Errorf("the container of %v does not run; start it with 'dtia testbed up'", s))
	}
	// The image holds no program but dtia, so the command is this machine's.
	words := append([]string{"nsenter", "--net=/proc/" + pid + "/ns/net", "--"}, command...)
	if os.Geteuid() != 0 {
		words = append([]string{"sudo"}, words...)
	}
	return words, nil
}
