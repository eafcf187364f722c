package adminnet

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"slices"

	"connectrpc.com/connect"

	"github.com/dtia-routing/dtia/internal/document/directory"
	"github.com/dtia-routing/dtia/proto/adminpb/adminpbconnect"
	"github.com/dtia-routing/dtia/region"
)

// Target is a socket and, if that is a lab's, the node to ask.
type Target struct {
	Socket string
	AS     region.ASN
	// Region chooses among the nodes of the AS. It defaults to the AS's home.
	Region string
	// Transport, if set, leads to a node in place of Socket.
	Transport http.RoundTripper
}

// Find returns the running node of an AS, or else the running lab. With AS 0
// it returns the lab, or else the only node.
func Find(a region.ASN) (Target, error) {
	nodes := []string{NodeSocket(a)}
	if a == 0 {
		// The pattern is well formed unless the folder's name is odd, and then nothing is found.
		nodes, _ = filepath.Glob(filepath.Join(RuntimeDir(), "as*.sock"))
	}
	nodes = slices.DeleteFunc(nodes, func(path string) bool { return !Answers(path) })
	lab := Answers(LabSocket())
	switch {
	case len(nodes) == 1 && (a != 0 || !lab):
		return Target{Socket: nodes[0], AS: a}, nil
	case lab:
		return Target{Socket: LabSocket(), AS: a}, nil
	case len(nodes) > 1:
		return Target{}, fmt.Errorf("%d nodes are running; choose one with --as", len(nodes))
	}
	return Target{}, fmt.Errorf("no node or lab answers in %s; start one with 'dtia lab up' or 'dtia node', "+
		"or name one with --config or --socket", RuntimeDir())
}

// The host is ignored, since the transport always dials the socket.
const baseURL = "http://dtia"

// Node returns a client of the node.
func (t Target) Node() adminpbconnect.NodeServiceClient {
	return adminpbconnect.NewNodeServiceClient(t.client(), baseURL)
}

// Lab returns a client of the lab. On a node's socket its calls fail with the code unimplemented.
func (t Target) Lab() adminpbconnect.LabServiceClient {
	return adminpbconnect.NewLabServiceClient(t.client(), baseURL)
}

func (t Target) client() connect.HTTPClient {
	if t.Transport != nil {
		return selecting{transport: t.Transport}
	}
	transport := &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			if err := checkRuntimeDir(t.Socket); err != nil {
				return nil, err
			}
			conn, err := new(net.Dialer).DialContext(ctx, "unix", t.Socket)
			if op, ok := errors.AsType[*net.OpError](err); ok {
				err = fmt.Errorf("nothing answers at %s (%w); is the node or lab running?", t.Socket, op.Err)
			}
			return conn, err
		},
	}
	return selecting{transport, directory.Presence{AS: t.AS, Region: t.Region}}
}

type selecting struct {
	transport http.RoundTripper
	node      directory.Presence
}

func (s selecting) Do(r *http.Request) (*http.Response, error) {
	if s.node.AS != 0 {
		r.Header.Set(ASHeader, s.node.String())
	}
	return s.transport.RoundTrip(r)
}

// Plain strips the code from an API error, for people. It passes nil on.
func Plain(err error) error {
	if api, ok := errors.AsType[*connect.Error](err); ok && api.Message() != "" {
		return errors.New(api.Message())
	}
	return err
}
