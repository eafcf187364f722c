package netns

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const insideVariable = "DTIA_IN_SANDBOX"

// Inside reports whether this process was started by Rerun.
func Inside() bool { return os.Getenv(insideVariable) != "" && os.Getpid() == 1 }

// Rerun runs this program again with other arguments, in a sandbox, and returns
// its exit status. There it has an empty network, is root, and is the first
// process, so that all it starts dies with it. It gets SIGTERM when the context
// or this process ends.
func Rerun(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) (int, error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	// The child's signal comes when the thread that started it ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var cmd *exec.Cmd
	// Root does without a user namespace if it can, and so keeps its access to files.
	for asUser := os.Geteuid() != 0; ; asUser = true {
		cmd = exec.CommandContext(ctx, self, args...)
		cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.Env = stdin, stdout, stderr, append(os.Environ(), insideVariable+"=1")
		cmd.SysProcAttr = sandbox(asUser)
		cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(unix.SIGTERM) }, 10*time.Second
		if err = cmd.Start(); err == nil {
			break
		}
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		if asUser {
			return 0, fmt.Errorf("%w (%w): run as root, or allow user namespaces; "+
				"in a container that takes --privileged", ErrUnavailable, err)
		}
	}
	if err := cmd.Wait(); cmd.ProcessState == nil || !cmd.ProcessState.Exited() {
		return 0, fmt.Errorf("the process in the namespaces ended: %w", err)
	}
	return cmd.ProcessState.ExitCode(), nil
}

func sandbox(asUser bool) *syscall.SysProcAttr {
	// In a session of its own, it gets no second signal from the terminal.
	attr := &syscall.SysProcAttr{
		Setsid: true, Cloneflags: unix.CLONE_NEWNET | unix.CLONE_NEWPID,
		Unshareflags: unix.CLONE_NEWNS, Pdeathsig: unix.SIGTERM,
	}
	if asUser {
		attr.Cloneflags |= unix.CLONE_NEWUSER
		attr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		attr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return attr
}

var errOutside = errors.New("not inside a sandbox")

// Proc returns the folder in /proc of this process, whose own number means nothing there.
func Proc() (string, error) {
	pid, err := os.Readlink("/proc/self")
	return "/proc/" + pid, err
}

// Scratch returns a folder in memory that goes with this process.
func Scratch() (string, error) {
	if !Inside() {
		return "", errOutside
	}
	proc, err := Proc()
	if err != nil {
		return "", err
	}
	fs, err := unix.Fsopen("tmpfs", unix.FSOPEN_CLOEXEC)
	if err != nil {
		return "", fmt.Errorf("%w: making a folder in memory: %w", ErrUnavailable, err)
	}
	defer unix.Close(fs)
	if err := errors.Join(unix.FsconfigSetString(fs, "mode", "0700"), unix.FsconfigCreate(fs)); err != nil {
		return "", err
	}
	root, err := unix.Fsmount(fs, unix.FSMOUNT_CLOEXEC, 0)
	return fmt.Sprintf("%s/fd/%d", proc, root), err
}
