package apply

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
)

// output runs a command in the testbed's folder, and returns its standard output.
func output(ctx context.Context, bed *testbed.Testbed, words ...string) (string, error) {
	var complaints strings.Builder
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	cmd.Dir, cmd.Stderr = bed.Dir, &complaints
	text, err := cmd.Output()
	if err != nil {
		said := strings.TrimSpace(complaints.String())
		return "", fmt.Errorf("%s: %w: %s",
			strings.Join(words[:min(2, len(words))], " "), errors.Join(ctx.Err(), err), said[max(0, len(said)-2000):])
	}
	return strings.TrimSpace(string(text)), nil
}

// docker steers the containers of one testbed.
type docker struct {
	bed *testbed.Testbed
	// composeWords begin a command of Compose 2, or else of Compose 1.
	composeWords []string
}

func newDocker(ctx context.Context, bed *testbed.Testbed) (*docker, error) {
	if _, err := exec.LookPath("docker"); err != nil {
		return nil, errors.New("containers need Docker Engine, and docker is not on the PATH")
	}
	words := []string{"docker", "compose"}
	if _, err := output(ctx, bed, "docker", "compose", "version"); err != nil {
		words = []string{"docker-compose"}
		if _, err := exec.LookPath(words[0]); err != nil {
			return nil, errors.New("containers need Docker Compose, 1 or 2; install the package " +
				"docker-compose-plugin or docker-compose")
		}
	}
	return &docker{bed, append(words, "--project-name", bed.Project)}, nil
}

func (d *docker) run(ctx context.Context, args ...string) error {
	_, err := output(ctx, d.bed, append([]string{"docker"}, args...)...)
	return err
}

func (d *docker) compose(ctx context.Context, args ...string) error {
	_, err := output(ctx, d.bed, slices.Concat(d.composeWords, args)...)
	return err
}

// container is one that exists.
type container struct{ id, state string }

func (c container) runs() bool { return c.state == "running" }

// list returns the containers of the testbed's image, by service name. Those that a user has added are left out.
func (d *docker) list(ctx context.Context) (map[string]container, error) {
	text, err := output(ctx, d.bed, "docker", "ps", "--all", "--filter", "label=dtia.files",
		"--filter", "label=com.docker.compose.project="+d.bed.Project,
		"--format", `{{.Label "com.docker.compose.service"}} {{.ID}} {{.State}}`)
	containers := map[string]container{}
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); len(words) == 3 {
			containers[words[0]] = container{words[1], words[2]}
		}
	}
	return containers, err
}

// remove lets containers say goodbye, and deletes them.
func (d *docker) remove(ctx context.Context, ids ...string) error {
	if len(ids) == 0 {
		return nil
	}
	if err := d.run(ctx, append([]string{"stop"}, ids...)...); err != nil {
		return err
	}
	return d.run(ctx, append([]string{"rm"}, ids...)...)
}

// hasOtherSubnet reports whether the containers' network exists, with a subnet that is not the folder's.
func (d *docker) hasOtherSubnet(ctx context.Context) bool {
	subnets, err := output(ctx, d.bed, "docker", "network", "inspect", d.bed.Project+"_region",
		"--format", "{{range .IPAM.Config}}{{.Subnet}} {{end}}")
	return err == nil && !slices.Contains(strings.Fields(subnets), d.bed.Subnet)
}

// prune deletes the testbed's images that no container uses, and without all only those that were replaced.
func (d *docker) prune(ctx context.Context, all bool) error {
	return d.run(ctx, "image", "prune", "--force", fmt.Sprintf("--all=%t", all),
		"--filter", "label=dtia.project="+d.bed.Project)
}
