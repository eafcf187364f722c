// Package bgpdaemon configures, starts and asks BIRD 2 and FRR. All files of one router stand in one folder.
package bgpdaemon

import (
	"context"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/region"
)

// Daemon is a BGP implementation.
type Daemon interface {
	// String returns the name that ByName takes.
	String() string
	// Config returns the text of ConfigFile.
	Config(Router) string
	// Programs returns what to start, in order, in the router's folder. It fails if any is not installed.
	Programs() ([]Program, error)
	// Ask gives a running router a command, and returns its answer.
	Ask(ctx context.Context, dir, command string) (string, error)
	// Established returns the neighbours that a running router has a session with.
	Established(ctx context.Context, dir string) ([]region.ASN, error)
}

// ConfigFile is the name of a router's config in its folder.
const ConfigFile = "conf"

// workDir names a program's own folder. FRR takes a relative path to be under /etc/frr.
const workDir = "/proc/self/cwd/"

// Program is one process of a router.
type Program struct {
	// Args begins with the program's path.
	Args []string
	// Socket is the name on which it listens once it has started.
	Socket string
}

// Command returns the command that runs the program in a router's folder.
func (p Program) Command(dir string) *exec.Cmd {
	cmd := exec.Command(p.Args[0], p.Args[1:]...)
	cmd.Dir = dir
	return cmd
}

// Listens reports whether the program takes connections.
func (p Program) Listens(dir string) bool {
	conn, err := net.Dial("unix", filepath.Join(dir, p.Socket))
	return err == nil && conn.Close() == nil
}

// ByName returns the daemon that a user names.
func ByName(name string) (Daemon, error) {
	for _, d := range []Daemon{BIRD{}, FRR{}} {
		if strings.EqualFold(name, d.String()) {
			return d, nil
		}
	}
	return nil, fmt.Errorf("%.40q is no BGP daemon that a lab runs: choose bird or frr", name)
}

// find looks for a program in PATH, and then in the folder where Debian's package puts it.
func find(program, folder, debianPackage string) (string, error) {
	for _, name := range []string{program, filepath.Join(folder, program)} {
		if path, err := exec.LookPath(name); err == nil {
			return filepath.Abs(path)
		}
	}
	return "", fmt.Errorf("%s is neither in PATH nor in %s: install the package %s", program, folder, debianPackage)
}

// answerLimit bounds the wait for an answer.
const answerLimit = time.Minute

// converse sends a request to a socket, and has read take the answer.
func converse(ctx context.Context, socket, request string, read func(net.Conn) (string, error)) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, answerLimit)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	if _, err := conn.Write([]byte(request)); err != nil {
		return "", err
	}
	return read(conn)
}
