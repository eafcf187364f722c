package web

import (
	"cmp"
	"context"
	"crypto/rand"
	"embed"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"strconv"

	"github.com/dtia-routing/dtia/internal/transport/adminnet"
)

// DefaultAddress is a free port on loopback.
const DefaultAddress = "127.0.0.1:0"

//go:embed page
var files embed.FS

// Server serves the page and its API.
type Server struct {
	// Names may be set before Control or Show.
	Names Names

	listener net.Listener
	host     string // as the user gave it
	key      string

	source Source
	lab    Lab // nil for a page that is read-only
	// ctx ends with the server. Steps run under it, so that a page that is closed leaves none half done.
	ctx              context.Context
	stop             func()
	waiting, working chan struct{}
}

// Listen binds host:port. With no host it binds loopback.
func Listen(address string) (*Server, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, fmt.Errorf("the map's address %q is not host:port, such as 127.0.0.1:8080", address)
	}
	host = cmp.Or(host, "127.0.0.1")
	listener, err := inheritOrListen(net.JoinHostPort(host, port))
	if err != nil {
		return nil, fmt.Errorf("cannot serve the map: %w", err)
	}
	return &Server{
		listener: listener, host: host, key: rand.Text(), stop: func() { listener.Close() },
		waiting: make(chan struct{}, maxWaiting), working: make(chan struct{}, maxWorking),
	}, nil
}

// Control serves a page that can change a lab. Call it or Show, once.
func (s *Server) Control(ctx context.Context, lab Lab) {
	s.lab = lab
	s.Show(ctx, lab)
}

// Show serves a read-only page. Requests under way end with ctx.
func (s *Server) Show(ctx context.Context, source Source) {
	ctx, cancel := context.WithCancel(ctx)
	s.source, s.ctx = source, ctx
	page, _ := fs.Sub(files, "page") // The name is valid.
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(page))
	s.routes(mux)
	machine, _ := os.Hostname() // Without it, there is one name fewer.
	stopServing := adminnet.Serve(s.listener, guard([]string{"localhost", s.host, machine}, mux))
	s.stop = func() {
		cancel()
		stopServing()
	}
}

// URL returns the address to open. For a lab it holds the key, after the # that
// browsers keep to themselves.
func (s *Server) URL() string {
	bound, host := s.listener.Addr().(*net.TCPAddr), s.host
	if bound.IP.IsUnspecified() {
		host = "localhost"
	}
	url := "http://" + net.JoinHostPort(host, strconv.Itoa(bound.Port)) + "/"
	if s.lab != nil {
		url += "#key=" + s.key
	}
	return url
}

// Close stops serving, and cancels the steps that the page began.
func (s *Server) Close() { s.stop() }
