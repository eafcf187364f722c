package adminnet

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"connectrpc.com/connect"
)

// Commands tell a node from a lab by its refusal of the lab's calls, so that must always arrive.
func TestARefusalOutlastsTheRequest(t *testing.T) {
	dir, err := os.MkdirTemp("", "dtia") //nolint:usetesting // The test's own folder is too long for a socket on macOS.
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	target := Target{Socket: filepath.Join(dir, "s")}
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
