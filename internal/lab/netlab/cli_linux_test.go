package netlab_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/dtia-routing/dtia/internal/lab/netns/netnstest"
)

// programDir is a folder that any user can read.
var programDir string

func TestMain(m *testing.M) {
	var err error
	if programDir, err = os.MkdirTemp("", "netlab-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(programDir)
	m.Run()
}

var build = sync.OnceValue(func() error {
	cmd := exec.Command("go", "build", "-o", programDir, "../../../cmd/dtia")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	return errors.Join(os.Chmod(programDir, 0o755), os.CopyFS(programDir, os.DirFS("../../../examples/netns")))
})

// user runs the built program, with one folder as the only place for temporary files and sockets.
type user struct {
	*testing.T
	home       string
	credential *syscall.Credential
}

func newUser(t *testing.T) *user {
	if testing.Short() {
		t.Skip("the test builds the program")
	}
	netnstest.Need(t, "ping", "nsenter")
	t.Parallel()
	u := &user{T: t}
	u.must(build())
	u.home = filepath.Join(programDir, t.Name())
	u.must(os.Mkdir(u.home, 0o700))
	t.Cleanup(func() { os.RemoveAll(u.home) })
	return u
}

func (u *user) must(err error) {
	u.Helper()
	if err != nil {
		u.Fatal(err)
	}
}

// command takes arguments parted by spaces.
func (u *user) command(line string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(programDir, "dtia"), strings.Fields(line)...)
	cmd.Dir, cmd.SysProcAttr = programDir, &syscall.SysProcAttr{Credential: u.credential}
	cmd.Env = append(os.Environ(), "TMPDIR="+u.home, "DTIA_RUNTIME_DIR="+u.home)
	return cmd
}

// run checks a command's exit status, and that each part stands in its output.
func (u *user) run(line string, status int, parts ...string) string {
	u.Helper()
	cmd := u.command(line)
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status {
		u.Fatalf("dtia %s: %v, want status %d\n%s", line, cmd.ProcessState, status, out)
	}
	for _, part := range parts {
		if !bytes.Contains(out, []byte(part)) {
			u.Errorf("dtia %s: the output lacks %q\n%s", line, part, out)
		}
	}
	return string(out)
}

func (u *user) write(name, text string) string {
	path := filepath.Join(u.TempDir(), name)
	u.must(os.WriteFile(path, []byte(text), 0o600))
	return path
}

// begin starts a command, and waits for a line of its output.
func (u *user) begin(line, ready string) (*exec.Cmd, *bufio.Scanner) {
	u.Helper()
	cmd := u.command(line)
	cmd.Stderr = u.Output()
	out, err := cmd.StdoutPipe()
	u.must(errors.Join(err, cmd.Start()))
	u.Cleanup(func() {
		// Both fail if the test has waited for the command.
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	})
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if strings.Contains(lines.Text(), ready) {
			return cmd, lines
		}
	}
	u.Fatalf("dtia %s never printed %q", line, ready)
	return nil, nil
}

// patient is a hello interval that holds on a busy machine.
const patient = "--hello 300ms"

func (u *user) up(options string) *exec.Cmd {
	u.Helper()
	cmd, _ := u.begin("lab up --netns backup.graph "+options, "lab exec")
	return cmd
}

func (u *user) until(what string, limit time.Duration, ok func() bool) {
	u.Helper()
	for deadline := time.Now().Add(limit); !ok(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			u.Fatalf("waited %v in vain for %s", limit, what)
		}
	}
}

// shows waits until a command's output holds a text, or with want false lacks it.
func (u *user) shows(line, text string, want bool) {
	u.Helper()
	u.until(fmt.Sprintf("%q to be %v in dtia %s", text, want, line), 10*time.Second, func() bool {
		out, _ := u.command(line).CombinedOutput()
		return bytes.Contains(out, []byte(text)) == want
	})
}

// processes counts those that descend from this user's commands.
func (u *user) processes() (count int) {
	all, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, path := range all {
		if environment, _ := os.ReadFile(path); bytes.Contains(environment, []byte("TMPDIR="+u.home+"\x00")) {
			count++
		}
	}
	return count
}

func (u *user) expectNothingLeft() {
	u.Helper()
	u.until("the lab's processes to end", 20*time.Second, func() bool { return u.processes() == 0 })
	if files, err := os.ReadDir(u.home); err != nil || len(files) > 0 {
		u.Errorf("left behind: %v, %v", files, err)
	}
}
