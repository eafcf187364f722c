package apply

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dtia-routing/dtia/internal/deploy/testbed"
	"github.com/dtia-routing/dtia/internal/text/textfmt"
)

// taskStatus is how a task ended on a host.
type taskStatus string

const (
	taskOK          taskStatus = "ok"
	taskFailed      taskStatus = "failed"
	taskUnreachable taskStatus = "unreachable"
	// taskLeftOut stands for a host on which Ansible ran nothing.
	taskLeftOut taskStatus = "left out"
)

// taskResult is a line from the callback dtia_results.py.
type taskResult struct {
	Host   string     `json:"host"`
	Task   string     `json:"task"`
	Status taskStatus `json:"status"`
	Stdout string     `json:"stdout"`
	Error  string     `json:"error"`
}

func (r taskResult) failure() error {
	said := strings.ReplaceAll(strings.TrimSpace(strings.ReplaceAll(r.Error, "\r", "")), "\n", "\n  ")
	switch r.Status {
	case taskUnreachable:
		return fmt.Errorf("%s is out of reach: %.2000s", r.Host, said)
	case taskLeftOut:
		return fmt.Errorf("%s was left out by Ansible, as with --limit or --tags", r.Host)
	default:
		return fmt.Errorf("%s failed at %q: %.4000s", r.Host, r.Task, said)
	}
}

// play runs one of the testbed's playbooks, and hands over each result as it comes. It returns the first
// result of each host that was not ok.
func play(
	ctx context.Context, bed *testbed.Testbed, options Options, handle func(taskResult),
	playbook string, args ...string,
) (troubles []taskResult, err error) {
	if err := bed.CheckLogins(); err != nil {
		return nil, err
	}
	program, err := exec.LookPath("ansible-playbook")
	if err != nil {
		return nil, errors.New("hosts are reached through Ansible, and ansible-playbook is not on the PATH; " +
			"install it with 'apt install ansible-core' or 'pipx install ansible-core'")
	}
	folder, err := filepath.Abs(filepath.Join(bed.Dir, testbed.AnsibleFolder))
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, program, slices.Concat(
		[]string{"--inventory", filepath.Join(folder, "inventory.yml"), filepath.Join(folder, playbook)},
		args, options.Ansible)...)
	cmd.Env = append(os.Environ(), "ANSIBLE_STDOUT_CALLBACK=dtia_results", "ANSIBLE_CALLBACK_PLUGINS="+folder,
		"ANSIBLE_NOCOLOR=1", "PYTHONDONTWRITEBYTECODE=1")
	// Ansible refuses descriptors that do not block, as a terminal's may be, so it gets a pipe.
	cmd.Stderr, cmd.WaitDelay = struct{ io.Writer }{options.Progress}, 5*time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	const maxLine = 256 << 20 // The line with a host's logs is long.
	lines := bufio.NewScanner(output)
	for lines.Buffer(nil, maxLine); lines.Scan(); {
		var r taskResult
		if json.Unmarshal(lines.Bytes(), &r) != nil || r.Host == "" {
			options.sayf("%s", textfmt.Printable(lines.Text()))
			continue
		}
		handle(r)
		if r.Status != taskOK && !slices.ContainsFunc(troubles, func(t taskResult) bool { return t.Host == r.Host }) {
			troubles = append(troubles, r)
		}
	}
	errRead := errors.Join(lines.Err(), output.Close())
	if err = cmd.Wait(); err != nil && len(troubles) == 0 {
		return nil, errors.Join(ctx.Err(), errRead, fmt.Errorf("ansible-playbook: %w", err))
	}
	return troubles, ctx.Err()
}
