// Package adminnet carries the admin API over Unix sockets that only their
// owner can open, and finds the socket of a node or a lab.
package adminnet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/dtia-routing/dtia/region"
)

// ASHeader selects a node on a lab's socket.
const ASHeader = "Dtia-As"

// MaxRequestBytes bounds a request to the API.
const MaxRequestBytes = 1 << 20

// RuntimeDir returns the folder of this user's sockets.
func RuntimeDir() string {
	if dir := os.Getenv("DTIA_RUNTIME_DIR"); dir != "" {
		return dir
	}
	if dir := os.Getenv("XDG_RUNTIME_DIR"); dir != "" {
		return filepath.Join(dir, "dtia")
	}
	return filepath.Join(os.TempDir(), fmt.Sprintf("dtia-%d", os.Getuid()))
}

// NodeSocket returns where a node listens unless its config says otherwise.
func NodeSocket(a region.ASN) string { return filepath.Join(RuntimeDir(), fmt.Sprintf("as%d.sock", a)) }

// LabSocket returns where a lab listens unless told otherwise.
func LabSocket() string { return filepath.Join(RuntimeDir(), "lab.sock") }

// checkRuntimeDir refuses a socket in a RuntimeDir that another user made, as anyone can in /tmp.
func checkRuntimeDir(path string) error {
	dir := filepath.Dir(path)
	info, err := os.Lstat(dir)
	if err != nil || dir != RuntimeDir() {
		return nil //nolint:nilerr // A missing folder is reported by whatever uses the socket.
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && int(stat.Uid) != os.Getuid() {
		return fmt.Errorf("%s belongs to another user; set DTIA_RUNTIME_DIR to a folder of your own", dir)
	}
	return nil
}

// clearPath makes way for a socket: it makes the folder, and removes a socket that nobody serves.
func clearPath(path string) error {
	if limit := len(syscall.RawSockaddrUnix{}.Path) - 1; len(path) > limit {
		return fmt.Errorf("the socket path %s is longer than the system's limit of %d bytes; name a shorter one",
			path, limit)
	}
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), checkRuntimeDir(path)); err != nil {
		return err
	}
	if info, err := os.Lstat(path); err == nil {
		switch {
		case info.Mode().Type() != fs.ModeSocket:
			return fmt.Errorf("%s exists and is not a socket", path)
		case Answers(path):
			return fmt.Errorf("%s is in use by a running node or lab; stop it, or name another socket", path)
		}
		return os.Remove(path)
	}
	return nil
}

// Answers reports whether a process listens on a socket.
func Answers(path string) bool {
	conn, err := net.DialTimeout("unix", path, time.Second)
	if err == nil {
		conn.Close()
	}
	return err == nil
}

// Serve serves HTTP/1.1, and HTTP/2 for gRPC clients, until stop is called.
func Serve(listener net.Listener, handler http.Handler) (stop func()) {
	server := &http.Server{
		Handler: readingBodies(handler), ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout: time.Minute, Protocols: new(http.Protocols),
	}
	server.ErrorLog = slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug)
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetHTTP2(true)
	server.Protocols.SetUnencryptedHTTP2(true)
	done := make(chan struct{})
	go func() {
		defer close(done)
		// Serve retries what it can, and returns when the listener is closed.
		_ = server.Serve(listener)
	}()
	return func() {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			server.Close()
		}
		<-done
	}
}

// readingBodies takes in what a handler has left of a request. Otherwise an
// early refusal closes the connection under a client that is still sending, which
// then sees a broken pipe and not the answer.
func readingBodies(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := r.Body
		handler.ServeHTTP(w, r)
		if r.ProtoMajor == 1 && r.ContentLength > 0 && r.Header.Get("Expect") == "" {
			// If either fails, the client has gone.
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(10 * time.Second))
			_, _ = io.CopyN(io.Discard, body, MaxRequestBytes)
		}
	})
}
