package testbed

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/dtia-routing/dtia/internal/deploy/testbed/overlay"
)

// ImageFolder is the context from which the containers' image is built.
const ImageFolder = "image"

const composeName = "docker-compose.yml"

// container is a service as the Compose file's template sees it.
type container struct {
	Service
	// Digest changes with the files that the service reads at its start, which makes Compose start it anew.
	Digest string
	// Ends holds the container itself and then its neighbours, if the testbed carries IP.
	Ends []overlay.End
}

// containerOf returns a service's container, without its digest.
func (t *Testbed) containerOf(s Service) container {
	c := container{Service: s}
	if s.AS != 0 && (t.IP || t.Tunnel) {
		c.Ends = append([]overlay.End{t.end(s)}, s.tunnels...)
	}
	return c
}

// composeFile is what the Compose file's template sees.
type composeFile struct {
	Project, Subnet, User string
	IP, Tunnel            bool
	Containers            []container
}

func (t *Testbed) composeFile(containers ...container) composeFile {
	return composeFile{t.Project, t.Subnet, fmt.Sprintf("%d:%d", os.Getuid(), os.Getgid()), t.IP, t.Tunnel, containers}
}

// setDefinitions gives each service the digest of its part of the Compose file.
func (t *Testbed) setDefinitions() error {
	for _, services := range [][]Service{t.Distributors, t.Nodes} {
		for i, s := range services {
			digest := sha256.New()
			alone := t.composeFile(t.containerOf(s))
			if err := templates.ExecuteTemplate(digest, composeName+".tmpl", alone); err != nil {
				return err
			}
			services[i].Definition = fmt.Sprintf("%.8x", digest.Sum(nil))
		}
	}
	return nil
}

func (t *Testbed) writeCompose(program *program) (err error) {
	var containers []container
	for _, s := range t.Services() {
		c := t.containerOf(s)
		if c.Digest, err = digestOf(t.ConfigPath(s), filepath.Join(t.folder(s), keysFolder)); err != nil {
			return err
		}
		containers = append(containers, c)
		// Docker would make it as root.
		if err := os.MkdirAll(filepath.Join(t.folder(s), stateFolder), 0o700); err != nil {
			return err
		}
	}
	return errors.Join(
		program.install(t.path(ImageFolder, binaryFile)),
		writeTemplate(t.path(ImageFolder, "Dockerfile"), 0o644, t),
		writeFile(t.path(".env"), lines("COMPOSE_PROJECT_NAME="+t.Project), 0o644),
		writeTemplate(t.path(composeName), 0o644, t.composeFile(containers...)),
	)
}

// StartDigests returns, by service name, a digest of all that a container cannot take up while it runs.
func (t *Testbed) StartDigests() (map[string]string, error) {
	shared, err := digestOf(t.path(ImageFolder), t.path("docker-compose.override.yml"))
	if err != nil {
		return nil, err
	}
	digests := map[string]string{}
	for _, s := range t.Services() {
		paths := []string{t.ConfigPath(s)}
		if s.AS == 0 {
			// A distributor carries no traffic, and a restart proves that it has the keys.
			paths = append(paths, filepath.Join(t.folder(s), keysFolder))
		}
		own, err := digestOf(paths...)
		if err != nil {
			return nil, err
		}
		digests[s.Name()] = shared + own + s.Definition
	}
	return digests, nil
}

// project returns a name that no testbed in another folder has.
func (t *Testbed) project() (string, error) {
	dir, err := filepath.Abs(t.Dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	sum := sha256.Sum256([]byte(dir))
	plain := strings.Trim(strings.NewReplacer(".", "-", "_", "-").Replace(strings.ToLower(t.Region)), "-")
	return fmt.Sprintf("dtia-%.20s-%.3x", plain, sum[:]), err
}

// Container returns the name of a service's container.
func (t *Testbed) Container(s Service) string { return t.Project + "-" + s.Name() }
