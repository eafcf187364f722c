package adminnet

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"
)

// Commands tell a node from a lab by its refusal of the lab's calls, so that must always arrive.
func TestARefusalOutlastsTheRequest(t *testing.T) {
	target := Target{Socket: socketPath(t)}
	listener, err := Listen(target.Socket)
	if err != nil {
		t.Fatal(err)
	}
	defer Serve(listener, http.NotFoundHandler())()
	// The request is larger than the socket's buffer, so the client is still sending when it is refused.
	steps := strings.Repeat("#", MaxRequestBytes-4096)
	for range 50 {
		if _, err := target.Run(t.Context(), steps); connect.CodeOf(err) != connect.CodeUnimplemented {
			t.Fatal(err)
		}
	}
}

func socketPath(t *testing.T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "dtia") //nolint:usetesting // The test's own folder is too long for a socket on macOS.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return filepath.Join(dir, "run", "s")
}

func TestDeletedSocketComesBack(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	defer func(old time.Duration) { checkInterval = old }(checkInterval)
	checkInterval = 5 * time.Millisecond
	path, outcomes := socketPath(t), make(chan error, 1)
	listener, err := Listen(path)
	check(err)
	listener.Lost = func(err error) {
		select {
		case outcomes <- err:
		default:
		}
	}
	check(os.RemoveAll(filepath.Dir(path)))
	stop := Serve(listener, http.NotFoundHandler())
	check(<-outcomes)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || !Answers(path) {
		t.Fatalf("the socket is %v, %v", info, err)
	}

	// What has taken the path is reported, and is neither replaced nor removed.
	check(os.WriteFile(path+".new", nil, 0o600))
	check(os.Rename(path+".new", path))
	if err := <-outcomes; err == nil {
		t.Error("a file was replaced")
	}
	stop()
	_, err = os.Stat(path)
	check(err)
}
