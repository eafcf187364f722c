package testbed

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"
)

// Action is something done to a service's process from outside.
type Action string

// The actions.
const (
	// Crash kills the process without a goodbye, and keeps it from being restarted.
	Crash Action = "crash"
	// Start starts the process. It may be asked for one that runs already.
	Start Action = "start"
	// Wipe deletes the state of a process that does not run.
	Wipe Action = "wipe"
)

// Commands holds the program and arguments that carry out each Action. No shell reads them.
type Commands struct {
	Crash []string `toml:"crash" json:"crash,omitempty"`
	Start []string `toml:"start" json:"start,omitempty"`
	Wipe  []string `toml:"wipe" json:"wipe,omitempty"`
}

func (c Commands) of(action Action) []string {
	return map[Action][]string{Crash: c.Crash, Start: c.Start, Wipe: c.Wipe}[action]
}

var (
	placeholder  = regexp.MustCompile(`\$?\{[A-Za-z_]+\}`)
	placeholders = []string{"{host}", "{address}", "{name}"}
)

func (c Commands) check() error {
	if (len(c.Crash) == 0) != (len(c.Start) == 0) {
		return errors.New("commands must give both crash and start, or neither")
	}
	for _, word := range slices.Concat(c.Crash, c.Start, c.Wipe) {
		for _, found := range placeholder.FindAllString(word, -1) {
			// ${NAME} is meant for a shell that the command starts.
			if found[0] != '$' && !slices.Contains(placeholders, found) {
				return fmt.Errorf("commands: %.40s stands for nothing; write %s",
					found, strings.Join(placeholders, ", "))
			}
		}
	}
	return nil
}

// commandLimit bounds one command, such as an ssh to a host that does not answer.
const commandLimit = 2 * time.Minute

// Can returns an error unless the testbed has a way to carry out the actions.
func (t *Testbed) Can(actions ...Action) error {
	for _, action := range actions {
		if _, err := t.command(action); err != nil {
			return err
		}
	}
	return nil
}

// command returns no words for an action that dtia-host carries out.
func (t *Testbed) command(action Action) ([]string, error) {
	if t.Kind == Compose {
		_, err := exec.LookPath("docker")
		return []string{"docker", map[Action]string{Crash: "kill", Start: "start"}[action], t.Project + "-{name}"}, err
	}
	words := t.Commands.of(action)
	if len(words) == 0 && !slices.ContainsFunc(t.Services(), t.RunsHere) {
		_, err := exec.LookPath("ssh")
		return nil, err
	}
	if len(words) == 0 {
		return nil, fmt.Errorf("the inventory has no %s under [commands]; add it and generate the testbed again",
			action)
	}
	program := words[0]
	if strings.Contains(program, "/") && !filepath.IsAbs(program) {
		program = t.path(program)
	}
	if _, err := exec.LookPath(program); err != nil && !placeholder.MatchString(program) {
		return nil, fmt.Errorf("the inventory's %s command cannot run: %w", action, err)
	}
	return words, nil
}

// Do carries out an action, with the testbed's folder as the working directory.
// Neither the context's end nor Ctrl-C stops it halfway, so that its outcome is known.
func (t *Testbed) Do(ctx context.Context, action Action, s Service) error {
	if t.Kind == Compose && action == Wipe {
		return emptyFolder(filepath.Join(t.folder(s), stateFolder))
	}
	words, err := t.command(action)
	if err != nil {
		return err
	}
	words = slices.Clone(words)
	fill := strings.NewReplacer("{host}", s.Host, "{address}", s.Address, "{name}", s.Name())
	for i := range words {
		words[i] = fill.Replace(words[i])
	}
	if len(words) == 0 {
		words = t.OnHost(s, false, string(action), s.Name())
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), commandLimit)
	defer cancel()
	// With a pipe for its output, a command that leaves a daemon running would never seem to end.
	output, err := os.CreateTemp("", "dtia-command-")
	if err != nil {
		return err
	}
	defer os.Remove(output.Name())
	defer output.Close()
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = t.Dir, output, output, &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Run(); err != nil {
		said := make([]byte, 2000)
		n, _ := output.ReadAt(said, 0)
		return errors.New(strings.TrimSuffix(fmt.Sprintf("cannot %s %v: %q: %v: %s",
			action, s, words, errors.Join(ctx.Err(), err), strings.TrimSpace(string(said[:n]))), ": "))
	}
	return nil
}

// emptyFolder keeps the folder itself, which a container mounts.
func emptyFolder(dir string) error {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		err = errors.Join(err, os.RemoveAll(filepath.Join(dir, entry.Name())))
	}
	return err
}
