package netlab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
	"github.com/dtia-routing/dtia/proto/adminpb"
	"github.com/dtia-routing/dtia/region"
)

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
