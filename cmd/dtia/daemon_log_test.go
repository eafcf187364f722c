package main

import (
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// A process has its own standard error and signals, so these cannot be tested in the test's.
func TestDaemonsOutlastTheReaderOfTheirLog(t *testing.T) {
	n, metrics := newLoneNode(t), freeAddress(t)
	n.configure(t, "documents = ['1.signed']\nmetrics = '"+metrics+"'\n")
	for _, args := range [][]string{
		{"node", "--config", n.config},
		{"distributor", "--keys", filepath.Join(n.dir, "keys"), "--state-dir", t.TempDir(),
			"--listen", "127.0.0.1:0", "--metrics", metrics},
	} {
		reader, writer, err := os.Pipe()
		fatalIf(t, err)
		fatalIf(t, reader.Close())
		cmd := exec.CommandContext(t.Context(), os.Args[0],
			append([]string{"-test.run=^TestChildProcess$", "--"}, args...)...)
		cmd.Env, cmd.Stderr = append(os.Environ(), "DTIA_TEST_CHILD=1"), writer
		fatalIf(t, errors.Join(cmd.Start(), writer.Close()))
		eventually(t, "the "+args[0]+" to report its log", func() bool {
			res, err := http.Get("http://" + metrics + "/metrics")
			if err != nil {
				return false
			}
			defer res.Body.Close()
			body, _ := io.ReadAll(res.Body) // A short body fails the match.
			return strings.Contains(string(body), `dtia_problems{kind="log",severity="warning"} 1`)
		})
		if args[0] == "node" {
			dtia(t, "status", "--config", n.config).want(t, 0, "the log cannot be written")
			dtia(t, "doctor", "--config", n.config).want(t, 0, "the log cannot be written")
		}
		if status := (&child{cmd: cmd}).stop(syscall.SIGTERM); status != 0 {
			t.Errorf("the %s exited with %d", args[0], status)
		}
	}
}
