package web

import (
	"strings"
	"testing"
)

// Every request here goes to the test's own server; only its headers vary.
func TestGuard(t *testing.T) {
	s := serve(t, true)
	for _, c := range []struct {
		header, value, request string
		status                 int
	}{
		{"Host", "localhost:1", "GET /api/picture", 200},
		{"Host", "[::1]:1", "GET /api/picture", 200},
		{"Host", "other.example", "GET /", 403},
		{"Host", "localhost.other.example:1", "GET /api/picture", 403},
		{"Host", "127.0.0.1.other.example", "POST /api/step heal", 403},
		{"Origin", s.base, "GET /api/picture", 200},
		{"Origin", "http://other.example", "POST /api/step heal", 403},
		{"Origin", "http://127.0.0.1:1", "POST /api/step heal", 403},
		{"Origin", "null", "GET /api/picture", 403},
		{"Sec-Fetch-Site", "same-origin", "GET /api/picture", 200},
		{"Sec-Fetch-Site", "cross-site", "GET /", 200},
		{"Sec-Fetch-Site", "cross-site", "GET /api/scenario", 403},
		{"Sec-Fetch-Site", "same-site", "POST /api/step heal", 403},
		{"Authorization", "", "GET /api/picture", 200},
		{"Authorization", "", "POST /api/step heal", 403},
		{"Authorization", "Bearer wrong", "POST /api/probe?from=1&to=2", 403},
	} {
		s.headers = map[string]string{"Authorization": "Bearer " + s.key}
		s.headers[c.header] = c.value
		policy := s.want(c.request, c.status, "").Get("Content-Security-Policy")
		if !strings.Contains(policy, "default-src 'none'") || !strings.Contains(policy, "frame-ancestors 'none'") {
			t.Errorf("%s has the policy %q", c.request, policy)
		}
	}
	if steps, _ := s.lab.steps.List(); len(steps) > 0 {
		t.Errorf("a refused request got through: %v", steps)
	}
}

func TestListensOnLoopbackUnlessTold(t *testing.T) {
	if address := serve(t, true).listener.Addr().String(); !strings.HasPrefix(address, "127.0.0.1:") {
		t.Errorf("with no host it listens on %s", address)
	}
	if _, err := Listen("8080"); err == nil || !strings.Contains(err.Error(), "host:port") {
		t.Errorf("a bare port gave %v", err)
	}
}

func TestHandOverKeepsTheSocket(t *testing.T) {
	t.Setenv(socketVariable, "")
	if err := HandOver(":0"); err != nil {
		t.Fatal(err)
	}
	// No socket can be bound to this port, so only the inherited one will do.
	s, err := Listen(":99999")
	if err != nil {
		t.Fatal(err)
	}
	s.Close()
	if _, err := Listen(":99999"); err == nil {
		t.Error("the socket was taken up twice")
	}
}
