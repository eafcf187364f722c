package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

const (
	// detachedVariable is set for the process that --detach leaves running.
	detachedVariable = "DTIA_LAB_DETACHED"
	// readyMark follows the output of a detached lab that is up.
	readyMark = "\x00"
)

func isDetached() bool { return os.Getenv(detachedVariable) != "" }

// detach runs the command line again in a session of its own, and passes on what that prints until its lab is up.
// From then on the lab's standard error goes only to the file SOCKET.log.
func detach(cmd *cobra.Command, socket string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(socket), 0o700); err != nil {
		return err
	}
	// The log gets its name only once the lab is up, since a running lab may still be writing to that file.
	log, err := os.CreateTemp(filepath.Dir(socket), "starting-*.log")
	if err != nil {
		return err
	}
	defer os.Remove(log.Name())
	defer log.Close()

	child := exec.CommandContext(cmd.Context(), self, os.Args[1:]...)
	child.Stdin, child.Stderr, child.Env = cmd.InOrStdin(), log, append(os.Environ(), detachedVariable+"=1")
	child.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	child.Cancel = func() error { return child.Process.Signal(syscall.SIGTERM) }
	stdout, err := child.StdoutPipe()
	if err != nil {
		return err
	}
	if err := child.Start(); err != nil {
		return err
	}
	stopCopying := follow(cmd.ErrOrStderr(), log)
	text, err := bufio.NewReader(stdout).ReadString(readyMark[0])
	stopCopying()
	if err != nil {
		return errors.Join(errors.New("the lab did not start"), unexpectedEnd(child.Wait()))
	}
	if err := os.Rename(log.Name(), socket+".log"); err != nil {
		return errors.Join(err, child.Cancel())
	}
	cmd.PrintErrf("The lab runs in the background as process %d, and logs to %s\n",
		child.Process.Pid, textfmt.Name(socket+".log"))
	_, err = fmt.Fprint(cmd.OutOrStdout(), strings.TrimSuffix(text, readyMark))
	return err
}

// unexpectedEnd drops the error of a process that exited by itself, and so has given its reason.
func unexpectedEnd(err error) error {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Exited() {
		return nil
	}
	return err
}

// follow copies a growing file to w, until stop has copied the rest.
func follow(w io.Writer, file *os.File) (stop func()) {
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		var offset int64
		for more := true; more; {
			select {
			case <-stopping:
				more = false
			case <-time.After(100 * time.Millisecond):
			}
			// What cannot be shown is still in the file.
			n, _ := io.Copy(w, io.NewSectionReader(file, offset, 1<<30))
			offset += n
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}
