package netlab

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/lab"
	"github.com/dtia-routing/dtia/internal/lab/netns"
	"github.com/dtia-routing/dtia/internal/lab/scenario"
	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

// Enter makes sure that a lab's command runs in a sandbox. Outside one it runs
// the command line again inside, and returns done with the exit status of that.
func Enter(ctx context.Context, stdin io.Reader, stdout, stderr io.Writer) (status int, done bool, err error) {
	if netns.Inside() {
		// The death of the process outside sends a SIGTERM for each of its threads, and none may cut the
		// clean-up short.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGTERM)
		return 0, false, nil
	}
	// The folder's default name holds the user's number, which is 0 inside.
	if err := os.Setenv("DTIA_RUNTIME_DIR", adminnet.RuntimeDir()); err != nil {
		return 0, true, err
	}
	status, err = netns.Rerun(ctx, os.Args[1:], stdin, stdout, stderr)
	return status, true, err
}

// Hint returns a line to add to the welcome of a lab in namespaces, or else "".
func Hint(live lab.Live, socket string) string {
	if _, ok := live.(scenario.IPProber); !ok {
		return ""
	}
	nodes, option := live.Presences(), ""
	if socket != adminnet.LabSocket() {
		option = " --socket " + socket
	}
	return fmt.Sprintf("\nThe kernel carries IP traffic:\n\n  dtia lab exec %d%s -- ping $(dtia lab address %d%[2]s)\n",
		nodes[0].AS, option, nodes[len(nodes)-1].AS)
}

// FindHost asks a running lab about the namespace of an AS.
func FindHost(ctx context.Context, t adminnet.Target, a region.ASN) (*adminpb.HostResponse, error) {
	host, err := t.Netns().Host(ctx, &adminpb.HostRequest{Asn: uint32(a)})
	if connect.CodeOf(err) == connect.CodeUnimplemented {
		return nil, errors.New("the lab has no namespaces; start it with 'dtia lab up --netns'")
	}
	return host, adminnet.Plain(err)
}

// Exec replaces this process by a command on a host. The command ends with the lab at the latest.
func Exec(host *adminpb.HostResponse, command []string) error {
	// A process with several threads, as every Go program is, cannot join a user namespace itself.
	nsenter, err := exec.LookPath("nsenter")
	if err != nil {
		return fmt.Errorf("%w; it is in the package util-linux", err)
	}
	ours, errOurs := os.Stat("/proc/self/ns/user")
	theirs, errTheirs := os.Stat(host.GetUserNamespace())
	if err := errors.Join(errOurs, errTheirs); err != nil {
		return err
	}
	args := []string{nsenter, "--net=" + host.GetNetNamespace(), "--pid=" + host.GetPidNamespace()}
	if !os.SameFile(ours, theirs) {
		args = append(args, "--user="+host.GetUserNamespace(), "--preserve-credentials")
	}
	return syscall.Exec(nsenter, append(append(args, "--"), command...), os.Environ())
}
